"""Hamiltonian updates of the layers' regressions, and Gibbs draws of the leanings' variances.

Given the ties and the positions, the regressions are independent. They follow their trajectories
side by side, and each layer accepts or rejects its own. `layer_law.py` defines the table.

A node's leaning to a layer adds to the log odds that its edges have that layer. A vector of layers
is the `WIDTH` layers from `first` on, which the processor handles in one instruction.
"""

import math

import numpy as np

from nx_multires._inference.hooks import Stream
from nx_multires._inference.moves.metropolis import accept
from nx_multires._inference.state import Pairs, State, signed
from nx_multires._inference.terms.layer_law import (
    DISTANCE,
    EARLIER,
    INTERCEPT,
    MUTUAL,
    NONE_SO_FAR,
    RETURNED,
    SAME_BLOCK,
    Dyad,
    Layers,
    dyad_at,
    dyad_logits,
    fit_of_dyad,
    leaning_rows,
    none_so_far,
)
from nx_multires._inference.terms.marks import BETWEEN_BLOCKS, distance_of, draw_variance
from nx_multires._kernels import lanes
from nx_multires._kernels.bits import lowest_bit
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.lanes import WIDTH, Lanes
from nx_multires._models.priors import LAYER_DISTANCE_SD, LAYER_EFFECT_SD, LEANING_VARIANCE

_LEAPS, _ACCEPTANCE = 6, 0.75


@internal
def _measure_ties(layers: Layers, pairs: Pairs, state: State) -> tuple[float, float, float]:
    """Store each tie's distance. Return the number within blocks, and their mean and scatter."""
    marks, count, total, squares = pairs.marks, 0.0, 0.0, 0.0
    for node in range(len(marks.start) - 1):
        for tie in range(marks.start[node], marks.start[node + 1]):
            distance = distance_of(state, node, signed(marks.partner[tie]))
            layers.scratch.distance[tie] = distance
            if distance != BETWEEN_BLOCKS:  # each tie is met from both ends
                count, total = count + 0.5, total + 0.5 * distance
                squares += 0.5 * distance**2
    mean = total / max(count, 1.0)
    return count, mean, max(squares - mean * total, 0.0)


@internal
def _set_masses(layers: Layers, pairs: Pairs, state: State) -> None:
    """Scale the steps of the leanings, and of the effects of block and distance.

    A step in the effect of distance also shifts that of a shared block, and a step in that one the
    intercept, so that the mean logit stays. The masses depend only on what the move leaves alone.
    """
    work, marks, start = layers.scratch, pairs.marks, EARLIER + layers.n_layers
    inside, mean_distance, scatter = _measure_ties(layers, pairs, state)
    share_inside = inside / max(0.5 * marks.start[-1], 1.0)
    for layer in range(layers.n_layers):
        per_tie = pairs.layers.information[layer]
        precision = per_tie * inside * (1 - share_inside) + 2 / LAYER_EFFECT_SD**2
        work.axes[SAME_BLOCK, SAME_BLOCK, layer] = precision**-0.5
        work.axes[SAME_BLOCK, INTERCEPT, layer] = -share_inside * precision**-0.5
        precision = per_tie * scatter + LAYER_DISTANCE_SD**-2
        precision += (mean_distance / LAYER_EFFECT_SD) ** 2
        work.axes[DISTANCE, DISTANCE, layer] = precision**-0.5
        work.axes[DISTANCE, SAME_BLOCK, layer] = -mean_distance * precision**-0.5
    for row in range(start, len(layers.table)):
        node, end = divmod(row - start, layers.n_ends)
        ties = (np.float64(marks.start[node + 1]) - marks.start[node]) / layers.n_ends
        for layer in range(layers.n_layers):
            precision = 1 / layers.variance[end, layer] + pairs.layers.information[layer] * ties
            work.reach[row, layer] = 1 / math.sqrt(precision)


@inlined
def _add_to_row(layers: Layers, row: int, first: int, values: Lanes) -> None:
    """Add a vector to one row of the gradient."""
    gradient = layers.scratch.gradient
    offset = row * gradient.shape[1] + first
    lanes.store(gradient, offset, lanes.add(lanes.load(gradient, offset), values))


@inlined
def _add_edge_gradient(
    layers: Layers, ends: tuple[int, int], dyad: Dyad, distance: float, first: int, residual: Lanes
) -> None:
    """Add to the gradient the residual of the edge `dyad.forth`, times each of its regressors."""
    rows = leaning_rows(layers, ends[0], ends[1])
    _add_to_row(layers, rows[0], first, residual)
    _add_to_row(layers, rows[1], first, residual)
    _add_to_row(layers, INTERCEPT, first, residual)
    _add_to_row(
        layers, NONE_SO_FAR, first, lanes.multiply(residual, none_so_far(dyad.forth, first))
    )
    if distance != BETWEEN_BLOCKS:
        _add_to_row(layers, SAME_BLOCK, first, residual)
        _add_to_row(layers, DISTANCE, first, lanes.multiply(residual, distance))
    if dyad.back:
        _add_to_row(layers, RETURNED, first, residual)
    bits = dyad.forth
    while bits:
        _add_to_row(layers, EARLIER + lowest_bit(bits), first, residual)
        bits &= bits - 1


