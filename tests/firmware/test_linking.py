"""Each way of linking in docs/firmware.md, with the consumer that is shown there."""

import re
import shutil

import pytest

from hscm.hil.target import Target, launch
from tests.builds import host_library

PRINTED = "lag 1 is 0.25\n"


def unoptimised(commands):
    """These tests are of linking, and optimising takes four times as long."""
    return commands.replace("-O2", "-O0").replace("meson setup", "meson setup -Doptimization=0")


@pytest.fixture
def project(root, tmp_path, documented):
    """A user's folder, with main.c and a copy of hscm that has no Python package."""
    (tmp_path / "hscm").mkdir()
    shutil.copytree(root / "csrc", tmp_path / "hscm" / "csrc")
    for name in ("meson.build", "meson.options", "CMakeLists.txt"):
        shutil.copy(root / name, tmp_path / "hscm")
    (tmp_path / "main.c").write_text(documented("firmware.md", "Linking")[0])
    return tmp_path


def test_the_sources_that_the_manual_names_link_its_program(
    project, documented, shell, need_target
):
    """Their objects are at hand, and were compiled with the manual's include path alone."""
    need_target("host")
    (command,) = documented("firmware.md", "By adding the sources")
    sources, (archive,) = re.search(r"\$\(.*\)", command)[0], host_library()
    named = [
        path.removeprefix("hscm/").replace("/", "_")
        for path in shell(f"echo {sources}", project).split()
    ]
    assert sorted(f".._{name}.o" for name in named) == sorted(
        shell(f"ar t {archive}", project).split()
    )
    every_object = f"-Wl,--whole-archive {archive} -Wl,--no-whole-archive"
    assert shell(f"{command.replace(sources, every_object)}./radio", project) == PRINTED


@pytest.mark.thorough
def test_the_sources_join_any_build(project, documented, shell):
    (command,) = documented("firmware.md", "By adding the sources")
    assert shell(f"{unoptimised(command)}./radio", project) == PRINTED


@pytest.mark.thorough
def test_a_board_needs_only_its_own_file(project, documented, shell, root, small_sweep):
    shutil.copytree(root / "firmware", project / "hscm" / "firmware")
    shell(unoptimised(documented("firmware.md", "A new board")[0]), project)
    with launch([str(project / "hil")], 60) as port:
        assert Target(port, 60).verify(*small_sweep, 1)["ml"].values == pytest.approx([20], abs=1)


@pytest.mark.thorough
def test_an_installed_library_is_found_by_pkg_config(project, documented, shell, need):
    need("pkg-config", "pkg-config")
    (commands,) = documented("firmware.md", "Installed, with pkg-config")
    assert shell(f"{unoptimised(commands)}rm -r hscm; ./radio", project).endswith(PRINTED)


@pytest.mark.thorough
def test_it_is_a_meson_subproject_even_of_one_with_fast_math(project, documented, shell):
    (project / "meson.build").write_text(documented("firmware.md", "As a Meson subproject")[0])
    script = """mkdir subprojects; mv hscm subprojects
        meson setup out -Dc_args='-ffast-math -O0'; ninja -C out; out/radio"""
    assert shell(script, project).endswith(PRINTED)


@pytest.mark.thorough
def test_cmake_links_it_even_in_a_project_with_fast_math(project, documented, shell):
    (project / "CMakeLists.txt").write_text(documented("firmware.md", "From CMake")[0])
    script = "cmake -G Ninja -B out -DCMAKE_C_FLAGS=-ffast-math; ninja -C out; out/radio"
    assert shell(script, project).endswith(PRINTED)


@pytest.mark.thorough
def test_cmake_cross_compiles_it_for_a_cortex_m4(project, documented, shell, need_target):
    need_target("cortex-m4")
    (project / "CMakeLists.txt").write_text(documented("firmware.md", "From CMake")[0])
    script = """
        cmake -G Ninja -B out -DCMAKE_SYSTEM_NAME=Generic -DCMAKE_C_COMPILER=arm-none-eabi-gcc \
            -DCMAKE_C_FLAGS="-mcpu=cortex-m4 -mfloat-abi=hard --specs=nosys.specs" \
            -DCMAKE_EXE_LINKER_FLAGS=-Wl,--gc-sections
        ninja -C out
        arm-none-eabi-nm out/radio"""
    symbols = shell(script, project).split()
    assert "hscm_dsp_q15" in symbols
    assert "hscm_dsp_f32" not in symbols
