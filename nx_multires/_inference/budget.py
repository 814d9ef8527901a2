"""What a fit will cost: default run lengths, and the memory for its draws."""

from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._inference.plan import Plan

CHAINS, MOST_EXTENSIONS = 4, 5
GIANT_BLOCK = 50_000  # nodes; a run can afford only some dozen iterations of it
_LEAST_WARMUP = 16
_MOST_SNAPSHOTS = 1000
_SNAPSHOT_BYTES = 200e6
# The bookkeeping for a node, and for a tie, costs about as much as this many pairs.
PAIRS_PER_NODE, _PAIRS_PER_TIE = 60, 6
_SECONDS_PER_WORK = 4e-9
_MOST_DEFAULT_WORK = 1.1e10  # under a minute on two cores
_SUMMARY_BYTES_PER_DRAW = 3000  # measured


class Lengths(NamedTuple):
    draws: int
    warmup: int
    thin: int


def work(sizes: Integers) -> float:
    """An iteration's cost, in pairs visited."""
    return float(sizes @ (sizes + float(PAIRS_PER_NODE)))


def panel_size(n_nodes: int) -> int:
    """The largest block whose pairs are all visited. A small graph can afford larger ones."""
    return int(np.clip(2e6 / n_nodes, 256, 1000))


def mcmc_work(sizes: Integers, n_ties: int) -> float:
    return work(sizes) + _PAIRS_PER_TIE * n_ties


def expected_seconds(sizes: Integers, plan: Plan) -> float:
    """Processor time of all chains, to within a small factor."""
    iterations = plan.chains * plan.iterations
    return work(sizes) * iterations * _SECONDS_PER_WORK


def default_lengths(method: str, sizes: Integers, n_ties: int) -> Lengths:
    """Arrays, warm-up and thinning. Runs get shorter as iterations get dearer."""
    if method == "mcmc":
        affordable = 3e5 / mcmc_work(sizes, n_ties)
        thin = int(np.clip(affordable, 1, 4 if sizes.sum() < 50 else 6))
        return Lengths(1000, 960, thin)  # 960 can be halved again and again
    # Seconds of work while that buys 140 iterations, then up to a minute while that buys 24 draws.
    iterations = float(np.clip(2e8 / work(sizes), np.clip(3.5e9 / work(sizes), 34, 140), 6000))
    draws = int(min(iterations / 1.4, 1000))
    return Lengths(draws, max(int(0.4 * draws), _LEAST_WARMUP), int(iterations / (1.4 * draws)))


def most_doublings(plan: Plan, sizes: Integers, n_ties: int) -> int:
    """How often a default MCMC run may double. Small graphs are expected to be quick."""
    extras = 2 if plan.sociality or plan.n_groups else 1
    each = mcmc_work(sizes, n_ties) * plan.chains * plan.thin * extras
    affordable = (_MOST_DEFAULT_WORK / each - plan.warmup) / plan.draws
    return int(min(np.log2(max(affordable, 1)), sizes.sum() // 20, MOST_EXTENSIONS))


def snapshots_per_chain(plan: Plan, n_nodes: int) -> int:
    affordable = min(
        _SNAPSHOT_BYTES / (4 * n_nodes * (plan.values_per_node + 2 * bool(plan.views))),
        _MOST_SNAPSHOTS,
    )
    if plan.views:  # they serve only to count memberships
        affordable = min(affordable, max(4e6 / n_nodes, 10 * plan.chains), 40 * plan.chains)
    return min(max(int(affordable / plan.chains), 2), plan.draws)


def draw_bytes(plan: Plan, n_nodes: int, n_blocks: int) -> float:
    """Peak memory of a fit's draws, with the copies that aligning them takes."""
    total, dim = plan.chains * plan.draws, plan.values_per_node
    if plan.keeps_every_draw:
        state = plan.chains * (2 * n_nodes * (12 + 20 * max(dim, 2)) + 32 * n_blocks**2)
        each = 2.0 * (n_nodes * (4 + 4 * dim) + 8 * n_blocks * (n_blocks + 3))
        return total * (each + _SUMMARY_BYTES_PER_DRAW) + state
    snapshots = plan.chains * plan.snapshots
    per_node = 12.0 * (dim + 1) if plan.views else 8.0 * dim  # then in views and copies too
    return 24.0 * total * n_blocks + per_node * snapshots * n_nodes


def view_count(n_nodes: int) -> int:
    """Of the main chains together, and again of the companions."""
    return int(np.clip(5e5 / n_nodes, 16, 160))
