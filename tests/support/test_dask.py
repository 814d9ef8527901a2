import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import joblib
import networkx as nx
import pandas as pd
import pytest

import nx_multires as nxm
from nx_multires._support import parallel
from tests.cases import assert_same_draws, generated_blocks, quick_fit, quiet_joint, three_blocks

distributed = pytest.importorskip("distributed")
pytestmark = [pytest.mark.statistical, pytest.mark.xdist_group("dask")]
RUN_TASK = parallel._call
LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, processes=True, **LOCAL
        ) as cluster,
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
    assert tasks > len(fit.selection) + 2 * fit._plan.run.chains  # candidates, starts and chains
    assert_same_draws(fit, local)
    assert fit.likely_ties(5) == local.likely_ties(5)


def test_a_large_graph_with_faint_blocks(client, taken_for_large):
    graph = generated_blocks(1200, 20)
    local = quick_fit(graph)
    fit, tasks = on_cluster(client, lambda: quick_fit(graph))
    assert tasks > len(fit.selection) + 2 * fit._plan.run.chains  # candidates, starts and chains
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


def die_once(folder, home, task):
    """The first task of each kind takes its worker with it, before it can hand in its result."""
    result = RUN_TASK(task)
    if os.getpid() != home:
        with suppress(FileExistsError):
            (folder / f"{task[0].__module__}.{task[0].__name__}").touch(exist_ok=False)
            os.kill(os.getpid(), signal.SIGKILL)
    return result


@contextmanager
def replaced_workers(address):
    """One worker, and a new one whenever it dies. Dask's nannies sometimes give up."""
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
    command += ["--nthreads", "2", "--host", "127.0.0.1", "--no-dashboard"]
    done = threading.Event()

    def keep_one():
        while not done.is_set():
            worker = subprocess.Popen(command, cwd=Path(__file__).parents[2])
            while worker.poll() is None and not done.wait(0.1):
                pass
            worker.kill()
            worker.wait()

    (keeper := threading.Thread(target=keep_one)).start()
    try:
        yield
    finally:
        done.set()
        keeper.join()


def several_calls():
    graph, short = three_blocks(), {"draws": 20, "warmup": 20, "seed": 0}
    part = graph.subgraph(range(55))
    yield quick_fit(generated_blocks(140, 20)).node_summary()
    yield quick_fit(nx.les_miserables_graph(), method="two_stage").node_summary()
    yield quick_fit(graph, 3, chains=4).node_summary()
    yield quiet_joint([part, graph], 3)[0].extend(graph, seed=0).node_summary()
    yield nxm.select_n_blocks(graph, seed=0, repeats=2, folds=2, max_blocks=3).table
    models = {"three": {"n_blocks": 3}}
    yield nxm.evaluate_models(graph, models, repeats=2, **short).filter(regex="auc|ap", axis=1)
    yield nxm.subsample_stability(graph, [40, 55], n_blocks=3, repeats=2, seed=0).table


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_worker_dies_in_every_stage_of_every_call(tmp_path, monkeypatch):
    expected = list(several_calls())
    monkeypatch.setattr(parallel, "_call", partial(die_once, tmp_path, os.getpid()))
    with (
        distributed.LocalCluster(n_workers=0, **LOCAL) as cluster,
        distributed.Client(cluster) as client,
        replaced_workers(cluster.scheduler_address),
    ):
        client.wait_for_workers(1, timeout=120)
        with joblib.parallel_config(backend="dask", wait_for_workers_timeout=120):
            for found, wanted in zip(several_calls(), expected, strict=True):
                pd.testing.assert_frame_equal(found, wanted)
                assert wanted.size
    assert len(list(tmp_path.iterdir())) >= 9
