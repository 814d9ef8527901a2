"""The layers of edges under predictive draws (views): their probabilities, and simulation.

`_inference/terms/layer_law.py` defines the regressions. A pair's way says which of its edges exist:
the one forth, the one back, or both. An undirected tie has only the first.
"""

from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Booleans, Floats, Integers
from nx_multires._inference.terms.layer_law import (
    DISTANCE,
    EARLIER,
    INTERCEPT,
    MOST_LOGIT,
    MUTUAL,
    NONE_SO_FAR,
    RETURNED,
    SAME_BLOCK,
)
from nx_multires._inference.view import View
from nx_multires._network import Network
from nx_multires._network.covariates import look_up
from nx_multires._network.layers import pack_bits, unpack_bits
from nx_multires._posterior.predicting.dyads import Dyads, PairPrediction

# Whether the edge forth and the edge back exist, in the order of `Dyads.kinds`.
WAYS = np.array([[True, False], [False, True], [True, True]])
_SAMPLES = 4  # of a pair's other unknown layers, in each predictive draw
_CELLS_AT_ONCE = 100_000  # pairs times layers


class Cases(NamedTuple):
    """Ties whose way is settled, and what is given of their layers. A side is forth or back."""

    pair: Integers  # by case: an index into some list of pairs
    exists: Booleans  # (side, case)
    present: Integers  # (side, case): the layers that the edge has
    unknown: Integers  # and those that it may have


def _logits(view: View, pairs: Integers, law: PairPrediction, cases: Cases) -> Floats:
    """Return the (side, layer, case) logits, without what a case's other layers add."""
    effects, leanings = view["layer_effects"][:, :, None], view["leanings"]
    inside, ends = law.inside[cases.pair], pairs[cases.pair].T
    shared = effects[INTERCEPT] + effects[RETURNED] * (cases.exists.sum(axis=0) == 2)
    shared = shared + inside * (effects[SAME_BLOCK] + effects[DISTANCE] * law.distance[cases.pair])
    sides = [(ends[side], ends[1 - side]) for side in range(len(cases.exists))]
    return np.array([shared + (leanings[u, 0] + leanings[v, -1]).T for u, v in sides])


def _of_both_sides(by_side: np.ndarray) -> np.ndarray:
    """Return the weights that neither edge has a layer, the one forth, the one back, or both.

    `by_side` has the weights that each edge lacks and has it. An undirected tie has one edge.
    """
    if len(by_side) == 1:
        return by_side[0]
    return (by_side[1][:, None] * by_side[0]).reshape(4, -1)


def decide_layers(
    view: View, pairs: Integers, law: PairPrediction, cases: Cases, uniforms: Floats
) -> tuple[Floats, Booleans]:
    """Go through the layers in turn, and draw those that are unknown by (layer, case) `uniforms`.

    Returns the likelihood of the known layers given those drawn, and the (side, layer, case) table
    of all layers. The likelihood's mean over many draws is the probability of the known layers.
    """
    effects, logits = view["layer_effects"].astype(float), _logits(view, pairs, law, cases)
    count, drawn = logits.shape[1], np.zeros(logits.shape)
    chance, none_so_far = np.ones(len(cases.pair)), np.ones(cases.exists.shape, bool)
    for layer in range(count):
        logit = logits[:, layer] + effects[NONE_SO_FAR, layer] * none_so_far
        logit += effects[EARLIER : EARLIER + layer, layer] @ drawn[:, :layer]
        has = np.exp(logit.clip(-MOST_LOGIT, MOST_LOGIT)) * cases.exists
        lacks = ~(cases.exists & none_so_far & (layer == count - 1))
        weights = _of_both_sides(np.stack([lacks, has], axis=1))
        weights[3:] *= np.exp(effects[MUTUAL, layer])
        present, unknown = (sets >> layer & 1 > 0 for sets in (cases.present, cases.unknown))
        allowed = _of_both_sides(np.stack([~present, present | unknown], axis=1))
        running = np.cumsum(weights * allowed, axis=0)
        chance *= running[-1] / weights.sum(axis=0)
        outcome = (running[:-1] <= uniforms[layer] * running[-1]).sum(axis=0)
        drawn[:, layer] = is_on = unpack_bits(outcome, len(drawn))
        none_so_far &= ~is_on
    return chance, drawn > 0


