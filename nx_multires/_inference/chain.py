"""One chain on one network: beginning, pausing and resuming it.

A stretch is the span of draws that a chain runs between two pauses.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from nx_multires._arrays import Integers
from nx_multires._inference.evidence import decisive_lead, rough_log_mass
from nx_multires._inference.sampler import advance
from nx_multires._inference.schedule import Sampler
from nx_multires._inference.start import arrange, blank_state, initial_state, smooth_layout
from nx_multires._inference.state import MOST_LOG_SIGMA, Pairs, State
from nx_multires._inference.trace import empty_trace
from nx_multires._kernels.compiler import compile_notice
from nx_multires._kernels.parts import BYTES_PER_CHILD, compiling_in
from nx_multires._support.parallel import Monitor, Workers, local_processes
from nx_multires._support.progress import clear_line, stage

_LONGEST_TRIAL, _SHORTEST_TRIAL = 500, 40  # iterations
# Working space, what each iteration works out anew, and data.
_NOT_LASTING = "scratch", "trajectory", "classes", "marks", "traits", "known", "halves", "layers"


class Start(NamedTuple):
    """A chain's seed and starting partition, with a `rival` to use if it is decisively better."""

    seed: np.random.SeedSequence
    labels: Integers
    rival: Integers | None = None
    unlisted: Integers | int = 0  # by node: ties to other blocks that the chain is not given


class Chain(NamedTuple):
    """A chain's start, sampler and data, and which draws after warm-up it keeps."""

    start: Start
    sampler: Sampler
    pairs: Pairs
    kept: Integers  # the draws at which each node's values are kept
    viewed: Integers  # the draws that are set apart to predict
    threads: int = 1  # for the plan's shares


class Paused(NamedTuple):
    """A chain between two stretches, in a form that can be sent or saved."""

    stream: dict[str, Any]
    arrays: dict[str, NDArray[Any]]


def chain_stream(seed: np.random.SeedSequence | int) -> np.random.Generator:
    """Return the random generator of a chain with this seed."""
    return np.random.Generator(np.random.SFC64(seed))  # NumPy's fastest


def compile_sampler(sampler: Sampler, workers: Workers) -> None:
    """Compile the sampler before any task starts, so that it happens once and can be stopped."""
    pairs = Pairs(*np.zeros((4, 2), np.uint32))
    state = _blank(sampler, pairs, 1)
    trace = empty_trace(sampler.plan, 0, 1, 1)
    with (
        stage("Preparing the sampler", 0.0),
        compile_notice("the sampler", clear_line),
        compiling_in(local_processes(workers, BYTES_PER_CHILD)),
    ):
        advance(chain_stream(0), pairs, sampler.prior, state, sampler.schedule, trace, (0, 0))
        smooth_layout(chain_stream(0), sparse.csr_array((1, 1)), np.zeros(1, np.int64), 2)


def _blank(sampler: Sampler, pairs: Pairs, n_blocks: int) -> State:
    """Return a state with arrays of the right shapes, and all nodes in the first block."""
    count = len(pairs.tie_start) - 1
    labels, points = np.zeros(count, np.int64), np.zeros((count, sampler.plan.model.latent_dim))
    space = arrange(labels, points, n_blocks, movable=sampler.samples_partition)
    return blank_state(space, pairs, sampler.plan)


def _lasting_arrays(record: Any, prefix: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    """Yield the dotted name and the array of each part of a state that a pause must save."""
    for name, value in zip(getattr(record, "_fields", range(len(record))), record, strict=True):
        if name in _NOT_LASTING:
            continue
        if isinstance(value, np.ndarray):
            yield f"{prefix}{name}", value
        elif isinstance(value, tuple):
            yield from _lasting_arrays(value, f"{prefix}{name}.")


def _resume(paused: Paused, sampler: Sampler, pairs: Pairs) -> tuple[np.random.Generator, State]:
    """Return the random generator and the state that a paused chain had."""
    rng = chain_stream(0)
    rng.bit_generator.state = paused.stream
    state = _blank(sampler, pairs, sampler.n_blocks)
    for name, array in _lasting_arrays(state):
        array[...] = paused.arrays[name]
    return rng, state


def _begin(
    monitor: Monitor, start: Start, pairs: Pairs, sampler: Sampler
) -> tuple[np.random.Generator, State]:
    """Return a new chain's random generator and first state.

    A start with a rival is tried beside it in a short run, because from some starts no chain ever
    finds clear blocks. If warm-up is too short for such a trial, the rival is taken.
    """
    rng = chain_stream(start.seed)
    length = min(sampler.schedule.warmup // 4, _LONGEST_TRIAL)
    if start.rival is None or length < _SHORTEST_TRIAL:
        labels = start.labels if start.rival is None else start.rival
        return rng, initial_state(rng, pairs, sampler, labels, sampler.n_blocks, start.unlisted)
    schedule = sampler.schedule._replace(settle=length // 20, warmup=length - length // 4, thin=1)
    sources = np.repeat(np.arange(len(start.labels)), np.diff(pairs.tie_start))
    targets = pairs.tie_partner[: len(sources)]
    ties = np.column_stack([sources, targets])[sources < targets]
    states, scores = [], []
    for labels in (start.labels, start.rival):
        state = initial_state(rng, pairs, sampler, labels, sampler.n_blocks)
        trace = empty_trace(sampler.plan, length // 4, sampler.n_blocks, len(labels))
        for span in monitor.slices(0, length):
            advance(rng, pairs, sampler.prior, state, schedule, trace, span)
        states.append(state)
        kept = trace.arrays
        sigma = np.exp(kept["log_sigma"].clip(max=MOST_LOG_SIGMA))
        draws = kept["block"], sigma, kept["log_likelihood"]
        scores.append(rough_log_mass(ties, sampler.plan.model.latent_dim, *draws))
    rival_wins = scores[1] - scores[0] > decisive_lead(len(start.labels))
    return rng, states[1] if rival_wins else states[0]


def take_up(
    monitor: Monitor, chain: Chain, paused: Paused | None = None
) -> tuple[np.random.Generator, State]:
    """Return a chain's random generator and state: resumed if `paused` is given, or else new."""
    if paused:
        return _resume(paused, chain.sampler, chain.pairs)
    return _begin(monitor, chain.start, chain.pairs, chain.sampler)


def pause(rng: np.random.Generator, state: State) -> Paused:
    """Return what a chain needs to resume. Its arrays are those of `state`, and not copies."""
    return Paused(dict(rng.bit_generator.state), dict(_lasting_arrays(state)))
