"""The pytest plugin: a test that takes ``hscm_target`` runs on each target that is named.

pytest loads it in every project of the environment. It stands outside the package so that hscm,
NumPy and pyserial are imported only by a run that uses it.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from hscm.hil import Target


def _target_name(name: str) -> str:
    from hscm.hil.toolchains import TOOLCHAINS

    if name not in TOOLCHAINS:
        raise pytest.UsageError(f"--hscm-target is one of {', '.join(TOOLCHAINS)}; not {name!r}")
    return name


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("hscm", "hscm hardware in the loop").addoption
    add("--hscm-target", action="append", default=[], type=_target_name, help="emulate a target")
    add("--hscm-cflags", default="", metavar="FLAGS", help="to add when building a target")
    add("--hscm-port", action="append", default=[], metavar="DEVICE", help="use a board")
    add("--hscm-baud", type=int, default=115200, help="of the boards' ports")
    add("--hscm-timeout", type=float, metavar="SECONDS", help="for one request")


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "hscm_target" in metafunc.fixturenames:
        option = metafunc.config.option
        places = [(name, True) for name in dict.fromkeys(option.hscm_target)]
        places += [(port, False) for port in dict.fromkeys(option.hscm_port)]
        if places:
            names = [name for name, _ in places]
            metafunc.parametrize("hscm_target", places, indirect=True, ids=names, scope="session")


@pytest.fixture(scope="session")
def hscm_target(request: pytest.FixtureRequest) -> Iterator["Target"]:
    """An `hscm.hil.Target`, for each --hscm-target and --hscm-port."""
    from hscm.hil import TargetError, boot, connect

    option = request.config.option
    if not hasattr(request, "param"):
        pytest.skip("name a target with --hscm-target, or a board with --hscm-port")
    patience = {} if option.hscm_timeout is None else {"timeout": option.hscm_timeout}
    name, emulated = request.param
    with ExitStack() as stack:
        try:
            target = stack.enter_context(
                boot(name, cflags=option.hscm_cflags, **patience)
                if emulated
                else connect(name, baud=option.hscm_baud, **patience)
            )
        except TargetError as error:
            raise pytest.fail.Exception(f"{name}: {error}", pytrace=False) from None
        yield target
