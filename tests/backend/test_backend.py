import os
import re
import subprocess
import sys
import warnings
from collections import Counter
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from networkx.generators.tests import test_community as their_generator_tests

from nx_multires._backend import interface
from tests.cases import assert_same_draws, quick_fit, three_blocks

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")
community = nx.community
MODULARITY = {"metric": "modularity"} if "networkx" in community.leiden_communities.backends else {}
DETECTORS = {
    "fast": community.fast_label_propagation_communities,
    "asyn": community.asyn_lpa_communities,
    "louvain": community.louvain_communities,
    "leiden": partial(community.leiden_communities, **MODULARITY),
}
GENERATORS = ["stochastic_block_model", "planted_partition_graph", "random_partition_graph"]


def test_importing_networkx_stays_light():
    code = "import sys, networkx as nx; print(nx.stochastic_block_model.backends, *sys.modules)"
    output = subprocess.run(
        [sys.executable, "-W", "error", "-c", code], capture_output=True, text=True, check=True
    ).stdout
    assert "'multires'" in output
    assert not {"numpy", "numba", "igraph", "scipy"} & set(output.split())


@pytest.mark.parametrize("name", DETECTORS)
def test_communities_are_plain_sets_of_the_users_nodes(name):
    graph = nx.relabel_nodes(nx.caveman_graph(4, 6), lambda node: (node, "x") if node % 2 else node)
    graph.add_node("alone")
    found = list(DETECTORS[name](graph, seed=1, backend="multires"))
    assert {frozenset(c) for c in found} == {frozenset(c) for c in nx.connected_components(graph)}
    assert all(type(c) is set for c in found)
    assert graph.__networkx_cache__["backends"]["multires"]
    noisy = nx.gnp_random_graph(200, 0.02, seed=0)
    one, again, other = (
        list(DETECTORS[name](noisy, seed=s, backend="multires")) for s in (1, 1, 2)
    )
    assert one == again != other


@given(
    edges=st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9), st.integers(1, 5)), max_size=30),
    kind=st.sampled_from([nx.Graph, nx.MultiGraph, nx.DiGraph]),
    weight=st.sampled_from([None, "weight"]),
    seed=st.integers(0, 9),
)
def test_asyn_lpa_ends_where_networkx_would(edges, kind, weight, seed):
    graph = kind()
    graph.add_weighted_edges_from(edges)
    if interface.can_run("asyn_lpa_communities", (graph, weight), {}) is not True:
        assert graph.is_directed() or nx.number_of_selfloops(graph)
        return
    found = community.asyn_lpa_communities(graph, weight, seed, backend="multires")
    label = {node: index for index, members in enumerate(found) for node in members}
    for node in graph:
        votes = Counter(label[partner] for partner in graph[node] if weight is None)
        for _, partner, amount in graph.edges(node, data=weight) if weight else ():
            votes[label[partner]] += amount
        assert votes[label[node]] == max(votes.values())


@pytest.mark.parametrize("resolution", [0.5, 2])
@pytest.mark.parametrize("name", ["louvain", "leiden"])
def test_modularity_is_as_good_as_networkx(name, resolution):
    graph = nx.les_miserables_graph()
    graph.add_edge("Valjean", "Valjean", weight=40)
    ours = DETECTORS[name](graph, resolution=resolution, seed=0, backend="multires")
    theirs = community.louvain_communities(graph, resolution=resolution, seed=0)
    score = partial(community.modularity, graph, resolution=resolution)
    assert score(ours) > score(theirs) - 0.01


def test_fast_label_propagation_keeps_cliques_apart_as_networkx_does():
    ring = nx.ring_of_cliques(100, 15)
    found = [
        len(list(DETECTORS["fast"](ring, seed=seed, backend="multires"))) for seed in range(40)
    ]
    assert found.count(100) >= 34  # NetworkX misses about once in 50


@pytest.mark.parametrize(
    "wrong",
    [
        {"p": [[1]]},
        {"p": [[1, 0], [1, 1]]},
        {"p": [[2, 0], [0, 1]]},
        {"nodelist": [0, 0, 1]},
        {"nodelist": [0]},
    ],
    ids=str,
)
def test_block_model_refuses_what_networkx_refuses(wrong):
    for backend in ("networkx", "multires"):
        with pytest.raises(nx.NetworkXException):
            nx.stochastic_block_model(**{"sizes": [1, 2], "p": np.eye(2)} | wrong, backend=backend)


def test_parallel_edges_add_up():
    weighted = nx.les_miserables_graph()
    parallel = nx.MultiGraph(nx.create_empty_copy(weighted))
    parallel.add_edges_from(
        (u, v) for u, v, count in weighted.edges(data="weight") for _ in range(count)
    )
    run = partial(community.louvain_communities, seed=0, backend="multires")
    assert run(parallel) == run(weighted) != run(weighted, weight=None)


def test_louvain_stops_at_a_level_or_threshold():
    run = partial(
        community.louvain_communities, nx.ring_of_cliques(60, 4), seed=0, backend="multires"
    )
    assert len(run()) < len(run(max_level=1)) == len(run(threshold=1)) == 60


