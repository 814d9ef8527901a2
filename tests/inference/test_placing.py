"""The placing of a new node, against prior draws weighted by their likelihood."""

from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import nx_multires as nxm
from nx_multires._api.reading.network import read_observed
from nx_multires._fitting.placement import Newcomers, place_along
from nx_multires._inference.plan import ModelPlan, Plan, RunPlan
from nx_multires._models.priors import INACTIVE_SHARE, with_defaults
from nx_multires._support.parallel import Monitor
from tests import oracle, oracle_details

pytestmark = pytest.mark.statistical

BLOCK = np.array([0, 0, 0, 1, 1, 2, 2])
RATES = np.array([[0, 0.3, 0.1], [0.3, 0, 0.5], [0.1, 0.5, 0]])
BETA, SIGMA, SD = np.array([1.0, 2.5, 0.0]), np.array([1.5, 2.0, 0.6]), 0.7
EFFECTS, MUTUAL = np.array([0.9, -0.7, 0.5, 1.2, 1.5]), np.array([1.0, -0.5])
BLOCK_TILT = np.array([[0, 0.8, -0.3], [-0.8, 0, 0.5], [0.3, -0.5, 0]])
WEIGHT_LAW, WEIGHT_SCALE = np.array([0.4, 0.6, 0.5, 0, 0.3, 0.1, 0.1]), np.array([1.0, 2.0])
LEVEL, LEVELS_BETWEEN = np.array([1.0, 0.2, 0.5]), RATES - 0.5
# The new node is the last. Its partners, which of `kinds_of_tie` each is, and its log weights.
NEW, PARTNERS, KINDS, LOG_WEIGHTS = 7, [1, 2, 4], [0, 2, 1], np.array([3.0, 0.5, 2.0])
DRAWS = 100_000


def frozen_draw(rng, terms):
    lower = np.tril_indices(3, -1)
    view = {
        "block": BLOCK,
        "pos": SIGMA[BLOCK, None] * rng.standard_normal((NEW, 2)) + [3, -2],
        "sociality": SD * rng.standard_normal(NEW),
        "beta": BETA,
        "sigma": SIGMA,
        "sociality_sd": SD,
        "keys": 3 * lower[0] + lower[1],
        "rates": RATES[lower],
        "law": np.ones(2),
    }
    if "direction" in terms:
        view |= {"mutual": MUTUAL, "block_lean": np.exp(BLOCK_TILT)}
        view["tilt"] = 0.6 * rng.standard_normal(NEW)
    if "weights" in terms:
        view |= {"weight_law": WEIGHT_LAW, "weight_level": LEVEL, "weight_table": LEVELS_BETWEEN}
        view |= {"weight_scale": WEIGHT_SCALE, "strength": rng.standard_normal(NEW)}
    if "isolate" in terms:
        view["inactive"] = np.isin(np.arange(NEW), [0, 6])
    return view


def with_a_new_node(rng, view, terms):
    """The oracle's draws, which differ in the last node alone."""

    def each(values):
        return np.broadcast_to(values, (DRAWS, *np.shape(values)))

    def and_normal(values, sd):
        return np.hstack([each(values), rng.normal(0, sd, (DRAWS, 1))])

    block = rng.choice(BLOCK, (DRAWS, 1))
    centres = np.array([view["pos"][k == BLOCK].mean(axis=0) for k in range(3)])
    point = centres[block] + SIGMA[block, None] * rng.standard_normal((DRAWS, 1, 2))
    draws = SimpleNamespace(
        mu=each(0),
        block=np.hstack([each(BLOCK), block]),
        unit=np.hstack([each(view["pos"]), point]),
        sociality=and_normal(view["sociality"], SD),
        beta=each(BETA),
        log_sigma=each(np.zeros(3)),
        tau=each(-np.expm1(-RATES)),
    )
    if "direction" in terms:
        draws.mutual, draws.block_tilt = each(MUTUAL), each(BLOCK_TILT)
        draws.tilt = and_normal(view["tilt"], np.sqrt(np.mean(view["tilt"] ** 2)))
    if "weights" in terms:
        draws.weight_law, draws.level = each(WEIGHT_LAW), each(LEVEL)
        draws.levels_between = each(LEVELS_BETWEEN)
        draws.strength = and_normal(view["strength"] / WEIGHT_SCALE[1], np.sqrt(WEIGHT_LAW[4]))
    if "isolate" in terms:
        share = (INACTIVE_SHARE[0] + view["inactive"].sum()) / (sum(INACTIVE_SHARE) + NEW)
        draws.inactive = np.hstack([each(view["inactive"]), rng.random((DRAWS, 1)) < share])
        draws.sociality[draws.inactive] = 0
    if "sides" in terms:
        oracle_details.add_sides(draws)
    for term in {"covariates", "roles"}.intersection(terms):
        getattr(oracle_details, f"add_{term}")(rng, draws)
        view["effects"] = EFFECTS[: draws.effects.shape[1]]
        draws.effects = each(view["effects"])
    return draws