@internal
def _add_ties_of_node(layers: Layers, pairs: Pairs, node: int, first: int) -> None:
    """Add a node's ties to lower nodes to the log posterior and gradient of a vector of layers."""
    marks, work, total = pairs.marks, layers.scratch, lanes.repeat(0.0)
    for tie in range(marks.start[node], marks.start[node + 1]):
        partner, distance = signed(marks.partner[tie]), np.float64(work.distance[tie])
        if partner < node:
            dyad = dyad_at(layers, pairs.layers.reverse, signed(work.entry[tie]))
            logits = dyad_logits(layers, node, partner, dyad, distance, first)
            fit, of_forth, of_back, of_both = fit_of_dyad(layers, dyad, logits, first)
            total = lanes.add(total, fit)
            _add_edge_gradient(layers, (node, partner), dyad, distance, first, of_forth)
            if dyad.back:
                turned = Dyad(dyad.back, dyad.forth)
                _add_edge_gradient(layers, (partner, node), turned, distance, first, of_back)
                _add_to_row(layers, MUTUAL, first, of_both)
    lanes.store(work.spill, 0, total)
    for lane in range(WIDTH):
        work.log_posterior[first + lane] += work.spill[lane]


@inlined
def _prior_variance(layers: Layers, row: int, layer: int) -> float:
    """Return the prior variance of one cell of the table. All prior means are 0."""
    start = EARLIER + layers.n_layers
    if row >= start:
        return layers.variance[(row - start) & (layers.n_ends - 1), layer]
    return LAYER_DISTANCE_SD**2 if row == DISTANCE else LAYER_EFFECT_SD**2


@internal
def _evaluate(layers: Layers, pairs: Pairs) -> None:
    """Compute each layer's log posterior, up to a constant, and its gradient."""
    work = layers.scratch
    for layer in range(layers.n_layers):
        work.log_posterior[layer] = 0.0
    for row in range(len(layers.table)):
        for layer in range(layers.n_layers):
            pull = layers.table[row, layer] / _prior_variance(layers, row, layer)
            work.gradient[row, layer] = -pull
            work.log_posterior[layer] -= 0.5 * pull * layers.table[row, layer]
    for node in range(len(pairs.marks.start) - 1):
        for first in range(0, layers.n_layers, WIDTH):
            _add_ties_of_node(layers, pairs, node, first)


@internal
def _leap(layers: Layers, kick: float, drift: float) -> None:
    """Add `kick` steps of the gradient to the momenta, then follow them for `drift` steps."""
    work, start = layers.scratch, EARLIER + layers.n_layers
    for layer in range(layers.n_layers):
        for axis in range(EARLIER + layer):
            force = 0.0
            for row in range(EARLIER + layer):
                force += work.axes[axis, row, layer] * work.gradient[row, layer]
            work.momentum[axis, layer] += kick * layers.step[layer] * force
            length = drift * layers.step[layer] * work.momentum[axis, layer]
            for row in range(EARLIER + layer):
                layers.table[row, layer] += length * work.axes[axis, row, layer]
    for row in range(start, len(layers.table)):
        for layer in range(layers.n_layers):
            stride = layers.step[layer] * work.reach[row, layer]
            work.momentum[row, layer] += kick * stride * work.gradient[row, layer]
            layers.table[row, layer] += drift * stride * work.momentum[row, layer]


@internal
def _add_log_density(layers: Layers, sign: float) -> None:
    """Add `sign` times each layer's log posterior less its kinetic energy to `log_ratio`."""
    work = layers.scratch
    for layer in range(layers.n_layers):
        work.log_ratio[layer] += sign * work.log_posterior[layer]
    for row in range(len(layers.table)):
        for layer in range(layers.n_layers):
            work.log_ratio[layer] -= sign * 0.5 * np.float64(work.momentum[row, layer]) ** 2


@internal
def move_coefficients(layers: Layers, rng: Stream, pairs: Pairs, state: State, gain: float) -> None:
    """Run one trajectory of each layer's coefficients and leanings. `gain` tunes its step."""
    work = layers.scratch
    _set_masses(layers, pairs, state)
    for row in range(len(layers.table)):
        for layer in range(layers.n_layers):
            work.origin[row, layer] = layers.table[row, layer]
            work.momentum[row, layer] = rng.standard_normal()
            work.log_ratio[layer] = 0.0
    length = 0.6 + 0.6 * rng.random()
    for leap in range(_LEAPS + 1):
        _evaluate(layers, pairs)
        if leap == 0:
            _add_log_density(layers, -1.0)
        kick = length if 0 < leap < _LEAPS else 0.5 * length
        _leap(layers, kick, length if leap < _LEAPS else 0.0)
    _add_log_density(layers, 1.0)
    for layer in range(layers.n_layers):
        log_ratio = work.log_ratio[layer]
        if not accept(rng, log_ratio):
            for row in range(len(layers.table)):
                layers.table[row, layer] = work.origin[row, layer]
        chance = math.exp(min(log_ratio, 0.0)) if math.isfinite(log_ratio) else 0.0
        layers.step[layer] *= math.exp(gain * (chance - _ACCEPTANCE))


@internal
def draw_leaning_variances(layers: Layers, rng: Stream) -> None:
    """Draw the variance of the nodes' leanings to each layer, from its conjugate conditional."""
    start = EARLIER + layers.n_layers
    for end in range(layers.n_ends):
        for layer in range(layers.n_layers):
            count = squares = 0.0
            for row in range(start + end, len(layers.table), layers.n_ends):
                count, squares = count + 1, squares + np.float64(layers.table[row, layer]) ** 2
            layers.variance[end, layer] = draw_variance(rng, LEANING_VARIANCE, count, squares)
