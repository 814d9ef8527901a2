"""`multiplex_fit`: prediction, simulation and communities on real data, coverage, and cost.

Name parts (prediction, simulation, groups, coverage, cost, memory) or data sets to run only those.
The peer MultiTensor runs if the package probinet is installed.
"""

import importlib.util
import time
import warnings

import igraph
import leidenalg
import networkx as nx
import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import adjusted_mutual_info_score, average_precision_score

import nx_multires as nxm
from tests import several
from tests.benchmarks.common import chosen, each, in_new_process, memory_mb, run_parts, sized
from tests.cases import KARNATAKA, NETWORKS, quiet_fit

DATA = "aucs", "lazega", "vickers", "village 10", "village 33", "village 59"
GRAPHS_FOR_COVERAGE, GRAPHS_FOR_TRUTH = 8, sized(200, 2)


def real_relations(name):
    """A graph for each relation of a village, or of a folder beside the real networks."""
    if name.startswith("village"):
        return nxm.read_karnataka(KARNATAKA, int(name.split()[1]), relations="all", isolates=True)
    folder = NETWORKS.parent / "layers" / name
    nodes, graphs = pd.read_csv(folder / "nodes.csv", index_col="node"), {}
    for layer, rows in pd.read_csv(folder / "edges.csv").groupby("layer"):
        graphs[layer] = nx.Graph() if name == "aucs" else nx.DiGraph()
        graphs[layer].add_nodes_from(nodes.to_dict("index").items())
        graphs[layer].add_edges_from(zip(rows["source"], rows["target"], strict=True))
    return graphs


def fit_relations(graphs, **options):
    with warnings.catch_warnings(action="ignore"):
        return nxm.multiplex_fit(graphs, progress=False, **{"seed": 1} | options)


def as_tensor(graphs):
    return np.array([nx.to_numpy_array(graph, weight=None) for graph in graphs.values()])


def regression(seen, hidden, layer, directed):
    """Score all pairs by the other relations, the reverse edges, shared neighbours and degrees."""
    own, either = seen[layer], (seen.any(axis=0) | seen.any(axis=0).T) * 1.0
    features = [*np.delete(seen, layer, axis=0), *(seen.swapaxes(1, 2) if directed else [])]
    for ties in (np.maximum(own, own.T), either):
        degree = ties.sum(axis=1)
        features.append(ties / degree.clip(1) @ ties)
    for edges in (own, seen.any(axis=0)):
        features.append(np.log1p(edges.sum(axis=1))[:, None] + np.log1p(edges.sum(axis=0)))
    design = np.stack(features, axis=-1)
    known = ~hidden[layer] & ~np.eye(len(own), dtype=bool)
    model = LogisticRegression(max_iter=1000).fit(design[known], own[known])
    return model.decision_function(design.reshape(own.size, -1)).reshape(own.shape)


def multitensor(seen, n_blocks):
    """MultiTensor's expected counts: probinet's CRep without reciprocity, the best of three runs.

    Pairs are hidden uniformly, so seeing them as non-ties scales all its rates alike. probinet's
    MTCOV without covariates would be the same model, but collapses to one community.
    """
    from probinet.models.classes import GraphData
    from probinet.models.crep import CRep

    class Layered(CRep):
        eta0 = 1e-9

        def _specific_update_W(self):  # its own divides by an array that has one layer only
            layer, sender, receiver = self.subs_nz
            counts = np.zeros_like(self.w)
            shares = self.u[sender, :, None] * self.v[receiver, None]
            np.add.at(counts, layer, self.data_M_nz[:, None, None] * shares)
            self.w *= counts / np.outer(self.u.sum(axis=0), self.v.sum(axis=0)).clip(1e-300)

    model, data = Layered(5000, 3), GraphData(None, seen, None, None, range(len(seen[0])))
    options = {"assortative": False, "constrained": False, "out_inference": False}
    out, into, affinity, *_ = model.fit(
        data, n_blocks, eta0=model.eta0, fix_eta=True, rng=np.random.default_rng(0), **options
    )
    expected = np.einsum("ik,akl,jl->aij", out, affinity, into)
    assert model.final_it < model.max_iter, "MultiTensor has not converged"
    assert np.allclose(expected.sum(axis=(1, 2)), seen.sum(axis=(1, 2)), rtol=0.01)
    return expected


def prediction(**options):
    """Mean average precision over the relations, with a tenth of each one's pairs hidden."""
    for name in chosen(DATA):
        graphs, rng = real_relations(name), np.random.default_rng(0)
        truth, first = as_tensor(graphs), next(iter(graphs.values()))
        nodes, directed = list(first), first.is_directed()
        asked = (rng.random(truth.shape) < 0.1) & ~np.eye(len(nodes), dtype=bool)
        asked = asked if directed else np.triu(asked)
        hidden = asked if directed else asked | asked.swapaxes(1, 2)
        pairs = [[(nodes[u], nodes[v]) for u, v in np.argwhere(own)] for own in asked]
        fit = fit_relations(graphs, missing=dict(zip(graphs, pairs, strict=True)), **options)
        seen, layers = truth * ~hidden, range(len(graphs))
        scores = {
            "multiplex_fit": [
                fit.predict(own, layer=layer) for own, layer in zip(pairs, graphs, strict=True)
            ],
            "regression": [regression(seen, hidden, one, directed)[asked[one]] for one in layers],
        }
        if importlib.util.find_spec("probinet"):
            expected = multitensor(seen, max(len(fit.communities), 3))
            scores["MultiTensor"] = [expected[one][asked[one]] for one in layers]
        scored = [one for one in layers if truth[one][asked[one]].any()]
        means = {
            method: np.mean(
                [average_precision_score(truth[one][asked[one]], own[one]) for one in scored]
            )
            for method, own in scores.items()
        }
        print(name, {method: round(float(mean), 3) for method, mean in means.items()}, flush=True)


