"""When an ensemble is precise enough, and what it lacks if it is not.

Only the draws decide, and never the clock, so a seed fixes the result. Agreement between chains is
not enough, since short ones agree on a wrong mu: it must also have stopped drifting.
"""

from functools import cached_property

import numpy as np

from nx_multires._fitting.jobs import Outputs
from nx_multires._fitting.request import Growth, Request
from nx_multires._inference.batches import Batch
from nx_multires._inference.effort import EFFORTS
from nx_multires._partition.components import is_apart
from nx_multires._posterior.checking.reproducibility import (
    LEAST_AGREEMENT,
    MOST_GAP,
    Agreement,
    compare_halves,
    errors_of,
    gap_between_seeds,
    published_series,
)
from nx_multires._posterior.record import Labels, pool_partitions
from nx_multires._posterior.summarising.consensus import OFTEN

# Communities are what most users publish, so they are held to less doubt than the rest.
_SHARE_OF_DOUBT_FOR_COMMUNITIES = 0.5
# Where so many times the work seems needed, one doubling will not do, and nobody need look.
_FAR_FROM_ENOUGH = 3.0
_MOST_CHAINS = 640  # comparing them all costs the square of their number
_PUBLISHED = "mu", "effects", "reciprocity"


class Round:
    """What the chains of one network have found so far."""

    def __init__(self, request: Request, batch: Batch, outputs: Outputs) -> None:
        self._request, self._batch = request, batch
        self._draws = [parts[0].draws for parts in outputs.main]
        self._short = outputs.short_partitions()
        self._sampled = request.fixed is None and len(outputs.main) > 1

    def _blocks(self) -> Labels:
        blocks = pool_partitions(np.array([draws["block"] for draws in self._draws]), self._short)
        if not self._request.plan.chosen:
            return blocks
        return blocks.compress(~is_apart(self._request.network)[self._batch.nodes], axis=2)

    @cached_property
    def _gap(self) -> float:
        return gap_between_seeds(self._blocks())

    @cached_property
    def agreement(self) -> Agreement | None:
        """None unless several chains have sampled the partition."""
        if not self._sampled:
            return None
        if not self._request.plan.chosen:
            return compare_halves(self._blocks(), self._gap)
        by_scale = self._request.chains_by_scale(with_short=True)
        return compare_halves(self._blocks(), self._gap, OFTEN, by_scale)

    def _more_chains(self, doublings: int) -> list[Growth]:
        room = (_MOST_CHAINS // self._request.plan.chains).bit_length() - 1
        return [Growth.CHAINS] * min(doublings, room)

    def next_growth(self) -> list[Growth]:
        """Whichever is further from enough, the number of chains or their length. Empty to stop."""
        request, tolerance = self._request, EFFORTS[self._request.plan.effort].tolerance
        if request.doublings == 1:  # the last costs as much as all the rest
            tolerance = 1.0
        names = [name for name in _PUBLISHED if len(self._draws[0].get(name, ()))]
        draws = {name: np.array([own[name] for own in self._draws]) for name in names}
        has_sigma = request.plan.within != "erdos_renyi"
        series = published_series(request.network, draws, has_sigma=has_sigma).values()
        errors, drifts, limits = np.transpose(list(map(errors_of, series)))
        noise, drift = (errors / limits).max(), abs(drifts / limits).max()
        # Beside many short chains, a few more long ones would do little for the communities.
        for_communities = self._sampled and not request.short_chains
        if for_communities:
            noise = max(noise, self._gap / MOST_GAP)
        if max(noise, drift) <= tolerance:  # the consensus takes longer, so it comes last
            doubt = 1 - self.agreement.communities if for_communities and self.agreement else 0.0
            allowed = _SHARE_OF_DOUBT_FOR_COMMUNITIES * tolerance * (1 - LEAST_AGREEMENT)
            return self._more_chains(doubt > allowed)
        if drift > noise:
            return [Growth.PROLONG]
        twice = (noise / tolerance) ** 2 > _FAR_FROM_ENOUGH and drift <= tolerance
        return self._more_chains(1 + (twice and request.doublings > 2))
