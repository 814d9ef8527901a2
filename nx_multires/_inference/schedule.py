"""Which moves a chain makes, and when."""

from typing import NamedTuple

import numpy as np

from nx_multires._inference.plan import Plan
from nx_multires._inference.state import Moves
from nx_multires._inference.terms import allowed_moves
from nx_multires._models.priors import Hyperparameters


class Schedule(NamedTuple):
    """A chain's moves, annealing and lengths. Lengths are in iterations."""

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
        """Whether the chain moves nodes between blocks."""
        return self.schedule.moves.membership > 0


# Lower powers melt the partition, so that a chain gains nothing from a good start.
_FIRST_POWER = 0.85
_SETTLING_SHARE, _LONGEST_SETTLING = 0.2, 30  # of warm-up; in iterations


def _moves(plan: Plan) -> Moves:
    """Return how often each move runs in an iteration, apart from those of memberships."""
    model, run = plan.model, plan.run
    if model.latent_dim:
        moves = Moves(leaps=run.leaps, shift=run.shifts, walk_every=run.walk_every)
    else:
        moves = Moves(position=0, centre=0, ridge=int(model.within.has_sigma))
    if model.joint:  # the level above draws these
        moves = moves._replace(mu=0, cov=0)
    if model.carries_over:  # these assume that positions are standard normal
        moves = moves._replace(centre=0, spread=0)
    return allowed_moves(moves, plan)


def make_sampler(prior: Hyperparameters, plan: Plan, n_blocks: int) -> Sampler:
    """Return the sampler that a plan asks for, with this prior and number of blocks."""
    movable = plan.model.samples_blocks and n_blocks > 1
    warmup = plan.run.warmup * plan.run.thin
    schedule = Schedule(
        _moves(plan)._replace(membership=plan.run.offers if movable else 0),
        settle=int(np.clip(_SETTLING_SHARE * warmup, 1, _LONGEST_SETTLING)),
        warmup=warmup,
        thin=plan.run.thin,
        first_power=_FIRST_POWER if movable and plan.run.annealed else 1.0,
    )
    return Sampler(prior, schedule, plan, n_blocks)
