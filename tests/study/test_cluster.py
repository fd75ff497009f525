"""Studies on a Dask cluster, which the tests start on the loopback interface."""

import os
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import hscm
from hscm.study import Case, compare

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(scope="module")
def cluster():
    places = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **places) as cluster:
        yield cluster


@pytest.mark.thorough
def test_the_command_gives_the_rows_of_one_process(cluster, cli):
    flags = "study --antennas 16 --angles -20 7 --trials 4 --vary chains 2 4 --no-plot"
    cli(f"{flags} --scheduler {cluster.scheduler_address} -o cluster")
    assert cluster.scheduler.n_tasks >= 8
    cli(f"{flags} --workers 1 -o alone")
    assert Path("cluster/own.csv").read_text() == Path("alone/own.csv").read_text()


def test_a_lost_worker_changes_no_result(cluster):
    """The worker is frozen first, so that it is sure to hold trials when it is killed."""
    cases = [Case(hscm.Plan(16, 4), [-20, 7], methods=["ml", "toeplitz"])]
    victim = cluster.workers[0].process.process
    state = cluster.scheduler.workers[cluster.workers[0].worker_address]
    os.kill(victim.pid, signal.SIGSTOP)
    with distributed.Client(cluster, set_as_default=False) as client, ThreadPoolExecutor(1) as pool:
        study = pool.submit(compare, cases, 12, executor=client.get_executor())
        while not state.processing and not study.done():
            time.sleep(0.01)
        held = len(state.processing)
        os.kill(victim.pid, signal.SIGKILL)
        rows = study.result()
        alone = compare(cases, 12, executor=pool)
    assert held > 0
    np.testing.assert_array_equal([row[2:6] for row in rows], [row[2:6] for row in alone])


def test_a_scheduler_that_does_not_answer_is_named(cli):
    dask = pytest.importorskip("dask")
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        cli.fails(f"study --quick --scheduler {address}", address)
