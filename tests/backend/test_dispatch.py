"""What reaches the backend through NetworkX's own dispatcher."""

import logging
import random
from functools import partial

import networkx as nx
import numpy as np
import pytest

from nx_multires._backend.info import get_info
from nx_multires._network import read_network
from nx_multires._partition.given import read_partition

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")
ARGUMENTS = {
    "stochastic_block_model": ([9, 9], [[0.5, 0.1], [0.1, 0.5]]),
    "planted_partition_graph": (2, 9, 0.5, 0.1),
    "random_partition_graph": ([9, 9], 0.5, 0.1),
}
FUNCTIONS = sorted(get_info()["functions"])


def call(name, **options):
    if name in ARGUMENTS:
        return list(getattr(nx, name)(*ARGUMENTS[name], **options).edges)
    if name == "leiden_communities":
        options.setdefault("metric", "modularity")
    return list(getattr(nx.community, name)(nx.gnp_random_graph(200, 0.02, seed=0), **options))


@pytest.fixture
def prioritised(caplog):
    """Puts the backend first, and gives a function that tells whether it has run."""
    caplog.set_level(logging.DEBUG, "networkx")
    with nx.config.backend_priority(algos=["multires"], generators=["multires"]):
        yield lambda: "Using backend 'multires'" in caplog.text


@pytest.mark.parametrize("kind", [int, random.Random, np.random.RandomState, np.random.default_rng])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_kind_of_seed(name, kind):
    one, again, other = (call(name, seed=kind(seed), backend="multires") for seed in (1, 1, 2))
    assert one == again != other


def test_a_random_state_moves_on_under_priority(prioritised):
    draw = partial(call, "planted_partition_graph", seed=np.random.RandomState(1))
    assert draw() != draw()
    assert prioritised()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("random_partition_graph", {"selfloops": True}),
        ("planted_partition_graph", {"nodelist": range(18)}),
        ("stochastic_block_model", {"weight": "weight"}),
        ("louvain_communities", {"metric": "cpm"}),
        ("leiden_communities", {"threshold": 0.1}),
        ("leiden_communities", {"metric": "surprise"}),
        ("asyn_lpa_communities", {"resolution": 2}),
        ("fast_label_propagation_communities", {"max_level": 1}),
    ],
)
@pytest.mark.filterwarnings("ignore:The multires backend cannot run")
def test_another_functions_keywords_are_declined(name, options):
    with pytest.raises(NotImplementedError, match="for the given arguments"):
        call(name, backend="multires", **options)


def test_leidens_metric_is_honoured_on_every_networkx():
    run = partial(nx.community.leiden_communities, nx.caveman_graph(3, 5), backend="multires")
    # Under the Potts model no group can be as dense as a resolution above 1.
    assert len(run(metric="cpm", resolution=1.5, seed=0)) == 15
    assert len(run(metric="modularity", resolution=1.5, seed=0)) == 3


@pytest.mark.parametrize(("nodes", "taken"), [(4999, False), (5000, True)])
def test_communities_of_small_graphs_stay_with_networkx(prioritised, nodes, taken):
    list(nx.community.fast_label_propagation_communities(nx.empty_graph(nodes), seed=0))
    assert prioritised() == taken


@pytest.mark.parametrize("name", ARGUMENTS)
def test_generators_are_taken_at_any_size(prioritised, name):
    found = call(name, seed=0)
    assert prioritised()
    assert found == call(name, seed=0, backend="multires")


def test_a_cached_graph_keeps_its_attributes():
    graph = nx.karate_club_graph()
    nx.community.louvain_communities(graph, weight=None, seed=0, backend="multires")
    [cached] = graph.__networkx_cache__["backends"]["multires"].values()
    assert np.bincount(read_partition("club", cached, read_network(cached))).tolist() == [17, 17]
    assert nx.utils.graphs_equal(cached.to_networkx(), graph)
