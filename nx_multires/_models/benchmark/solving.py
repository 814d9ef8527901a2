"""Drawing until a graph meets its targets, or refusing them.

Degrees and mixing are laid out beforehand. Clustering rises with the locality of the latent spaces,
and is found by trial: on a few blocks first, if the graph is large.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Floats, Integers
from nx_multires._models.benchmark.clustering import measure_clustering
from nx_multires._models.benchmark.contacts import carry_over
from nx_multires._models.benchmark.layout import (
    Layout,
    lay_out,
    mixing_range,
    outside_degrees,
    place_nodes,
    rounded,
)
from nx_multires._models.benchmark.refusals import Unmet
from nx_multires._models.benchmark.targets import RELATIVE, TOLERANCES, Targets, edges_per_tie
from nx_multires._models.benchmark.wiring import choose_mutual, wire_inside, wire_outside
from nx_multires._models.lssbm import block_bounds

_MODERATE_LOCALITY = 0.17
_FIRST_LOCALITIES = 0.0, 0.1, 0.2, 0.35, 0.75, 1.0
_TRIAL_COST, _PAIRS_PER_TIE = 100_000, 25  # in ties, which cost as much as so many pairs
_LARGEST_TRIAL_BLOCK = 1500
_LEAST_ATTEMPTS, _MOST_ATTEMPTS = 5, 40
_CLOSE = 0.25  # of its tolerance, from where no better clustering is sought
_MORE_ROOM = "Allow larger `sizes`, or lower the degrees."
_IF_TOO_LOW = {"mixing": _MORE_ROOM, "clustering": _MORE_ROOM}
_IF_TOO_HIGH = {
    "mixing": "Ask for more communities, or for more equal `sizes`.",
    "clustering": "Lower `mixing`, since ties between communities close few triangles.",
}
_OTHERWISE = "Change it, or `sizes` or `mixing`, which decide how many partners a node can find."


class Drawn(NamedTuple):
    """A finished benchmark graph, with the statistics that it achieved."""

    edges: Integers
    labels: Integers
    achieved: dict[str, float]
    missed: list[str]  # the borrowed targets that were out of reach
    stranded: int


class _Attempt(NamedTuple):
    """One drawn graph and its statistics, on nodes in block order."""

    edges: Integers
    achieved: dict[str, float]
    inside: Integers  # the partners that each node found in its block
    stranded: int  # the nodes that are to have ties, and have none


class _Faults(NamedTuple):
    """How far an attempt is off, in tolerances. The gravest kind of fault comes first."""

    given: float  # from the user's own targets, other than clustering
    stranded: int
    borrowed: float
    clustering: float


class _Curve:
    """Clustering as an increasing function of locality, interpolated from trials."""

    def __init__(self) -> None:
        self._trials: list[tuple[float, float]] = []

    def add(self, locality: float, clustering: float) -> None:
        self._trials.append((locality, clustering))

    def _rising(self) -> Floats:
        """Return the trials' localities and clusterings as two sorted rows."""
        return np.sort(self._trials, axis=0).T  # sorted apart, which evens out the noise

    def ends(self) -> tuple[float, float]:
        """Return the lowest and the highest clustering of any trial."""
        return tuple(self._rising()[1, [0, -1]])

    def locality_for(self, clustering: float) -> float:
        """Return the locality at which to expect this clustering."""
        return float(np.interp(clustering, *self._rising()[::-1]))


def _cost(sizes: Integers, degree: Integers) -> Floats:
    """Return the cost of drawing each block, in units of one tie."""
    ends = np.bincount(np.repeat(np.arange(len(sizes)), sizes), degree)
    return ends / 2 + sizes * (sizes / 2) / _PAIRS_PER_TIE


def _few_blocks(layout: Layout) -> Layout:
    """Return a sample of blocks of all sizes, as many as a quick trial can afford."""
    sizes, labels = layout.sizes.clip(max=_LARGEST_TRIAL_BLOCK), layout.labels
    step = max(_cost(layout.sizes, layout.inside).sum() / _TRIAL_COST, 1)
    count = max(round(len(sizes) / step), 1)
    blocks = np.sort(np.argsort(sizes)[((np.arange(count) + 0.5) * len(sizes) / count).astype(int)])
    ranks = np.arange(len(labels)) - block_bounds(layout.sizes)[labels]
    kept = np.isin(labels, blocks) & (ranks < _LARGEST_TRIAL_BLOCK)
    inside = np.minimum(layout.inside, sizes[labels] - 1)
    return Layout(sizes[blocks], inside[kept], layout.outside[kept])


