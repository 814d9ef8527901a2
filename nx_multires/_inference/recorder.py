"""Running a stretch of a chain, and keeping its draws.

A stretch is the span of draws that a chain runs between two pauses. A snapshot is a draw at which
each node's values are kept.
"""

from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Arrays, Integers
from nx_multires._inference.chain import Chain, Paused, take_up
from nx_multires._inference.packing import for_one_chain
from nx_multires._inference.sampler import Course, advance
from nx_multires._inference.sharing import advance_in_shares
from nx_multires._inference.terms import PER_NODE
from nx_multires._inference.terms.rates import view_of
from nx_multires._inference.trace import empty_trace
from nx_multires._inference.view import View, as_view
from nx_multires._models.priors import Hyperparameters
from nx_multires._support.parallel import Monitor


class Output(NamedTuple):
    """A chain's draws. Per-node arrays have a row for each kept draw, and others for all."""

    draws: Arrays
    views: list[View]

    def followed_by(self, later: "Output") -> "Output":
        """Return this output with the `later` one's draws and predictive draws appended."""
        draws = {name: np.concatenate([self.draws[name], later.draws[name]]) for name in self.draws}
        return Output(later.draws | draws, self.views + later.views)


def spaced(count: int, draws: int) -> Integers:
    """Return the indices of up to `count` evenly spaced draws, ending with the last."""
    count = min(count, draws)
    return np.arange(1, count + 1) * draws // max(count, 1) - 1


class Recorder:
    """Runs a chain over a span of draws, which counts those of warm-up, and keeps its output."""

    def __init__(
        self, monitor: Monitor, chain: Chain, span: tuple[int, int], paused: Paused | None = None
    ) -> None:
        """Begin or resume the chain, and allocate the arrays for the draws in `span`."""
        self._monitor = monitor
        self._chain = chain._replace(pairs=for_one_chain(chain.pairs))
        self.rng, self.state = take_up(monitor, self._chain, paused)
        plan = chain.sampler.plan
        self._done, stop = span
        self._first = max(plan.run.warmup, self._done)  # the first draw to be recorded
        self._schedule = chain.sampler.schedule._replace(warmup=self._first * plan.run.thin)
        recorded = range(self._first, stop)
        kept = [draw for draw in (chain.kept + plan.run.warmup).tolist() if draw in recorded]
        self._viewed = {
            draw for draw in (chain.viewed + plan.run.warmup).tolist() if draw in recorded
        }
        size = chain.sampler.n_blocks, len(chain.start.labels)
        self._trace = empty_trace(plan, len(recorded), *size, len(kept))
        latest = empty_trace(plan, 0, *size, 1).arrays
        self._per_node = [name for name in PER_NODE if name in latest and latest[name].size]
        self.output = Output(dict(self._trace.arrays), [])
        self._every = len(kept) == len(recorded)
        self._rows = {} if self._every else {draw: row for row, draw in enumerate(kept)}
        if not self._every:  # each draw overwrites one row, from which the kept ones are copied
            self._trace.arrays.update({name: latest[name] for name in PER_NODE if name in latest})
        if not plan.kept.positions:
            del self.output.draws["pos"]
        self._pauses = sorted(self._viewed.union(self._rows), reverse=True)

    def run_to(self, stop: int, prior: Hyperparameters, share: float = 0.0) -> None:
        """Run the draws before `stop`. Each iteration reports `share` of the task as done."""
        thin = self._schedule.thin
        while self._done < stop:
            pausing = bool(self._pauses) and self._pauses[-1] < stop
            end = self._pauses.pop() + 1 if pausing else stop
            for span in self._monitor.slices(self._done * thin, end * thin, share):
                self._advance(prior, span)
            self._done = end
            if pausing:
                self._keep(end - 1)

    def _advance(self, prior: Hyperparameters, span: tuple[int, int]) -> None:
        """Run the iterations in `span`, on several threads if the plan divides the blocks."""
        plan = self._chain.sampler.plan
        parts = self._chain.pairs, prior, self.state, self._schedule
        if plan.run.shares > 1:
            course = Course(*parts, self._trace.ledger())
            advance_in_shares(self.rng, course, plan, span, self._chain.threads)
        else:
            advance(self.rng, *parts, self._trace, span)

    def _keep(self, draw: int) -> None:
        """Store the draw just made as a snapshot, a predictive draw or both, as is due."""
        row = draw - self._first if self._every else 0
        latest = {name: self._trace.arrays[name][row] for name in self._per_node}
        if draw in self._rows:
            for name in latest.keys() & self.output.draws.keys():
                self.output.draws[name][self._rows[draw]] = latest[name]
        if draw in self._viewed:
            self.output.views.append(as_view(view_of(self.state, latest)))
