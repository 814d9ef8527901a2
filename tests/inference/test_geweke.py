"""Geweke's joint-distribution test of each move alone, and of all together.

Drawing the data given the parameters, then moving the parameters given the data, must leave their
joint law as it is. Each run starts from that law exactly, so runs are independent and a move that
is not ergodic alone can be tested too.
"""

from copy import deepcopy
from unittest import mock

import numpy as np
import pytest

import nx_multires as nxm
from nx_multires._inference.plan import ModelPlan, Plan, RunPlan
from nx_multires._inference.sampler import advance
from nx_multires._inference.schedule import Schedule
from nx_multires._inference.start import arrange, blank_state
from nx_multires._inference.state import Moves, Pairs
from nx_multires._inference.terms import allowed_moves
from nx_multires._inference.terms.inactivity import log_activities
from nx_multires._inference.trace import empty_trace
from nx_multires._models import priors as package_priors
from nx_multires._models.priors import hyperparameters
from nx_multires._models.within_kind import Within
from tests import oracle

pytestmark = pytest.mark.statistical

NOTHING = Moves(*[0] * len(Moves._fields))._replace(walk_every=1)
ALONE = {
    "membership": {"membership": 1},
    "position": {"position": 1},
    "intercept": {"intercept": 1},
    "ridge": {"ridge": 1},
    "centre": {"centre": 1},
    "spread": {"spread": 1},
    "hamiltonian": {"leaps": 4},
    "shift": {"shift": 1},
    "mu": {"mu": 1},
    "cov": {"cov": 1},
    "between": {"between": 1},
}
EVERYTHING = Moves(leaps=4, walk_every=2)
# For each other model, the moves that it adds or changes.
MODELS = {
    "sociality": (
        {"sociality": True},
        ["term_members", "term_parameters", "between", "membership", "leaps"],
    ),
    "high rates": ({"high_rates": True}, ["membership", "between"]),
    "high rates, sociality": (
        {"high_rates": True, "sociality": True},
        ["membership", "between", "term_members"],
    ),
    "inactivity": ({"inactivity": True}, ["term_members", "membership"]),
    "inactivity, sociality": (
        {"inactivity": True, "sociality": True},
        ["term_members", "term_parameters"],
    ),
    "erdos_renyi": ({"within": "erdos_renyi"}, ["membership"]),
    "latent_cluster": (
        {"within": "latent_cluster"},
        ["term_members", "term_parameters", "term_spread", "position", "membership", "leaps"],
    ),
    "block_model": (
        {"within": "block_model"},
        ["term_members", "term_parameters", "term_spread", "membership", "ridge"],
    ),
}


def csr(matrix):
    start = np.concatenate([[0], matrix.sum(axis=1).cumsum()])
    return start.astype(np.uint32), matrix.nonzero()[1].astype(np.uint32)


def term_arrays(record):
    """Every array of the terms' states, by its field's name."""
    found = {}
    for name, value in zip(getattr(record, "_fields", [""] * len(record)), record, strict=True):
        found |= term_arrays(value) if isinstance(value, tuple) else {name: value}
    return found


BY_SLOT = {"sociality": "effect", "group": "group"}
AS_THEY_ARE = {"sociality_sd": "sd", "centre": "centre", "variance": "variance", "table": "table"}
AS_LOGS = {"share": "log_share"}


def links_of(state):
    return next((term.links for term in state.terms if hasattr(term, "links")), None)


def to_state(draws, run, plan, pairs):
    n_blocks = draws.beta.shape[1]
    space = arrange(draws.block[run], draws.unit[run], n_blocks, movable=True)
    with mock.patch.object(package_priors, "INACTIVE_SHARE", oracle.INACTIVE_SHARE):
        state = blank_state(space, pairs, plan)
    own, given = term_arrays(state.terms), vars(draws)
    state.blocks.beta[:], state.blocks.log_sigma[:] = draws.beta[run], draws.log_sigma[run]
    state.population.mu[:], state.population.cov[:] = draws.mu[run], draws.cov[run]
    links, off_diagonal = links_of(state), ~np.eye(n_blocks, dtype=bool)
    links.start[:], links.other[:] = csr(off_diagonal)
    links.rate[:] = -np.log1p(-draws.tau[run][off_diagonal])
    for name in given.keys() & AS_THEY_ARE:
        own[AS_THEY_ARE[name]][:] = given[name][run]
    for name in given.keys() & AS_LOGS:
        own[AS_LOGS[name]][:] = np.log(given[name][run])
    for name in given.keys() & BY_SLOT:
        own[BY_SLOT[name]][space.slot] = given[name][run]
    if "inactive" in given:
        own["log_activity"][space.slot] = log_activities(draws.inactive[run])
        own["total"][0] = draws.inactive[run].sum()
    if "table" in given:
        own["gaps"][:, space.slot] = -draws.table[run, draws.block[run], draws.group[run]].T
    return state


