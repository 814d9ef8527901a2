"""Chains over the whole hierarchy, side by side."""

from typing import NamedTuple

import numpy as np

from nx_multires._inference.sampler import Moves, Schedule, Trace, advance
from nx_multires._inference.settings import Settings
from nx_multires._inference.start import arrange, blank_state, initial_state, pack_pairs
from nx_multires._inference.state import Counts, Pairs
from nx_multires._kernels.jit import compile_with_notice
from nx_multires._models.priors import Hyperparameters
from nx_multires._network import Network
from nx_multires._parallel import Monitor, run_tasks


class Plan(NamedTuple):
    """What all chains of a fit have in common."""

    prior: Hyperparameters
    schedule: Schedule
    draws: int
    n_blocks: int
    dim: int

    @property
    def iterations(self) -> int:
        return self.schedule.warmup + self.draws * self.schedule.thin


def make_plan(prior: Hyperparameters, settings: Settings, n_blocks: int, moves: Moves) -> Plan:
    warmup = settings.warmup * settings.thin
    schedule = Schedule(moves, max(1, min(warmup // 10, 100)), warmup, settings.thin)
    return Plan(prior, schedule, settings.draws, n_blocks, settings.dim)


def empty_trace(draws: int, n_blocks: int, n_nodes: int = 0, dim: int = 0) -> Trace:
    """Room for draws. With no nodes, only what belongs to the latent spaces' parameters."""
    whole = draws if n_nodes else 0
    return Trace(
        beta=np.zeros((draws, n_blocks)),
        log_sigma=np.zeros((draws, n_blocks)),
        mu=np.zeros((draws, 2)),
        cov=np.zeros((draws, 2, 2)),
        log_likelihood=np.zeros(draws),
        pi=np.zeros((whole, n_blocks)),
        tau=np.zeros((whole, n_blocks, n_blocks)),
        block=np.zeros((whole, n_nodes), np.int32),
        position=np.zeros((whole, n_nodes, dim), np.float32),
    )


def compile_sampler(plan: Plan) -> None:
    """Compile before any task starts, so that it happens once and Ctrl-C can stop it."""
    pairs = Pairs(*(np.zeros(0, np.uint32) for _ in Pairs._fields))
    space = arrange(np.zeros(1, np.int64), np.zeros((1, 1)), 1, movable=False)
    arguments = pairs, plan.prior, blank_state(space, between=False), plan.schedule
    rng = np.random.default_rng(0)
    compile_with_notice("the sampler", advance, rng, *arguments, empty_trace(0, 1), 0, 0)


def chain_stream(seed: np.random.SeedSequence) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(seed))  # NumPy's fastest


def writable(pairs: Pairs) -> Pairs:
    """joblib may send read-only arrays, which numba would compile for all over again."""
    return Pairs(*map(np.array, pairs))


def _run_chain(
    monitor: Monitor, seed: np.random.SeedSequence, pairs: Pairs, plan: Plan, labels: Counts
) -> Trace:
    rng, pairs = chain_stream(seed), writable(pairs)
    state = initial_state(
        rng,
        pairs,
        plan.prior,
        labels,
        n_blocks=plan.n_blocks,
        dim=plan.dim,
        movable=plan.schedule.moves.membership > 0,
        between=True,
    )
    trace = empty_trace(plan.draws, plan.n_blocks, len(labels), plan.dim)
    for first, stop in monitor.slices(0, plan.iterations, plan.iterations):
        advance(rng, pairs, plan.prior, state, plan.schedule, trace, first, stop)
    return trace


def sample_chains(
    seed: np.random.SeedSequence,
    network: Network,
    plan: Plan,
    starts: list[Counts],
    *,
    n_jobs: int | None,
    progress: bool,
) -> Trace:
    """Run a chain from each starting partition, and return the draws of one after another."""
    compile_sampler(plan)
    pairs, chains = pack_pairs(network.ties, network.missing), len(starts)
    tasks = [
        (child, pairs, plan, labels)
        for child, labels in zip(seed.spawn(chains), starts, strict=True)
    ]
    traces = run_tasks(
        _run_chain, tasks, chains, n_jobs=n_jobs, progress=progress, description="Sampling (mcmc)"
    )
    joined = empty_trace(chains * plan.draws, plan.n_blocks, len(network), plan.dim)
    for chain, trace in enumerate(traces):
        for whole, part in zip(joined, trace, strict=True):
            whole[chain * plan.draws : (chain + 1) * plan.draws] = part
    return joined
