"""Short seeded runs of the HIL fuzzers. For a long one, give a fuzzer -max_total_time=600."""

import os
from importlib.util import find_spec

import pytest

SEEDED = "-seed=1 -reload=0 -len_control=0 -max_len=1500"


@pytest.mark.thorough
def test_the_server_survives_noise_and_any_request(need, shell, root, tmp_path):
    need("clang", "clang libclang-rt-dev")
    script = f"""
        clang -g -fsanitize=address,undefined,fuzzer -fno-sanitize-recover=all -o fuzzer \
            -I{root}/{{csrc/include,firmware/boards,firmware/hil}} {root}/tests/fuzz/hil_server.c \
            $(find {root}/csrc {root}/firmware/hil -name '*.c' ! -name main.c) -lm
        mkdir corpus
        python {root}/tests/fuzz/hil_seeds.py corpus
        ./fuzzer {SEEDED} -runs=1500 corpus 2>&1"""
    assert "Done 1500 runs" in shell(script, tmp_path)


@pytest.mark.parametrize(("fuzzer", "runs"), [("hil_host", 1500), ("hil_vectors", 500)])
@pytest.mark.usefixtures("host")  # so that its server is built
def test_the_host_survives_any_reply_and_any_vector(shell, root, tmp_path, fuzzer, runs):
    if not os.environ.get("CI") and not find_spec("atheris"):
        pytest.skip("atheris is missing: pip install atheris")
    script = f"python {root}/tests/fuzz/{fuzzer}.py {SEEDED} -atheris_runs={runs} 2>&1"
    assert f"Done {runs}" in shell(script, tmp_path)