def shared_edges(edge_sets):
    return np.array([[len(first & second) for second in edge_sets] for first in edge_sets])


def simulation(**options):
    """The worst error, over relations, of simulated sizes and of shares of edges in common."""
    for name in chosen(DATA):
        graphs = real_relations(name)
        fit, rows = fit_relations(graphs, **options), []
        key = tuple if next(iter(graphs.values())).is_directed() else frozenset
        for seed in range(sized(100, 2)):
            edges = fit.simulate(seed).edges(data="layer")
            sets = [{key(pair) for *pair, own in edges if own == layer} for layer in graphs]
            rows.append(shared_edges(sets))
        real = shared_edges([set(map(key, graph.edges)) for graph in graphs.values()])
        drawn = np.mean(rows, axis=0)
        sizes = drawn.diagonal() / real.diagonal() - 1
        overlaps = drawn / drawn.diagonal()[:, None] - real / real.diagonal()[:, None]
        print(
            f"{name}: sizes {sizes.round(2)}, overlaps within {abs(overlaps).max():.2f}", flush=True
        )


def groups(**options):
    """Agreement with the research groups of aucs, beside leidenalg's multiplex partition."""
    graphs = real_relations("aucs")
    group = pd.Series(dict(graphs["work"].nodes(data="group")))
    in_one = group.str.fullmatch(r"G\d", na=False).to_numpy()
    layers = [igraph.Graph.from_networkx(graph) for graph in graphs.values()]
    for seed in range(3):
        found = {
            "multiplex_fit": list(fit_relations(graphs, seed=seed, **options).membership.values()),
            "leidenalg": leidenalg.find_partition_multiplex(
                layers, leidenalg.ModularityVertexPartition, seed=seed
            )[0],
        }
        scores = {
            method: round(adjusted_mutual_info_score(group[in_one], np.array(labels)[in_one]), 3)
            for method, labels in found.items()
        }
        print(scores, flush=True)


def true_numbers(n, directed):
    """The generator's expected edges, shares within blocks, and (layer, other) overlaps."""
    shared, within = 0, 0
    for seed in range(GRAPHS_FOR_TRUTH):
        graphs, block = several.relations(1000 + seed, directed=directed)
        edges, block = as_tensor(graphs)[:, :: 120 // n, :: 120 // n], block[:: 120 // n]
        shared += np.einsum("aij,bij->ab", edges, edges) / (1 if directed else 2)
        within += (edges * (block[:, None] == block)).sum(axis=(1, 2)) / (1 if directed else 2)
    sizes = shared.diagonal()
    return sizes / GRAPHS_FOR_TRUTH, within / sizes, shared / sizes[:, None]


def covered(case):
    """Whether each interval of `layers` has the truth, in a whole graph or in half its nodes."""
    seed, n, (sizes, within, overlaps) = case
    graphs = several.relations(seed, directed=seed % 2 == 1)[0]
    part = {name: graph.subgraph(range(0, 120, 120 // n)) for name, graph in graphs.items()}
    table = fit_relations(part, seed=seed, effort="quick", n_jobs=1).layers
    overlap = overlaps[range(len(table)), table.index.get_indexer(table["goes_with"])]
    truth = {"expected_edges": sizes, "within": within, "overlap": overlap}
    return {
        name: (table[f"{name}_hdi_low"].le(true) & table[f"{name}_hdi_high"].ge(true)).mean()
        for name, true in truth.items()
    }


def coverage():
    for n in (120, 60):
        truth = [true_numbers(n, directed) for directed in (False, True)]
        cases = [(seed, n, truth[seed % 2]) for seed in range(GRAPHS_FOR_COVERAGE)]
        print(
            f"{n} nodes:", pd.DataFrame(each(covered, cases)).mean().round(2).to_dict(), flush=True
        )


def cost():
    """Processor time for twelve relations, over that for their union."""
    for name in chosen(DATA[3:]):
        graphs = real_relations(name)
        began = time.process_time()
        fit = fit_relations(graphs)
        middle = time.process_time()
        quiet_fit(nx.compose_all(graphs.values()), seed=1)
        ratio = (middle - began) / (time.process_time() - middle)
        failed = list(fit.checks.index[~fit.checks["reproducible"]])
        print(
            f"{name}: {middle - began:.0f} s, {ratio:.2f} times; not steady: {failed}", flush=True
        )


def large_fit(n, count):
    """Seconds and peak megabytes for relations that each have about a tenth of the ties."""
    rng = np.random.default_rng(0)
    model = nxm.LSSBM(nxm.models.BoundedBlocks(50), mu=(1.8, 0.7), cov=0.02, tau=2 / n)
    edges, graphs = np.array(model.sample(n, seed=0).edges), {}
    strength = rng.beta(1, 9, len(edges))
    for layer in range(count):
        graphs[layer] = nx.empty_graph(n)
        graphs[layer].add_edges_from(edges[rng.random(len(edges)) < strength].tolist())
    before, began = memory_mb("VmRSS"), time.process_time()
    fit = fit_relations(graphs)
    table, seconds = fit.layers, time.process_time() - began
    error = (table["expected_edges"] / table["edges"] - 1).abs().max()
    return {"seconds": seconds, "MB": memory_mb("VmHWM"), "before": before, "size error": error}


def memory():
    print(in_new_process("tests.benchmarks.relations", "large_fit", *sized((20_000, 40), (200, 3))))


if __name__ == "__main__":
    parts = prediction, simulation, groups, coverage, cost, memory
    run_parts({part.__name__: part for part in parts})
