"""`multiresolution_fit(G)` from 10,000 nodes up, and where its time goes.

Arguments name the sizes and kinds of graph; the default is all.
"""

import cProfile
import gc
import pstats
import sys
from pathlib import Path

import networkx as nx
import numpy as np

from tests.benchmarks.common import best_times, in_new_process, memory_mb, sized, timed
from tests.benchmarks.release import blocks_of_50
from tests.cases import quick_fit, quiet_fit


def barabasi_albert(size):
    return nx.barabasi_albert_graph(size, 5, seed=0)


def steps(profile):
    """Seconds in each step, as the driver sees them."""
    names = {
        "read_call": "reading",
        "warn_of_input": "checking",
        "choose": "choosing",
        "resolve": "all before sampling",
        "_sample": "sampling",
        "compare_halves": "comparing halves",
        "judged_fit": "consensus and checks",
    }
    functions = pstats.Stats(profile).get_stats_profile().func_profiles
    return {step: functions[name].cumtime for name, step in names.items() if name in functions}


def measure(kind, size):
    quick_fit(nx.path_graph(9))  # load the libraries
    graph = globals()[kind](size)
    gc.collect()
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = memory_mb("VmRSS")
    profile = cProfile.Profile()
    seconds, fit = timed(profile.runcall, quiet_fit, graph)
    found = {"blocks": len(fit.beta), "degree": 2 * graph.number_of_edges() / size}
    found |= {"seconds": seconds, "MB": memory_mb("VmHWM") - before}
    found |= steps(profile) | {"reproducible": fit.reproducible}
    found["iterations"] = fit._plan.run.chains * fit._plan.run.iterations
    pairs = (np.arange(100_000)[:, None] + [0, 1]) % size
    uses = {"summary": fit.summary, "predict": lambda: fit.predict(pairs), "simulate": fit.simulate}
    found |= {name: timed(use)[0] for name, use in uses.items()}
    return {name: round(value, 1) for name, value in found.items()}


def generator(size=100_000):
    size = sized(size, 500)
    graph = blocks_of_50(size)
    nodes, edges = list(graph), list(graph.edges)

    def only_add():
        bare = nx.Graph()
        bare.add_nodes_from(nodes)
        bare.add_edges_from(edges)

    ours, theirs = best_times([lambda: blocks_of_50(size), only_add])
    print(f"generate_lssbm {ours:.2f} s, adding the same {theirs:.2f} s: {ours / theirs:.2f}x")


if __name__ == "__main__":
    if not sys.argv[1:]:
        generator()
    kinds = [word for word in sys.argv[1:] if not word.isdigit()]
    sizes = [int(word) for word in sys.argv[1:] if word.isdigit()]
    for kind in kinds or ["blocks_of_50", "barabasi_albert"]:
        for size in sizes or sized([10**4, 10**5, 10**6], [200]):
            print(kind, size, in_new_process(__spec__.name, "measure", kind, size), flush=True)
