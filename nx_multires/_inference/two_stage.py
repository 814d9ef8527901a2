"""The second stage: every block's latent space, with the partition fixed."""

from typing import NamedTuple

import numpy as np

from nx_multires._inference.batches import Batch, deal_blocks
from nx_multires._inference.budget import snapshots_per_chain
from nx_multires._inference.chain import chain_stream, compile_sampler
from nx_multires._inference.checkpoint import Checkpoint
from nx_multires._inference.packing import writable
from nx_multires._inference.pooling import draw_population
from nx_multires._inference.schedule import Plan
from nx_multires._inference.snapshots import Snapshots, per_node, spaced
from nx_multires._inference.start import initial_state
from nx_multires._inference.state import Counts, Floats, Pairs
from nx_multires._inference.trace import Trace, empty_trace
from nx_multires._kernels.procrustes import turn_blocks
from nx_multires._network import Network
from nx_multires._support.parallel import Monitor, Workers, run_tasks

# So many blocks pin (mu, Cov) down well enough for a batch to pool on its own.
BLOCKS_PER_BATCH = 1000
# Aligning positions costs about as much as an iteration.
_MOST_SUMMARISED = 100


class LatentDraws(NamedTuple):
    """The second stage's result, for one batch and chain or for all."""

    trace: Trace  # its per-node arrays hold the snapshots only
    snapshot_draws: Counts
    positions: Floats  # mean, (node, axis)


def empty_draws(plan: Plan, n_nodes: int) -> LatentDraws:
    """Room for all chains, one after another."""
    settings = plan.settings
    kept = spaced(snapshots_per_chain(settings, n_nodes), settings.draws)
    snapshot_draws = (settings.draws * np.arange(settings.chains)[:, None] + kept).ravel()
    total = settings.chains * settings.draws
    trace = empty_trace(settings, total, plan.n_blocks, n_nodes, len(snapshot_draws))
    return LatentDraws(trace, snapshot_draws, np.zeros((n_nodes, settings.latent_dim)))


def _sample_batch(
    monitor: Monitor,
    seed: np.random.SeedSequence,
    pairs: Pairs,
    sizes: Counts,
    outside: Counts | int,
    plan: Plan,
    kept: Counts,
) -> LatentDraws:
    rng, pairs, settings = chain_stream(seed), writable(pairs), plan.settings
    labels = np.repeat(np.arange(len(sizes)), sizes)
    state = initial_state(rng, pairs, plan, labels, len(sizes), outside)
    run = Snapshots(rng, pairs, plan, state, kept)
    total = np.zeros((len(labels), settings.latent_dim))
    summarised = spaced(min(_MOST_SUMMARISED, 1 + settings.draws // 8), settings.draws)
    for latest in run.pausing(monitor, summarised):
        if settings.latent_dim:
            total += turn_blocks(latest["pos"].astype(np.float64), total, sizes)
    return LatentDraws(run.trace, kept, total / len(summarised))


def _add_part(whole: LatentDraws, part: LatentDraws, batch: Batch, chain: int) -> None:
    into, own = whole.trace.arrays, part.trace.arrays
    draws, kept = len(own["mu"]), len(part.snapshot_draws)
    rows = slice(chain * draws, (chain + 1) * draws)
    for name in ("beta", "log_sigma"):
        into[name][rows, batch.blocks] = own[name]
    into["mu"][rows], into["cov"][rows] = own["mu"], own["cov"]
    into["log_likelihood"][rows] += own["log_likelihood"]
    for name in (name for name in own if own[name].ndim == 1 and name != "log_likelihood"):
        into[name][rows] += own[name] * len(batch.nodes) / len(whole.positions)
    for name in per_node(whole.trace):
        into[name][chain * kept : (chain + 1) * kept, batch.nodes] = own[name]
    so_far = whole.positions[batch.nodes]
    turned = turn_blocks(part.positions, so_far, batch.sizes)
    whole.positions[batch.nodes] = so_far + (turned - so_far) / (chain + 1)


def sample_latent_spaces(
    seed: np.random.SeedSequence,
    network: Network,
    labels: Counts,
    plan: Plan,
    checkpoint: Checkpoint | None,
    workers: Workers,
) -> LatentDraws:
    """Run each chain on each batch of blocks as one task, and put the parts together."""
    batches = deal_blocks(network, labels, max(1, plan.n_blocks // BLOCKS_PER_BATCH))
    whole, chains, done = empty_draws(plan, len(network)), plan.settings.chains, 0
    arrays = whole.trace.arrays | {"positions": whole.positions}
    kept = np.split(whole.snapshot_draws, chains)[0]
    if checkpoint and checkpoint.saved:
        done = checkpoint.progress["done"]
        for name, values in checkpoint.take("").items():
            arrays[name][...] = values
    jobs = [(batch, chain) for batch in batches for chain in range(chains)]
    tasks = [
        (
            child,
            batch.pairs,
            batch.sizes,
            batch.outside if plan.settings.sociality else 0,
            plan,
            kept,
        )
        for child, (batch, _) in zip(seed.spawn(len(jobs)), jobs, strict=True)
    ][done:]
    compile_sampler(plan)
    for part in run_tasks(_sample_batch, tasks, len(tasks), "Sampling (two_stage)", workers):
        _add_part(whole, part, *jobs[done])
        done += 1
        if checkpoint and (checkpoint.due or done == len(jobs)):
            checkpoint.write({"done": done}, arrays)
    if len(batches) > 1:
        pool_all_blocks(seed, plan, whole.trace)
    return whole


def pool_all_blocks(seed: np.random.SeedSequence, plan: Plan, trace: Trace) -> None:
    rng = chain_stream(seed.spawn(1)[0])
    draws = trace.arrays
    draws["mu"][:], draws["cov"][:] = draw_population(
        rng, plan.prior, draws["beta"], draws["log_sigma"]
    )
