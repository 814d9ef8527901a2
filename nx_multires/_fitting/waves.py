"""From the chains of a longitudinal fit to its result.

A row is one node in one wave.
"""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from nx_multires._arrays import Arrays
from nx_multires._fitting.core import sample_together
from nx_multires._fitting.request import Order
from nx_multires._fitting.stopping import Round
from nx_multires._posterior.longitudinal import LongitudinalFit
from nx_multires._posterior.record import end_to_end
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires._posterior.summarising.assemble import Sample
from nx_multires._posterior.summarising.waves import (
    follow_communities,
    naming_of_wave,
    shared_frames,
    shares_staying,
    turned_alike,
)
from nx_multires._support.parallel import Monitor, run_tasks


def _judge(_: Monitor, found: Round, sample: Sample) -> MultiresolutionFit:
    """Summarise and check one wave's sample, as a worker's task."""
    return found.judged(sample)


def fit_waves(order: Order, names: list[Hashable], *, is_listed: bool) -> LongitudinalFit:
    """Fit the order's networks as waves, with the same communities in all of them."""
    roster, waves = order.roster, [request.network for request in order.requests]
    assert roster is not None
    rounds, level = sample_together(order)
    samples = [found.gathered() for found in rounds]
    blocks = [end_to_end(sample.draws["block"]) for sample in samples]
    following = follow_communities(np.hstack(blocks), waves, roster)
    tasks = [
        (found, sample._replace(naming=naming_of_wave(following, blocks[wave], roster.rows(wave))))
        for wave, (found, sample) in enumerate(zip(rounds, samples, strict=True))
    ]
    judged = list(run_tasks(_judge, tasks, len(tasks), "Summarising", order.workers))
    posteriors = turned_alike([fit._posterior for fit in judged], following, roster)
    frames = shared_frames(following, waves, roster)
    fits = {}
    for name, wave, fit, posterior, frame in zip(
        names, waves, judged, posteriors, frames, strict=True
    ):
        notes = replace(fit._notes, frame=frame)
        fits[name] = MultiresolutionFit(wave, fit._plan, fit._priors, posterior, notes)
    stayed = shares_staying(following, roster).reshape(len(level["keep"]), -1, len(waves) - 1)
    steps: Arrays = level | {"moved": following.moved, "stayed": stayed}
    return LongitudinalFit(fits, steps, is_listed)
