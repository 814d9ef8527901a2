"""Which moves a chain makes, and when."""

from typing import NamedTuple

import numpy as np

from nx_multires._inference.plan import COUNTED, Plan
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


class Sampler(NamedTuple):
    """All that a chain needs besides its data and its start."""

    prior: Hyperparameters
    schedule: Schedule
    plan: Plan
    n_blocks: int

    @property
    def samples_partition(self) -> bool:
        return self.schedule.moves.membership > 0


# Lower powers melt the partition, so that a chain gains nothing from a good start.
_FIRST_POWER = 0.85
# With more blocks the data pin mu down, and shifting it is seldom worth a pass over all pairs.
_FEW_BLOCKS = 50


def _moves(plan: Plan, n_blocks: int) -> Moves:
    if not plan.latent_dim:
        return Moves(position=0, centre=0, ridge=int(plan.within == "block_model"))
    if plan.joint:
        return Moves(leaps=plan.leaps, shift=2, walk_every=4)
    if plan.keeps_every_draw or (plan.rates == COUNTED and n_blocks <= _FEW_BLOCKS):
        return Moves(leaps=6, shift=4, walk_every=4)
    return Moves(leaps=plan.leaps, shift=1 if plan.rates == COUNTED else 2, walk_every=8)


def make_sampler(prior: Hyperparameters, plan: Plan, n_blocks: int) -> Sampler:
    movable, warmup = plan.samples_blocks and n_blocks > 1, plan.warmup * plan.thin
    moves = allowed_moves(_moves(plan, n_blocks), plan)._replace(membership=plan.offers * movable)
    schedule = Schedule(
        moves._replace(mu=0, cov=0) if plan.joint else moves,  # the level above draws those
        settle=int(np.clip(warmup // 5, 1, 30)),
        warmup=warmup,
        thin=plan.thin,
        first_power=_FIRST_POWER if movable and plan.annealed else 1.0,
    )
    return Sampler(prior, schedule, plan, n_blocks)
