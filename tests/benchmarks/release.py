"""This tree beside a release: the first wait, the speed of an iteration, and whole calls.

With `--million`, calls on a million nodes instead.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import networkx as nx
import numpy as np

import nx_multires as nxm

RELEASE = "493daab"
SHORT = {"draws": 40, "warmup": 170, "thin": 1, "chains": 3, "seed": 1, "progress": False}
CALLS = {
    "karate club": ("karate", {}),
    "village 59": ("village", {}),
    "village 59, six blocks": (
        "village",
        {"n_blocks": 6, "chains": 8, "draws": 500, "warmup": 500, "thin": 2},
    ),
    "100,000 nodes": (100_000, {}),
    "100,000 nodes, two stages": (100_000, {"method": "two_stage"}),
}
MILLION = {
    "a million nodes": (10**6, {}),
    "a million nodes, two stages": (10**6, {"method": "two_stage"}),
}


def first_wait():
    began = time.process_time()
    nxm.multiresolution_fit(nx.karate_club_graph(), 2, sociality=True, **SHORT)
    return time.process_time() - began


def iteration(folder, sociality):
    """Milliseconds, from the difference between a long run and a short one."""
    graph, seconds = nxm.read_karnataka(folder, 59), []
    for thin in (1, 1, 60):
        began = time.process_time()
        options = SHORT | {"thin": thin, "chains": 1, "warmup": 30, "sociality": sociality}
        nxm.multiresolution_fit(graph, 6, n_jobs=1, **options)
        seconds.append(time.process_time() - began)
    return 1e3 * (seconds[2] - seconds[1]) / (59 * 70)


def whole_call(folder, source, options):
    if source == "karate":
        graph = nx.karate_club_graph()
    elif source == "village":
        graph = nxm.read_karnataka(folder, 59)
    else:
        graph = nxm.generate_lssbm([50] * (source // 50), 0.5, 1.5, 2 / source, seed=0)
    # So that the compiled code is loaded.
    nxm.multiresolution_fit(nx.karate_club_graph(), **options | SHORT | {"draws": 10, "warmup": 10})
    began = time.perf_counter()
    nxm.multiresolution_fit(graph, seed=1, progress=False, **options)
    return time.perf_counter() - began


def ask(tree, function, *arguments, **environment):
    """Run a function of this file on the package in `tree`."""
    command = [sys.executable, __file__, "--ask", json.dumps([function, arguments])]
    environment = os.environ | {"PYTHONPATH": str(tree)} | environment
    return json.loads(subprocess.check_output(command, env=environment))


def compare_calls(trees, calls):
    from tests.cases import KARNATAKA

    for name, call in calls.items():
        old, new = (ask(tree, "whole_call", str(KARNATAKA), *call) for tree in trees)
        print(f"{name}: release {old:.1f} s, ours {new:.1f} s, {new / old:.2f}x", flush=True)


def compare_parts(release, ours):
    from tests.cases import KARNATAKA

    with tempfile.TemporaryDirectory() as cache:
        waits = ask(release, "first_wait"), ask(ours, "first_wait", NUMBA_CACHE_DIR=cache)
    print("first fit with sociality: release {:.1f} s, ours {:.1f} s".format(*waits), flush=True)
    for sociality in (False, True):
        rounds = [
            [ask(tree, "iteration", str(KARNATAKA), sociality) for tree in (release, ours)]
            for _ in range(3)
        ]
        old, new = np.min(rounds, axis=0)
        print(f"iteration, {sociality=}: release {old:.3f} ms, ours {new:.3f} ms, {new / old:.2f}x")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:2] == ["--ask"]:
        name, arguments = json.loads(sys.argv[2])
        print(json.dumps(globals()[name](*arguments)))
    else:
        root = Path(__file__).parents[2]
        with tempfile.TemporaryDirectory() as folder:
            tree = subprocess.check_output(["git", "archive", RELEASE, "nx_multires"], cwd=root)
            subprocess.run(["tar", "-xC", folder], input=tree, check=True)
            if "--million" not in sys.argv:
                compare_parts(folder, root)
            compare_calls((folder, root), MILLION if "--million" in sys.argv else CALLS)
