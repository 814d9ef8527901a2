"""The course of a chain."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nx_multires._inference.settings import Settings
from nx_multires._inference.state import Moves
from nx_multires._inference.terms import allowed_moves
from nx_multires._models.priors import Hyperparameters


class Schedule(NamedTuple):
    """Lengths are in iterations."""

    moves: Moves
    settle: int  # the partition stays put this long, while the latent spaces take shape
    warmup: int
    thin: int
    first_power: float = 1.0  # of the likelihood; it rises to 1 well before warm-up ends


class Plan(NamedTuple):
    """What all chains of a fit have in common."""

    prior: Hyperparameters
    schedule: Schedule
    settings: Settings
    n_blocks: int

    @property
    def iterations(self) -> int:
        return self.schedule.warmup + self.settings.draws * self.schedule.thin

    @property
    def samples_partition(self) -> bool:
        return self.schedule.moves.membership > 0

    def doubled(self) -> "Plan":
        """With twice the iterations per draw, and the same iterations of warm-up."""
        thin, warmup = 2 * self.settings.thin, self.settings.warmup // 2
        settings = replace(self.settings, thin=thin, warmup=warmup)
        return self._replace(settings=settings, schedule=self.schedule._replace(thin=thin))


# Lower powers melt the partition, so that a chain gains nothing from a good start.
_FIRST_POWER = 0.85
# With more blocks the data pin mu down, and shifting it is seldom worth a pass over all pairs.
_FEW_BLOCKS = 50


def make_plan(
    prior: Hyperparameters, settings: Settings, n_blocks: int, leaps: int = 5, offers: int = 1
) -> Plan:
    """`leaps` is a flight's length among many blocks, or with sparse rates in a large graph.

    An iteration offers each node another block `offers` times.
    """
    movable = settings.blocks_from == "posterior" and n_blocks > 1
    if not settings.latent_dim:
        moves = Moves(position=0, centre=0, ridge=int(settings.within == "block_model"))
    elif settings.sparse and settings.method != "mcmc":
        moves = Moves(leaps=leaps, shift=2, walk_every=8)
    elif settings.method == "mcmc" or n_blocks <= _FEW_BLOCKS:
        moves = Moves(leaps=6, shift=4, walk_every=4)
    else:
        moves = Moves(leaps=leaps, walk_every=8)
    warmup = settings.warmup * settings.thin
    schedule = Schedule(
        allowed_moves(moves, settings)._replace(membership=offers * movable),
        settle=int(np.clip(warmup // (5 if settings.sparse else 10), 1, 30)),
        warmup=warmup,
        thin=settings.thin,
        first_power=_FIRST_POWER if movable and not settings.sparse else 1.0,
    )
    return Plan(prior, schedule, settings, n_blocks)
