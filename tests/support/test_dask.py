import os
import signal
import threading
import time

import joblib
import pandas as pd
import pytest

import nx_multires as nxm
from tests.cases import assert_same_draws, generated_blocks, quick_fit, quiet_joint, three_blocks

distributed = pytest.importorskip("distributed")
pytestmark = [pytest.mark.statistical, pytest.mark.xdist_group("dask")]


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        distributed.LocalCluster(processes=True, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def on_cluster(client, function):
    """The function's result, and how many tasks the workers ran for it."""
    with distributed.get_task_stream(client) as stream, joblib.parallel_config(backend="dask"):
        result = function()
    return result, len(stream.data)


def test_chains(client):
    def run():
        return quick_fit(three_blocks(), 3, chains=4, warmup=200)

    fit, tasks = on_cluster(client, run)
    assert tasks == 4
    assert_same_draws(fit, run())


def test_batches_of_blocks(client):
    graph = nxm.generate_lssbm([4] * 2100, 2, 1, 1e-5, seed=0)
    fit, tasks = on_cluster(client, lambda: quick_fit(graph, partition="block"))
    assert tasks == 4
    assert_same_draws(fit, quick_fit(graph, partition="block"))


def test_a_call_with_no_options(client, monkeypatch):
    monkeypatch.setattr("nx_multires._selection.bare.SMALL_GRAPH", 0)
    fit, tasks = on_cluster(client, lambda: quick_fit(three_blocks()))
    local = quick_fit(three_blocks())
    assert tasks > 20
    assert_same_draws(fit, local)
    assert fit.likely_ties(5) == local.likely_ties(5)


def test_a_large_graph_with_faint_blocks(client, taken_for_large):
    graph = generated_blocks(1200, 20)
    local = quick_fit(graph)
    fit, tasks = on_cluster(client, lambda: quick_fit(graph))
    assert tasks > 20
    assert_same_draws(fit, local)


def test_a_joint_fit_and_new_nodes(client):
    def run():
        graph = three_blocks()
        joint = quiet_joint([graph.subgraph(range(55)), graph], 3)
        return joint[0].extend(graph, seed=0), joint[1]

    (fits, tasks), local = on_cluster(client, run), run()
    assert tasks > 6
    for fit, expected in zip(fits, local, strict=True):
        assert_same_draws(fit, expected)
        assert fit.node_summary().equals(expected.node_summary())


def test_folds(client):
    def run():
        return nxm.select_n_blocks(three_blocks(), seed=0, repeats=2, folds=3, max_blocks=4).table

    table, tasks = on_cluster(client, run)
    assert tasks == 6
    pd.testing.assert_frame_equal(table, run())


def test_a_worker_killed_in_mid_run(client):
    pids, killed = client.run(os.getpid), []

    def kill_a_busy_worker():
        deadline = time.monotonic() + 120
        while not killed and time.monotonic() < deadline:
            for address, running in client.run(
                lambda dask_worker: len(dask_worker.state.executing)
            ).items():
                if running and not killed:
                    os.kill(pids[address], signal.SIGKILL)
                    killed.append(address)

    def run():
        return quick_fit(three_blocks(), 3, chains=4, draws=500, thin=15)

    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    fit, _ = on_cluster(client, run)
    killer.join()
    assert killed
    assert_same_draws(fit, run())
