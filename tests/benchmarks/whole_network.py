"""Whether the measures of a joint fit see lost ties, and ignore lost nodes.

`--blocks` runs the part on "density", which needs the blocks and so a real fit. With
`--same-scale` too, all networks get one resolution instead of choosing their own.
"""

import sys
import warnings
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd

import nx_multires as nxm
from tests.benchmarks.common import sized
from tests.benchmarks.joint import VILLAGES
from tests.cases import KARNATAKA, quiet_joint, sample_of

MEASURES = ["p_tie", "transitivity"]
SETS = sized(10, 1)  # of three villages


def briefly_fitted(graphs, **options):
    """The measures do not depend on the model, so the cheapest serves."""
    with warnings.catch_warnings(action="ignore"):
        return quiet_joint(graphs, 1, within="erdos_renyi", draws=4, warmup=4, n_jobs=1, **options)


def unasked_pairs(graph):
    return combinations([node for node, asked in graph.nodes(data="surveyed") if not asked], 2)


def fitted_villages(graphs):
    return briefly_fitted(graphs, missing=dict(enumerate(map(unasked_pairs, graphs))))


def with_half_the_ties(graph, rng):
    thinned = graph.copy()
    thinned.remove_edges_from(edge for edge in graph.edges if rng.random() < 0.5)
    return thinned


def report(name, tables, measures):
    for measure in measures:
        rows = pd.DataFrame([table.loc[measure] for table in tables])
        ratio, seen = rows["first"] / rows["second"], abs(rows["p_greater"] - 0.5) > 0.475
        print(
            f"{name}, {measure}: ratios of {ratio.min():.2f} to {ratio.max():.2f}, "
            f"and a difference in {seen.sum()} of {len(rows)}"
        )


def halved_villages(villages):
    rng = np.random.default_rng(0)
    changes = {
        "half of the ties": lambda graph: with_half_the_ties(graph, rng),
        "half of the nodes": lambda graph: sample_of(graph, 2, rng),
    }
    for name, change in changes.items():
        tables = [
            fitted_villages([*three, *map(change, three)]).compare([0, 1, 2], [3, 4, 5])
            for three in (villages[start : start + 3] for start in range(0, 3 * SETS, 3))
        ]
        report(name, tables, MEASURES)


def halved_with_blocks(villages):
    """One fit holds thirty villages, each also with half of its ties and half of its nodes."""
    rng, whole = np.random.default_rng(0), villages[: 3 * SETS]
    graphs = whole + [with_half_the_ties(graph, rng) for graph in whole]
    graphs += [sample_of(graph, 2, rng) for graph in whole]
    with warnings.catch_warnings(action="ignore"):
        run = {"seed": 1, "progress": False, "chains": 4, "warmup": 25, "draws": 20, "thin": 2}
        joint = nxm.joint_fit(graphs, resolution=1 if "--same-scale" in sys.argv else None, **run)
        for name, offset in {"half of the ties": 3 * SETS, "half of the nodes": 6 * SETS}.items():
            sets = np.arange(3 * SETS).reshape(SETS, 3)
            tables = [joint.compare(three.tolist(), (three + offset).tolist()) for three in sets]
            report(name, tables, ["density", "density_at_size"])


def coverage():
    """Samples of a twentieth of a graph from the model, against the whole."""
    size, count = sized((8000, 200), (800, 3))
    whole = nxm.generate_lssbm([size // 8] * 8, 1.2, 2.7, 0.002, seed=0)
    table = briefly_fitted([sample_of(whole, 20, seed) for seed in range(count)]).summary()
    adjacency = nx.to_scipy_sparse_array(whole, dtype=float)
    degree = adjacency.sum(axis=1)
    closed = (adjacency @ adjacency * adjacency).sum() / (degree @ (degree - 1))
    for measure, truth in zip(MEASURES, [nx.density(whole), closed], strict=True):
        covered = (table[f"{measure}_hdi_low"] < truth) & (truth < table[f"{measure}_hdi_high"])
        print(f"{measure}: {covered.mean():.0%} of {count} intervals cover")


def main():
    villages = [
        nxm.read_karnataka(KARNATAKA, number, isolates=True)
        for number in sized(VILLAGES, [10, 54, 6])
    ]
    if "--blocks" in sys.argv:
        return halved_with_blocks(villages)
    halved_villages(villages)
    table = fitted_villages(villages).summary()
    print("Correlation with size:", table[MEASURES].corrwith(table["nodes"]).round(2).to_dict())
    coverage()


if __name__ == "__main__":
    main()
