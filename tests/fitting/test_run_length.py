"""MCMC runs of a few chains: their annealed warm-up, and going on until the chains agree."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import nx_multires as nxm
from nx_multires._fitting import stopping
from nx_multires._fitting.verdict import judged_fit
from nx_multires._inference.chain import chain_stream
from nx_multires._inference.packing import pack_network
from nx_multires._inference.plan import Lengths
from nx_multires._inference.sampler import advance
from nx_multires._inference.schedule import make_sampler
from nx_multires._inference.start import initial_state
from nx_multires._inference.trace import empty_trace
from nx_multires._models.priors import hyperparameters
from nx_multires._posterior.checking.convergence import within_reach
from nx_multires._posterior.checking.problems import Check, Problem
from nx_multires._selection import budget
from tests.cases import assert_same_draws, interrupt_once, quick_fit, quiet_fit, three_blocks

SHORT = {"draws": 40, "warmup": 32, "thin": 1}


@pytest.fixture
def converges_at(monkeypatch):
    """Short defaults, and a verdict that turns good at a given thinning."""

    def arrange(thin, hopeful=True):
        seen = []

        def judge(*arguments):
            fit = judged_fit(*arguments)
            seen.append(fit._plan.run.thin)
            fit._notes = replace(fit._notes, unconverged=[Problem(Check.R_HAT)] * (seen[-1] < thin))
            return fit

        monkeypatch.setattr(budget, "mcmc_lengths", lambda *_: Lengths(**SHORT))
        monkeypatch.setattr(stopping, "judged_fit", judge)
        monkeypatch.setattr(stopping, "within_reach", lambda *_, **__: hopeful)
        return seen

    return arrange


def test_a_run_that_went_on_equals_one_planned_so(converges_at):
    seen = converges_at(4)
    fit = quiet_fit(three_blocks(), 3, chains=4)
    assert seen == [1, 2, 4] and fit._plan.run.thin == 4
    assert_same_draws(fit, quiet_fit(three_blocks(), 3, draws=40, warmup=8, thin=4))


def test_it_ends_at_the_budget_or_without_hope(converges_at):
    seen = converges_at(100)
    assert not quiet_fit(three_blocks(), 3, chains=4).converged
    assert seen == [1, 2, 4, 8]
    seen = converges_at(100, hopeful=False)
    assert not quiet_fit(three_blocks(), 3, chains=4).converged
    assert seen == [1]


@pytest.mark.parametrize("name", SHORT)
def test_given_lengths_are_kept(converges_at, name):
    seen = converges_at(100)
    quiet_fit(three_blocks(), 3, **{name: SHORT[name]})
    assert seen == [1]


def test_a_run_interrupted_while_going_on_resumes(converges_at, monkeypatch, tmp_path):
    seen = converges_at(4)
    unbroken = quiet_fit(three_blocks(), 3, chains=4)

    interrupt_once(monkeypatch, lambda spans: spans[-1][0] > 32 + 40 * 2)
    with pytest.raises(KeyboardInterrupt):
        quiet_fit(three_blocks(), 3, chains=4, checkpoint=tmp_path / "run", n_jobs=1)
    seen.clear()
    assert_same_draws(quiet_fit(three_blocks(), 3, chains=4, checkpoint=tmp_path / "run"), unbroken)
    assert seen == [4]


def test_chains_stuck_apart_are_beyond_reach():
    fit = quiet_fit(nx.ring_of_cliques(9, 8), 3, draws=200, warmup=200, thin=1, n_jobs=1)
    assert len(fit.modes) > 1
    assert not within_reach(fit._posterior, 32, sampled=True)
    clear = quiet_fit(nxm.generate_lssbm([40, 30, 20], 2, 1, 0.02, seed=0), 3, thin=2)
    assert within_reach(clear._posterior, 8, sampled=True)


def test_annealing_does_not_flatten_sparse_latent_spaces():
    graph = nxm.generate_lssbm([40] * 4, beta=1, sigma=2.5, tau=0.004, seed=0)
    fit = quick_fit(graph, 4)
    sampler = make_sampler(hyperparameters(fit.priors, 2), fit._plan, 4)
    pairs = pack_network(fit._network)

    def log_sigma_while_hot(warmup):
        rng, trace = chain_stream(0), empty_trace(sampler.plan, 0, 4, 1)
        state = initial_state(rng, pairs, sampler, fit._posterior.labels, 4)
        state.power[0] = 0.55
        schedule = sampler.schedule._replace(warmup=warmup, first_power=0.55)
        advance(rng, pairs, sampler.prior, state, schedule, trace, (0, 2000))
        return np.median(state.blocks.log_sigma)

    assert log_sigma_while_hot(warmup=0) < -2.5 < log_sigma_while_hot(warmup=10**6)
