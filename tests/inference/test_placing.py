"""The placing of new nodes, against prior draws weighted by their likelihood."""

from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

from nx_multires._api.reading.network import read_observed
from nx_multires._fitting.placement import place_along
from nx_multires._support.parallel import Monitor
from tests import oracle, oracle_details

pytestmark = pytest.mark.statistical

BLOCK = np.array([0, 0, 0, 1, 1, 2, 2])
RATES = np.array([[0, 0.3, 0.1], [0.3, 0, 0.5], [0.1, 0.5, 0]])
BETA, SIGMA, SD = np.array([1.0, 2.5, 0.0]), np.array([1.5, 2.0, 0.6]), 0.7
EFFECTS, MUTUAL = np.array([0.9, -0.7, 0.5, 1.2, 1.5]), np.array([1.0, -0.5])
DRAWS = 100_000


def with_a_new_node(rng, view, terms):
    """The oracle's draws, which differ in the last node alone."""

    def each(values):
        return np.broadcast_to(values, (DRAWS, *np.shape(values)))

    block = rng.choice(BLOCK, (DRAWS, 1))
    centres = np.array([view["pos"][k == BLOCK].mean(axis=0) for k in range(3)])
    point = centres[block] + SIGMA[block, None] * rng.standard_normal((DRAWS, 1, 2))
    draws = SimpleNamespace(
        mu=each(0),
        block=np.hstack([each(BLOCK), block]),
        unit=np.hstack([each(view["pos"]), point]),
        sociality=np.hstack([each(view["sociality"]), rng.normal(0, SD, (DRAWS, 1))]),
        beta=each(BETA),
        log_sigma=each(np.zeros(3)),
        tau=each(-np.expm1(-RATES)),
        mutual=each(MUTUAL),
    )
    for term in terms:
        getattr(oracle_details, f"add_{term}")(*[rng] * (term != "sides"), draws)
    if hasattr(draws, "effects"):
        view["effects"] = EFFECTS[: draws.effects.shape[1]]
        draws.effects = each(view["effects"])
    return draws


def scores(terms=(), count=10_000):
    """How far the chain's means for one new node lie from the oracle's, in standard errors."""
    rng, lower = np.random.default_rng(0), np.tril_indices(3, -1)
    view = {
        "block": BLOCK,
        "pos": SIGMA[BLOCK, None] * rng.standard_normal((7, 2)),
        "sociality": SD * rng.standard_normal(7),
        "beta": BETA,
        "sigma": SIGMA,
        "sociality_sd": SD,
        "open": np.ones(3, bool),
        "keys": 3 * lower[0] + lower[1],
        "rates": RATES[lower],
        "law": np.ones(2),
        "width": np.ones(3),
        "mutual": MUTUAL,
    }
    draws, tied = with_a_new_node(rng, view, terms), np.isin(np.arange(7), [1, 2, 4])
    chance = oracle.tie_probabilities(draws)[:, 7, :7]
    log_weights = np.log(np.where(tied, chance, 1 - chance).clip(1e-300)).sum(axis=1)

    def values(block, point, own):
        return np.column_stack([np.eye(3)[block], point, point**2, own, own**2])

    newcomer = draws.block[:, 7], draws.unit[:, 7], draws.sociality[:, 7]
    expected, errors = oracle.weighted_mean(values(*newcomer), log_weights)
    graph = nx.empty_graph(8, nx.DiGraph if "roles" in terms else nx.Graph)
    graph.add_edges_from((7, node) for node in np.flatnonzero(tied))
    graph, covariates = oracle_details.with_attributes(graph, terms)
    with oracle_details.near_within_blocks():
        network = read_observed(
            graph,
            bipartite="side" if "sides" in terms else None,
            covariates=covariates if hasattr(draws, "effects") else None,
        )
    drawn = place_along(Monitor(), np.random.SeedSequence(0), network, [view] * count, 5)
    found = values(*(drawn[name][:, 0] for name in ("block", "pos", "sociality")))
    own_errors = found.reshape(100, -1, found.shape[1]).mean(axis=1).std(axis=0) / 10
    return (found.mean(axis=0) - expected) / np.hypot(errors, own_errors)


@pytest.mark.parametrize("terms", ["", "sides", "covariates", "roles"])
def test_one_new_node_has_its_posterior(terms):
    assert abs(scores(terms.split())).max() < oracle.Z_LIMIT
