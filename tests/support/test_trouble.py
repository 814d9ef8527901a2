"""Damaged files, full disks and other processors lose no work and give no wrong result."""

import os
import pickle
import re
import shutil
import subprocess
import sys
import threading
import zipfile
from pathlib import Path

import joblib
import networkx as nx
import numpy as np
import pytest

import nx_multires as nxm
from nx_multires._kernels.lanes import WIDTH
from nx_multires._support import memory
from tests.cases import assert_same_draws, quick_fit, quiet_joint, three_blocks

long = pytest.mark.statistical


def python(code, folder, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(Path(nxm.__file__).parents[1])} | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done


def with_a_smaller_shape(data):
    """One copy for each array of several rows, with a digit of its header lowered."""
    for found in re.finditer(rb"'shape': \(\d*([2-9])\d*,", data):
        yield data[: found.start(1)] + b"1" + data[found.end(1) :]


@pytest.mark.parametrize("kind", ["fit", "checkpoint"])
def test_a_changed_shape_is_noticed(kind, tmp_path):
    graph, path = nx.gnp_random_graph(200, 0.1, seed=0), tmp_path / "file.npz"
    options = {"checkpoint": path} if kind == "checkpoint" else {}
    fit = quick_fit(graph, 2, **options)
    if kind == "fit":
        fit.save(path)
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:  # uncompressed, so that the headers can be found
        for name, content in members.items():
            archive.writestr(name, content)
    changed = list(with_a_smaller_shape(path.read_bytes()))
    assert len(changed) > 5
    for data in changed:
        path.write_bytes(data)
        with pytest.raises(ValueError, match="damaged"):
            nxm.load_fit(path) if kind == "fit" else quick_fit(graph, 2, **options)
        assert path.read_bytes() == data


def test_a_read_only_file_is_kept(tmp_path):
    (path := tmp_path / "fit.npz").write_text("precious")
    path.chmod(0o444)
    with pytest.raises(PermissionError, match="read-only"):
        quick_fit(three_blocks(), 3).save(path)
    assert path.read_text() == "precious" and len(list(tmp_path.iterdir())) == 1


def test_a_checkpoint_that_cannot_be_written_loses_no_run(tmp_path, monkeypatch):
    expected, folder = quick_fit(three_blocks(), 3), tmp_path / "gone"
    folder.mkdir()
    replace = os.replace

    def full(source, target):
        if Path(target).parent == folder:
            raise OSError(28, "No space left on device")
        replace(source, target)

    monkeypatch.setattr(os, "replace", full)
    with pytest.warns(UserWarning, match="could not be written"):
        fit = quick_fit(three_blocks(), 3, checkpoint=folder / "run.npz")
    assert_same_draws(fit, expected)
    assert not list(folder.iterdir())


DRAW = (
    "import nx_multires as nxm; from nx_multires._kernels.compiler import compile_notice\n"
    "with compile_notice('it'): print(nxm.generate_lssbm([9], 0, 1, 0, seed=0).edges)"
)


@long
def test_a_damaged_cache_is_rebuilt_and_a_full_one_is_done_without(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    edges = python(DRAW, tmp_path, **cache).stdout
    files = list((tmp_path / "cache").rglob("*.nb*"))
    assert files
    for damage in (lambda data: data[:100], lambda data: data[:-900] + b"x" + data[-899:]):
        for file in files:
            file.write_bytes(damage(file.read_bytes()))
        runs = [python(DRAW, tmp_path, **cache) for _ in range(2)]
        assert [("compiling" in run.stderr, run.stdout) for run in runs] == [
            (True, edges),
            (False, edges),
        ]
    shutil.rmtree(tmp_path / "cache")
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))\n"
    run = python(full + DRAW, tmp_path, PYTHONDONTWRITEBYTECODE="1", **cache)
    assert "could not be saved" in run.stderr and run.stdout == edges


@long
def test_a_checkpoint_moves_to_another_processor(tmp_path):
    """Without AVX-512, the other processor differs in its rounding and not in its vectors."""
    from llvmlite.binding import get_host_cpu_features

    lost = r"\+(avx512\w*|evex512)" if WIDTH == 16 else r"\+(fma)\b"
    features = re.sub(lost, r"-\1", get_host_cpu_features().flatten())
    graph, calls = three_blocks(), [{"n_blocks": 3}, {"n_blocks": 3, "method": "two_stage"}, {}]
    firsts = [
        quick_fit(graph, checkpoint=tmp_path / f"{i}", **call) for i, call in enumerate(calls)
    ]
    (tmp_path / "job").write_bytes(pickle.dumps((graph, calls, firsts[0].posterior["mu"].shape[1])))
    code = (
        "import pickle; from tests.cases import quick_fit\n"
        "graph, calls, draws = pickle.load(open('job', 'rb'))\n"
        "for i, call in enumerate(calls):\n"
        "    fit = quick_fit(graph, checkpoint=str(i), draws=draws * (1 if i else 2), **call)\n"
        "    fit.save(f'{i}.npz')"
    )
    root = os.pathsep.join(
        str(Path(file).parents[up]) for file, up in [(nxm.__file__, 1), (__file__, 2)]
    )
    python(code, tmp_path, NUMBA_CPU_FEATURES=features, PYTHONPATH=root)
    for index, first in enumerate(firsts):
        moved, before = nxm.load_fit(tmp_path / f"{index}.npz"), first.posterior["mu"]
        assert moved.communities == first.communities
        assert moved.posterior["mu"].shape[1] == before.shape[1] * (1 if index else 2)
        np.testing.assert_array_equal(moved.posterior["mu"][:, : before.shape[1]], before)


@pytest.mark.parametrize(
    "options", [{}, {"n_blocks": 3}, {"method": "two_stage"}, {"n_blocks": 3, "method": "mcmc"}]
)
def test_the_memory_of_a_joint_fit_is_added_up(options, monkeypatch):
    monkeypatch.setattr(memory, "memory_left", lambda: memory.Room(3e9, "this test"))
    monkeypatch.delattr("nx_multires._selection.bare.choose")  # the refusal comes before that work
    with pytest.raises(MemoryError, match="would need about"):
        nxm.joint_fit([three_blocks()] * 60, draws=10**6, progress=False, **options)


class Unpicklable:
    def __init__(self):
        self.lock = threading.Lock()


@long
def test_labels_never_travel_to_other_processes():
    graph = nx.relabel_nodes(three_blocks(), lambda _: Unpicklable())
    part = graph.subgraph(list(graph)[:55])
    with joblib.parallel_config(backend="loky", n_jobs=2):
        fits = [quick_fit(graph), quick_fit(graph, method="two_stage"), quick_fit(graph, 3)]
        fits += [quiet_joint([part, graph])[1], quick_fit(part, 3).extend(graph, seed=0)]
        nxm.select_n_blocks(graph, seed=0, repeats=2, folds=2, max_blocks=3)
        nxm.evaluate_models(
            graph, {"three": {"n_blocks": 3}}, repeats=2, draws=20, warmup=20, seed=0
        )
        nxm.subsample_stability(graph, [40, 55], n_blocks=3, repeats=2, seed=0)
    assert all(set(fit.membership) == set(graph) for fit in fits)