def from_state(state, draws, run):
    space, own, given = state.space, term_arrays(state.terms), vars(draws)
    draws.block[run], draws.unit[run] = space.block, space.points[: space.dim, space.slot].T
    draws.beta[run], draws.log_sigma[run] = state.blocks.beta, state.blocks.log_sigma
    draws.mu[run], draws.cov[run] = state.population
    draws.tau[run][~np.eye(len(space.size), dtype=bool)] = -np.expm1(-links_of(state).rate)
    for name in given.keys() & AS_THEY_ARE:
        given[name][run] = own[AS_THEY_ARE[name]].reshape(given[name].shape[1:])
    for name in given.keys() & AS_LOGS:
        given[name][run] = np.exp(own[AS_LOGS[name]])
    for name in given.keys() & BY_SLOT:
        given[name][run] = own[BY_SLOT[name]][space.slot]
    if "inactive" in given:
        draws.inactive[run] = own["log_activity"][space.slot] < 0
        if "sociality" in given:  # the chain integrates theirs out
            draws.sociality[run, draws.inactive[run]] = 0


def extra_statistics(draws, ties):
    values = {}
    if hasattr(draws, "sociality"):
        values["sociality"], values["log sd"] = draws.sociality, np.log(draws.sociality_sd)
        values["squared sociality"] = (draws.sociality / draws.sociality_sd[:, None]) ** 2
        values["sociality by degree"] = draws.sociality * (ties & ~oracle.same_block(draws)).sum(
            axis=1
        )
    if hasattr(draws, "inactive"):
        values["inactive"] = draws.inactive
        values["squared inactive"] = draws.inactive.mean(axis=1) ** 2
    if hasattr(draws, "share"):
        values["own group's share"] = np.log(oracle.by_group(draws, draws.share))
    if hasattr(draws, "table"):
        values["table"], values["squared table"] = draws.table, draws.table**2
    if hasattr(draws, "centre"):
        offsets = ((draws.unit - oracle.by_group(draws, draws.centre)) ** 2).sum(axis=-1)
        values["offset in cluster"] = np.log1p(offsets / oracle.by_group(draws, draws.variance))
        values["squared centre"], values["log variance"] = draws.centre**2, np.log(draws.variance)
        values["own log variance"] = np.log(oracle.by_group(draws, draws.variance))
    return values


def statistics(draws, ties, observed):
    """Functions of parameters and data, a value per run."""
    same, chance = oracle.same_block(draws), oracle.tie_probabilities(draws)
    eta = np.stack([draws.beta, draws.log_sigma], axis=-1) - draws.mu[:, None]
    prior_gap = draws.mu - oracle.PRIORS["mu0"]
    precision, norms = np.linalg.inv(draws.cov), (draws.unit**2).sum(axis=-1)
    gaps = np.linalg.norm(draws.unit[:, :, None] - draws.unit[:, None], axis=-1)
    log_sigma = oracle.by_node(draws, draws.log_sigma)
    values = {
        "log-likelihood": np.maximum(oracle.log_likelihood(chance, ties, observed), -300),
        "expected ties": chance,
        "expected unobserved ties": chance * ~observed,
        "pairs within blocks": same,
        "ties within blocks": same & ties,
        "length of ties": gaps * (same & ties),
        "own beta": oracle.by_node(draws, draws.beta),
        "own log sigma": log_sigma,
        "squared norm": np.log1p(norms),
        "norm by sigma": np.log1p(norms) * log_sigma,
        "centre": (same @ draws.unit) ** 2,
        "beta": draws.beta,
        "log sigma": draws.log_sigma,
        "eta form": np.log1p(np.einsum("rka,rab,rkb->rk", eta, precision, eta)),
        "eta product": np.tanh(eta.prod(axis=-1)),
        "mu form": np.log1p(np.einsum("ra,rab,rb->r", prior_gap, precision, prior_gap)),
        "mu_1": draws.mu[:, 0],
        "mu_2": draws.mu[:, 1],
        "log cov_11": np.log(draws.cov[:, 0, 0]),
        "log cov_22": np.log(draws.cov[:, 1, 1]),
        "slope": draws.cov[:, 0, 1] / draws.cov[:, 0, 0],
        "tau": draws.tau[:, 0, -1],
        "log tau": np.log(draws.tau[:, 0, -1].clip(1e-9)),
    }
    values |= extra_statistics(draws, ties)
    return {name: v.reshape(len(v), -1).mean(axis=1) for name, v in values.items() if v.size}


