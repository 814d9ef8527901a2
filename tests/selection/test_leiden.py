"""The Leiden clustering of large graphs, against igraph's and against its own promises."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nx_multires as nxm
from nx_multires._network import read_network
from nx_multires._partition.communities import Clusterer
from nx_multires._partition.threaded_leiden import threaded_leiden

pytestmark = [pytest.mark.statistical, pytest.mark.xdist_group("leiden")]


def weighted(graph):
    rng = np.random.default_rng(0)
    nx.set_edge_attributes(graph, {edge: rng.uniform(0.1, 3) for edge in graph.edges}, "weight")
    return graph


@pytest.mark.parametrize("resolution", [1, 8])
@pytest.mark.parametrize(
    "make",
    [
        lambda: nxm.generate_lssbm([30] * 100, 1.2, 2.7, 7e-4, seed=0),
        lambda: nx.barabasi_albert_graph(3000, 3, seed=0),
        lambda: weighted(nx.random_geometric_graph(3000, 0.03, seed=0)),
    ],
    ids=["blocks", "hubs", "weights"],
)
def test_modularity_is_as_high_as_igraphs(make, resolution, monkeypatch):
    graph, found = make(), []
    ties = nx.to_scipy_sparse_array(graph, dtype=float)
    for limit in (len(graph), 0):
        monkeypatch.setattr("nx_multires._partition.communities._IGRAPH_LEIDEN_UP_TO", limit)
        labels = Clusterer(ties).leiden(np.random.default_rng(0), resolution)
        groups = nx.utils.groups(dict(zip(graph, labels, strict=True))).values()
        found.append(nx.community.modularity(graph, groups, resolution=resolution))
    assert found[0] != found[1]
    assert found[1] > found[0] - 0.01


@given(st.integers(1, 40), st.floats(0, 1), st.floats(0.01, 1), st.integers(0, 1000))
def test_groups_are_connected_and_worth_their_cost(size, density, mass, seed):
    graph = nx.gnp_random_graph(size, density, seed=seed)
    labels, again = (
        threaded_leiden(
            np.random.default_rng(seed), read_network(graph).ties, np.full(size, mass), 2
        )
        for _ in range(2)
    )
    np.testing.assert_array_equal(labels, again)
    groups = [graph.subgraph(np.flatnonzero(labels == own)) for own in range(labels.max() + 1)]
    assert all(map(nx.is_connected, groups))
    assert all(own.size() >= mass**2 * len(own) * (len(own) - 1) / 2 - 1e-6 for own in groups)
