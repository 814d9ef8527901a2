"""Every decision about a fit: what the model is, how the chains run, and what is kept.

`_selection/presets.py` makes these decisions once. All other code reads the one that concerns it,
and never asks what kind of call it serves. Saved fits hold the fields by name.
"""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from nx_multires._models.within_kind import Within

# How a chain treats the rates of ties between blocks.
EXACT = "exact"  # it holds one for each two blocks
SPARSE = "sparse"  # among many blocks, only for those that a tie joins
COUNTED = "counted"  # it holds none: the blocks are fixed, so the rates follow from counts

CHAINS = 4  # of a fit whose chains are judged singly, and the rows of a default `fit.posterior`


class Lengths(NamedTuple):
    """The fields of `RunPlan` that say how long a chain is."""

    draws: int
    warmup: int
    thin: int


@dataclass(frozen=True, kw_only=True)
class ModelPlan:
    """What the model is. The defaults are the paper's."""

    within: Within = Within.LATENT_SPACE
    dim: int = 2
    n_groups: int = 0
    sociality: bool = False
    inactivity: bool = False  # some isolates may be nodes that form no ties at all
    restricted: bool = True  # the prior of mu allows only blocks that are assortative on average
    joint: bool = False  # mu and Cov come from a level above several networks
    carries_over: bool = False  # one wave of several, whose nodes take after the adjacent waves

    attributed: bool = False  # one sampler serves all below, two modes and waves
    directed: bool = False
    weighted: bool = False
    n_effects: int = 0  # of covariates
    n_layers: int = 0  # the relations that a tie can have

    blocks_from: str = "posterior"  # or "partition", or the name of a clustering method
    rates: str = EXACT
    learns_rates: bool = False  # warm-up sets the prior mean of the rates
    panel: int = 0  # above this size, a block's non-ties are sampled; 0 for never

    @property
    def samples_blocks(self) -> bool:
        """Whether the chains may change the partition."""
        return self.blocks_from == "posterior"

    @property
    def latent_dim(self) -> int:
        """`dim`, or 0 for a model without positions."""
        return self.dim if self.within.has_positions else 0

    @property
    def values_per_node(self) -> int:
        """How many numbers a draw holds for each node, and at least 1."""
        has_tilt = self.directed and self.sociality
        single_values = sum([self.sociality, self.within.has_groups, has_tilt, self.weighted])
        affinities = self.n_groups if self.within.has_affinities else 0
        return max(self.latent_dim + single_values + affinities, 1)


@dataclass(frozen=True, kw_only=True)
class RunPlan:
    """How the chains run. `draws` and `warmup` count draws, each of `thin` iterations."""

    chains: int
    draws: int
    warmup: int
    thin: int
    variational: bool = False  # an approximation replaces the chains

    leaps: int = 6  # leapfrog steps of a Hamiltonian trajectory
    shifts: int = 4  # proposals that move mu and all blocks together
    walk_every: int = 4  # iterations from one round of random-walk moves to the next
    offers: int = 1  # of another block, to each node in each iteration
    annealed: bool = False  # warm-up begins with a tempered likelihood
    shares: int = 1  # into which a chain's blocks are cut, for several threads to move

    effort: str = ""  # as the call gave it, unless it set chains, draws, warmup or thin
    ensemble: bool = False  # the chains are judged by what they report together, and not singly

    @property
    def iterations(self) -> int:
        """The length of one chain, with its warm-up."""
        return (self.warmup + self.draws) * self.thin


@dataclass(frozen=True, kw_only=True)
class KeptPlan:
    """What is kept of the draws, and how they become communities. The defaults are the paper's.

    A *snapshot* is a draw at which each node's values are kept. A *view* is a draw that is set
    apart with all that a prediction needs.
    """

    snapshots: int = 0  # of each chain; 0 for one at every draw
    views: int = 0  # of all chains together; 0 if the snapshots are to predict
    positions: bool = True  # whether snapshots hold positions, which views always do
    tau: bool = True  # whether each draw keeps the rates between all blocks

    permutes_labels: bool = True  # each draw's blocks match the communities one to one
    together: float = 0.5  # the share of draws in which a community's members share a block
    sets_aside: bool = False  # nodes of which the ties say nothing get no community
    modes: bool = True  # chains are grouped by the partition that they sit in

    @property
    def has_all_snapshots(self) -> bool:
        """Whether each node's values are kept at every draw."""
        return not self.snapshots


@dataclass(frozen=True)
class Plan:
    """The three kinds of decision together."""

    model: ModelPlan
    run: RunPlan
    kept: KeptPlan = field(default_factory=KeptPlan)

    @classmethod
    def restored(cls, model: dict[str, Any], run: dict[str, Any], kept: dict[str, Any]) -> "Plan":
        """Undo `dataclasses.asdict`."""
        typed: dict[str, Any] = model | {"within": Within(model["within"])}
        return cls(ModelPlan(**typed), RunPlan(**run), KeptPlan(**kept))

    @property
    def method(self) -> str:
        """The value of `fit.method`, in which "mcmc" promises every draw of every node."""
        return "mcmc" if self.kept.has_all_snapshots else "two_stage"

    @property
    def is_extendable(self) -> bool:
        """Whether a run with more draws begins with this one's."""
        return not (self.run.ensemble or self.kept.snapshots or self.kept.views)

    def with_run(self, **changes: Any) -> "Plan":
        """Return a copy in which these fields of `run` differ."""
        return replace(self, run=replace(self.run, **changes))

    def extended(self) -> "Plan":
        """Return twice the sampling after the same warm-up, for as many draws."""
        return self.with_run(thin=2 * self.run.thin, warmup=self.run.warmup // 2)

    def prolonged(self) -> "Plan":
        """Return twice the sampling, with all that went before as warm-up."""
        so_far = self.run.warmup + self.run.draws
        return self.with_run(thin=2 * self.run.thin, warmup=(so_far + 1) // 2)

    def with_more_chains(self) -> "Plan":
        """Return twice the chains. With a snapshot at every draw, the draws in all stay as many."""
        run = self.run
        if self.kept.has_all_snapshots and run.draws % 2 == run.warmup % 2 == 0:
            thinned = {"thin": 2 * run.thin, "warmup": run.warmup // 2, "draws": run.draws // 2}
            return self.with_run(chains=2 * run.chains, **thinned)
        return self.with_run(chains=2 * run.chains)
