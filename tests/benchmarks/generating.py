"""Does `benchmark_graph` meet its targets, beside two LFR generators?

Name the parts to run among grid, peers, alike and million. By default all run. Other words name the
real networks. The peers and the million need NetworKit.
"""

import gc
import itertools
import sys
import warnings

import igraph
import networkx as nx
import numpy as np
import pandas as pd
from scipy.stats import ks_2samp

import nx_multires as nxm
from tests.benchmarks.common import real_names, real_network, timed
from tests.cases import measured, misses, quiet_fit

PARTS = "grid", "peers", "alike", "million"


def grid():
    rows = []
    for seed, (n, degree, mixing, hubs, reciprocity) in enumerate(
        itertools.product(
            (1000, 10_000, 100_000), (5, 12, 50), (0.05, 0.3, 0.7), (False, True), (None, 0.4)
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
            ends = [float(word.strip(".")) for word in str(refusal).split() if word[0] == "0"]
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


def modularity(graph, labels):
    index = {node: place for place, node in enumerate(graph)}
    edges = [(index[u], index[v]) for u, v in graph.edges()]
    return igraph.Graph(len(index), edges).modularity([labels[node] for node in graph])


def alike():
    rows = []
    for name in real_names(PARTS):
        real = real_network(name)
        fit = quiet_fit(real, chains=2, draws=100)
        labels, degrees = fit.node_summary()["block"].to_dict(), [d for _, d in real.degree]
        larger = (5 * np.bincount(list(labels.values()))).tolist()
        for case, factor, sizes in [("same", 1, None), ("5x", 5, None), ("5x sizes", 5, larger)]:
            with warnings.catch_warnings(action="ignore"):
                graph = nxm.benchmark_graph(factor * len(real), like=fit, sizes=sizes, seed=1)
            blocks = dict(graph.nodes(data="block"))
            rows.append(
                {
                    "network": name,
                    "case": case,
                    "clustering": measured(graph)["clustering"] / nx.average_clustering(real) - 1,
                    "KS": ks_2samp(degrees, [d for _, d in graph.degree], method="asymp").statistic,
                    "modularity": modularity(graph, blocks) - modularity(real, labels),
                }
            )
            print({k: v if isinstance(v, str) else round(float(v), 3) for k, v in rows[-1].items()})
    table = pd.DataFrame(rows).set_index(["network", "case"]).abs()
    print(table.groupby("case").agg(["median", "max"]).round(3))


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
