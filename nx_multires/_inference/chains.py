"""Chains over the whole hierarchy, side by side."""

import time
from typing import Any

import numpy as np

from nx_multires._inference.chain import Paused, Start, compile_sampler, run_stretch
from nx_multires._inference.checkpoint import Checkpoint
from nx_multires._inference.schedule import Plan
from nx_multires._inference.start import pack_pairs
from nx_multires._inference.trace import Trace, empty_trace
from nx_multires._network import Network
from nx_multires._parallel import task_runner


def sample_chains(
    network: Network, plan: Plan, starts: list[Start], checkpoint: Checkpoint | None, **running: Any
) -> Trace:
    """Run a chain from each start, and return the draws of one after another.

    Without a checkpoint each chain is one task. With one, all chains pause every few seconds.
    """
    settings, pairs, count = plan.settings, pack_pairs(network.ties, network.missing), len(starts)
    joined = empty_trace(settings, count * settings.draws, plan.n_blocks, len(network))
    kept = {
        name: array.reshape(count, settings.draws, *array.shape[1:])
        for name, array in joined._asdict().items()
        if array.size
    }
    chains: list[Any] = list(starts)
    done, total = 0, settings.warmup + settings.draws  # in draws
    if checkpoint and checkpoint.saved:
        done, chains = _restore(checkpoint, kept, count)
    compile_sampler(plan)
    stretch = max(total // 50, 1) if checkpoint else total
    with task_runner("Sampling (mcmc)", count * max(total - done, 0), **running) as run:
        while done < total:
            stop, began = min(done + stretch, total), time.perf_counter()
            tasks = [
                (chain, pairs, plan, (done * settings.thin, stop * settings.thin))
                for chain in chains
            ]
            rows = slice(max(done - settings.warmup, 0), max(stop - settings.warmup, 0))
            for index, (paused, trace) in enumerate(run(run_stretch, tasks, count, stop - done)):
                chains[index] = paused
                for name, array in kept.items():
                    array[index, rows] = getattr(trace, name)
            if checkpoint:
                rate = (stop - done) / (time.perf_counter() - began)
                _save(checkpoint, stop, chains, {name: kept[name][:, : rows.stop] for name in kept})
                stretch = int(np.clip(rate * checkpoint.interval, 1, 4 * stretch))
            done = stop
    return joined


def _save(checkpoint: Checkpoint, done: int, chains: list[Paused], draws: dict[str, Any]) -> None:
    arrays = {f"draws/{name}": values for name, values in draws.items()}
    for index, chain in enumerate(chains):
        arrays |= {f"chain{index}/{name}": values for name, values in chain.arrays.items()}
    checkpoint.write({"done": done, "streams": [chain.stream for chain in chains]}, arrays)


def _restore(checkpoint: Checkpoint, kept: dict[str, Any], count: int) -> tuple[int, list[Paused]]:
    progress = checkpoint.progress
    for name, values in checkpoint.take("draws/").items():
        kept[name][:, : values.shape[1]] = values[:, : kept[name].shape[1]]
    chains = [Paused(progress["streams"][i], checkpoint.take(f"chain{i}/")) for i in range(count)]
    return progress["done"], chains