@pytest.mark.parametrize(
    ("name", "graph", "options", "reason"),
    [
        ("louvain_communities", nx.DiGraph([(0, 1)]), {}, "directed"),
        ("louvain_communities", nx.Graph([(0, 1, {"weight": -1})]), {}, "weights"),
        ("louvain_communities", nx.Graph([(0, 1)]), {"speed": 2}, "speed"),
        ("leiden_communities", nx.Graph([(0, 1)]), {"max_level": 1}, "max_level"),
        ("fast_label_propagation_communities", nx.Graph([(0, 0)]), {}, "self-loops"),
        ("asyn_lpa_communities", nx.Graph([(0, 1, {"w": 0})]), {"weight": "w"}, "above 0"),
    ],
)
@pytest.mark.filterwarnings("ignore:The multires backend cannot run")
def test_what_cannot_be_honoured_is_declined(name, graph, options, reason):
    assert reason in interface.can_run(name, (graph,), options)
    with pytest.raises(NotImplementedError):
        getattr(community, name)(graph, backend="multires", **options)


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
@pytest.mark.parametrize("name", ["louvain", "leiden"])
def test_an_edge_of_weight_zero_is_no_edge(name, kind):
    without, with_zeros = kind(nx.karate_club_graph()), kind(nx.karate_club_graph())
    without.add_node("hanger-on")
    with_zeros.add_edges_from([(0, 33), (5, 5), (0, "hanger-on")], weight=0)
    run = partial(DETECTORS[name], seed=1, backend="multires")
    assert run(with_zeros) == run(without)
    assert community.modularity(with_zeros, run(with_zeros)) > 0.4
    assert run(kind([(0, 1, {"weight": 0.0})])) == [{0}, {1}]


@pytest.mark.parametrize(
    ("weight", "options", "reason"),
    [(-2, {}, "an edge has -2"), ("a", {}, "an edge has 'a'"), (1, {"max_level": 1}, "max_level")],
)
def test_a_call_that_nothing_else_can_run_is_told_why(weight, options, reason, monkeypatch):
    graph = nx.Graph([(0, 1, {"weight": weight})])
    run = partial(community.leiden_communities, graph, backend="multires", **options)
    monkeypatch.setattr(community.leiden_communities, "backends", {"multires"})
    with pytest.warns(match=reason) as caught, pytest.raises(NotImplementedError):
        run()
    assert caught[0].filename == __file__
    monkeypatch.setattr(community.leiden_communities, "backends", {"multires", "networkx"})
    with warnings.catch_warnings(action="error"), pytest.raises(NotImplementedError):
        run()


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
def test_converted_graphs_are_accepted_and_convert_back(kind):
    graph = kind(nx.karate_club_graph())
    converted = interface.convert_from_nx(graph)
    assert nx.utils.graphs_equal(interface.convert_to_nx(converted), graph)
    assert_same_draws(quick_fit(converted, partition="club"), quick_fit(graph, partition="club"))
    assert community.is_partition(
        graph, list(community.fast_label_propagation_communities(converted))
    )
    assert len(quick_fit(interface.convert_from_nx(three_blocks()), 3).communities) == 3


@pytest.mark.parametrize(
    ("directed", "selfloops"), [(False, False), (False, True), (True, False), (True, True)]
)
def test_block_model_has_networkxs_law_and_attributes(directed, selfloops):
    p = np.array([[0.7, 0.2], [0.5 if directed else 0.2, 0.1]])
    draw = partial(
        nx.stochastic_block_model,
        [2, 3],
        p.tolist(),
        list("edcba"),
        directed=directed,
        selfloops=selfloops,
    )
    ours, theirs = draw(backend="multires"), draw()
    assert (type(ours), ours.graph, dict(ours.nodes.data())) == (
        type(theirs),
        theirs.graph,
        dict(theirs.nodes.data()),
    )
    chance = p[np.ix_(*[[0, 0, 1, 1, 1]] * 2)] * (1 - np.eye(5) * (not selfloops))
    assert_frequencies(draw, list("edcba"), chance)


@pytest.mark.parametrize("directed", [False, True])
def test_planted_partition_law(directed):
    chance = np.kron([[0.6, 0.2], [0.2, 0.6]], np.ones((2, 2))) * (1 - np.eye(4))
    assert_frequencies(
        partial(nx.planted_partition_graph, 2, 2, 0.6, 0.2, directed=directed), range(4), chance
    )


def assert_frequencies(draw, nodes, chance):
    counts = sum(
        nx.to_numpy_array(draw(seed=seed, backend="multires"), nodes) for seed in range(1000)
    )
    assert (abs(counts - 1000 * chance) <= 4.5 * np.sqrt(1000 * chance * (1 - chance))).all()


@pytest.mark.statistical
def test_networkxs_own_suite():
    root = Path(nx.__file__).parent
    files = [
        root / f"algorithms/community/tests/test_{name}.py"
        for name in ("label_propagation", "louvain", "leiden")
    ]
    environment = os.environ | {
        "NETWORKX_TEST_BACKEND": "multires",
        "NETWORKX_FALLBACK_TO_NX": "True",
    }
    environment.pop("PYTEST_XDIST_WORKER", None)
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        "--log-level=DEBUG",
        "-rP",
    ]
    done = subprocess.run(
        [*command, *files, their_generator_tests.__file__],
        cwd=root,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, re.findall(
        "^(?:FAILED|ERROR|E  |___).*", done.stdout, re.MULTILINE
    )
    assert (
        len(
            set(
                re.findall(r"Using backend 'multires' for call to '(\w+_communities)'", done.stdout)
            )
        )
        == 4
    )


@pytest.mark.parametrize(
    "name",
    [
        "test_random_partition_graph",
        "test_planted_partition_graph",
        "test_gaussian_random_partition_graph",
    ],
)
def test_networkxs_generator_tests_without_the_stream_comparison(name, monkeypatch):
    """NetworkX's harness demands its own random edges, so these run here on our graphs instead."""
    for generator in GENERATORS:
        monkeypatch.setattr(nx, generator, partial(getattr(nx, generator), backend="multires"))
    getattr(their_generator_tests, name)()
