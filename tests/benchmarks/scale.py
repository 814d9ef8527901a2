"""Default fits from 10,000 nodes up. The argument is the largest size."""

import gc
from pathlib import Path

import networkx as nx
import numpy as np

import nx_multires as nxm
from tests.benchmarks.common import best_times, count_argument, in_new_process, memory_mb, timed
from tests.cases import quick_fit, quiet_fit


def blocks_of_50(size):
    return nxm.generate_lssbm([50] * (size // 50), 0.5, 1.5, 2 / size, seed=0)


def barabasi_albert(size):
    return nx.barabasi_albert_graph(size, 5, seed=0)


def measure(kind, size):
    quick_fit(globals()[kind](1000))  # load the libraries
    graph = globals()[kind](size)
    gc.collect()
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = memory_mb("VmRSS")
    seconds, fit = timed(quiet_fit, graph)
    found = {"blocks": len(fit.beta), "degree": 2 * graph.number_of_edges() / size}
    found |= {"seconds": seconds, "MB": memory_mb("VmHWM") - before}
    pairs = (np.arange(100_000)[:, None] + [0, 1]) % size
    uses = {"summary": fit.summary, "predict": lambda: fit.predict(pairs), "simulate": fit.simulate}
    found |= {name: timed(use)[0] for name, use in uses.items()}
    return {name: round(value, 1) for name, value in found.items()}


def generator(size=100_000):
    graph = blocks_of_50(size)
    nodes, edges = list(graph), list(graph.edges)

    def only_add():
        bare = nx.Graph()
        bare.add_nodes_from(nodes)
        bare.add_edges_from(edges)

    ours, theirs = best_times([lambda: blocks_of_50(size), only_add])
    print(f"generate_lssbm {ours:.2f} s, adding the same {theirs:.2f} s: {ours / theirs:.2f}x")


if __name__ == "__main__":
    generator()
    for kind in ("blocks_of_50", "barabasi_albert"):
        for size in (size for size in (10**4, 10**5, 10**6) if size <= count_argument(10**6)):
            print(kind, size, in_new_process(__spec__.name, "measure", kind, size), flush=True)