def draw_ties(rng, draws, observed):
    chance = oracle.tie_probabilities(draws)
    upper = np.triu(rng.random(chance.shape) < chance, 1) & observed
    return upper | upper.transpose(0, 2, 1)


def run_geweke(
    moves, dim, n_nodes=9, n_blocks=3, runs=1500, rounds=3, iterations=8, high_rates=False, **model
):
    """Return each statistic's z-score of change, and the share of runs that moved."""
    rng = np.random.default_rng(0)
    observed = np.ones((n_nodes, n_nodes), bool)
    for first, second in [(0, 1), (0, 2), (0, 3), (1, 2), (4, 5), (6, 8)]:
        observed[first, second] = observed[second, first] = False
    # High rates, far from a Gamma law, show the terms that the Beta prior adds.
    priors = oracle.PRIORS | ({"tau_a": 3.0, "mu0": (2.0, -0.1)} if high_rates else {})
    runs *= 1 + 2 * high_rates
    draws = oracle.draw_prior(rng, runs, n_nodes, n_blocks, dim, priors=priors, **model)
    groups = oracle.GROUPS * hasattr(draws, "group")
    typed = model | {"within": Within(model.get("within", "latent_space"))}
    plan = Plan(
        ModelPlan(blocks_from="", dim=dim, n_groups=groups, **typed),
        RunPlan(chains=1, draws=0, warmup=0, thin=1),
    )
    prior = hyperparameters(nxm.Priors(**priors), plan.model.latent_dim)
    unseen = csr(~observed)
    schedule = Schedule(allowed_moves(moves, plan), 0, 0, 1)
    trace = empty_trace(plan, 0, n_blocks, n_nodes)
    states = [to_state(draws, run, plan, Pairs(*csr(observed), *unseen)) for run in range(runs)]
    changes = {}
    for run, state in enumerate(states):  # so that rounding to float32 is not taken for a move
        from_state(state, draws, run)
    for _ in range(rounds):
        ties, before = draw_ties(rng, draws, observed), deepcopy(draws)
        for run, state in enumerate(states):
            advance(
                rng, Pairs(*csr(ties[run]), *unseen), prior, state, schedule, trace, (0, iterations)
            )
            from_state(state, draws, run)
        old, new = statistics(before, ties, observed), statistics(draws, ties, observed)
        changes = {name: changes.get(name, 0) + new[name] - old[name] for name in new}
    return z_scores(changes)


def z_scores(changes):
    # A statistic that the move cannot touch changes by rounding alone.
    scores = {
        name: gap.mean() / (gap.std() / np.sqrt(len(gap)) + 1e-7) for name, gap in changes.items()
    }
    return scores, np.mean(np.abs(list(changes.values())).max(axis=0) > 1e-4)


def assert_invariant(moves, dim, **size):
    scores, moved = run_geweke(moves, dim, **size)
    assert moved > 0.25, "a move that does nothing would pass"
    assert {name: z for name, z in scores.items() if not abs(z) < oracle.Z_LIMIT} == {}


@pytest.mark.parametrize("move", ALONE)
def test_move_alone(move):
    assert_invariant(NOTHING._replace(**ALONE[move]), dim=2)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_all_moves(dim):
    assert_invariant(EVERYTHING, dim)


def test_blocks_wider_than_a_vector():
    assert_invariant(EVERYTHING, 3, n_nodes=24, n_blocks=2, runs=800)


@pytest.mark.parametrize(
    ("model", "move"), [(name, move) for name in MODELS for move in MODELS[name][1]]
)
def test_other_model_move_alone(model, move):
    assert_invariant(NOTHING._replace(**{move: 4 if move == "leaps" else 1}), 2, **MODELS[model][0])


@pytest.mark.parametrize("sociality", [False, True])
@pytest.mark.parametrize("within", ["latent_space", "erdos_renyi", "latent_cluster", "block_model"])
def test_other_model_all_moves(within, sociality):
    moves = Moves(leaps=4 * within.startswith("latent"))
    assert_invariant(moves, 1 + 2 * sociality, within=within, sociality=sociality)


@pytest.mark.parametrize("sociality", [False, True])
def test_all_moves_with_high_rates(sociality):
    assert_invariant(EVERYTHING, 2, n_blocks=4, high_rates=True, sociality=sociality)
