"""The one stopping rule: when a run is precise enough, and what it lacks if it is not.

A run doubles its work until it passes the checks that it is judged by, or its budget ends. Only the
draws decide, and never the clock, so a seed fixes the result. Agreement between chains is not
enough, since short ones agree on a wrong mu: it must also have stopped drifting.

An ensemble is a run whose chains are judged by what they report together. A snapshot is a draw at
which each node's values are kept.
"""

from functools import cached_property

import numpy as np

from nx_multires._fitting.jobs import Outputs, gather
from nx_multires._fitting.request import Growth, Request
from nx_multires._fitting.verdict import judged_fit
from nx_multires._inference.batches import Batch
from nx_multires._inference.effort import EFFORTS
from nx_multires._partition.components import is_apart
from nx_multires._posterior.checking.convergence import within_reach
from nx_multires._posterior.checking.reproducibility import (
    LEAST_AGREEMENT,
    MOST_GAP,
    Agreement,
    compare_halves,
    errors_of,
    gap_between_seeds,
    published_series,
)
from nx_multires._posterior.record import Labels, Partitions
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires._posterior.summarising.assemble import Sample
from nx_multires._support.progress import stage

# Communities are what most users publish, so they are held to less doubt than the rest.
_SHARE_OF_DOUBT_FOR_COMMUNITIES = 0.5
# Where so many times the work seems needed, one doubling will not do, and nobody need look.
_FAR_FROM_ENOUGH = 3.0
_MOST_CHAINS = 640  # comparing them all costs the square of their number
_PUBLISHED = "mu", "effects", "reciprocity"
_SHARE_OF_SUMMARY = 0.3  # of what is left of the progress display


class Round:
    """One network's outputs after a round of sampling. `seed` serves their summary."""

    def __init__(
        self, seed: np.random.SeedSequence, request: Request, batches: list[Batch], outputs: Outputs
    ) -> None:
        self._seed, self._request, self._batches, self._outputs = seed, request, batches, outputs
        self._draws = [parts[0].draws for parts in outputs.main]
        self._compares_partitions = request.fixed is None and len(outputs.main) > 1

    @cached_property
    def fit(self) -> MultiresolutionFit:
        """The fit that the run returns if it stops after this round."""
        with stage("Summarising", _SHARE_OF_SUMMARY):
            return self.judged(self.gathered())

    def gathered(self) -> Sample:
        """Return the outputs as one sample, with the nodes in the network's order."""
        return gather(self._seed, self._request, self._batches, self._outputs)

    def judged(self, sample: Sample) -> MultiresolutionFit:
        """Return the fit of this round's sample, with its checks."""
        return judged_fit(self._seed, self._request, sample, self._agreement)

    def _partitions(self) -> Labels:
        """Return the (chain, snapshot, node) labels of the nodes that can have a community."""
        main = np.array([draws["block"] for draws in self._draws])
        blocks = Partitions(main, self._outputs.short_partitions()).pooled()
        if not self._request.plan.kept.sets_aside:
            return blocks
        return blocks.compress(~is_apart(self._request.network)[self._batches[0].nodes], axis=2)

    @cached_property
    def _gap(self) -> float:
        """The estimated gap between two seeds' probabilities that two nodes share a block."""
        return gap_between_seeds(self._partitions())

    @cached_property
    def _agreement(self) -> Agreement | None:
        """The agreement of two halves of the chains, or None unless several sample blocks."""
        if not self._compares_partitions:
            return None
        request = self._request
        by_scale = request.chains_by_scale(with_short=True)
        return compare_halves(self._partitions(), self._gap, request.plan.kept.together, by_scale)

    def _errors_of_estimates(self) -> tuple[float, float]:
        """Return the worst Monte Carlo error and drift of mu and the effects, over their limits."""
        names = [name for name in _PUBLISHED if len(self._draws[0].get(name, ()))]
        draws = {name: np.array([own[name] for own in self._draws]) for name in names}
        has_sigma = self._request.plan.model.within.has_sigma
        series = published_series(self._request.network, draws, has_sigma=has_sigma).values()
        errors, drifts, limits = np.transpose(list(map(errors_of, series)))
        return (errors / limits).max(), abs(drifts / limits).max()

    def _more_chains(self, doublings: int) -> list[Growth]:
        """Return so many doublings of the chains, as far as there is room for them."""
        room = int(np.log2(_MOST_CHAINS / self._request.plan.run.chains))
        return [Growth.CHAINS] * min(doublings, room)

    def _growth_of_ensemble(self) -> list[Growth]:
        """Return the doublings that an ensemble needs: of length for drift, or of chains."""
        request = self._request
        is_last = request.doublings == 1  # it would cost as much as all the rest
        tolerance = 1.0 if is_last else EFFORTS[request.plan.run.effort].tolerance
        noise, drift = self._errors_of_estimates()
        # Beside many short chains, a few more long ones would do little for the communities.
        for_communities = self._compares_partitions and not request.short_chains
        if for_communities:
            noise = max(noise, self._gap / MOST_GAP)
        if drift > max(noise, tolerance):
            return [Growth.PROLONG]
        if noise > tolerance:
            is_far = (noise / tolerance) ** 2 > _FAR_FROM_ENOUGH and drift <= tolerance
            return self._more_chains(2 if is_far and request.doublings > 2 else 1)
        if for_communities and self._agreement:  # the consensus takes longer, so it comes last
            allowed = _SHARE_OF_DOUBT_FOR_COMMUNITIES * tolerance * (1 - LEAST_AGREEMENT)
            if 1 - self._agreement.communities > allowed:
                return self._more_chains(1)
        return []

    def _growth_of_single_chains(self) -> list[Growth]:
        """Return a doubling of length if the chains have not converged and still could."""
        request = self._request
        if self.fit.converged:
            return []
        if within_reach(self.fit._posterior, 2**request.doublings, sampled=request.fixed is None):
            return [Growth.EXTEND]
        return []

    def next_growth(self) -> list[Growth]:
        """Return the doublings that the next round needs. An empty list stops the run."""
        if self._request.plan.run.ensemble:
            return self._growth_of_ensemble()
        return self._growth_of_single_chains()
