"""What each special case in choosing blocks buys: the same graphs with it, and without.

Name the cases to run. By default all run.
"""

import sys
from contextlib import nullcontext
from unittest.mock import patch

import networkx as nx
import numpy as np

import nx_multires as nxm
from nx_multires._fitting.request import Model
from nx_multires._network import read_network
from nx_multires._partition import communities
from nx_multires._partition.components import connected_part
from nx_multires._selection import bare, choice, reshaping
from nx_multires._selection.candidates import Cutter
from nx_multires._support.parallel import Monitor, Workers
from tests.benchmarks.common import best_times, real_names, real_network
from tests.cases import generated_blocks, main_network, quiet_fit

CASES = "merges_and_splits", "faint_blocks", "unequal_blocks", "cost_of_borders", "compiled_leiden"


def chosen(network):
    seed = np.random.SeedSequence(0)
    return choice.choose(seed, [network], Model(), True, Workers(progress=False))


def cut(network, resolution):
    return Cutter(network)(np.random.default_rng(0), resolution)


def with_and_without(measure, switch):
    found = []
    for context in (nullcontext(), switch):
        with context:
            found.append(measure())
    return "with: {}; without: {}".format(*found)


def merges_and_splits():
    for kind in (30, 50, "unequal", "small and unequal"):
        network, truth = main_network(generated_blocks(10_000, kind))
        start = cut(network, chosen(network).at(0.5))

        def mended(network=network, start=start):
            seed = np.random.SeedSequence(0)
            return reshaping.reshape(Monitor(), seed, network, start, Model()).max() + 1

        flat = patch.object(reshaping, "concentration_of", lambda sizes: 1.0)
        print(
            f"blocks of {kind}: {truth.max() + 1} true, {start.max() + 1} at first. Mended, "
            f"by the prior that sizes are alike {with_and_without(mended, flat)}",
            flush=True,
        )


def faint_blocks():
    for n, seed in [(1000, 1), (1000, 2), (1000, 3), (10_000, 2), (10_000, 3), (100_000, 1)]:
        graph = generated_blocks(n, 20, seed)

        def measure(graph=graph):
            fit = quiet_fit(graph)
            return f"{len(fit.communities) - bool(fit.set_aside)} blocks, mu {fit.mu.round(2)}"

        switch = patch.object(bare, "are_faint", lambda *_: False)
        print(
            f"{n // 20} blocks of 20, mu (1.2, 1.0):", with_and_without(measure, switch), flush=True
        )


def unequal_blocks():
    def measure():
        fit = quiet_fit(generated_blocks(10_000, "unequal", 2), chains=2)
        return len(fit.communities) - bool(fit.set_aside)

    switch = patch.object(bare, "hide_small_ones", lambda *_: False)
    print("131 unequal blocks:", with_and_without(measure, switch), flush=True)


def cost_of_borders():
    graphs = {name: real_network(name) for name in real_names(CASES)}
    graphs["one latent space"] = nxm.generate_lssbm([300], 1, 2, 0, seed=0)
    for name, graph in (graphs | {"karate": nx.karate_club_graph()}).items():
        network = connected_part(read_network(graph))[1]

        def share(network=network):
            return round(float(np.mean(chosen(network).resolutions == 0)), 2)

        switch = patch.object(choice, "_COST_OF_BORDERS", 0.0)
        print(f"{name}, share of one block:", with_and_without(share, switch), flush=True)


def compiled_leiden():
    network = main_network(generated_blocks(100_000, 50))[0]

    def by_igraph():
        with patch.object(communities, "_IGRAPH_LEIDEN_UP_TO", len(network)):
            cut(network, 64)

    ours, theirs = best_times([lambda: cut(network, 64), by_igraph])
    print(f"Leiden on 100,000 nodes: {ours:.2f} s, igraph {theirs:.2f} s, {theirs / ours:.1f}x")


if __name__ == "__main__":
    for case in [word for word in sys.argv[1:] if word in CASES] or CASES:
        globals()[case]()
