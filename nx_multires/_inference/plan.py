"""What a call has been resolved into."""

from dataclasses import dataclass, replace

WITHIN_MODELS = "latent_space", "erdos_renyi", "latent_cluster", "block_model"
GROUPED_MODELS = "latent_cluster", "block_model"
# How a chain treats the rates of ties between blocks.
EXACT = "exact"  # it holds one for each two blocks
SPARSE = "sparse"  # among many blocks, only for those that a tie joins
COUNTED = "counted"  # it holds none: the blocks are fixed, so the rates follow from counts


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Every choice about a fit, made once. Saved fits hold these fields by name."""

    # The model.
    dim: int = 2
    within: str = "latent_space"
    n_groups: int = 0
    sociality: bool = False
    inactivity: bool = False  # some isolates may be nodes that form no ties at all
    attributed: bool = False  # one sampler serves direction, weights, two modes and covariates
    directed: bool = False
    weighted: bool = False
    n_effects: int = 0

    # Where the blocks come from, and how they are treated.
    method: str  # as `fit.method` reports it
    blocks_from: str  # "posterior", "partition", or the name of a clustering method
    chosen: bool = False  # the library chose the blocks and the priors
    joint: bool = False  # mu and Cov come from a level above several networks
    rates: str = EXACT
    learns_rates: bool = False  # warm-up sets the prior mean of the rates
    panel: int = 0  # above this size, a block's non-ties are sampled; 0 for never
    second_stage: str = "sampling"

    # The run.
    chains: int
    draws: int
    warmup: int
    thin: int
    effort: str = ""  # as the call gave it, unless it set any of those four
    ensemble: bool = False  # the library chose the chains, and judges what they report together
    annealed: bool = False
    leaps: int = 5  # of a Hamiltonian trajectory, unless `make_sampler` can afford more
    offers: int = 1  # of another block, to each node in each iteration
    shares: int = 1  # into which a chain's blocks are cut, for several threads to move
    snapshots: int = 0  # of each node's values, in each chain; 0 for all draws
    views: int = 0  # the draws of all chains that are set apart to predict; 0 for the snapshots

    @property
    def keeps_every_draw(self) -> bool:
        """Of each node's values, and of tau."""
        return self.method == "mcmc"

    @property
    def samples_blocks(self) -> bool:
        return self.blocks_from == "posterior"

    @property
    def is_variational(self) -> bool:
        return self.second_stage == "variational"

    @property
    def is_extendable(self) -> bool:
        """Whether a run with more draws begins with this one's."""
        return not (self.ensemble or self.snapshots or self.views)

    @property
    def iterations(self) -> int:
        return (self.warmup + self.draws) * self.thin

    @property
    def latent_dim(self) -> int:
        """`dim`, or 0 for a model without positions."""
        return self.dim if self.within.startswith("latent") else 0

    @property
    def values_per_node(self) -> int:
        """How many numbers a draw holds for each node, and at least 1."""
        nested = self.n_groups * (self.within == "block_model")
        marks = self.directed * self.sociality + self.weighted
        return max(self.latent_dim + self.sociality + (self.n_groups > 0) + nested + marks, 1)

    def extended(self) -> "Plan":
        """Twice the sampling after the same warm-up, for as many draws."""
        return replace(self, thin=2 * self.thin, warmup=self.warmup // 2)

    def prolonged(self) -> "Plan":
        """Twice the sampling, with all that went before as warm-up."""
        return replace(self, thin=2 * self.thin, warmup=-(-(self.warmup + self.draws) // 2))

    def with_more_chains(self) -> "Plan":
        """Twice as many. Where every draw is kept, each keeps half as many if it can."""
        if self.keeps_every_draw and self.draws % 2 == self.warmup % 2 == 0:
            return replace(self.extended(), chains=2 * self.chains, draws=self.draws // 2)
        return replace(self, chains=2 * self.chains)