def log_likelihood(draws, terms):
    tied = np.isin(np.arange(NEW), PARTNERS) & ("isolate" not in terms)
    chance = oracle.tie_probabilities(draws)[:, NEW, :NEW]
    total = np.log(np.where(tied, chance, 1 - chance).clip(1e-300)).sum(axis=1)
    if "direction" in terms:
        total += np.log(oracle_details.kinds_of_tie(draws)[KINDS, :, NEW, PARTNERS]).sum(axis=0)
    if "weights" in terms:
        means = oracle_details.mean_weights(draws)[:, NEW, PARTNERS]
        seen = (LOG_WEIGHTS - WEIGHT_SCALE[0]) / WEIGHT_SCALE[1]
        total += stats.norm.logpdf(seen, means, np.sqrt(WEIGHT_LAW[1])).sum(axis=1)
    return total


def network_of(terms):
    """With a tie among the old nodes too, which must change nothing."""
    graph = nx.empty_graph(NEW + 1, nx.DiGraph if "direction" in terms else nx.Graph)
    graph.add_edge(2, 3, weight=50.0)
    for partner, kind, log in zip(PARTNERS, KINDS, LOG_WEIGHTS, strict=True):
        arcs = [[(NEW, partner)], [(partner, NEW)], [(NEW, partner), (partner, NEW)]][kind]
        graph.add_edges_from([] if "isolate" in terms else arcs, weight=np.exp(log))
    graph, covariates = oracle_details.with_attributes(graph, terms)
    with oracle_details.near_within_blocks():
        return read_observed(
            graph,
            weight="weight" if "weights" in terms else None,
            bipartite="side" if "sides" in terms else None,
            covariates=covariates if {"covariates", "roles"} & set(terms) else None,
        )


def statistics(block, pos, **effects):
    own = np.array(list(effects.values()), float).T
    return np.column_stack([np.eye(3)[block], pos, pos**2, own, own**2])


def scores(terms=(), count=6000):
    """How far the chain's means for one new node lie from the oracle's, in standard errors."""
    rng, network = np.random.default_rng(0), network_of(terms)
    view = frozen_draw(rng, terms)
    draws = with_a_new_node(rng, view, terms)
    names = [name for name in ("sociality", "tilt", "strength", "inactive") if name in view]
    effects = {name: getattr(draws, name)[:, NEW] for name in names}
    if "weights" in terms:
        effects["strength"] = effects["strength"] * WEIGHT_SCALE[1]
    values = statistics(draws.block[:, NEW], draws.unit[:, NEW], **effects)
    expected, errors = oracle.weighted_mean(values, log_likelihood(draws, terms))

    plan = Plan(
        ModelPlan(sociality=True, **network.shape()), RunPlan(chains=1, draws=1, warmup=0, thin=1)
    )
    new = Newcomers.of(network, np.array([-1]), plan, with_defaults(nxm.Priors(), 3, 0.1), view)
    drawn = place_along(Monitor(), np.random.SeedSequence(0), new, [view] * count, 10)
    found = statistics(
        **{name: np.array([one[name][0] for one in drawn]) for name in ["block", "pos", *names]}
    )
    own_errors = found.reshape(100, -1, found.shape[1]).mean(axis=1).std(axis=0) / 10
    return (found.mean(axis=0) - expected) / np.hypot(errors, own_errors)


@pytest.mark.parametrize(
    "terms", ["", "isolate", "sides", "covariates", "direction", "direction roles", "weights"]
)
def test_one_new_node_has_its_posterior(terms):
    assert abs(scores(terms.split())).max() < oracle.Z_LIMIT
