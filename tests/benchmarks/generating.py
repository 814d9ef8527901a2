"""Does `benchmark_graph` meet its targets, beside two LFR generators?

Name the parts to run among grid, peers, refusals, alike and million. By default all run. Other
words name the real networks. The peers and the million need NetworKit.
"""

import gc
import itertools
import random
import sys
import warnings

import igraph
import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.stats import ks_2samp

import nx_multires as nxm
from tests.benchmarks.common import real_names, real_network, sized, timed
from tests.cases import measured, misses, quiet_fit, refused_range

PARTS = "grid", "peers", "refusals", "alike", "million"
INFECTED_PER_CASE = 1.5  # by a first case of the mean degree


def grid():
    rows = []
    for seed, (n, degree, mixing, hubs, reciprocity) in enumerate(
        itertools.product(
            sized((1000, 10_000, 100_000), [1000]),
            sized((5, 12, 50), [5]),
            (0.05, 0.3, 0.7),
            (False, True),
            (None, 0.4),
        )
    ):
        if n * degree > 2e6 and (reciprocity or not hubs):  # measuring them takes minutes
            continue
        targets = {"degree": degree, "mixing": mixing, "reciprocity": reciprocity}
        targets["max_degree"] = (5 if n == 1000 else 10) * degree if hubs else None
        row = targets | {"n": n}
        try:
            nxm.benchmark_graph(n, clustering=1, **targets, seed=seed)
        except ValueError as refusal:
            ends = refused_range(refusal)[1]
        targets["clustering"] = ends[0] + (ends[-1] - ends[0]) * (0.1, 0.5, 0.9)[seed // 4 % 3]
        try:
            row["seconds"], graph = timed(nxm.benchmark_graph, n, **targets, seed=seed)
            rows.append(row | {f"off {k}": v for k, v in misses(graph, targets).items()})
        except ValueError as refusal:
            print(row, refusal, flush=True)
    table = pd.DataFrame(rows)
    print(len(table), "met; the worst:", table.filter(like="off").max().round(4).to_dict())
    print(table.groupby("n")["seconds"].agg(["median", "max"]).round(2))


def networkit_lfr(n, degree, top, mixing):
    import networkit

    networkit.setSeed(1, False)
    lfr = networkit.generators.LFRGenerator(n)
    lfr.generatePowerlawDegreeSequence(degree, top, -2.5)
    lfr.generatePowerlawCommunitySizeSequence(30, 300, -1)
    lfr.setMu(mixing)
    graph = nx.empty_graph(n)
    graph.add_edges_from(lfr.generate().iterEdges())
    nx.set_node_attributes(graph, dict(enumerate(lfr.getPartition().getVector())), "block")
    return graph


def networkx_lfr(n, degree, top, mixing):
    sizes = {"min_community": 30, "max_community": 300}
    graph = nx.LFR_benchmark_graph(n, 2.5, 1.5, mixing, degree, None, top, **sizes, seed=1)
    blocks = {node: min(members) for node, members in graph.nodes(data="community")}
    nx.set_node_attributes(graph, blocks, "block")
    return graph


def ours(n, degree, top, mixing):
    return nxm.benchmark_graph(n, degree, mixing, 0.3, top, (30, 300), seed=1)


def peers():
    ours(1000, 12, 100, 0.2)
    for make in (ours, networkit_lfr, networkx_lfr):
        seconds, graph = timed(make, 5000, 12, 100, 0.2)
        figures = {name: round(value, 3) for name, value in measured(graph).items()}
        print(make.__name__, figures, f"{nx.number_of_selfloops(graph)} loops, {seconds:.2f} s")


def refusals():
    """How often a refusal's own numbers are refused in turn, with its seed and with another."""

    def refusal_of(request):
        try:
            nxm.benchmark_graph(**request)
        except ValueError as refusal:
            return refused_range(refusal)
        return None, []

    rng, rows = np.random.default_rng(0), []
    for seed in range(sized(300, 4)):
        degree = round(rng.uniform(2, 20), 1)
        optional = {
            "clustering": round(rng.uniform(0, 0.6), 2),
            "max_degree": int(degree * 40 ** rng.random()) + 1,
            "sizes": (int(rng.integers(5, 30)), int(rng.integers(60, 300))),
        }
        request = {name: value for name, value in optional.items() if rng.random() < 0.6}
        request |= {"n": int(100 * 20 ** rng.random()), "degree": degree, "seed": seed}
        request["mixing"] = round(rng.uniform(0, 0.8), 2)
        seconds, (name, ends) = timed(refusal_of, request)
        for end in ends:
            again = [refusal_of(request | {name: end, "seed": seed + k})[0] for k in (0, 1000)]
            rows.append([seconds, *(other == name for other in again)])
    table = pd.DataFrame(rows, columns=["seconds", "same seed", "another seed"])
    print(len(table), "numbers tried")
    print(table.astype(float).agg(["mean", "median", "max"]).round(3))


def structure(graph, labels):
    """The figures by which a look-alike is judged. Nodes are numbered from 0."""
    n, edges, rng = len(graph), np.array(graph.edges), np.random.default_rng(0)

    def matrix(ties):
        return sparse.csr_array((np.ones(len(ties)), tuple(ties.T)), (n, n))

    def outbreak(chance):
        """The mean share of nodes that one case infects, if each edge passes it on by chance."""
        parts = connected_components(matrix(edges[rng.random(len(edges)) < chance]), False)[1]
        return ((np.bincount(parts) / n) ** 2).sum()

    def leiden():
        found = peer.community_leiden("modularity", n_iterations=2)
        return igraph.compare_communities(found, labels, "adjusted_rand")

    peer, sources = igraph.Graph(n, edges.tolist()), rng.permutation(n)[:200]
    steps = shortest_path(matrix(edges), directed=False, unweighted=True, indices=sources)
    igraph.set_random_number_generator(random.Random(0))
    chance = INFECTED_PER_CASE * n / (2 * len(edges))
    return {
        "clustering": peer.transitivity_avglocal_undirected("zero"),
        "modularity": peer.modularity(labels),
        "path": steps[np.isfinite(steps) & (steps > 0)].mean(),
        "outbreak": np.mean([outbreak(chance) for _ in range(30)]),
        "leiden": np.mean([leiden() for _ in range(5)]),
    }


def alike():
    rows = []
    for name in real_names(PARTS):
        real = real_network(name)
        fit = quiet_fit(real, chains=2, draws=100)
        labels, degrees = fit.node_summary()["block"].tolist(), [d for _, d in real.degree]
        wanted, larger = structure(real, labels), (5 * np.bincount(labels)).tolist()
        print(name, "real", pd.Series(wanted).round(3).to_dict())
        for case, factor, sizes in [("same", 1, None), ("5x", 5, None), ("5x sizes", 5, larger)]:
            with warnings.catch_warnings(action="ignore"):
                graph = nxm.benchmark_graph(factor * len(real), like=fit, sizes=sizes, seed=1)
            found = structure(graph, [block for _, block in graph.nodes(data="block")])
            print(name, case, pd.Series(found).round(3).to_dict(), flush=True)
            gaps = {key: found[key] - wanted[key] for key in found}
            gaps |= {key: gaps[key] / wanted[key] for key in ("clustering", "path")}
            gaps["KS"] = ks_2samp(degrees, [d for _, d in graph.degree], method="asymp").statistic
            rows.append({"network": name, "case": case} | gaps)
    table = pd.DataFrame(rows).set_index(["network", "case"]).abs()
    print(table.groupby("case").agg(["median", "max"]).round(3).to_string())


def million():
    def from_edges(edges):
        graph = nx.empty_graph(10**6)
        graph.add_edges_from(edges)
        return graph

    ours(1000, 12, 100, 0.2)
    seconds, graph = timed(ours, 10**6, 12, 100, 0.2)
    edges = list(graph.edges)
    del graph
    gc.collect()
    building = timed(from_edges, edges)[0]
    del edges
    gc.collect()
    peer = timed(networkit_lfr, 10**6, 12, 100, 0.2)[0]
    print(f"ours {seconds:.1f} s, NetworkX from the edges {building:.1f}, NetworKit {peer:.1f}")


if __name__ == "__main__":
    for part in [word for word in sys.argv[1:] if word in PARTS] or PARTS:
        globals()[part]()
