"""`longitudinal_fit`: forecasts of real surveys, movers in generated waves, coverage and cost.

Name parts (forecasts, movers, coverage, cost, memory) or surveys to run only those.
"""

import itertools
import time
import warnings

import igraph
import leidenalg
import networkx as nx
import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import average_precision_score

import nx_multires as nxm
from nx_multires._support.tables import row_argmax, table
from tests import several
from tests.benchmarks.common import chosen, each, in_new_process, memory_mb, run_parts, sized
from tests.cases import NETWORKS, quiet_fit

SURVEYS, UNDIRECTED = ("sampson", "knecht", "vandebunt", "glasgow"), ("kapferer", "school")
KINDS = {"nobody moves": {}, "a fifth move": {"moving": 0.2, "size": 27, "degree": 10}}
SEEDS = sized(4, 1)


def survey(name):
    """The waves of a folder beside the real networks, and their unobserved pairs."""
    folder = NETWORKS.parent / "waves" / name
    nodes, graphs, missing = pd.read_csv(folder / "nodes.csv", index_col="node"), {}, {}
    for wave, rows in pd.read_csv(folder / "edges.csv").groupby("layer"):
        status = nodes.get(f"status_{wave}", pd.Series("observed", nodes.index))
        graph = nx.Graph() if name in UNDIRECTED else nx.DiGraph()
        graph.add_nodes_from(nodes.index)
        graph.add_edges_from(zip(rows["source"], rows["target"], strict=True))
        graph.remove_nodes_from(nodes.index[status == "absent"])
        silent = nodes.index[status == "nonrespondent"]
        graphs[wave], missing[wave] = graph, {(u, v) for u in silent for v in graph if u != v}
    if (folder / "missing.csv").exists():
        for source, target, wave in pd.read_csv(folder / "missing.csv").itertuples(index=False):
            missing[wave].add((source, target))
    return graphs, missing


def fit_waves(graphs, **options):
    with warnings.catch_warnings(action="ignore"):
        return nxm.longitudinal_fit(graphs, progress=False, **{"seed": 1} | options)


def one_step(graphs, missing, wave):
    """The pairs observed in a wave whose nodes were in the one before, features, and outcomes."""
    before, now = graphs[wave - 1], graphs[wave]
    nodes, ties = [node for node in now if node in before], before.to_undirected()
    pairs = [pair for pair in itertools.permutations(nodes, 2) if pair not in missing[wave]]
    features = [
        (before.has_edge(u, v), before.has_edge(v, u), len(ties[u].keys() & ties[v].keys()))
        for u, v in pairs
    ]
    return pairs, np.array(features, float), np.array([now.has_edge(*pair) for pair in pairs])


def forecasts(**options):
    """Average precision for the last wave, beside a regression that learned the step before."""
    ratios = []
    for name in chosen(SURVEYS):
        graphs, missing = survey(name)
        *earlier, last = graphs
        pairs, features, truth = one_step(graphs, missing, last)
        peer = LogisticRegression().fit(*one_step(graphs, missing, last - 1)[1:])
        waves = fit_waves(
            {wave: graphs[wave] for wave in earlier},
            missing={wave: missing[wave] for wave in earlier},
            **options,
        )
        scores, is_new = (
            (waves.forecast(pairs), peer.decision_function(features)),
            features[:, 0] == 0,
        )
        found = np.array(
            [
                [average_precision_score(truth[which], score[which]) for score in scores]
                for which in (slice(None), is_new)
            ]
        )
        ratios.append(found[:, 0] / found[:, 1])
        print(
            f"{name}: all {found[0].round(3)}, new {found[1].round(3)}; "
            f"{scores[0].sum():.0f} edges forecast for {truth.sum()}; "
            f"{waves.checks['reproducible'].to_dict()}",
            flush=True,
        )
    print("median ratio, of all edges and of new ones:", np.median(ratios, axis=0).round(3))


def moved_by_matching(labels):
    """Movers in (wave, node) labels that are unrelated: those who leave their group's majority."""
    return np.array(
        [row_argmax(table(old, new))[old] != new for old, new in itertools.pairwise(labels)]
    )


def movers_of_peers(graphs, seed):
    """The movers by separate fits, and by leidenalg's temporal partition."""
    separate = [
        list(quiet_fit(graph, seed=seed, effort="quick").membership.values()) for graph in graphs
    ]
    slices = [igraph.Graph.from_networkx(graph.to_undirected()) for graph in graphs]
    temporal = np.array(
        leidenalg.find_partition_temporal(
            slices, leidenalg.ModularityVertexPartition, vertex_id_attr="_nx_name", seed=seed
        )[0]
    )
    return {
        "separate fits": moved_by_matching(np.array(separate)),
        "leidenalg": temporal[1:] != temporal[:-1],
    }


