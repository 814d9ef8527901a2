"""Geweke's test, as in `test_geweke.py`, of direction, weights, sides and covariates."""

from copy import deepcopy
from unittest import mock

import networkx as nx
import numpy as np
import pytest

import nx_multires as nxm
from nx_multires._api.reading.network import read_observed
from nx_multires._inference.packing import for_one_chain, pack_network
from nx_multires._inference.plan import ModelPlan, Plan, RunPlan
from nx_multires._inference.sampler import advance
from nx_multires._inference.schedule import Schedule
from nx_multires._inference.state import IN, OUT, UNSURE, Marks, Pairs
from nx_multires._inference.terms.covariates import Covariates
from nx_multires._inference.terms.direction_law import Direction
from nx_multires._inference.terms.rates import Rates
from nx_multires._inference.terms.unanswered import Unanswered, UnansweredTerm
from nx_multires._inference.terms.weights import Weights
from nx_multires._inference.trace import empty_trace
from nx_multires._models import priors as package_priors
from tests import oracle, oracle_details
from tests.inference import test_geweke as plain

pytestmark = pytest.mark.statistical

NODES, BLOCKS = 9, 3
TERMS = "direction", "weights", "sides", "covariates"
PRIORS = oracle.PRIORS | {"tau_a": 2.0, "mu0": (2.0, -0.1)}
OBSERVED = (
    nx.to_numpy_array(nx.Graph([(0, 1), (0, 2), (4, 5), (7, 8), (3, 3), (6, 6)]), range(NODES)) == 0
)
OBSERVED |= np.eye(NODES, dtype=bool)


def fixed_data(terms):
    """Everything but the ties. The steps of the effects are shaped by an arbitrary graph."""
    graph = nx.empty_graph(NODES, nx.DiGraph if "roles" in terms else nx.Graph)
    graph, covariates = oracle_details.with_attributes(graph, terms)
    graph.add_edges_from((u, v) for u in (0, 3, 5) for v in (1, 4, 6))
    graph.add_edges_from([(1, 0), (4, 3)])  # so that reciprocity moves with the effects
    options = {"covariates": covariates} if {"covariates", "roles"} & set(terms) else {}
    options |= {"bipartite": "side"} if "sides" in terms else {}
    with oracle_details.near_within_blocks():
        return pack_network(read_observed(graph, **options)).traits


def unanswered_pairs(arcs, traits):
    """As the package packs a survey that the last three nodes did not answer."""
    graph = nx.from_numpy_array(arcs, create_using=nx.DiGraph)
    unseen = np.argwhere(~OBSERVED | (np.arange(NODES) >= NODES - 3)[:, None])
    pairs = pack_network(read_observed(graph, unseen, directed=True))
    return for_one_chain(pairs._replace(traits=traits))


def term(state, kind):
    return next(own for own in state.terms if isinstance(own, kind))


