"""The distribution of an edge's layers, given the edge. docs/model.md has it under "Relations".

The layers are decided in turn, each by a logistic regression that sees those before it. An edge
that has none of the others must have the last. The two edges of a mutual tie decide each layer
together, with the log odds ratio `MUTUAL`. No sum runs over combinations of layers.

An entry is an ordered pair's index in `LayerData`. A node's leaning to a layer adds to the log odds
that its edges have that layer. The functions take a vector of layers at a time, from `first` on.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Arrays, Booleans, Floats, Integers
from nx_multires._inference.state import Indices
from nx_multires._inference.terms.marks import BETWEEN_BLOCKS, Clock
from nx_multires._kernels import lanes
from nx_multires._kernels.bits import lowest_bit
from nx_multires._kernels.jit import inlined
from nx_multires._kernels.lanes import Lanes
from nx_multires._kernels.pairs import LOG2_E, live_lanes, log_two, two_to_the

# The rows of `Layers.table`, each with a coefficient for every layer.
INTERCEPT = 0
SAME_BLOCK = 1
DISTANCE = 2  # within a block
NONE_SO_FAR = 3  # the edge has none of the earlier layers
RETURNED = 4  # the reverse edge exists
MUTUAL = 5  # the reverse edge has this very layer
EARLIER = 6  # row `EARLIER + k`: the edge has layer k. After these rows come the leanings.

MOST_LOGIT = 25.0  # so that float32 can hold the product of three odds


class Work(NamedTuple):
    """Working space of the layer term. Most tables are laid out like `Layers.table`."""

    fresh: Booleans  # one entry: whether `entry` and `logits` have been filled
    entry: Indices  # of each current tie, by its index in `Marks`
    logits: NDArray[np.float32]  # (entry, layer): `edge_logits`
    distance: NDArray[np.float32]  # of each current tie
    axes: NDArray[np.float32]  # as in `LayerData`, with those of block and distance added
    reach: NDArray[np.float32]  # of each leaning: 1 / sqrt(mass)
    origin: NDArray[np.float32]
    momentum: NDArray[np.float32]
    gradient: NDArray[np.float32]
    log_posterior: Floats  # by layer
    log_ratio: Floats  # by layer
    spill: NDArray[np.float32]  # one vector


class Layers(NamedTuple):
    """The regressions of all layers. Tables have columns up to a whole number of vectors."""

    n_layers: int  # 0 if the network has none
    n_ends: int  # the leanings of a node to a layer: 2 if directed, as sender and as receiver
    table: NDArray[np.float32]  # (row, layer)
    variance: Floats  # (end, layer): of the leanings
    step: Floats  # by layer: of a leapfrog step, tuned in warm-up
    bits: Integers  # by entry: its layers, observed or imputed
    clock: Clock
    scratch: Work

    def as_view(self) -> Arrays:
        """Return the coefficients, and the (node, end, layer) leanings, for a predictive draw."""
        if not self.n_layers:
            return {}
        effects, leanings = np.split(self.table[:, : self.n_layers], [EARLIER + self.n_layers])
        return {
            "layer_effects": effects,
            "leanings": leanings.reshape(-1, self.n_ends, self.n_layers),
        }


class Dyad(NamedTuple):
    """A tie's two sets of layers. `back` is 0 in an undirected network."""

    forth: int
    back: int


@inlined
def dyad_at(layers: Layers, reverse: Indices, entry: int) -> Dyad:
    """Return the current layers of an entry and of its reverse."""
    return Dyad(layers.bits[entry], layers.bits[reverse[entry]] if layers.n_ends == 2 else 0)


@inlined
def coefficients(layers: Layers, row: int, first: int) -> Lanes:
    """Return a vector from one row of the table."""
    return lanes.load(layers.table, row * layers.table.shape[1] + first)


@inlined
def leaning_rows(layers: Layers, sender: int, receiver: int) -> tuple[int, int]:
    """Return the rows of the table that hold the leanings of an edge's two nodes."""
    start = EARLIER + layers.n_layers
    return start + layers.n_ends * sender, start + layers.n_ends * (receiver + 1) - 1


@inlined
def none_so_far(bits: int, first: int) -> Lanes:
    """Return 1 for each layer before which the set `bits` has none, and otherwise 0."""
    return live_lanes(first, max(lowest_bit(bits) + 1, first))