def movers():
    """The shares of movers and of stayers who are said to move."""
    for kind in chosen(KINDS):
        rows = []
        for seed in range(SEEDS):
            truth = several.waves(seed, directed=seed % 2 == 0, **KINDS[kind])
            moved = np.diff(truth.blocks, axis=0) != 0
            said = {"longitudinal_fit": fit_waves(truth.graphs, seed=seed).moved.to_numpy().T > 0.5}
            for method, own in (said | movers_of_peers(truth.graphs, seed)).items():
                rows.append((method, own[moved].sum() / max(moved.sum(), 1), own[~moved].mean()))
        found = pd.DataFrame(rows, columns=["method", "of movers", "of stayers"])
        print(kind, found.groupby("method").agg(["mean", "max"]).round(3), sep="\n", flush=True)


def covered(case):
    """For each step, whether the intervals of persistence have the truth."""
    seed, survey = case
    options = KINDS["a fifth move" if seed // 2 % 2 else "nobody moves"]
    truth = several.waves(100 + seed, directed=seed % 2 == 0, **options)
    graphs, rng, missing = truth.graphs, np.random.default_rng(seed), {}
    nodes = np.sort(rng.permutation(135)[: 68 if survey == "half of the nodes" else 135])
    graphs = [graph.subgraph(nodes.tolist()) for graph in graphs]
    if survey == "a tenth silent":
        for wave in range(len(graphs)):
            missing[wave] = [(u, v) for u in rng.permutation(135)[:14] for v in nodes if u != v]
    steps = fit_waves(graphs, missing=missing, seed=seed, effort="quick", n_jobs=1).summary()
    true = {
        "p_kept": truth.p_kept,
        "stayed": (np.diff(truth.blocks[:, nodes], axis=0) == 0).mean(1),
    }
    found = {}
    for name, value in true.items():
        low, high = steps[f"{name}_hdi_low"] - 1e-9, steps[f"{name}_hdi_high"] + 1e-9
        found[name], found[f"error of {name}"] = low.le(value) & high.ge(value), steps[name] - value
    return pd.DataFrame(found)


def coverage():
    for survey in chosen(("whole", "half of the nodes", "a tenth silent")):
        steps = pd.concat(each(covered, [(seed, survey) for seed in range(2 * SEEDS)]))
        print(f"{survey}, {len(steps)} steps:", steps.mean().round(3).to_dict(), flush=True)


def cost():
    """Processor time for all waves, over that for separate fits of each."""
    for name in chosen(SURVEYS + UNDIRECTED):
        graphs, missing = survey(name)
        began = time.process_time()
        waves = fit_waves(graphs, missing=missing)
        middle = time.process_time()
        for wave, graph in graphs.items():
            quiet_fit(graph, missing=missing[wave], seed=1)
        ratio = (middle - began) / (time.process_time() - middle)
        failed = list(waves.checks.index[~waves.checks["reproducible"]])
        print(
            f"{name}: {middle - began:.0f} s, {ratio:.2f} times; not steady: {failed}", flush=True
        )


def large_fit(n, count):
    """Seconds and peak megabytes for sparse waves in which a twentieth of the nodes move."""
    rng, graphs, block = np.random.default_rng(0), [], np.arange(n) // 50
    edges = np.zeros((0, 2), int)
    for _ in range(count):
        block = np.where(rng.random(n) < 0.05, rng.permutation(block), block)
        order, sizes = np.argsort(block), np.bincount(block)
        first = rng.integers(n, size=5 * n - len(edges))
        mate = order[(np.cumsum(sizes) - sizes)[block[first]] + rng.integers(sizes[block[first]])]
        second = np.where(rng.random(len(first)) < 0.1, rng.permutation(mate), mate)
        edges = np.vstack([edges, np.column_stack([first, second])])
        graphs.append(nx.empty_graph(n))
        graphs[-1].add_edges_from(edges.tolist())
        edges = edges[rng.random(len(edges)) < 0.5]
    began = time.process_time()
    waves = fit_waves(graphs)
    middle = time.process_time()
    peak = memory_mb("VmHWM")
    quiet_fit(graphs[0], seed=1)
    single = time.process_time() - middle
    return {"seconds": middle - began, "one fit": single, "MB": peak, "printed": str(waves)}


def memory():
    found = in_new_process("tests.benchmarks.waves", "large_fit", *sized((5000, 10), (200, 2)))
    print(found.pop("printed"), found, sep="\n")


if __name__ == "__main__":
    run_parts({part.__name__: part for part in (forecasts, movers, coverage, cost, memory)})
