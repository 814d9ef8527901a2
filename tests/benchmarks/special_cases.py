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
from nx_multires._selection import bare, choice, reshaping, starts
from nx_multires._selection.candidates import Cutter
from nx_multires._support.parallel import Monitor, Workers
from tests.benchmarks.common import best_times, real_network, sized
from tests.benchmarks.known_communities import LAYOUTS, wide_blocks
from tests.cases import generated_blocks, main_network, quick_fit, quiet_fit, sparse_quarter

CASES = (
    "margins",
    "faint_blocks",
    "unequal_blocks",
    "unstable_unions",
    "lead_of_one_space",
    "compiled_leiden",
)
MODEL, WORKERS = Model(sociality=True), Workers(progress=False)


def cut(network, resolution):
    return Cutter(network)(np.random.default_rng(0), resolution)


def with_and_without(measure, switch):
    found = []
    for context in (nullcontext(), switch):
        with context:
            found.append(measure())
    return "with: {}; without: {}".format(*found)


def margins():
    graphs = {
        "18 clustered": nxm.benchmark_graph(
            sized(2000, 300), degree=12, mixing=0.1, clustering=0.45, seed=1
        ),
        "10 wide": wide_blocks([200] * sized(10, 2), (2.5, 2.0), 1, seed=3),
    }
    for name, graph in graphs.items():
        network = main_network(graph)[0]

        def count(network=network):
            seed = np.random.SeedSequence(0)
            return reshaping.reshape(Monitor(), seed, network, cut(network, 1), MODEL).max() + 1

        switch = patch.multiple(reshaping, _MARGIN_FOR_A_CHANGE=0, _MARGIN_IF_SUSPECT=0)
        print(f"{name} blocks, from resolution 1:", with_and_without(count, switch), flush=True)


def faint_blocks():
    for n, seed in sized([(1000, 1), (1000, 2), (1000, 3), (10_000, 2)], [(200, 1)]):
        graph = generated_blocks(n, 20, seed)

        def measure(graph=graph):
            fit = quiet_fit(graph)
            return f"{len(fit.communities) - bool(fit.set_aside)} blocks, mu {fit.mu.round(2)}"

        switch = patch.object(bare, "are_faint", lambda *_: False)
        print(
            f"{n // 20} blocks of 20, mu (1.2, 1.0):", with_and_without(measure, switch), flush=True
        )


def unequal_blocks():
    sizes, outside = LAYOUTS["unequal"]

    def measure():
        graphs = (wide_blocks(sizes, (2.0, 1.3), outside, seed) for seed in range(sized(3, 1)))
        return [len(fit.communities) - bool(fit.set_aside) for fit in map(quick_fit, graphs)]

    switch = patch.object(starts, "refinement_for_small_blocks", lambda *_: 1)
    print("10 unequal blocks:", with_and_without(measure, switch), flush=True)


def unstable_unions():
    networks = [
        main_network(sparse_quarter(seed, sized(8000, 800)))[0] for seed in range(sized(8, 1))
    ]

    def measure():
        found = []
        for seed, network in enumerate(networks):
            chosen = choice.choose(np.random.SeedSequence(seed), network, MODEL, WORKERS)
            found.append(int(cut(network, chosen.at(0.5)).max()) + 1)
        return found

    switch = patch.object(choice, "_COST_OF_INSTABILITY", 0)
    print("100 sparse blocks of 20:", with_and_without(measure, switch), flush=True)


def lead_of_one_space():
    graphs = {name: real_network(name) for name in ("dolphins", "celegans", "airlines", "got")}
    graphs["one latent space"] = nxm.generate_lssbm([300], 1, 2, 0, seed=0)
    for name, graph in (graphs | {"karate": nx.karate_club_graph()}).items():
        network = connected_part(read_network(graph))[1]

        def has_blocks(network=network):
            return choice.choose(
                np.random.SeedSequence(0), network, MODEL, WORKERS
            ).resolutions.any()

        switch = patch.multiple(choice, _LEAD_OF_ONE_SPACE=0, _RELATIVE_LEAD_OF_ONE_SPACE=0)
        print(f"{name} has communities:", with_and_without(has_blocks, switch), flush=True)


def compiled_leiden():
    network = main_network(generated_blocks(sized(100_000, 500), 50))[0]

    def by_igraph():
        with patch.object(communities, "_IGRAPH_LEIDEN_UP_TO", len(network)):
            cut(network, 64)

    ours, theirs = best_times([lambda: cut(network, 64), by_igraph])
    print(f"Leiden on 100,000 nodes: {ours:.2f} s, igraph {theirs:.2f} s, {theirs / ours:.1f}x")


if __name__ == "__main__":
    for case in [word for word in sys.argv[1:] if word in CASES] or CASES:
        globals()[case]()