def draw_data(rng, draws, terms):
    """Ties, their ways from the row's node, and (run, i, j, arc) weights, NaN if absent."""
    ties, data = plain.draw_ties(rng, draws, OBSERVED), {}
    arcs = np.stack([ties, np.zeros_like(ties)], axis=-1)
    if hasattr(draws, "mutual"):
        way = np.triu(
            1 + oracle.choose(rng, np.moveaxis(oracle_details.kinds_of_tie(draws), 0, -1)), 1
        )
        if not {"weights", "unanswered"} & set(terms):
            # Of these pairs, only the arc from the lower node is sure.
            way[:, :2] = np.where(way[:, :2] & OUT, OUT | UNSURE, way[:, :2])
        back = way.swapaxes(1, 2)
        data["way"] = (way + (back & UNSURE) + IN * (back & OUT) + (back & IN) // IN) * ties
        arcs[..., 1] = data["way"] == OUT | IN
    if hasattr(draws, "strength"):
        noise = rng.standard_normal(arcs.shape) * np.sqrt(draws.weight_law[:, 1, None, None, None])
        noise *= np.triu(np.ones((NODES, NODES)), 1)[..., None]
        values = oracle_details.mean_weights(draws)[..., None] + noise + noise.swapaxes(1, 2)
        data["weight"] = np.where(arcs, values, np.nan)
    return ties, data


def to_pairs(ties, data, run, traits):
    lists, marks = plain.csr(ties[run]), {}
    if "way" in data:
        marks["way"] = data["way"][run][ties[run]].astype(np.uint8)
    if "weight" in data:
        values = data["weight"][run][ties[run]]
        count = 2 - np.isnan(values[:, 1])
        mean = np.nan_to_num(values).sum(axis=1) / count
        scatter = np.nan_to_num((values - mean[:, None]) ** 2).sum(axis=1)
        marks["weight"] = np.column_stack([count, mean, scatter]).astype(np.float32)
    return Pairs(*lists, *plain.csr(~OBSERVED), Marks(*lists, **marks), traits)


def linked_arrays(state, draws):
    """(the oracle's draws, the chain's array, whether that holds their exponential)."""
    covariates, direction, weights = (term(state, own) for own in (Covariates, Direction, Weights))
    links = {
        "effects": (covariates.effect[: covariates.n_effects], False),
        "mutual": (direction.mutual, False),
        "tilt": (direction.lean, True),
        "tilt_variance": (direction.tilt_variance, False),
        "block_tilt": (direction.block_lean, True),
        "weight_law": (weights.law, False),
        "strength": (weights.strength, False),
        "level": (weights.level, False),
        "levels_between": (weights.table, False),
    }
    return [(getattr(draws, name), *link) for name, link in links.items() if hasattr(draws, name)]


def only_answers(ties, data):
    """The statistics may depend only on what the chain saw: the pairs of two who answered."""
    answered = np.arange(NODES) < NODES - 3
    both = answered[:, None] & answered
    return ties & both, {"way": data["way"] * both}


def statistics(draws, ties, data):
    values, same = {}, oracle.same_block(draws)
    if hasattr(draws, "effects"):
        surprise = (ties - oracle.tie_probabilities(draws)) * OBSERVED
        of_arcs = getattr(draws, "arc_features", 0 * draws.features)
        features = draws.features + of_arcs + of_arcs.swapaxes(1, 2)
        for index, (effect, feature) in enumerate(zip(draws.effects.T, features, strict=True)):
            values |= {f"effect {index}": effect, f"squared effect {index}": effect**2}
            for name, where in {"within": same, "between": ~same}.items():
                values[f"score {index} {name}"] = effect[:, None, None] * feature * surprise * where
    if "way" in data:
        (out, into, both), way = oracle_details.kinds_of_tie(draws), data["way"]
        chance = np.log(out * (way & 3 == OUT) + into * (way & 3 == IN) + both * (way > IN) + ~ties)
        values |= {"ways within": chance * same, "ways between": chance * ~same}
        values |= {"reciprocity": draws.mutual[:, 0], "mutual between": draws.mutual[:, 1]}
        values |= {
            f"squared {name}": getattr(draws, name) ** 2
            for name in ("mutual", "tilt", "block_tilt")
        }
        values["tilt variance"] = np.log(draws.tilt_variance)
        outward = (way & OUT > 0) - (out + both) * ties
        for index, feature in enumerate(getattr(draws, "arc_features", ())):
            if feature.any():
                values[f"score of ways {index}"] = (
                    draws.effects[:, index, None, None] * (feature - feature.T) * outward
                )
    if "weight" in data:
        law = draws.weight_law
        errors = data["weight"] - oracle_details.mean_weights(draws)[..., None]
        misfit = np.log1p(np.nan_to_num(errors**2).sum(axis=-1) / law[:, 1, None, None])
        values |= {"weights within": misfit * same, "weights between": misfit * ~same}
        values |= {f"law {index}": np.log(abs(own)) for index, own in enumerate(law.T)}
        values |= {
            "slope of weights": law[:, 0],
            "strength": np.log1p(draws.strength**2 / law[:, 4:5]),
        }
        values["level"] = np.log1p((draws.level - law[:, 2:3]) ** 2 / law[:, 5:6])
        values["level between"] = np.log1p(
            (draws.levels_between[:, 0, 1] - law[:, 3]) ** 2 / law[:, 6]
        )
    found = plain.statistics(draws, ties, OBSERVED)
    return found | {name: own.reshape(len(own), -1).mean(axis=1) for name, own in values.items()}


def run_geweke(moves, terms, sociality=True, runs=2000, rounds=3, iterations=8):
    rng, traits = np.random.default_rng(0), fixed_data(terms)
    draws = oracle_details.draw_prior(
        rng, runs, NODES, BLOCKS, terms, sociality=sociality, priors=PRIORS
    )
    model = ModelPlan(
        blocks_from="",
        sociality=sociality,
        attributed=True,
        directed="direction" in terms,
        weighted="weights" in terms,
        n_effects=draws.effects.shape[1] if hasattr(draws, "effects") else 0,
    )
    plan = Plan(model, RunPlan(chains=1, draws=0, warmup=0, thin=1))
    prior = package_priors.hyperparameters(nxm.Priors(**PRIORS), 2)
    trace = empty_trace(plan, 0, BLOCKS, NODES)
    silent = (np.arange(NODES) >= NODES - 3) & ("unanswered" in terms)
    missing = ~OBSERVED | (np.outer(silent, silent) & ~np.eye(NODES, dtype=bool))
    roomy = Pairs(*plain.csr(OBSERVED), *plain.csr(missing), traits=traits)
    with mock.patch.object(package_priors, "EFFECT_SD", oracle_details.EFFECT_SD):
        states, changes = [plain.to_state(draws, run, plan, roomy) for run in range(runs)], {}
    for run, state in enumerate(states):
        plain.from_state(state, draws, run)
        for drawn, held, exponential in linked_arrays(state, draws):
            held[:] = np.exp(drawn[run]) if exponential else drawn[run]
    for _ in range(rounds):
        (ties, data), before = draw_data(rng, draws, terms), deepcopy(draws)
        for run, state in enumerate(states):
            pairs = to_pairs(ties, data, run, traits)
            if "unanswered" in terms:
                pairs = unanswered_pairs(data["way"][run] & OUT > 0, traits)
            rates = term(state, Rates)  # its inner pairs hold the data too
            fresh = {
                Rates: rates._replace(
                    inner=rates.inner._replace(marks=pairs.marks, halves=pairs.halves)
                ),
                Unanswered: UnansweredTerm().blank(state.space, pairs, plan),
            }
            state = state._replace(terms=tuple(fresh.get(type(own), own) for own in state.terms))
            advance(rng, pairs, prior, state, Schedule(moves, 0, 0, 1), trace, (0, iterations))
            plain.from_state(state, draws, run)
            for drawn, held, exponential in linked_arrays(state, draws):
                drawn[run] = np.log(held) if exponential else held
        if "unanswered" in terms:
            ties, data = only_answers(ties, data)
        old, new = statistics(before, ties, data), statistics(draws, ties, data)
        changes = {name: changes.get(name, 0) + new[name] - old[name] for name in new}
    return plain.z_scores(changes)


def assert_invariant(moves, terms, **options):
    scores, moved = run_geweke(moves, terms, **options)
    assert moved > 0.25, "a move that does nothing would pass"
    assert {name: z for name, z in scores.items() if not abs(z) < oracle.Z_LIMIT} == {}


@pytest.mark.parametrize("term", TERMS)
def test_each_term_with_all_moves(term):
    assert_invariant(plain.EVERYTHING, [term], sociality=term != "sides")


@pytest.mark.parametrize("move", ["membership", "leaps", "term_parameters", "between"])
def test_all_terms_with_one_move(move):
    assert_invariant(plain.NOTHING._replace(**{move: 4 if move == "leaps" else 1}), TERMS)


def test_all_terms_with_all_moves():
    assert_invariant(plain.EVERYTHING, TERMS, sociality=False)


@pytest.mark.parametrize("move", ["membership", "leaps", "term_parameters", "term_members"])
def test_roles_with_one_move(move):
    moves = plain.NOTHING._replace(**{move: 4 if move == "leaps" else 1})
    assert_invariant(moves, ["direction", "roles"])


@pytest.mark.parametrize("terms", ["roles", "unanswered", "roles unanswered"])
def test_a_survey_with_all_moves(terms):
    assert_invariant(plain.EVERYTHING, ["direction", *terms.split()])