def draw_layers(
    rng: np.random.Generator, view: View, ties: Integers, law: PairPrediction, exists: Booleans
) -> Integers:
    """Draw the layers of ties whose (side, tie) edges `exists` gives, as sets of that shape."""
    count, sets = view["layer_effects"].shape[1], np.zeros(exists.shape, np.int64)
    step = _CELLS_AT_ONCE // count
    for start in range(0, len(ties), step):
        part = np.arange(start, min(start + step, len(ties)))
        cases = Cases(part, exists[:, part], sets[:, part], exists[:, part] * ((1 << count) - 1))
        drawn = decide_layers(view, ties, law, cases, rng.random((count, len(part))))[1]
        sets[:, part] = [pack_bits(table) for table in drawn]
    return sets


class _Question:
    """Whether some ordered pairs have one layer, given all else that was observed of each pair.

    Each pair has a case for each way and each answer that agree with what was observed. If other
    layers are unknown too, a case comes several times, to sample them.
    """

    def __init__(self, network: Network, pairs: Integers, layer: int) -> None:
        assert network.layers
        self._pairs, self._dyads, bit = pairs, Dyads(network, pairs), 1 << layer
        self._directed = network.arcs is not None
        sides = [pairs, pairs[:, ::-1]][: 1 + self._directed]
        present = np.array([look_up(network.layers.present, side) for side in sides])
        unknown = np.array([network.unknown_layers(side) for side in sides])
        present[0] &= ~bit
        unknown[0] &= ~bit
        self._may_be_untied = ~present.any(axis=0)
        ways = WAYS if self._directed else WAYS[:1, :1]
        way, answer, pair = np.indices((len(ways), 2, len(pairs))).reshape(3, -1)
        exists, present, unknown = ways[way].T, present[:, pair], unknown[:, pair]
        present[0] |= answer * bit
        agrees = np.where(exists, present | unknown > 0, present == 0).all(axis=0)
        repeats = agrees * np.where((unknown * exists).any(axis=0), _SAMPLES, 1)
        rows = np.repeat(np.arange(len(pair)), repeats)
        self._cases = Cases(pair[rows], exists[:, rows], present[:, rows], unknown[:, rows])
        self._way, self._answer, self._weight = way[rows], answer[rows], 1 / repeats[rows]
        # A case's samples are evenly spaced.
        self._offset = (np.arange(len(rows)) - (np.cumsum(repeats) - repeats)[rows]) / _SAMPLES

    def chances(self, view: View, uniforms: Floats) -> Floats:
        """Return each pair's probability under one predictive draw, with a uniform per layer."""
        law, pair, count = self._dyads.law(view), self._cases.pair, len(self._pairs)
        uniforms = (uniforms[:, None] + self._offset) % 1
        weight = decide_layers(view, self._pairs, law, self._cases, uniforms)[0] * self._weight
        weight *= law.chance[pair].clip(1e-100)
        if self._directed:
            weight *= self._dyads.kinds(view, law)[self._way, pair]
        whole = np.bincount(pair, weight, count) + self._may_be_untied * (1 - law.chance)
        return np.bincount(pair, weight * self._answer, count) / whole.clip(1e-300)


def layer_chances(network: Network, views: list[View], pairs: Integers, layer: int) -> Floats:
    """Return each ordered pair's probability of an edge in one layer, given its other layers.

    All pairs share their random numbers, so no pair's result depends on the others in the list.
    """
    assert network.layers
    count = len(network.layers.names)
    uniforms = np.random.default_rng(0).random((len(views), count))
    if network.arcs is None:  # so that the order of a pair changes nothing at all
        pairs = np.sort(pairs, axis=1)
    total, step = np.zeros(len(pairs)), _CELLS_AT_ONCE // (count * _SAMPLES)
    for start in range(0, len(pairs), step):
        question = _Question(network, pairs[start : start + step], layer)
        for view, own_uniforms in zip(views, uniforms, strict=True):
            total[start : start + step] += question.chances(view, own_uniforms)
    return total / len(views)
