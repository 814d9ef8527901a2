"""The hot loop against a scalar one, and an iteration against the bare kernel."""

import math

import numba
import numpy as np

from nx_multires._inference.chain import chain_stream
from nx_multires._inference.packing import pack_network
from nx_multires._inference.sampler import advance
from nx_multires._inference.schedule import make_sampler
from nx_multires._inference.start import initial_state
from nx_multires._inference.state import Moves
from nx_multires._inference.trace import empty_trace
from nx_multires._kernels.lanes import WIDTH
from nx_multires._kernels.pairs import point_log_likelihood
from nx_multires._models.priors import hyperparameters
from tests.benchmarks.common import best_times, sized, village
from tests.cases import quick_fit


@numba.njit(_nrt=False, error_model="numpy")
def vector(points, signs, size, rows):
    total = 0.0
    for row in range(rows):
        total += point_log_likelihood(points, signs, (), row % size, (0, size), 1.0, 2.0)
    return total


@numba.njit(error_model="numpy")
def scalar(points, size, rows):
    total = 0.0
    for row in range(rows):
        origin = row % size
        for other in range(size):
            squares = (points[0, origin] - points[0, other]) ** 2 + (
                points[1, origin] - points[1, other]
            ) ** 2
            total -= math.log1p(math.exp(1.0 - 2.0 * math.sqrt(squares)))
    return total


def kernels(size):
    """Nanoseconds per pair."""
    points = np.random.default_rng(0).standard_normal((2, size + WIDTH)).astype(np.float32)
    signs, wide, rows = (
        np.ones(size + WIDTH, np.float32),
        points.astype(float),
        sized(4_000_000, 4000) // size,
    )
    assert math.isclose(vector(points, signs, size, rows), scalar(wide, size, rows), rel_tol=1e-6)
    times = best_times(
        [lambda: vector(points, signs, size, rows), lambda: scalar(wide, size, rows)], 9
    )
    return [1e9 * seconds / (rows * size) for seconds in times]


def share_offered_a_move(fit):
    """The membership move passes over a node when it proposes the node's own block."""
    labels, ties = fit._posterior.labels, fit._network.ties.astype(int)
    weights = ties @ np.eye(6)[labels] + 0.25 / 6
    return 1 - np.mean(weights[np.arange(len(labels)), labels] / weights.sum(axis=1))


def pairs_visited(moves, sizes, offered):
    """Pair evaluations in an iteration, a gradient counting as one."""
    rows, walk = sizes @ sizes, 1 / moves.walk_every
    passes = 1 + walk * (moves.intercept + moves.ridge) + (moves.leaps + 2) * bool(moves.leaps)
    return rows * 2 * (moves.membership * offered + moves.position * walk) + rows / 2 * (
        passes + moves.shift * walk
    )


def iterations():
    fit = quick_fit(village(), 6)
    sampler = make_sampler(hyperparameters(fit.priors, 2), fit._plan, 6)
    rng, pairs = chain_stream(0), pack_network(fit._network)
    state = initial_state(rng, pairs, sampler, fit._posterior.labels, 6)
    trace = empty_trace(sampler.plan, 0, 6, 1)
    advance(
        rng, pairs, sampler.prior, state, sampler.schedule._replace(warmup=1000), trace, (0, 1000)
    )
    for name, moves in {
        "authors' work": Moves(position=3, centre=3, intercept=3, ridge=3, spread=3, shift=0),
        "default": sampler.schedule.moves,
    }.items():
        arguments = (
            rng,
            pairs,
            sampler.prior,
            state,
            sampler.schedule._replace(moves=moves),
            trace,
            (1000, 1200),
        )
        seconds = best_times([lambda arguments=arguments: advance(*arguments)], 9)[0] / 200
        visited = pairs_visited(moves, state.space.size, share_offered_a_move(fit))
        bare = visited * kernels(50)[0] * 1e-9
        print(f"iteration, {name}: {seconds * 1e3:.2f} ms, {seconds / bare:.1f}x the bare kernel")


if __name__ == "__main__":
    for size in (50, 64, 256, 1024):
        ours, theirs = kernels(size)
        print(
            f"block of {size}: {ours:.2f} ns per pair, scalar {theirs:.1f} ns, {theirs / ours:.1f}x"
        )
    iterations()
