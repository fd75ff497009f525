"""Benchmarks run on one thread, and end with a table of ratios measured in the same run."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import pytest
import scipy.linalg  # noqa: F401  (loads its BLAS, so that the thread limit reaches it)
from threadpoolctl import threadpool_limits

_LINES: list[str] = []


@pytest.fixture(autouse=True)
def _one_thread() -> Iterator[None]:
    with threadpool_limits(1):
        yield


@pytest.fixture
def report() -> Callable[[str], None]:
    """Add a line to the closing table."""
    return _LINES.append


@pytest.fixture
def race(benchmark: Any) -> Callable[..., dict[str, float]]:
    """Time contenders in alternation, so that all meet the same load, and give each one's best.

    The first is ours, and goes into pytest-benchmark's own table as well.
    """

    def run(
        contenders: dict[str, Callable[[], object]],
        rounds: int = 25,
        clock: Callable[[], float] = time.perf_counter,
    ) -> dict[str, float]:
        best = dict.fromkeys(contenders, float("inf"))
        for _ in range(rounds):
            for name, contender in contenders.items():
                spent, calls = 0.0, 0
                while spent < 0.005 or calls < 2:
                    start = clock()
                    contender()
                    seconds = clock() - start
                    best[name] = min(best[name], seconds)
                    spent, calls = spent + seconds, calls + 1
        benchmark.extra_info["best_seconds"] = best
        benchmark.pedantic(next(iter(contenders.values())), rounds=rounds)
        return best

    return run


def pytest_terminal_summary(terminalreporter: Any) -> None:
    terminalreporter.section("measured side by side")
    for line in _LINES:
        terminalreporter.line(line)