@inlined
def edge_logits(layers: Layers, sender: int, receiver: int, dyad: Dyad, first: int) -> Lanes:
    """Return the logits of the layers of the edge `dyad.forth`, without block and distance."""
    rows = leaning_rows(layers, sender, receiver)
    logits = lanes.add(coefficients(layers, rows[0], first), coefficients(layers, rows[1], first))
    logits = lanes.add(logits, coefficients(layers, INTERCEPT, first))
    alone = none_so_far(dyad.forth, first)
    logits = lanes.multiply_add(alone, coefficients(layers, NONE_SO_FAR, first), logits)
    if dyad.back:
        logits = lanes.add(logits, coefficients(layers, RETURNED, first))
    bits = dyad.forth
    while bits:  # a layer's row is 0 for itself and for all before it
        logits = lanes.add(logits, coefficients(layers, EARLIER + lowest_bit(bits), first))
        bits &= bits - 1
    return logits


@inlined
def position_logits(layers: Layers, distance: float, first: int) -> Lanes:
    """Return what it adds to the logits that a tie lies within a block, at this distance."""
    if distance == BETWEEN_BLOCKS:
        return lanes.repeat(0.0)
    within = coefficients(layers, SAME_BLOCK, first)
    return lanes.multiply_add(coefficients(layers, DISTANCE, first), distance, within)


@inlined
def _power(logits: Lanes) -> Lanes:
    """Return logits in base 2, held within `MOST_LOGIT`."""
    return lanes.multiply(lanes.maximum(lanes.minimum(logits, MOST_LOGIT), -MOST_LOGIT), LOG2_E)


@inlined
def _outcome_weights(layers: Layers, bits: int, power: Lanes, first: int) -> tuple[Lanes, Lanes]:
    """Return the weights with which an edge lacks and has each layer.

    An edge that does not exist lacks them all, and one with no other layer must have the last.
    """
    possible = (1 << layers.n_layers) - 1 if bits else 0
    forced = bits if bits == 1 << (layers.n_layers - 1) else 0
    has = lanes.multiply(two_to_the(power), lanes.from_bits(possible >> first))
    return lanes.from_bits(~forced >> first), has


@inlined
def fit_of_dyad(
    layers: Layers, dyad: Dyad, logits: tuple[Lanes, Lanes], first: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return the log probability of each layer's outcome, and three residuals.

    Those are observed less expected: of the edge forth, of the edge back, and of both together.
    """
    forth, power = lanes.from_bits(dyad.forth >> first), _power(logits[0])
    lacks, has = _outcome_weights(layers, dyad.forth, power, first)
    seen = lanes.multiply(forth, power)
    if not dyad.back:
        whole, none = lanes.add(lacks, has), lanes.repeat(0.0)
        fit = lanes.multiply(lanes.subtract(seen, log_two(whole)), 1 / LOG2_E)
        return fit, lanes.subtract(forth, lanes.divide(has, whole)), none, none
    back, back_power = lanes.from_bits(dyad.back >> first), _power(logits[1])
    back_lacks, back_has = _outcome_weights(layers, dyad.back, back_power, first)
    both, bonus = lanes.multiply(forth, back), _power(coefficients(layers, MUTUAL, first))
    seen = lanes.multiply_add(both, bonus, lanes.multiply_add(back, back_power, seen))
    of_both = lanes.multiply(lanes.multiply(has, back_has), two_to_the(bonus))
    of_forth = lanes.multiply_add(has, back_lacks, of_both)
    of_back = lanes.multiply_add(lacks, back_has, of_both)
    whole = lanes.multiply_add(lacks, lanes.add(back_lacks, back_has), of_forth)
    share = lanes.divide(1.0, whole)
    return (
        lanes.multiply(lanes.subtract(seen, log_two(whole)), 1 / LOG2_E),
        lanes.subtract(forth, lanes.multiply(of_forth, share)),
        lanes.subtract(back, lanes.multiply(of_back, share)),
        lanes.subtract(both, lanes.multiply(of_both, share)),
    )


@inlined
def dyad_logits(
    layers: Layers, node: int, partner: int, dyad: Dyad, distance: float, first: int
) -> tuple[Lanes, Lanes]:
    """Return the logits of the layers of a tie's two edges."""
    shift = position_logits(layers, distance, first)
    forth = lanes.add(edge_logits(layers, node, partner, dyad, first), shift)
    if not dyad.back:
        return forth, shift
    back = edge_logits(layers, partner, node, Dyad(dyad.back, dyad.forth), first)
    return forth, lanes.add(back, shift)
