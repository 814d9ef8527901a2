"""Graphs and helpers that tests and benchmarks share."""

import itertools
import os
import re
import warnings
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.special import comb

import nx_multires as nxm
from nx_multires._inference import driver
from nx_multires._network import read_network
from nx_multires._partition.components import connected_part

ROOT = Path(__file__).parents[1]
KARNATAKA = Path(os.environ.get("KARNATAKA", ROOT.parent / "shared" / "data" / "karnataka"))
NETWORKS = Path(os.environ.get("NETWORKS", KARNATAKA.parent / "networks"))

SIMULATION_BETA = np.array([0.6, 2, 2.1, 4, 4])
SIMULATION_SIGMA = np.array([0.4, 0.8, 1.2, 1.6, 2])


def simulation(seed):
    """A graph of the paper's simulation study."""
    tau = np.full((5, 5), 0.02)
    for first, second in [(1, 2), (1, 3), (1, 4), (3, 4)]:
        tau[first, second] = tau[second, first] = 0.2
    return nxm.generate_lssbm([60] * 5, SIMULATION_BETA, SIMULATION_SIGMA, tau, seed=seed)


def three_blocks():
    return nxm.generate_lssbm([14, 26, 20], [3, 1.5, 2], [0.6, 1, 0.8], 0.02, seed=0)


