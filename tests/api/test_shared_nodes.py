"""A joint fit tells relations and waves from networks that merely repeat their labels."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import nx_multires as nxm
from nx_multires._api.shared_nodes import warn_of_shared_nodes
from nx_multires._network import read_network
from tests.cases import NETWORKS, quiet_joint, three_blocks


def check(graphs):
    warn_of_shared_nodes(dict(enumerate(map(read_network, graphs))))


def next_wave(graph):
    """Half of the ties stay, and the nodes come in another order, one of them new."""
    rng, later = np.random.default_rng(0), nx.Graph([(0, "newcomer")])
    later.add_edges_from(edge for edge in list(graph.edges)[::-1] if rng.random() < 0.5)
    later.add_edges_from(nx.gnm_random_graph(len(graph), graph.size() // 2, seed=0).edges)
    return later


def test_waves_are_sent_to_their_own_function():
    graphs = {"club": nx.karate_club_graph(), "may": three_blocks()}
    graphs["june"] = next_wave(graphs["may"])
    with pytest.warns(
        UserWarning, match="'may' and 'june'.*multiplex_fit.*longitudinal_fit"
    ) as caught:
        quiet_joint(graphs, 1, draws=4, warmup=4)
    assert [own.filename for own in caught if "share most" in str(own.message)] == [
        quiet_joint.__code__.co_filename
    ]


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: nxm.generate_lssbm([15] * 10, 3, 0.6, 0.01, seed=seed),
        lambda seed: nx.barabasi_albert_graph(100, 3, seed),
        lambda seed: nx.gnp_random_graph(15, 0.3, seed),
        lambda seed: nx.empty_graph(seed + 1),
        lambda seed: nx.complete_graph(10),
    ],
    ids=["the same blocks", "the same hubs", "tiny", "empty", "complete"],
)
def test_repeated_labels_are_no_sign(make):
    with warnings.catch_warnings(action="error"):
        check(map(make, range(20)))


def test_a_few_shared_nodes_are_no_sign():
    graph = nxm.generate_lssbm([30] * 5, 2, 1, 0.01, seed=0)
    with warnings.catch_warnings(action="error"):
        check([graph.subgraph(range(90)), graph.subgraph(range(60, 150))])


@pytest.mark.parametrize("name", ["layers/aucs", "layers/lazega", "waves/sampson", "waves/school"])
def test_real_relations_and_waves_are_noticed(name):
    if not (path := NETWORKS.parent / name / "edges.csv").is_file():
        pytest.skip("The layers and waves are absent. They belong beside the folder NETWORKS.")
    with pytest.warns(UserWarning, match="share most of their nodes"):
        check(nx.from_pandas_edgelist(rows) for _, rows in pd.read_csv(path).groupby("layer"))
