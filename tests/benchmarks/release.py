"""This tree beside the last release, in one run.

Name the parts to run among first, calls, million and growth. By default all run. Other words name
the real networks.
"""

import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import networkx as nx
import numpy as np

import nx_multires as nxm

RELEASE, PARTS = "dd275c6", ("first", "calls", "million", "growth")
FIRST_CALL = """
import networkx as nx, nx_multires as nxm
G, options = nx.karate_club_graph(), {{}}
if {details}:
    G = G.to_directed()
    G.remove_edges_from(list(G.edges)[::4])
    options = {{"weight": "weight", "covariates": {{"club": "same"}}}}
nxm.multiresolution_fit(G, seed=1, progress=False, **options)
"""


def timed(function, *arguments, **options):
    began = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - began, result


def fit(graph, **options):
    return nxm.multiresolution_fit(graph, seed=1, progress=False, **options)


def blocks_of_50(size):
    return nxm.generate_lssbm([50] * (size // 50), 0.5, 1.5, 2 / size, seed=0)


def memory_gb(field):
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith(field)) / 1e6


def fit_as_asked(path):
    """For each line of input, the seconds and the communities of one of the pickled graphs."""
    graphs = pickle.loads(Path(path).read_bytes())
    fit(nx.karate_club_graph())  # loads the compiled code
    print(flush=True)
    for name, options in map(json.loads, sys.stdin):
        seconds, found = timed(fit, graphs[name], **options)
        print(json.dumps([seconds, list(found.membership.values())]), flush=True)


def fit_generated(size, variants):
    """For each set of options, the seconds, the peak memory beyond the graph, and mu."""
    fit(blocks_of_50(min(size, 35_000)), chains=1, draws=4, warmup=2)  # loads the compiled code
    graph, found = blocks_of_50(size), []
    for options in variants:
        Path("/proc/self/clear_refs").write_text("5")  # resets the peak
        before, (seconds, result) = memory_gb("VmRSS"), timed(fit, graph, **options)
        found.append([seconds, memory_gb("VmHWM") - before, *result.mu])
        del result
    return found


def start(tree, function, *arguments):
    """Run a function of this file on the package in `tree`."""
    command = [sys.executable, __file__, "--ask", json.dumps([function, arguments])]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(tree)}, **pipes)


def ask(*arguments):
    return json.loads(start(*arguments).communicate()[0])


def reply(process, *question):
    print(json.dumps(question), file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


def first(release, ours):
    for details in (False, True):
        seconds = []
        for tree in (release, ours):
            with tempfile.TemporaryDirectory() as cache:
                command = [sys.executable, "-c", FIRST_CALL.format(details=details)]
                options = {"env": os.environ | {"NUMBA_CACHE_DIR": cache}, "capture_output": True}
                seconds.append(timed(subprocess.run, command, cwd=tree, check=True, **options)[0])
        old, new = seconds
        print(f"first call, {details=}: {old:.0f} s, then {new:.0f} s: {new / old:.2f}", flush=True)


def calls(release, ours):
    import pandas as pd

    from nx_multires._posterior.summarising.consensus import adjusted_rand
    from tests.benchmarks.common import real_names, real_network

    graphs = {name: real_network(name) for name in real_names(PARTS)}
    graphs = {name: graph for name, graph in graphs.items() if len(graph) <= 10_000}
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(pickle.dumps(graphs))
        before, now = (start(tree, "fit_as_asked", file.name) for tree in (release, ours))
        assert before.stdout.readline() and now.stdout.readline()
    # They take turns on each network, since the machine's speed drifts.
    sides = (before, {}), (now, {}), (now, {"effort": "quick"})
    runs = [[reply(process, name, options) for process, options in sides] for name in graphs]
    before.communicate(), now.communicate()
    rows = [
        [len(graph), old[0], new[0], quick[0], adjusted_rand(*map(np.array, (new[1], quick[1])))]
        for graph, (old, new, quick) in zip(graphs.values(), runs, strict=True)
    ]
    table = pd.DataFrame(rows, list(graphs), ["nodes", "release", "normal", "quick", "quick's ARI"])
    table["gain"], table["quick's share"] = (
        table.eval("release / normal"),
        table.eval("quick / normal"),
    )
    print(table.round(2).to_string())
    for name, part in table.groupby(np.where(table["nodes"] <= 1500, "small", "large")):
        print(name, part.agg(["median", "min", "max"]).round(2).to_string(), sep="\n", flush=True)


def million(release, ours, size=10**6):
    print(f"seconds, GB and mu, whose truth is (0.5, {np.log(1.5):.2f})")
    one_chain = [{"chains": 1, "n_jobs": count} for count in (1, 2)]
    for tree, variants in (ours, [{}, *one_chain]), (release, [{}]):
        for options, row in zip(variants, ask(tree, "fit_generated", size, variants), strict=True):
            print("ours" if tree == ours else "release", options, np.round(row, 2), flush=True)


def growth(release, ours, sizes=(20_000, 200_000)):
    fits = [ask(ours, "fit_generated", size, [{}])[0][0] for size in sizes]
    draws = [min(timed(blocks_of_50, size)[0] for _ in range(3)) for size in sizes]
    for name, (small, large) in {"fitting": fits, "generating": draws}.items():
        print(f"{name} {sizes}: {small:.2f} s and {large:.2f} s, {large / small:.1f}x", flush=True)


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
            for part in [word for word in sys.argv[1:] if word in PARTS] or PARTS:
                globals()[part](folder, root)
