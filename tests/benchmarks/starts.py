"""The experiments behind the starts of a call with no options, on generated graphs.

Each list has the number of blocks at half the chosen resolution, at it, at twice it, and from the
true partition.
"""

from unittest.mock import patch

import numpy as np

from nx_multires._fitting.request import Model
from nx_multires._partition import communities
from nx_multires._selection import reshaping
from nx_multires._selection.candidates import Candidate, Cutter
from nx_multires._support.parallel import Workers
from tests.benchmarks.common import best_times
from tests.cases import generated_blocks, main_network

QUIET = Workers(progress=False)


def cut(network, resolution):
    return Cutter(network)(np.random.default_rng(0), Candidate(LEIDEN, resolution))


def sharpest(network):
    return one_scale.sharpest_resolution(
        np.random.SeedSequence(0), network, len(network) / 1000, QUIET
    )


def counts(partitions):
    return [int(labels.max()) + 1 for labels in partitions]


def mended(network, starts):
    return counts(reshaping.reshape_all(np.random.SeedSequence(0), network, starts, Model(), QUIET))


def numbers_of_blocks(n, kind):
    network, truth = main_network(generated_blocks(n, kind))
    resolution = sharpest(network)
    starts = [*(cut(network, factor * resolution) for factor in (0.5, 1, 2)), truth]
    print(f"{n:,} nodes, blocks of {kind}: {counts(starts)}, mended {mended(network, starts)}")
    with patch.object(reshaping, "concentration_of", lambda sizes: 1.0):
        print("  mended with any sizes equally likely:", mended(network, starts))
    with patch.multiple(one_scale, _HEDGE=0, _ALIKE=np.inf):
        print("  at the score's very peak:", counts([cut(network, sharpest(network))]), flush=True)


def leiden_speed():
    network = main_network(generated_blocks(100_000, 50))[0]

    def by_igraph():
        with patch.object(communities, "_IGRAPH_LEIDEN_UP_TO", len(network)):
            cut(network, 64)

    ours, theirs = best_times([lambda: cut(network, 64), by_igraph])
    print(f"Leiden on 100,000 nodes: {ours:.2f} s, igraph {theirs:.2f} s, {theirs / ours:.1f}x")


if __name__ == "__main__":
    for n in (1000, 10_000, 100_000):
        for kind in (20, 30, 50, "unequal"):
            numbers_of_blocks(n, kind)
    leiden_speed()