def generated_blocks(n, kind, seed=0):
    """mu is (1.2, 1.0). `kind` is the blocks' size, or names a range of log-uniform sizes."""
    sizes = kind
    if bounds := {"unequal": (20, 200), "small and unequal": (12, 40)}.get(kind):
        sizes = np.exp(np.random.default_rng(seed).uniform(*np.log(bounds), n // 10)).astype(int)
    labels = np.repeat(np.arange(n // 10), sizes)[:n]
    rule = nxm.models.FixedBlocks(labels.tolist())
    return nxm.LSSBM(rule, mu=(1.2, 1.0), cov=0.02, tau=2 / n).sample(n, seed=seed)


def main_network(graph):
    """What a call with no options models, and those nodes' generating blocks."""
    nodes, network = connected_part(read_network(graph))
    return network, np.array([block for _, block in graph.nodes(data="block")])[nodes]


COVARIATES = {"kind": "same", "age": "difference", "income": "sum"}
EFFECTS, RECIPROCITY = {"kind": 0.8, "age": -0.03, "income": 2e-4}, 1.5


def detailed_graph(sizes, seed, tau=0.01):
    """Directed and weighted, with those effects, beta 2 and sigma 1.5. The package has no part."""
    rng, count = np.random.default_rng(seed), sum(sizes)
    block, pos = np.repeat(np.arange(len(sizes)), sizes), rng.normal(0, 1.5, (count, 2))
    kind = rng.integers(3, size=count)
    age = rng.uniform(20, 70, count)
    income = rng.normal(3000, 1000, count)
    starts = np.cumsum([0, *sizes])
    inner = [
        start + np.array(np.triu_indices(size, 1))
        for start, size in zip(starts, sizes, strict=False)
    ]
    outer = np.unique(
        np.sort(rng.integers(count, size=(2, rng.poisson(5 * tau * count**2))), axis=0), axis=1
    )
    first, second = np.hstack([*inner, outer[:, block[outer[0]] != block[outer[1]]]])
    inside = block[first] == block[second]
    distance = np.linalg.norm(pos[first] - pos[second], axis=1)
    anywhere = EFFECTS["kind"] * ((kind[first] == kind[second]) - 1 / 3)
    anywhere += EFFECTS["income"] * (income[first] + income[second] - 6000)
    anywhere += EFFECTS["age"] * (abs(age[first] - age[second]) - 50 / 3)
    odds = np.exp(2 - distance + anywhere)
    outside = np.expm1(-tau * np.exp(anywhere)) / np.expm1(-10 * tau)  # given that it was offered
    tied = rng.random(len(first)) < np.where(inside, odds / (1 + odds), outside)
    root, luck = np.sqrt(1 + odds * np.exp(RECIPROCITY)), rng.random(len(first))
    forth = np.where(inside, root / (root + 1), 0.55)
    graph = nx.DiGraph(partition=[set(range(*own)) for own in itertools.pairwise(starts)])
    columns = zip(block.tolist(), kind.tolist(), age.tolist(), income.tolist(), strict=True)
    graph.add_nodes_from(
        (node, dict(zip(["block", *EFFECTS], row, strict=True))) for node, row in enumerate(columns)
    )
    for source, target, kept in [(first, second, luck < forth), (second, first, luck > 1 - forth)]:
        weights = rng.lognormal(np.where(inside, 5 - 0.6 * distance, 2), 0.5)
        graph.add_weighted_edges_from(
            zip(*(own[tied & kept].tolist() for own in (source, target, weights)), strict=True)
        )
    return graph


def quiet_fit(graph, n_blocks=None, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nxm.ConvergenceWarning)
        warnings.simplefilter("ignore", nxm.AssortativityWarning)
        return nxm.multiresolution_fit(graph, n_blocks, **{"seed": 0, "progress": False} | options)


def sparse_quarter(seed, n=8000):
    """A quarter of the nodes of blocks of 80, which leaves them two or three ties each."""
    model = nxm.LSSBM(nxm.models.BoundedBlocks(80), mu=(1.2, 1.0), cov=0.02, tau=1.5 / n)
    return sample_of(model.sample(n, seed=seed), 4, seed)


def quick_fit(graph, n_blocks=None, **options):
    return quiet_fit(
        graph, n_blocks, **{"draws": 30, "warmup": 30, "thin": 1, "chains": 2} | options
    )


def quiet_joint(graphs, n_blocks=None, **options):
    usual = {"seed": 0, "progress": False, "draws": 20, "warmup": 20, "chains": 2}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nxm.ConvergenceWarning)
        return nxm.joint_fit(graphs, n_blocks, **usual | options)


def quiet_relations(graphs, **options):
    usual = {"seed": 0, "progress": False, "draws": 20, "warmup": 30, "chains": 2}
    with warnings.catch_warnings(action="ignore", category=nxm.ConvergenceWarning):
        return nxm.multiplex_fit(graphs, **usual | options)


def quiet_waves(graphs, **options):
    usual = {"seed": 0, "progress": False, "draws": 20, "warmup": 30, "chains": 2}
    with warnings.catch_warnings(action="ignore", category=nxm.ConvergenceWarning):
        return nxm.longitudinal_fit(graphs, **usual | options)


def true_blocks(fit, graph):
    """For each generating block, the community that holds most of it."""
    return [
        np.bincount([fit.membership[node] for node in block]).argmax()
        for block in graph.graph["partition"]
    ]


def adjusted_rand(first, second):
    """Of two node -> integer label mappings."""
    table = np.zeros((max(first.values()) + 1, max(second.values()) + 1))
    np.add.at(table, ([first[node] for node in first], [second[node] for node in first]), 1)
    rows, columns = comb(table.sum(axis=1), 2).sum(), comb(table.sum(axis=0), 2).sum()
    chance = rows * columns / comb(len(first), 2)
    return (comb(table, 2).sum() - chance) / ((rows + columns) / 2 - chance)


def hold_out(graph, share, seed):
    """A random share of all node pairs."""
    nodes, pairs = list(graph), np.column_stack(np.triu_indices(len(graph), 1))
    chosen = np.random.default_rng(seed).permutation(pairs)[: round(share * len(pairs))]
    return [(nodes[first], nodes[second]) for first, second in chosen]


def assert_same_draws(first, second):
    assert first.posterior.keys() == second.posterior.keys()
    for name, values in first.posterior.items():
        np.testing.assert_array_equal(values, second.posterior[name], err_msg=name)
    assert first.communities == second.communities


def interrupt_once(monkeypatch, when):
    """Press Ctrl-C before the stretch at which `when(spans)` first holds. Returns the spans."""
    spans, pressed, run_stretch = [], [], driver.run_stretch

    def watched(monitor, job, paused, span):
        spans.append((span[0] * job.plan.run.thin, span[1] * job.plan.run.thin))
        if not pressed and when(spans):
            pressed.append(True)
            raise KeyboardInterrupt
        return run_stretch(monitor, job, paused, span)

    monkeypatch.setattr(driver, "run_stretch", watched)
    return spans


def long(*values, **options):
    """One case of a test, left out of the quick ones. Each model with groups compiles anew."""
    return pytest.param(*values, marks=pytest.mark.statistical, **options)


def survey(name, kind=nx.Graph):
    """Sampson's "monks", with each one's faction as "group", or the law firm of "lazega"."""
    if not (folder := NETWORKS.parent / "surveys" / name).is_dir():
        pytest.skip("The surveys are absent. They belong beside the folder NETWORKS.")
    nodes, edges = (pd.read_csv(folder / f"{part}.csv") for part in ("nodes", "edges"))
    graph = nx.from_pandas_edgelist(edges, create_using=kind)
    graph.add_nodes_from(nodes.set_index("node").to_dict("index").items())
    return graph


def monks():
    return survey("monks", nx.DiGraph)


def with_silent_nodes(density, seed, size=90):
    """Independent edges, so that reciprocity is 0, and the pairs that a third did not answer."""
    graph = nx.gnp_random_graph(size, density, seed=seed, directed=True)
    return graph, [(u, v) for u in range(size // 3) for v in graph if u != v]


def sample_of(graph, share, seed):
    """One node in `share`, at random and in a random order."""
    nodes = list(graph)
    order = np.random.default_rng(seed).permutation(len(nodes))[: len(nodes) // share]
    part = graph.__class__()
    part.add_nodes_from((nodes[index], graph.nodes[nodes[index]]) for index in order)
    part.add_edges_from((u, v) for u, v in graph.edges(part) if v in part)
    return part


FORMATS = [
    (nx.write_graphml, nx.read_graphml),
    (nx.write_gexf, nx.read_gexf),
    (nx.write_gml, nx.read_gml),
]


def measured(graph):
    """The figures that `benchmark_graph` aims at, by NetworkX and igraph."""
    degrees, block = [degree for _, degree in graph.degree], dict(graph.nodes(data="block"))
    figures = {
        "degree": sum(degrees) / len(graph),
        "max_degree": max(degrees),
        "mixing": sum(block[u] != block[v] for u, v in graph.edges) / max(graph.size(), 1),
    }
    if graph.is_directed():
        clustering = nx.average_clustering(graph)
        return figures | {"clustering": clustering, "reciprocity": nx.reciprocity(graph)}
    ties = igraph.Graph(len(graph), list(graph.edges)).simplify()
    return figures | {"clustering": ties.transitivity_avglocal_undirected("zero")}


LIMITS = {"degree": 0.02, "max_degree": 0.25, "mixing": 0.01}


def assert_meets(graph, targets):
    one_edge = 1 / graph.size()
    for name, miss in misses(graph, targets).items():
        assert miss <= max(LIMITS.get(name, 0.02), 2 * one_edge * (name != "clustering")) + 1e-9, (
            name
        )
    assert not nx.number_of_selfloops(graph) and not nx.number_of_isolates(graph)
    for name, value in measured(graph).items():
        assert graph.graph[f"achieved_{name}"] == pytest.approx(value)


def block_sizes(graph):
    return sorted(np.bincount([block for _, block in graph.nodes(data="block")]))


def refused_range(refusal):
    """The target that `benchmark_graph` refused, and the values that it offered."""
    name = re.match(r"(\w+)=", str(refusal))
    offered = re.search(r"it can be (?:from|about) (.*?)\. ", str(refusal))
    return name and name[1], [float(end) for end in offered[1].split(" to ")] if offered else []


def misses(graph, targets):
    """How far it is from each target. For degrees, as a share of the target."""
    figures = measured(graph)
    return {
        name: abs(figures[name] - wanted) / (wanted if "degree" in name else 1)
        for name, wanted in targets.items()
        if wanted is not None
    }
