"""What fitting is asked to do."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import StrEnum, auto
from typing import Any, NamedTuple

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._inference.checkpoint import Checkpoint
from nx_multires._inference.plan import Lengths, Plan
from nx_multires._models.priors import Priors
from nx_multires._models.within_kind import Within
from nx_multires._network import Network
from nx_multires._network.waves import Roster
from nx_multires._partition.given import Named
from nx_multires._posterior.record import Notes, pool_chains
from nx_multires._support.parallel import INLINE, Workers


@dataclass(frozen=True, kw_only=True)
class Model:
    """The model and its priors. Priors that are left open take the paper's defaults."""

    within: Within = Within.LATENT_SPACE
    sociality: bool = False
    dim: int = 2
    n_groups: int = 0
    priors: Priors = field(default_factory=Priors)

    def shape(self) -> dict[str, Any]:
        """Return the fields that `ModelPlan` shares with this model: all but the priors."""
        return {name: value for name, value in vars(self).items() if name != "priors"}


@dataclass(frozen=True, kw_only=True)
class Run:
    """How much to sample. What is None follows from the cost of an iteration."""

    chains: int | None = None
    draws: int | None = None
    warmup: int | None = None
    thin: int | None = None
    effort: str = "normal"
    second_stage: str = "sampling"
    may_run_longer: bool = False  # if the chains of an MCMC fit do not agree yet

    @property
    def lengths_open(self) -> bool:
        """Whether the call leaves draws, warmup and thin to the library."""
        return self.draws is None and self.warmup is None and self.thin is None

    @property
    def is_open(self) -> bool:
        """Whether the call leaves both the number and the lengths of chains to the library."""
        return self.chains is None and self.lengths_open

    def lengths(self, usual: Lengths) -> Lengths:
        """Return the `usual` lengths, overridden by any draws, warmup or thin that were given."""
        warmup = usual.warmup if self.warmup is None else self.warmup
        return Lengths(self.draws or usual.draws, warmup, self.thin or usual.thin)


class Growth(StrEnum):
    """The ways to double a run's work."""

    CHAINS = auto()
    PROLONG = auto()
    EXTEND = auto()


class Initial(NamedTuple):
    """The blocks that a chain starts from, and its priors."""

    labels: Integers
    n_blocks: int
    priors: Priors
    rival: Integers | None = None  # taken instead if a short trial finds it decisively better
    resolution: float = 0.0  # of the clustering, where the library chose among several


class SideChains(NamedTuple):
    """Chains beside the main ones that are too short to estimate mu. Each runs only once.

    Short chains count for communities and predictions. Companions serve only to predict.
    """

    starts: list[Initial]
    plan: Plan


@dataclass(frozen=True, kw_only=True)
class Request:
    """A fit of one network with nothing left to choose."""

    network: Network
    plan: Plan
    starts: list[Initial]  # the chains take these in turn
    usual_iterations: int  # of a default chain
    doublings: int = 0  # of the work, at most, until the result is precise enough
    # For an ensemble that doubles from so many chains: the starts of the new ones.
    further_starts: Callable[[int], list[Initial]] | None = None
    short_chains: SideChains | None = None  # they count for communities and predictions
    companions: SideChains | None = None  # they serve only to predict
    notes: Notes = field(default_factory=Notes)  # what finding the blocks has shown
    named: Named | None = None

    @property
    def fixed(self) -> Integers | None:
        """The partition, unless the chains can change it."""
        movable = self.plan.model.samples_blocks and any(
            start.n_blocks > 1 for start in self.starts
        )
        return None if movable else self.starts[0].labels

    def chains_by_scale(self, *, with_short: bool = False) -> Integers | None:
        """Order the chains from the coarsest start to the finest, if their resolutions differ.

        `with_short` numbers them as `pool_chains` does.
        """
        scales = np.resize([start.resolution for start in self.starts], self.plan.run.chains)
        if with_short and self.short_chains:
            short = np.array([start.resolution for start in self.short_chains.starts])
            scales = pool_chains(scales, short)
        return np.argsort(scales, kind="stable") if np.ptp(scales) else None

    def grown(self, growth: str) -> "Request":
        """Return the request with its work doubled once, in the way that `growth` names."""
        plan, starts = self.plan, self.starts
        if growth == Growth.CHAINS:
            if self.further_starts:
                starts = starts + self.further_starts(plan.run.chains)
            plan = plan.with_more_chains()
        else:
            plan = plan.prolonged() if growth == Growth.PROLONG else plan.extended()
        return replace(self, plan=plan, starts=starts, doublings=self.doublings - 1)

    def numbered(self) -> "Request":
        """Return a copy for a worker, without the user's labels, which may not pickle."""
        return replace(self, network=self.network.numbered(), named=None, further_starts=None)


class Order(NamedTuple):
    """Requests that are sampled together, and what they share. Several make a joint fit."""

    requests: list[Request]
    seed: np.random.SeedSequence
    workers: Workers = INLINE
    checkpoint: Checkpoint | None = None
    roster: Roster | None = None  # if the networks are waves, and no joint fit
