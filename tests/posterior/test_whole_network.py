"""The measures of a joint fit that need no partition."""

import itertools

import networkx as nx
import numpy as np
import pytest

import nx_multires as nxm
from nx_multires._api.reading.network import read_observed
from nx_multires._network import read_network
from nx_multires._posterior.summarising import whole_network
from tests.cases import quiet_joint, sample_of

MEASURES = ["p_tie", "transitivity"]


def by_enumeration(cases):
    """From (nodes, tied, observed) cases. The variance sums squared residuals by node."""
    nodes, tied, observed = zip(*cases, strict=True)
    share = sum(tied) / sum(observed)
    residuals = np.array(tied) - share * np.array(observed)
    by_node = [residuals @ [node in case for case in nodes] for node in set().union(*nodes)]
    return share, share * (1 - share) * sum(observed) ** 2 / np.square(by_node).sum()


@pytest.mark.parametrize("directed", [False, True])
def test_shares_and_their_precision_match_an_enumeration(directed, monkeypatch):
    monkeypatch.setattr(whole_network, "_PATHS_AT_ONCE", 50)
    rng = np.random.default_rng(0)
    activity = np.linspace(0.1, 1, 18)
    tied = (rng.random((18, 18)) < np.outer(activity, activity)) & ~np.eye(18, dtype=bool)
    graph = nx.DiGraph(tied) if directed else nx.Graph(np.triu(tied))
    hidden = {pair for pair in itertools.permutations(graph, 2) if sum(pair) % 7 == 0}
    hidden |= {(17, 2), (16, 15)} if directed else set()
    network = read_observed(graph, hidden, weight=None, bipartite=None, directed=None)
    graph.remove_edges_from(hidden)
    ties, found = graph.to_undirected(), whole_network.whole_network_shares(network)
    pairs = [
        ((u, v), graph.has_edge(u, v), (u, v) not in hidden)
        for u, v in itertools.permutations(graph, 2)
    ]
    paths = [
        ((centre, u, v), ties.has_edge(u, v), not {(u, v), (v, u)} <= hidden)
        for centre in ties
        for u, v in itertools.combinations(ties[centre], 2)
    ]
    assert found["p_tie"] == pytest.approx(by_enumeration(pairs))
    assert found["transitivity"] == pytest.approx(by_enumeration(paths))


def test_two_modes_count_only_pairs_across_and_have_no_transitivity():
    graph = nx.davis_southern_women_graph()
    network = read_observed(graph, None, weight=None, bipartite="bipartite", directed=None)
    pairs = itertools.product(graph.graph["top"], graph.graph["bottom"])
    expected = by_enumeration([(pair, graph.has_edge(*pair), 1) for pair in pairs])
    assert whole_network.whole_network_shares(network) == {"p_tie": pytest.approx(expected)}


def test_intervals_from_samples_of_nodes_cover_the_whole():
    whole = read_network(nxm.generate_lssbm([500] * 4, 1.2, 2.7, 0.004, seed=0))
    truth, rng, covered = whole_network.whole_network_shares(whole), np.random.default_rng(0), []
    for _ in range(150):
        part = whole_network.whole_network_shares(whole.among(rng.choice(2000, 200)))
        below = [np.mean(part[name].draws(rng) < truth[name].value) for name in MEASURES]
        covered.append(abs(np.array(below) - 0.5) < 0.475)
    assert np.mean(covered, axis=0).min() > 0.9


@pytest.mark.filterwarnings("ignore:The networks", "ignore:.*an edge for every pair")
def test_a_joint_fit_sees_lost_ties_and_not_lost_nodes():
    whole, rng = nxm.generate_lssbm([60] * 4, 1.5, 1.5, 0.01, seed=0), np.random.default_rng(0)
    thinned = whole.copy()
    thinned.remove_edges_from(edge for edge in whole.edges if rng.random() < 0.5)
    graphs = {"whole": whole, "thinned": thinned, "half": sample_of(whole, 2, seed=0)}
    graphs |= {"empty": nx.empty_graph(30), "complete": nx.complete_graph(6)}
    joint = quiet_joint(graphs, 1, draws=4, warmup=4)
    table = joint.summary()
    for name, measure in zip(MEASURES, (nx.density, nx.transitivity), strict=True):
        low, high = table[f"{name}_hdi_low"], table[f"{name}_hdi_high"]
        np.testing.assert_allclose(table[name], list(map(measure, graphs.values())))
        assert table[name].between(low, high).all() and (low < high).all()
    fewer_ties, fewer_nodes = (
        joint.compare("whole", other).loc[MEASURES] for other in ("thinned", "half")
    )
    assert (fewer_ties["p_greater"] > 0.975).all()
    assert (fewer_nodes["hdi_low"] < 0).all() and (fewer_nodes["hdi_high"] > 0).all()
    np.testing.assert_allclose(
        joint.compare(["half", "thinned"], "whole").loc[MEASURES, "first"],
        table.loc[["half", "thinned"], MEASURES].mean(),
    )
