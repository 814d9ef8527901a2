"""Interrupts, checkpoints, the progress bar and the compile cache."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import nx_multires as nxm
from nx_multires._inference.checkpoint import Checkpoint
from tests.cases import (
    ROOT,
    assert_same_draws,
    interrupt_once,
    long,
    quick_fit,
    quiet_joint,
    three_blocks,
)


def start(code, **options):
    prelude = "import nx_multires as nxm; from tests.cases import *\n"
    return subprocess.Popen(
        [sys.executable, "-c", prelude + code], cwd=ROOT, stderr=subprocess.PIPE, **options
    )


@pytest.mark.parametrize("options", ["n_jobs=1", "n_jobs=2", "method='two_stage'"])
@pytest.mark.statistical
def test_a_long_run_shows_a_bar_and_heeds_ctrl_c(options):
    code = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    process = start(code + f"quiet_fit(three_blocks(), 3, thin=10**6, progress=True, {options})")
    try:
        seen = b""
        while b"Sampling" not in seen:
            more = process.stderr.read1()
            assert more, seen
            seen += more
        process.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]  # the run would take days
    finally:
        process.kill()


@pytest.mark.statistical
def test_ctrl_c_on_the_way_into_compiled_code_is_no_crash():
    code = """
import signal
from nx_multires._kernels.ties import draw_rectangle_ties
arguments = np.random.default_rng(0), np.zeros((0, 4), np.int64), np.zeros(0)
draw_rectangle_ties(*arguments)
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGALRM, lambda _, frame: signal.getsignal(2)(2, frame))
for _ in range(500):
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.0005)
        while True:
            draw_rectangle_ties(*arguments)
    except KeyboardInterrupt:
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
"""
    process = start(code)
    try:
        errors = process.communicate(timeout=300)[1]
        assert process.returncode == 0, errors
    finally:
        process.kill()


def test_progress_false_is_silent(capfd, monkeypatch):
    monkeypatch.setattr("nx_multires._support.progress._SECONDS_BEFORE_BAR", 0)
    monkeypatch.setattr("nx_multires._support.progress._SECONDS_BETWEEN_DRAWS", 0.001)
    quick_fit(three_blocks(), 3, thin=100, progress=True)
    assert "Sampling" in capfd.readouterr().err
    quick_fit(three_blocks(), 3, progress=False)
    assert capfd.readouterr() == ("", "")


@pytest.mark.statistical
def test_a_killed_run_resumes_to_the_same_draws(tmp_path):
    path, options = tmp_path / "run.npz", {"draws": 600, "warmup": 50, "thin": 12, "chains": 3}
    process = start(f"quiet_fit(three_blocks(), 3, checkpoint={str(path)!r}, **{options})")

    def draws_saved():
        jobs = Checkpoint(path).progress.get("jobs")
        return len(jobs[0]["outputs"][0][0]["mu"]) if jobs else 0

    while not draws_saved():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)
    process.kill()
    process.communicate()
    assert 0 < draws_saved() < 600
    resumed = quick_fit(three_blocks(), 3, checkpoint=path, **options)
    assert_same_draws(resumed, quick_fit(three_blocks(), 3, **options))


@pytest.mark.parametrize(
    "model",
    [{}, long({"within": "block_model", "sociality": True}), long({"within": "latent_cluster"})],
    ids=str,
)
def test_a_finished_run_is_extended_or_reread(tmp_path, model, monkeypatch):
    def run(**options):
        return quick_fit(three_blocks(), 3, warmup=170, **model, **options)

    short = run(draws=20, checkpoint=tmp_path / "run")
    assert_same_draws(run(draws=50, checkpoint=tmp_path / "run", seed=None), run(draws=50))
    monkeypatch.setattr("nx_multires._inference.driver.run_stretch", None)
    assert_same_draws(run(draws=20, checkpoint=tmp_path / "run"), short)


def test_a_two_stage_run_resumes(tmp_path, monkeypatch):
    options = {
        "method": "two_stage",
        "sociality": True,
        "chains": 3,
        "n_jobs": 1,
        "warmup": 5,
        "draws": 55,
    }
    unbroken = quick_fit(three_blocks(), 3, **options)
    spans = interrupt_once(monkeypatch, lambda spans: spans[-1][0] > 5)
    with pytest.raises(KeyboardInterrupt):
        quick_fit(three_blocks(), 3, checkpoint=tmp_path / "run", **options)
    stopped = len(spans)
    resumed = quick_fit(three_blocks(), 3, checkpoint=tmp_path / "run", **options)
    assert spans[stopped][0] > 5
    assert_same_draws(resumed, unbroken)
    np.testing.assert_array_equal(resumed.pos[0], unbroken.pos[0])


@pytest.mark.parametrize("change", [{"thin": 2}, {"chains": 3}, {"warmup": 21}], ids=str)
def test_a_joint_fit_refuses_the_checkpoint_of_another_run(tmp_path, change):
    graphs, path = [three_blocks(), nx.barbell_graph(6, 0)], tmp_path / "run"
    quiet_joint(graphs, 2, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"different {next(iter(change))}"):
        quiet_joint(graphs, 2, checkpoint=path, **change)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "change",
    [
        {"graph": nx.path_graph(60)},
        {"n_blocks": 2},
        {"seed": 1},
        {"dim": 3},
        {"warmup": 31},
        {"chains": 3},
        {"missing": [(0, 59)]},
        {"priors": nxm.Priors(s0=1)},
        {"method": "two_stage"},
    ],
    ids=lambda change: next(iter(change)),
)
def test_another_run_is_refused_and_the_file_kept(tmp_path, change):
    call = {"graph": three_blocks(), "n_blocks": 3, "checkpoint": tmp_path / "run"}
    quick_fit(**call)
    before = call["checkpoint"].read_bytes()
    with pytest.raises(ValueError, match=f"different {next(iter(change))}"):
        quick_fit(**call | change)
    assert call["checkpoint"].read_bytes() == before


def test_a_foreign_file_is_not_overwritten(tmp_path):
    (path := tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(ValueError, match="not a checkpoint"):
        quick_fit(three_blocks(), 3, checkpoint=path)
    assert path.read_text() == "mine"


@pytest.mark.statistical
def test_the_cache_is_reused_until_a_callee_changes_and_may_be_unwritable(tmp_path):
    package = tmp_path / "nx_multires"
    shutil.copytree(
        Path(nxm.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    code = (
        "import nx_multires as nxm; from nx_multires._kernels.compiler import compile_notice\n"
        "with compile_notice('it'): nxm.ERGM().sample(9)"
    )
    plain = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}

    def compiles(**environment):
        done = subprocess.run(
            [sys.executable, "-c", code], cwd=tmp_path, env=plain | environment, capture_output=True
        )
        assert done.returncode == 0, done.stderr
        return b"compiling" in done.stderr

    assert [compiles(), compiles()] == [True, False]
    with (package / "_kernels" / "lanes.py").open("a") as file:
        file.write("# edited\n")
    assert compiles()
    # A file in the folder's place stops even root from writing there.
    shutil.rmtree(blocked := package / "_kernels" / "__pycache__")
    blocked.touch()
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(blocked))
    assert [compiles(**nowhere), compiles(**nowhere)] == [True, True]


def test_a_checkpoint_and_a_saved_fit_are_told_apart(tmp_path):
    quick_fit(three_blocks(), 3, checkpoint=tmp_path / "run").save(tmp_path / "fit")
    with pytest.raises(ValueError, match=r"but a checkpoint\. Repeat"):
        nxm.load_fit(tmp_path / "run")
    with pytest.raises(ValueError, match=r"but a fit\. Open it with load_fit"):
        quick_fit(three_blocks(), 3, checkpoint=tmp_path / "fit")
