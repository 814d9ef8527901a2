"""Drawing until a graph meets its targets, or refusing them.

Degrees and mixing are laid out beforehand. Clustering rises with the locality of the latent spaces,
and is found by trial: on a few blocks first, if the graph is large.
"""

import math
from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Floats, Integers
from nx_multires._models.benchmark.layout import (
    Layout,
    lay_out,
    outside_degrees,
    place_nodes,
    rounded,
)
from nx_multires._models.benchmark.targets import RELATIVE, TOLERANCES, Targets, edges_per_tie
from nx_multires._models.benchmark.wiring import (
    choose_mutual,
    measure_clustering,
    wire_inside,
    wire_outside,
)
from nx_multires._models.lssbm import block_bounds

_MODERATE_LOCALITY = 0.17
_FIRST_LOCALITIES = 0.0, 0.1, 0.2, 0.35, 0.75, 1.0
_TRIAL_COST, _PAIRS_PER_TIE = 100_000, 25  # in ties, which cost as much as so many pairs
_LARGEST_TRIAL_BLOCK = 1500
_LEAST_ATTEMPTS, _MOST_ATTEMPTS = 5, 40
_CLOSE = 0.25  # of its tolerance, from where no better clustering is sought


class Drawn(NamedTuple):
    edges: Integers
    labels: Integers
    achieved: dict[str, float]


class _Attempt(NamedTuple):
    """On nodes in block order."""

    edges: Integers
    achieved: dict[str, float]
    inside: Integers  # the partners that each node found in its block
    stranded: bool  # whether a node that is to have ties has none


class _Curve:
    """The clustering that trials have had, by locality."""

    def __init__(self) -> None:
        self._trials: list[tuple[float, float]] = []

    def add(self, locality: float, clustering: float) -> None:
        self._trials.append((locality, clustering))

    def _rising(self) -> Floats:
        return np.sort(self._trials, axis=0).T  # sorted apart, which evens out the noise

    def ends(self) -> tuple[float, float]:
        return tuple(self._rising()[1, [0, -1]])

    def locality_for(self, clustering: float) -> float:
        return float(np.interp(clustering, *self._rising()[::-1]))


def _cost(sizes: Integers, degree: Integers) -> Floats:
    """Of drawing each block."""
    ends = np.bincount(np.repeat(np.arange(len(sizes)), sizes), degree)
    return ends / 2 + sizes * (sizes / 2) / _PAIRS_PER_TIE


def _few_blocks(layout: Layout) -> Layout:
    """Blocks of all sizes, as many as a quick trial can afford."""
    sizes, labels = layout.sizes.clip(max=_LARGEST_TRIAL_BLOCK), layout.labels
    step = max(_cost(layout.sizes, layout.inside).sum() / _TRIAL_COST, 1)
    count = max(round(len(sizes) / step), 1)
    blocks = np.sort(np.argsort(sizes)[((np.arange(count) + 0.5) * len(sizes) / count).astype(int)])
    ranks = np.arange(len(labels)) - block_bounds(layout.sizes)[labels]
    kept = np.isin(labels, blocks) & (ranks < _LARGEST_TRIAL_BLOCK)
    inside = np.minimum(layout.inside, sizes[labels] - 1)
    return Layout(sizes[blocks], inside[kept], layout.outside[kept])


def _range(low: float, high: float) -> str:
    """Rounded inward where that leaves a range, so that both ends can be asked for."""
    ends = math.ceil(100 * low - 1e-6) / 100, math.floor(100 * high + 1e-6) / 100
    return f"from {ends[0]:g} to {ends[1]:g}" if ends[0] < ends[1] else f"about {low:.2f}"


