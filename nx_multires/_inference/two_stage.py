"""The second stage: every block's latent space, with the partition fixed."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._inference.batches import Batch, deal_blocks
from nx_multires._inference.chains import Plan, chain_stream, compile_sampler, empty_trace, writable
from nx_multires._inference.pooling import draw_population
from nx_multires._inference.sampler import Trace, advance
from nx_multires._inference.start import initial_state
from nx_multires._inference.state import Counts, Floats, Pairs, State
from nx_multires._kernels.procrustes import turn_blocks
from nx_multires._network import Network
from nx_multires._parallel import Monitor, run_tasks

# So many blocks pin (mu, Cov) down well enough for a batch to pool on its own.
BLOCKS_PER_BATCH = 1000
_MOST_SNAPSHOTS = 1000
_SNAPSHOT_BYTES = 200e6
# Aligning positions costs about as much as an iteration.
_MOST_SUMMARISED = 25


class LatentDraws(NamedTuple):
    """The second stage's result, for one batch and chain or for all."""

    trace: Trace
    positions: Floats  # mean, (node, axis)
    snapshots: NDArray[np.float32]  # (snapshot, node, axis)
    snapshot_draws: Counts


def spaced(count: int, draws: int) -> Counts:
    """Up to `count` evenly spaced draws, ending with the last."""
    count = min(count, draws)
    return np.arange(1, count + 1) * draws // count - 1


def snapshots_per_chain(n_nodes: int, dim: int, chains: int, draws: int) -> int:
    affordable = min(_SNAPSHOT_BYTES / (4 * n_nodes * dim), _MOST_SNAPSHOTS)
    return min(max(int(affordable / chains), 2), draws)


def empty_draws(plan: Plan, n_nodes: int, chains: int) -> LatentDraws:
    """Room for all chains, one after another."""
    kept = spaced(snapshots_per_chain(n_nodes, plan.dim, chains, plan.draws), plan.draws)
    snapshot_draws = (plan.draws * np.arange(chains)[:, None] + kept).ravel()
    return LatentDraws(
        empty_trace(chains * plan.draws, plan.n_blocks),
        np.zeros((n_nodes, plan.dim)),
        np.zeros((len(snapshot_draws), n_nodes, plan.dim), np.float32),
        snapshot_draws,
    )


def _current_positions(state: State, sizes: Counts) -> Floats:
    scale = np.repeat(np.exp(state.blocks.log_sigma.clip(-40, 60)), sizes)
    return (state.space.points[: state.space.dim, : len(scale)] * scale).T


def _sample_batch(
    monitor: Monitor,
    seed: np.random.SeedSequence,
    pairs: Pairs,
    sizes: Counts,
    plan: Plan,
    kept: Counts,
) -> LatentDraws:
    rng, pairs = chain_stream(seed), writable(pairs)
    labels = np.repeat(np.arange(len(sizes)), sizes)
    state = initial_state(
        rng,
        pairs,
        plan.prior,
        labels,
        n_blocks=len(sizes),
        dim=plan.dim,
        movable=False,
        between=False,
    )
    trace, total = empty_trace(plan.draws, len(sizes)), np.zeros((len(labels), plan.dim))
    summarised, snapshots, done = spaced(_MOST_SUMMARISED, plan.draws), [], 0
    for draw in np.union1d(kept, summarised).tolist():
        reached = plan.schedule.warmup + (draw + 1) * plan.schedule.thin
        for first, stop in monitor.slices(done, reached, plan.iterations):
            advance(rng, pairs, plan.prior, state, plan.schedule, trace, first, stop)
        done, positions = reached, _current_positions(state, sizes)
        if draw in kept:
            snapshots.append(positions.astype(np.float32))
        if draw in summarised:
            total += turn_blocks(positions, total, sizes)
    return LatentDraws(trace, total / len(summarised), np.array(snapshots), kept)


def _add_part(whole: LatentDraws, part: LatentDraws, batch: Batch, chain: int) -> None:
    draws, kept = len(part.trace.mu), len(part.snapshots)
    rows = slice(chain * draws, (chain + 1) * draws)
    whole.trace.beta[rows, batch.blocks] = part.trace.beta
    whole.trace.log_sigma[rows, batch.blocks] = part.trace.log_sigma
    whole.trace.mu[rows], whole.trace.cov[rows] = part.trace.mu, part.trace.cov
    whole.trace.log_likelihood[rows] += part.trace.log_likelihood
    whole.snapshots[chain * kept : (chain + 1) * kept, batch.nodes] = part.snapshots
    so_far = whole.positions[batch.nodes]
    turned = turn_blocks(part.positions, so_far, batch.sizes)
    whole.positions[batch.nodes] = so_far + (turned - so_far) / (chain + 1)


def sample_latent_spaces(
    seed: np.random.SeedSequence,
    network: Network,
    labels: Counts,
    plan: Plan,
    chains: int,
    *,
    n_jobs: int | None,
    progress: bool,
) -> LatentDraws:
    """Run each chain on each batch of blocks as one task, and put the parts together."""
    compile_sampler(plan)
    batches = deal_blocks(network, labels, max(1, plan.n_blocks // BLOCKS_PER_BATCH))
    whole = empty_draws(plan, len(network), chains)
    kept = whole.snapshot_draws[: len(whole.snapshots) // chains]
    jobs = [(batch, chain) for batch in batches for chain in range(chains)]
    tasks = [
        (child, batch.pairs, batch.sizes, plan, kept)
        for child, (batch, _) in zip(seed.spawn(len(jobs)), jobs, strict=True)
    ]
    parts: Iterator[LatentDraws] = run_tasks(
        _sample_batch,
        tasks,
        len(tasks),
        n_jobs=n_jobs,
        progress=progress,
        description="Sampling (two_stage)",
    )
    for part, (batch, chain) in zip(parts, jobs, strict=True):
        _add_part(whole, part, batch, chain)
    if len(batches) > 1:
        pool_all_blocks(seed, plan, whole.trace)
    return whole


def pool_all_blocks(seed: np.random.SeedSequence, plan: Plan, trace: Trace) -> None:
    rng = chain_stream(seed.spawn(1)[0])
    trace.mu[:], trace.cov[:] = draw_population(rng, plan.prior, trace.beta, trace.log_sigma)
