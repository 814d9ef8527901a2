"""`multiresolution_fit(G)` on real networks, beside resource allocation, Leiden and graph-tool.

Arguments name networks; the default is all. `--ours` or `--graph-tool` runs only that side, of
which the latter needs Debian's python3-graph-tool. The scores need scikit-learn.
"""

import sys
import warnings

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from sklearn import metrics

import nx_multires as nxm
from nx_multires._network import read_network
from nx_multires._partition.communities import leiden
from tests.benchmarks.common import real_names, real_network, timed
from tests.benchmarks.link_prediction import graph_tool
from tests.cases import quick_fit

MOST_PAIRS = 100_000  # of each kind of non-tie


def split(graph):
    """The graph less a tenth of its ties, pairs to score, and the average precision of scores.

    The hidden ties stand against a tenth of the non-ties, which a weighted sample represents.
    """
    rng, size = np.random.default_rng(0), len(graph)
    hidden, kept = np.split(rng.permutation(list(graph.edges)), [graph.size() // 10])
    seen = nx.empty_graph(size)
    seen.add_edges_from(kept.tolist())
    ties, whole = (read_network(own).ties.astype(float) for own in (seen, graph))
    index = sparse.csr_array(ties @ sparse.diags_array(1 / ties.sum(axis=1).clip(1)) @ ties)
    near = np.transpose(sparse.triu(index, 1).nonzero())
    near = near[whole[*near.T] == 0]
    far = rng.integers(size, size=(min(MOST_PAIRS, 2 * size**2), 2))
    far = far[(far[:, 0] != far[:, 1]) & (whole[*far.T] == 0) & (index[*far.T] == 0)]
    parts = hidden, rng.permutation(near)[:MOST_PAIRS], far
    counts = len(hidden), len(near) / 10, (size * (size - 1) / 2 - graph.size() - len(near)) / 10
    weights = np.concatenate(
        [
            np.full(len(part), count / max(len(part), 1))
            for part, count in zip(parts, counts, strict=True)
        ]
    )
    pairs = np.concatenate(parts)

    def precision(scores):
        truth = np.arange(len(pairs)) < len(hidden)
        return metrics.average_precision_score(truth, scores, sample_weight=weights)

    return seen, pairs, precision, precision(index[*pairs.T])


def information(graph, labels):
    groups = [str(group) for _, group in graph.nodes(data="group")]
    return metrics.adjusted_mutual_info_score(groups, labels) if len(set(groups)) > 1 else np.nan


def bare(graph, seed):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        seconds, fit = timed(nxm.multiresolution_fit, graph, seed=seed, progress=False)
    return fit, seconds, any(own.category is nxm.ConvergenceWarning for own in caught)


def ours(graph, seen, pairs, precision, index):
    fit, seconds, warned = bare(graph, 1)
    labels, simulated = list(fit.membership.values()), [fit.simulate(seed) for seed in range(5)]
    model = fit.model()
    sampled = [model.sample(len(graph), seed) for seed in range(21)]
    top = [max(dict(own.degree).values()) for own in [graph, *simulated]]
    return {
        "seconds": seconds,
        "blocks": len(fit.communities) - bool(fit.set_aside),
        "AP/RA": precision(bare(seen, 3)[0].predict(pairs)) / index,
        "AMI": information(graph, labels),
        "Leiden": information(graph, leiden(np.random.default_rng(0), read_network(graph).ties)),
        "edges": np.median([own.size() for own in simulated]) / graph.size(),
        "top": np.median(top[1:]) / top[0],
        "model edges": np.median([own.size() for own in sampled]) / graph.size(),
        "least sigma": fit.sigma.min(),
        "most sigma": fit.sigma.max(),
        "warned": warned,
    }


def theirs(graph, seen, pairs, precision, index):
    found = {"gt AP/RA": precision(graph_tool(seen, pairs.tolist())) / index}
    if nx.get_node_attributes(graph, "group"):
        found["gt AMI"] = information(graph, graph_tool(graph, []))
    return found


if __name__ == "__main__":
    sides = [
        side
        for side, other in ((ours, "--graph-tool"), (theirs, "--ours"))
        if other not in sys.argv
    ]
    rows = {}
    if ours in sides:
        quick_fit(nx.karate_club_graph())  # load the compiled code
    for name in real_names():
        graph = real_network(name)
        problem = split(graph)
        rows[name] = {"nodes": len(graph), "RA": problem[3]}
        for side in sides:
            rows[name] |= side(graph, *problem)
        print(name, *(f"{key} {value:.3g}," for key, value in rows[name].items()), flush=True)
    table = pd.DataFrame(rows).T.astype(float)
    ratios = np.log(table.filter(like="AP/RA"))
    print("geometric mean", np.exp(ratios.mean()), sep="\n")
    print("without power", np.exp(ratios.drop("power", errors="ignore").mean()), sep="\n")
    print(table.agg(["mean", "median", "min", "max"]).round(3).to_string())
