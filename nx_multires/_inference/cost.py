"""The one model of what sampling costs, in seconds and in bytes.

A second here is an estimate for one core of a recent server. It never comes from the clock, so a
seed fixes the result, and a checkpoint can move between machines.
"""

import numpy as np

from nx_multires._arrays import Floats, Integers
from nx_multires._inference.plan import Plan
from nx_multires._inference.terms.panels import PANEL_PER_DEGREE
from nx_multires._network import Network

LARGE_GRAPH = 30_000  # nodes; beyond it, threads share a chain, and a run has a single round
GIANT_BLOCK = 50_000  # nodes; a run can afford only some dozen iterations of it

# An iteration passes over the pairs within blocks once for each leap, and so often besides.
_SECONDS_PER_PAIR, _OTHER_PASSES = 4e-10, 8
# The bookkeeping for a node, and for a tie, costs as much as this many pairs.
PAIRS_PER_NODE, _PAIRS_PER_TIE = 150, 20
# In a block with a panel, a tie is looked up singly. That gets dearer as ties outgrow the caches.
_PAIRS_PER_LOOKUP, _DIGITS_THAT_FIT_CACHES = 25, 3.5
_SECONDS_PER_LISTED_PAIR = 1e-8  # a pair that is unobserved, or has a covariate of its own
_SECONDS_PER_ITERATION = 5e-6  # of even the smallest graph
SECONDS_PER_OFFER = 1e-6  # of another block to a node of a large graph
SECONDS_PER_TURN = 2e-4  # each time that a joint fit passes from one network to the next
_TIME_PER_COVARIATE, _COVARIATES_THAT_COUNT = 0.3, 4  # as a share of an iteration without any
_TIME_PER_VECTOR_OF_LAYERS, _LAYERS_IN_A_VECTOR = 1.0, 8
# The brief chains that estimate the evidence of a partition.
_SCORING_PER_NODE, _SCORING_PER_TIE, _SCORING_PER_UNOBSERVED_PAIR = 1e-4, 1e-4 / 15, 1e-4 / 150

_PAIRS_IN_PANELS, _LEAST_PANEL, _LARGEST_PANEL = 2e6, 256, 1000
_SUMMARY_BYTES_PER_DRAW = 3000  # measured


def panel_size(n_nodes: int) -> int:
    """Return the largest block whose pairs are all visited. A small graph affords larger ones."""
    return int(np.clip(_PAIRS_IN_PANELS / n_nodes, _LEAST_PANEL, _LARGEST_PANEL))


def _pairs_visited(network: Network, sizes: Integers, *, exact: bool) -> Floats:
    """Return, for a node of each block, the pairs that one pass visits, or their equal in cost."""
    degree = network.ties.nnz / len(network)
    panel = max(len(network) if exact else panel_size(len(network)), PANEL_PER_DEGREE * degree)
    beyond_caches = np.maximum(np.log10(np.maximum(sizes, 1)) - _DIGITS_THAT_FIT_CACHES, 1)
    lookups = _PAIRS_PER_LOOKUP * degree * beyond_caches**2
    return np.where(sizes > panel, panel + lookups, sizes)


def iteration_seconds(network: Network, sizes: Integers, leaps: int, *, exact: bool) -> float:
    """Estimate the time of one iteration of one chain, with blocks of these sizes.

    `exact` if it visits all pairs of even the largest block. Attributes are not counted here.
    """
    per_node = _pairs_visited(network, sizes, exact=exact) + PAIRS_PER_NODE
    pairs = sizes @ per_node + _PAIRS_PER_TIE * network.n_ties
    passes = _SECONDS_PER_PAIR * (_OTHER_PASSES + leaps) * float(pairs)
    return passes + _SECONDS_PER_LISTED_PAIR * network.other_pairs() + _SECONDS_PER_ITERATION


def slowdown_by_attributes(network: Network) -> float:
    """Return by what factor direction, weights, layers and covariates slow an iteration."""
    marks: float = sum([network.arcs is not None, network.weights is not None])
    covariates = min(len(network.attributes.covariates), _COVARIATES_THAT_COUNT)
    if network.layers:
        vectors = -(-len(network.layers.names) // _LAYERS_IN_A_VECTOR)
        marks += _TIME_PER_VECTOR_OF_LAYERS * vectors
    return 1 + marks + _TIME_PER_COVARIATE * covariates


def run_seconds(network: Network, sizes: Integers, plan: Plan) -> float:
    """Estimate the time of all of a plan's chains, to within a small factor."""
    each = iteration_seconds(network, sizes, plan.run.leaps, exact=not plan.model.panel)
    return each * slowdown_by_attributes(network) * plan.run.chains * plan.run.iterations


def scoring_seconds(network: Network) -> float:
    """Estimate the time to score one partition of the network by its evidence."""
    return (
        _SCORING_PER_NODE * len(network)
        + _SCORING_PER_TIE * network.n_ties
        + _SCORING_PER_UNOBSERVED_PAIR * network.missing.nnz / 2
    )


def draw_bytes(plan: Plan, n_nodes: int, n_blocks: int) -> float:
    """Estimate the peak memory of a fit's draws, with the copies that aligning them takes."""
    chains, values = plan.run.chains, plan.model.values_per_node
    n_draws = chains * plan.run.draws
    if plan.kept.has_all_snapshots:
        state = 2 * n_nodes * (12 + 20 * max(values, 2)) + 32 * n_blocks**2
        of_nodes = 4 * n_nodes * (1 + values)  # an int32 and some float32
        of_blocks = 8 * n_blocks * (n_blocks + 3)  # tau, beta, sigma and pi in float64
        return n_draws * (2.0 * (of_nodes + of_blocks) + _SUMMARY_BYTES_PER_DRAW) + chains * state
    # Each node's values are held twice, and a third time if there are views.
    per_node = 12.0 * (values + 1) if plan.kept.views else 8.0 * values
    return 24.0 * n_draws * n_blocks + per_node * chains * plan.kept.snapshots * n_nodes
