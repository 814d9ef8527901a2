"""What the fitting core is asked to do."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from nx_multires._inference import budget
from nx_multires._inference.budget import Lengths
from nx_multires._inference.checkpoint import Checkpoint
from nx_multires._inference.ensemble_budget import FAINT_OFFERS, sparse_leaps
from nx_multires._inference.schedule import Plan, make_plan
from nx_multires._inference.settings import Settings
from nx_multires._models.priors import Priors, hyperparameters
from nx_multires._network import Integers, Network
from nx_multires._partition.given import Named
from nx_multires._posterior.record import Notes
from nx_multires._support.memory import require_memory
from nx_multires._support.parallel import INLINE, Workers


@dataclass(frozen=True, kw_only=True)
class Model:
    """The model and its priors. Priors that are left open take the paper's defaults."""

    within: str = "latent_space"
    sociality: bool = False
    dim: int = 2
    n_groups: int = 0
    priors: Priors = field(default_factory=Priors)

    def shape(self) -> dict[str, Any]:
        """Its fields of `Settings`."""
        return {name: value for name, value in vars(self).items() if name != "priors"}


@dataclass(frozen=True, kw_only=True)
class Run:
    """How much to sample. What is None follows from the cost of an iteration."""

    chains: int | None = None
    draws: int | None = None
    warmup: int | None = None
    thin: int | None = None
    second_stage: str = "sampling"
    may_run_longer: bool = False  # if the chains of an MCMC fit do not agree yet

    @property
    def lengths_open(self) -> bool:
        return self.draws is None and self.warmup is None and self.thin is None

    @property
    def is_open(self) -> bool:
        return self.chains is None and self.lengths_open

    def lengths(self, usual: Lengths) -> Lengths:
        warmup = usual.warmup if self.warmup is None else self.warmup
        return Lengths(self.draws or usual.draws, warmup, self.thin or usual.thin)


@dataclass(frozen=True, kw_only=True)
class Request:
    """A fit whose blocks, or whose starting blocks, have been settled."""

    network: Network
    method: str
    blocks_from: str  # as in `Settings`
    partitions: list[Integers]  # the fixed one, or a start for each chain
    n_blocks: int
    model: Model
    run: Run
    seed: np.random.SeedSequence
    workers: Workers = INLINE
    checkpoint: Checkpoint | None = None
    notes: Notes = field(default_factory=Notes)  # what finding the blocks has shown
    # For chains with sparse rates: the nodes that the partitions cover, and other partitions of
    # them for the chains that serve only to predict.
    main_part: Integers | None = None
    reference: Integers | None = None  # a partition from which the priors and the run are set
    companions: list[Integers] = field(default_factory=list)
    faint: bool = False  # blocks that can barely be seen
    panel: int = 0  # as in `Settings`
    named: Named | None = None

    @property
    def is_bare(self) -> bool:
        return bool(self.notes.selection)

    @property
    def sizes(self) -> Integers:
        """The blocks' sizes, taken as even if they are to be sampled."""
        if self.reference is not None:
            return np.bincount(self.reference)
        if self.blocks_from == "posterior":
            return np.full(self.n_blocks, -(-len(self.network) // self.n_blocks))
        return np.bincount(self.partitions[0])

    def settings(self) -> Settings:
        """Fill in run lengths, and refuse what cannot fit in memory."""
        model, run, sizes = self.model, self.run, self.sizes
        usual = budget.default_lengths(self.method, sizes, self.network.n_ties)
        settings = Settings(
            method=self.method,
            blocks_from=self.blocks_from,
            chains=run.chains or budget.CHAINS,
            panel=self.panel,
            **run.lengths(usual)._asdict(),
            second_stage=run.second_stage,
            **model.shape(),
            **self.network.shape(),
        )
        return self.affordable(settings, len(sizes))

    def affordable(self, settings: Settings, n_blocks: int) -> Settings:
        other = "Use method='two_stage', or keep" if self.method == "mcmc" else "Keep"
        count = len(self.network)
        require_memory(
            budget.draw_bytes(settings, count, n_blocks),
            f"method={self.method!r} with {settings.chains} chains of {settings.draws:,} draws "
            f"on {count:,} nodes",
            f"{other} fewer draws or chains; thin= lengthens a run without keeping more.",
        )
        return settings

    def plan(self, settings: Settings, priors: Priors) -> Plan:
        """The chains' course, once a checkpoint has been found to be from the same."""
        if self.checkpoint:
            shape = {"n_blocks": self.n_blocks} | self.model.shape() | {"priors": asdict(priors)}
            lengths = {name: getattr(self.run, name) for name in ("chains", "warmup", "thin")}
            self.checkpoint.require(**shape, **lengths)
            if settings.ensemble or settings.sparse:  # short chains cannot be extended
                self.checkpoint.start_anew_if_changed(ensemble=asdict(settings))
            elif self.method == "mcmc":
                self.checkpoint.start_anew_if_changed(ensemble=None)
            else:
                self.checkpoint.require(draws=settings.draws)
        leaps = sparse_leaps(self.network, self.sizes) if settings.sparse else 5
        prior = hyperparameters(priors, settings.latent_dim)
        return make_plan(prior, settings, self.n_blocks, leaps, FAINT_OFFERS if self.faint else 1)