class _Solver:
    """The search for a graph that meets one set of targets."""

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
        if "degree" in targets.borrowed:  # a small look-alike may have too few partners to offer
            self._degree = self._degree.clip(max=max(int((self._degree > 0).sum()) - 1, 1))
        self._room = np.repeat(targets.sizes, targets.sizes) - 1
        self._layout = self._lay_out()
        self._cost = _cost(targets.sizes, self._degree).sum()
        self._contacts = targets.contacts and carry_over(rng, targets.contacts, targets.sizes)

    def _outside(self, mixing: float) -> Floats:
        """Return each node's number of ties to other blocks at this mixing."""
        share = self._targets.share[self._nodes]
        return outside_degrees(self._degree, share, mixing, self._targets.sizes, self._room)

    def _mixing_range(self) -> tuple[float, float]:
        """Return the lowest and the highest mixing that the degrees and sizes allow."""
        share = self._targets.share[self._nodes]
        return mixing_range(self._degree, share, self._targets.sizes, self._room)

    def _tolerance(self, name: str) -> float:
        """Return how far a target may be missed, allowing for the effect of a single tie."""
        tolerance, one_tie = TOLERANCES[name], 2 / self._ends
        if name in RELATIVE:
            return max(tolerance, one_tie) * self._wanted[name]
        return tolerance if name == "clustering" else max(tolerance, one_tie)

    def _lay_out(self) -> Layout:
        """Divide each degree into ties inside and outside, or refuse an impossible mixing."""
        mixing, total = self._targets.mixing, max(int(self._degree.sum()), 1)
        if "mixing" in self._targets.borrowed:
            outside = self._outside(np.clip(mixing, *self._mixing_range()))
        else:
            outside = self._outside(mixing)
            if abs((nearest := outside.sum() / total) - mixing) > self._tolerance("mixing"):
                raise self._refusal("mixing", nearest, self._mixing_range())
        return lay_out(self._rng, self._degree, outside, self._targets.sizes)

    def _draw(self, locality: float) -> _Attempt:
        """Draw a whole graph at this locality, and measure it."""
        rng, layout, targets, n = self._rng, self._layout, self._targets, len(self._nodes)
        within, labels = wire_inside(rng, layout, locality), layout.labels
        edges = ties = np.vstack([within, wire_outside(rng, layout, self._contacts)])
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
        stranded = int(((degree == 0) & (self._degree > 0)).sum())
        return _Attempt(edges, achieved, np.bincount(within.ravel(), minlength=n), stranded)

    def _trial(self, blocks: Layout, locality: float) -> float:
        """Draw ties inside these blocks and return their clustering. Outside ties close none."""
        ties, n = wire_inside(self._rng, blocks, locality), len(blocks.inside)
        share = self._targets.mutual
        mutual = choose_mutual(self._rng, ties, n, share)
        return measure_clustering(ties, mutual, n, (blocks.outside, share * blocks.outside))

    def _survey(self, wanted: float) -> _Curve:
        """Measure clustering over a range of localities, or refuse an unreachable target."""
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
        in_reach = low - slack <= wanted <= high + slack + unseen
        if not in_reach and "clustering" not in self._targets.borrowed:
            raise self._refusal("clustering", np.clip(wanted, low, high), (low, high))
        for _ in range(0 if whole else 2):
            locality = curve.locality_for(wanted)
            curve.add(locality, self._trial(blocks, locality))
        return curve

    def _refusal(self, name: str, nearest: float, ends: tuple[float, float]) -> Unmet:
        """Return the error, with the part of the range that lies beyond the nearest value found."""
        wanted, (low, high) = self._wanted[name], ends
        if nearest > wanted:
            low = max(low, nearest)
            ends, remedy = (low, max(low, high)), _IF_TOO_LOW.get(name, _OTHERWISE)
        else:
            high = min(high, nearest)
            ends, remedy = (min(low, high), high), _IF_TOO_HIGH.get(name, _OTHERWISE)
        return Unmet(name, wanted, ends, "beside the other targets", remedy)

    def _misses(self, drawn: _Attempt) -> dict[str, float]:
        """Return how far an attempt is from each target, in units of that target's tolerance."""
        return {
            name: abs(drawn.achieved[name] - wanted) / max(self._tolerance(name), 1e-12)
            for name, wanted in self._wanted.items()
        }

    def solve(self, patience: int) -> Drawn:
        """Return the best attempt, or raise `Unmet` if it misses one of the user's own targets."""
        wanted = self._targets.clustering
        curve = None if wanted is None else self._survey(wanted)
        best = min(self._attempts(curve, patience), key=self._faults)
        missed = {name: miss for name, miss in self._misses(best).items() if miss > 1}
        if refused := [name for name in missed if name not in self._targets.borrowed]:
            name = max(refused, key=lambda name: (name != "clustering", missed[name]))
            nearest = best.achieved[name]
            ends = self._mixing_range() if name == "mixing" else (nearest, nearest)
            raise self._refusal(
                name, nearest, curve.ends() if curve and name == "clustering" else ends
            )
        if best.stranded and "degree" not in self._targets.borrowed:
            degree, remedy = (
                self._wanted["degree"],
                "Raise it or `mixing`, or allow larger `sizes`.",
            )
            higher = degree + self._tolerance("degree")
            raise Unmet("degree", degree, (higher, higher), "with a partner for each node", remedy)
        labels = np.empty_like(self._nodes)
        labels[self._nodes] = self._layout.labels
        return Drawn(self._nodes[best.edges], labels, best.achieved, list(missed), best.stranded)

    def _faults(self, drawn: _Attempt) -> _Faults:
        """Return an attempt's misses as a tuple that sorts better attempts first."""
        misses = self._misses(drawn)
        clustering, borrowed = misses.pop("clustering", 0.0), self._targets.borrowed
        missed = {name: miss for name, miss in misses.items() if miss > 1}
        return _Faults(
            sum(miss for name, miss in missed.items() if name not in borrowed),
            drawn.stranded,
            sum(miss for name, miss in missed.items() if name in borrowed),
            clustering,
        )

    def _attempts(self, curve: _Curve | None, patience: int) -> Iterator[_Attempt]:
        """Yield graphs until one is good enough, correcting the aim after each."""
        aim = wanted = self._targets.clustering
        count = int(np.clip(8 * _TRIAL_COST / max(self._cost, 1), _LEAST_ATTEMPTS, _MOST_ATTEMPTS))
        n_good = 0
        for attempt in range(count):
            locality = curve.locality_for(aim or 0) if curve else _MODERATE_LOCALITY
            yield (drawn := self._draw(locality))
            faults = self._faults(drawn)
            if not (faults.given or faults.stranded or faults.borrowed):
                n_good += 1
                # Another attempt at a large graph would cost as much again.
                if faults.clustering <= (_CLOSE if self._cost < 20 * _TRIAL_COST else 1) or (
                    locality in (0, 1) and self._cost > _TRIAL_COST and n_good > 1
                ):
                    return
            elif not n_good and attempt + 1 >= patience:
                return
            elif attempt % 4 == 3 or self._cost > _TRIAL_COST / 10:
                self._relieve_crowded_nodes(drawn.inside)
            if curve and aim is not None and wanted is not None:
                step = (wanted - drawn.achieved["clustering"]) / (1 + attempt / 4)
                aim = float(np.clip(aim + step, *curve.ends()))

    def _relieve_crowded_nodes(self, inside: Integers) -> None:
        """Lay out again, moving outside the ties that nodes could not find in their own block."""
        if self._targets.mixing:
            self._room = np.where(inside < self._layout.inside, inside, self._room)
        self._layout = self._lay_out()


def _at_least_one(partners: Floats) -> Floats:
    """Raise every positive degree to at least 1, and lower the others to keep the sum."""
    raised = np.where(partners > 0, partners.clip(1), 0)
    spare = (raised - 1).clip(0)
    return raised - spare * min((raised - partners).sum() / max(spare.sum(), 1e-9), 1)


def draw_benchmark(
    rng: np.random.Generator, targets: Targets, patience: int = _MOST_ATTEMPTS
) -> Drawn:
    """Return a graph that meets the targets. Give up if the first `patience` attempts all fail."""
    return _Solver(rng, targets).solve(patience)