class _Solver:
    def __init__(self, rng: np.random.Generator, targets: Targets) -> None:
        self._rng, self._targets, self._wanted = rng, targets, targets.figures()
        partners = targets.degree / edges_per_tie(targets.reciprocity)
        partners = _at_least_one(partners)
        leaving = targets.share * targets.mixing / max(targets.share.mean(), 1e-9)
        self._nodes = (
            targets.order
            if targets.order is not None
            else place_nodes(rng, partners * (1 - leaving), targets.sizes)
        )
        self._degree = rounded(rng, partners[self._nodes])
        self._ends = max(int(self._degree.sum()), 1)
        self._room = np.repeat(targets.sizes, targets.sizes) - 1
        self._layout = self._lay_out()
        self._cost = _cost(targets.sizes, self._degree).sum()

    def _outside(self, mixing: float) -> Floats:
        share = self._targets.share[self._nodes]
        return outside_degrees(self._degree, share, mixing, self._targets.sizes, self._room)

    def _tolerance(self, name: str) -> float:
        """A tiny graph cannot come nearer than one tie."""
        tolerance, one_tie = TOLERANCES[name], 2 / self._ends
        if name in RELATIVE:
            return max(tolerance, one_tie) * self._wanted[name]
        return max(tolerance, one_tie * (name != "clustering"))

    def _lay_out(self) -> Layout:
        outside, total = self._outside(self._targets.mixing), self._ends
        if abs(outside.sum() / total - self._targets.mixing) > self._tolerance("mixing"):
            low, high = (self._outside(end).sum() / total for end in (0, 1))
            remedy = (
                "Allow larger `sizes`, or lower the degrees."
                if self._targets.mixing < low
                else "Ask for more communities, or for more equal `sizes`."
            )
            raise ValueError(
                f"mixing={self._targets.mixing:.3g} cannot be met. With these degrees and "
                f"community sizes it can be {_range(low, high)}. {remedy}"
            )
        return lay_out(self._rng, self._degree, outside, self._targets.sizes)

    def _draw(self, locality: float) -> _Attempt:
        rng, layout, targets, n = self._rng, self._layout, self._targets, len(self._nodes)
        within, labels = wire_inside(rng, layout, locality), layout.labels
        edges = ties = np.vstack([within, wire_outside(rng, layout)])
        mutual = choose_mutual(rng, ties, n, targets.mutual)
        achieved = {"clustering": measure_clustering(ties, mutual, n)}
        if targets.reciprocity is not None:
            edges = np.where(rng.random((len(ties), 1)) < 0.5, ties, ties[:, ::-1])
            edges = np.vstack([edges, edges[mutual > 0, ::-1]])
            achieved["reciprocity"] = float(2 * mutual.sum() / max(len(edges), 1))
        degree = np.bincount(edges.ravel(), minlength=n)
        achieved |= {
            "degree": float(degree.mean()),
            "max_degree": int(degree.max()),
            "mixing": float(np.not_equal(*labels[edges].T).sum() / max(len(edges), 1)),
        }
        stranded = bool(((degree == 0) & (self._degree > 0)).any())
        return _Attempt(edges, achieved, np.bincount(within.ravel(), minlength=n), stranded)

    def _trial(self, blocks: Layout, locality: float) -> float:
        """The clustering of these blocks' nodes, as if no tie between blocks closed a triangle."""
        ties, n = wire_inside(self._rng, blocks, locality), len(blocks.inside)
        share = self._targets.mutual
        mutual = choose_mutual(self._rng, ties, n, share)
        return measure_clustering(ties, mutual, n, (blocks.outside, share * blocks.outside))

    def _survey(self, wanted: float) -> _Curve:
        curve, whole = _Curve(), self._cost <= _TRIAL_COST
        blocks = self._layout if whole else _few_blocks(self._layout)
        for locality in _FIRST_LOCALITIES:
            found = self._draw(locality).achieved["clustering"] if whole else None
            curve.add(locality, self._trial(blocks, locality) if found is None else found)
        low, high = curve.ends()
        # About what ties at random would add: the clustering of the configuration model.
        degree = self._degree.astype(float)
        unseen = 0 if whole else (degree @ degree) ** 2 / degree.sum() ** 3 * self._targets.mixing
        slack = self._tolerance("clustering")
        if not (self._targets.nearest_clustering or low - slack <= wanted <= high + slack + unseen):
            raise self._refusal("clustering", low, high)
        for _ in range(0 if whole else 2):
            locality = curve.locality_for(wanted)
            curve.add(locality, self._trial(blocks, locality))
        return curve

    def _refusal(self, name: str, low: float, high: float) -> ValueError:
        wanted = self._wanted[name]
        remedy = "Lower the degrees, or allow larger `sizes`."
        if name == "clustering" and wanted > high:
            remedy = "Lower `mixing`, since ties between communities close few triangles."
        return ValueError(
            f"{name}={wanted:.3g} cannot be met. Beside the other targets it can be "
            f"{_range(low, high)}. {remedy}"
        )

    def _misses(self, drawn: _Attempt) -> dict[str, float]:
        """In tolerances."""
        return {
            name: abs(drawn.achieved[name] - wanted) / max(self._tolerance(name), 1e-12)
            for name, wanted in self._wanted.items()
        }

    def solve(self) -> Drawn:
        aim = wanted = self._targets.clustering
        curve = None if wanted is None else self._survey(wanted)
        attempts = int(
            np.clip(8 * _TRIAL_COST / max(self._cost, 1), _LEAST_ATTEMPTS, _MOST_ATTEMPTS)
        )
        good: list[tuple[float, _Attempt]] = []
        for attempt in range(attempts):
            locality = curve.locality_for(aim or 0) if curve else _MODERATE_LOCALITY
            misses = self._misses(drawn := self._draw(locality))
            off = misses.pop("clustering", 0.0)
            if max(misses.values()) <= 1 and not drawn.stranded:
                good.append((off, drawn))
                # Another attempt at a large graph would cost as much again.
                if off <= (_CLOSE if self._cost < 20 * _TRIAL_COST else 1) or (
                    locality in (0, 1) and self._cost > _TRIAL_COST and len(good) > 1
                ):
                    break
            elif attempt % 4 == 3 or self._cost > _TRIAL_COST / 10:
                self._relieve_crowded_nodes(drawn.inside)
            if curve and aim is not None and wanted is not None:
                step = (wanted - drawn.achieved["clustering"]) / (1 + attempt / 4)
                aim = float(np.clip(aim + step, *curve.ends()))
        if not good:
            raise self._nothing_good(drawn, misses)
        off, drawn = min(good, key=lambda pair: pair[0])
        if curve and off > 1 and not self._targets.nearest_clustering:
            nearest, (low, high) = drawn.achieved["clustering"], curve.ends()
            short = nearest < self._wanted["clustering"]
            raise self._refusal("clustering", *((low, nearest) if short else (nearest, high)))
        labels = np.empty_like(self._nodes)
        labels[self._nodes] = self._layout.labels
        return Drawn(self._nodes[drawn.edges], labels, drawn.achieved)

    def _relieve_crowded_nodes(self, inside: Integers) -> None:
        """A node that found too few partners in its block has to find them outside."""
        if self._targets.mixing:
            self._room = np.where(inside < self._layout.inside, inside, self._room)
        self._layout = self._lay_out()

    def _nothing_good(self, drawn: _Attempt, misses: dict[str, float]) -> ValueError:
        name = max(misses, key=misses.__getitem__)
        if misses[name] > 1:
            return self._refusal(name, drawn.achieved[name], drawn.achieved[name])
        return ValueError(
            "These targets leave some nodes without a partner. Raise `degree` or `mixing`, or "
            "allow larger `sizes`."
        )


def _at_least_one(partners: Floats) -> Floats:
    """Nodes that are to have ties get a whole one, at the others' expense."""
    raised = np.where(partners > 0, partners.clip(1), 0)
    spare = (raised - 1).clip(0)
    return raised - spare * min((raised - partners).sum() / max(spare.sum(), 1e-9), 1)


def draw_benchmark(rng: np.random.Generator, targets: Targets) -> Drawn:
    return _Solver(rng, targets).solve()
