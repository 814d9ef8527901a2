"""The approximations of large fits, against the exact sums that they stand for."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy.special import expit

import nx_multires as nxm
from nx_multires._api.reading.network import read_observed
from nx_multires._fitting.request import Model
from nx_multires._fitting.start_priors import priors_for
from nx_multires._inference.chain import chain_stream
from nx_multires._inference.cost import panel_size
from nx_multires._inference.likelihood import step_change
from nx_multires._inference.packing import pack_network
from nx_multires._inference.plan import SPARSE, KeptPlan, ModelPlan, Plan, RunPlan
from nx_multires._inference.sampler import advance
from nx_multires._inference.schedule import make_sampler
from nx_multires._inference.start import initial_state
from nx_multires._inference.state import Moves
from nx_multires._inference.terms.covariates import Covariates
from nx_multires._inference.trace import empty_trace
from nx_multires._kernels.jit import compiled
from nx_multires._kernels.records import address_of
from nx_multires._models.priors import hyperparameters
from nx_multires._network import read_network
from nx_multires._selection.budget import sparse_leaps
from nx_multires._selection.presets import light_moves

NOTHING = Moves(*[0] * len(Moves._fields))._replace(walk_every=1)


def roaming_sampler(network, labels, warmup, **changes):
    """That of a large call with no options."""
    model = ModelPlan(
        rates=SPARSE, sociality=True, panel=panel_size(len(network)), **network.shape()
    )
    moves = light_moves(sparse_leaps(network, np.bincount(labels)))
    plan = Plan(
        replace(model, **changes),
        RunPlan(chains=1, draws=1, warmup=warmup, thin=1, **moves),
        KeptPlan(snapshots=1, views=1, tau=False),
    )
    prior = hyperparameters(priors_for(network, labels, Model(sociality=True)), 2, restricted=False)
    return make_sampler(prior, plan, int(labels.max()) + 1)


def warm_chain(graph, labels, missing=None, panel=0, covariates=None, **changes):
    """A chain after 40 iterations, and a function that runs it on and returns its draws."""
    network, rng = read_observed(graph, missing, covariates=covariates), chain_stream(0)
    sampler = roaming_sampler(network, labels, 40, panel=panel, **changes)
    pairs = pack_network(network)
    state = initial_state(rng, pairs, sampler, labels, sampler.n_blocks)

    def run(draws, moves=sampler.schedule.moves, warmup=0):
        trace = empty_trace(sampler.plan, draws, sampler.n_blocks, len(labels))
        schedule = sampler.schedule._replace(moves=moves, warmup=warmup, settle=0)
        advance(rng, pairs, sampler.prior, state, schedule, trace, (0, warmup + draws))
        return trace.arrays

    run(1, warmup=40)
    return state, run


def test_panels_estimate_the_log_likelihood_without_bias():
    graph, missing = nx.barabasi_albert_graph(400, 2, seed=0), [(0, 399), (50, 60), (398, 399)]
    state, run = warm_chain(graph, np.zeros(400, np.int64), missing, panel=50)
    draws = run(600, NOTHING)
    assert state.terms[0].panels[0] == 8 and state.terms[0].hubs[0] > 0
    pos, effect = draws["pos"][0].astype(float), draws["sociality"][0].astype(float)
    chance = expit(
        draws["beta"][0] - np.linalg.norm(pos[:, None] - pos, axis=2) + effect[:, None] + effect
    )
    terms = np.log(np.where(nx.to_numpy_array(graph) > 0, chance, 1 - chance))
    terms[tuple(np.transpose(missing))] = 0
    estimates = draws["log_likelihood"]
    assert estimates.std() > 1
    assert abs(estimates.mean() - np.triu(terms, 1).sum()) < 4 * estimates.std() / np.sqrt(600)


@pytest.mark.statistical
@pytest.mark.parametrize(("panel", "effect"), [(50, 6.0), (0, 6.0), (0, -6.0), (0, 14.0)])
def test_large_effects_on_edges_give_the_exact_log_likelihood(panel, effect):
    graph = nx.gnm_random_graph(200, 400, seed=0, directed=True)
    graph.add_edges_from(list(graph.reverse().edges)[::4])
    before = nx.gnm_random_graph(200, 100, seed=1, directed=True)
    before.add_edges_from([*list(graph.edges)[::2], *list(graph.reverse().edges)[::5]])
    labels = np.zeros(200, np.int64)
    state, run = warm_chain(graph, labels, None, panel, {"before": before}, sociality=False)
    next(term for term in state.terms if isinstance(term, Covariates)).effect[:] = effect
    draws = run(400 if panel else 1, NOTHING)
    assert (state.terms[0].panels[0] > 1) == bool(panel)
    pos, boost = draws["pos"][0].astype(float), np.exp(draws["reciprocity"][0])
    odds = np.exp(draws["beta"][0] - np.linalg.norm(pos[:, None] - pos, axis=2))
    forth = odds / (1 + np.sqrt(1 + boost * odds)) * np.exp(effect * nx.to_numpy_array(before))
    arcs = nx.to_numpy_array(graph)
    seen = forth**arcs * forth.T**arcs.T * boost ** (arcs * arcs.T)
    exact = np.triu(np.log(seen / (1 + forth + forth.T + boost * forth * forth.T)), 1).sum()
    estimates = draws["log_likelihood"]
    assert abs(estimates.mean() - exact) < 4 * estimates.std() / np.sqrt(400) + 0.05


@compiled
def change_of_step(pairs, state, slot):
    return step_change(address_of(pairs), address_of(state), 0, slot)


@pytest.mark.parametrize("node", [0, 30, 399])  # a hub, a node with many ties, and one with few
def test_panels_estimate_a_steps_change_without_bias(node):
    graph, step = nx.barabasi_albert_graph(400, 9, seed=0), np.array([0.7, -0.4])
    state, run = warm_chain(graph, np.zeros(400, np.int64), panel=50)
    pairs, space, effect = pack_network(read_network(graph)), state.space, state.terms[2].effect
    estimates = []
    for _ in range(400):
        draws, slot = run(1, NOTHING), int(space.slot[node])
        space.points[:, -1], effect[-1] = space.points[:, slot] + step, effect[slot] + 0.3
        estimates.append(change_of_step(pairs, state, slot))
    pos, own = draws["pos"][0].astype(float), draws["sociality"][0].astype(float)
    signs = np.where(nx.to_numpy_array(graph)[node] > 0, 1, -1)

    def row(point, sociality):
        logits = draws["beta"][0] - np.linalg.norm(pos - point, axis=1) + own + sociality
        return np.delete(np.log(expit(signs * logits)), node).sum()

    moved = pos[node] + np.exp(state.blocks.log_sigma[0]) * step
    exact = row(moved, own[node] + 0.3) - row(pos[node], own[node])
    assert state.terms[0].panels[0] > 1
    assert abs(np.mean(estimates) - exact) < 4 * np.std(estimates) / np.sqrt(400) + 1e-3


@pytest.mark.statistical
def test_panels_leave_beta_and_sigma_near_those_of_all_pairs():
    graph = nxm.generate_lssbm([700], beta=-1, sigma=3, tau=0, seed=0)
    exact, sampled = (
        warm_chain(graph, np.zeros(700, np.int64), panel=size)[1](100, warmup=100)
        for size in (0, 256)
    )
    assert sampled["beta"].mean() == pytest.approx(exact["beta"].mean(), abs=0.15)
    assert sampled["log_sigma"].mean() == pytest.approx(exact["log_sigma"].mean(), abs=0.05)


def test_many_blocks_hold_few_rates_and_nearly_the_full_exposure():
    sizes = np.random.default_rng(0).integers(4, 14, 150)
    graph = nxm.generate_lssbm(sizes, 2, 1, 2e-4, seed=0)
    state, run = warm_chain(graph, np.repeat(np.arange(150), sizes))
    run(1)
    own = state.terms[1]
    (a, b, _), links, width = own.law, own.links, own.width
    rows, used = np.repeat(np.arange(150), np.diff(links.start)), links.start[-1]
    held = np.zeros((150, 150))
    held[rows, links.other[:used]] = links.rate[:used]
    block = state.space.block
    tied = {(block[u], block[v]) for u, v in graph.to_directed().edges if block[u] != block[v]}
    assert set(zip(rows, links.other[:used], strict=True)) == tied
    assert (held == held.T).all() and (np.diff(rows * 150 + links.other[:used]) > 0).all()
    rates = np.where(held > 0, held, a / (b + np.outer(width, width))) * (1 - np.eye(150))
    np.testing.assert_allclose(own.exposure[:, 0], rates @ width, rtol=1e-3)
