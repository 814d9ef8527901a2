"""The presets that fill a plan: the paper's, the default of a call with no options, and waves'.

This is the last place that knows which kind of call was made.

An ensemble is a run whose chains are judged by what they report together. A snapshot is a draw at
which each node's values are kept. Short chains are brief extra chains that count for communities
and predictions, but not for mu.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from nx_multires._inference.cost import LARGE_GRAPH, panel_size
from nx_multires._inference.keeping import joint_snapshot_limit, snapshot_count, view_count
from nx_multires._inference.plan import (
    CHAINS,
    COUNTED,
    EXACT,
    SPARSE,
    KeptPlan,
    ModelPlan,
    Plan,
    RunPlan,
)
from nx_multires._network import Network
from nx_multires._posterior.summarising.consensus import MOSTLY, OFTEN
from nx_multires._selection import budget
from nx_multires._selection.budget import Size
from nx_multires._selection.call import Call, FoundBlocks

# With more blocks the data pin mu down, and shifting it is seldom worth a pass over all pairs.
_FEW_BLOCKS = 50
_NODES_PER_SHARE, _LEAST_SHARES, _MOST_SHARES = 5000, 8, 128


def light_moves(leaps: int) -> dict[str, Any]:
    """Return the fields of `RunPlan` for a chain that leaves most of its work to trajectories."""
    return {"leaps": leaps, "shifts": 2, "walk_every": 8}


def slowdown_by_terms(blocks: FoundBlocks) -> float:
    """Return how many times as long an iteration of the paper's takes with sociality or groups."""
    return 2 if blocks.model.sociality or blocks.model.within.has_groups else 1


class Preset:
    """The decisions about one network's fit. `joint_nodes` counts the nodes of a joint fit."""

    def __init__(
        self, call: Call, network: Network, blocks: FoundBlocks, joint_nodes: int = 0
    ) -> None:
        self._call, self._network, self._blocks = call, network, blocks
        self._joint_nodes = joint_nodes
        self._all_draws = blocks.method == "mcmc"

    def usual_size(self) -> Size:
        """Return the run of a single fit whose call leaves it open, at normal effort."""
        return self._size_from_clustering(exact=not self._model().panel)

    def is_ensemble(self) -> bool:
        """Return whether the library chooses a single fit's chains, and judges them together."""
        return self._call.run.is_open and not self._joint_nodes

    def plan(self, size: Size) -> Plan:
        """Return the plan of a run of this size."""
        model = self._model()
        return Plan(model, self._run(size), self._kept(model, size))

    def _size_from_clustering(self, *, exact: bool) -> Size:
        """Return the usual size of an ensemble whose chains start from a clustering."""
        network, blocks = self._network, self._blocks
        if self._all_draws:
            return budget.ensemble_with_all_draws(network, blocks.sizes, exact=exact)
        return budget.ensemble_with_snapshots(
            network, blocks.sizes, exact=exact, faint=blocks.faint
        )

    def _model(self) -> ModelPlan:
        """Return the model that the call, the network and the blocks ask for."""
        return ModelPlan(
            joint=bool(self._joint_nodes),
            blocks_from=self._blocks.source,
            **self._blocks.model.shape(),
            **self._network.shape(),
        )

    def _run(self, size: Size) -> RunPlan:
        """Return how chains of this size run: their moves, and their division among threads."""
        asked, n_nodes = self._call.run, len(self._network)
        shares = np.clip(n_nodes // _NODES_PER_SHARE, _LEAST_SHARES, _MOST_SHARES)
        run = RunPlan(
            chains=size.chains,
            **size.lengths._asdict(),
            variational=asked.second_stage == "variational",
            offers=budget.FAINT_OFFERS if self._blocks.faint else 1,
            shares=int(shares) if n_nodes > LARGE_GRAPH else 1,  # fewer nodes have chains enough
            effort=asked.effort if asked.is_open else "",
            ensemble=self.is_ensemble(),
        )
        leaps = budget.sparse_leaps(
            self._network, self._blocks.sizes, joint=bool(self._joint_nodes)
        )
        if self._joint_nodes:
            return replace(run, leaps=leaps, shifts=2)
        return run if self._all_draws else replace(run, **light_moves(leaps))

    def _kept(self, model: ModelPlan, size: Size) -> KeptPlan:
        """Return which draws are kept as snapshots, and which are set apart to predict."""
        n_nodes = len(self._network)
        views = 0
        if model.rates == SPARSE or model.attributed:  # snapshots lack what these need to predict
            views = view_count(self._joint_nodes or n_nodes)
            if self._joint_nodes:
                views = max(views, 2 * size.chains)
        if self._all_draws:
            return KeptPlan(views=views)
        most_chains = size.chains * 2**size.doublings
        count = snapshot_count(n_nodes, model.values_per_node, most_chains, has_views=bool(views))
        if self._joint_nodes:
            count = min(count, joint_snapshot_limit(self._joint_nodes, size.chains))
        return KeptPlan(
            snapshots=min(count, size.lengths.draws),
            views=views,
            positions=not views,
            tau=False,
            permutes_labels=False,
            together=MOSTLY,
            modes=False,
        )


class DefaultPreset(Preset):
    """The preset of a call that leaves the blocks to the library."""

    def usual_size(self) -> Size:
        """Return the usual run, with short chains added where they help the communities."""
        size = super().usual_size()
        # An MCMC fit has chains enough. Faint blocks take a long chain to shed their chance ties.
        if self._all_draws or self._blocks.faint:
            return size
        count = budget.short_chain_count(self._network, self._blocks.sizes)
        return size._replace(short_chains=count)

    def _model(self) -> ModelPlan:
        """Return the model with an unrestricted mu, sparse rates and possibly inactive isolates."""
        return replace(
            super()._model(),
            restricted=False,
            inactivity=bool((np.diff(self._network.ties.indptr) == 0).any()),
            rates=SPARSE,
            learns_rates=self._call.model.priors.tau_b is None,
            panel=panel_size(len(self._network)),
        )

    def _kept(self, model: ModelPlan, size: Size) -> KeptPlan:
        """Return what is kept, with communities by consensus and tiny components set aside."""
        kept = super()._kept(model, size)
        return replace(kept, permutes_labels=False, together=OFTEN, sets_aside=True)


class WavePreset(DefaultPreset):
    """The preset of a longitudinal fit, in which `joint_nodes` counts the nodes of all waves."""

    def _model(self) -> ModelPlan:
        """Return the model of a wave with its own mu. Its isolates may have ties in other waves."""
        return replace(super()._model(), joint=False, carries_over=True, inactivity=False)


class PaperPreset(Preset):
    """The paper's model and priors, for a call that sets the blocks, their number or the method.

    The paper's two procedures serve one plain network. With attributes, known members or several
    networks, its model gets the chains of the default.
    """

    @property
    def _is_plain(self) -> bool:
        """Whether this is a single network without attributes or known members."""
        network = self._network
        return not (self._joint_nodes or network.attributed or network.known is not None)

    def usual_size(self) -> Size:
        """Return the usual run: that of the paper's procedure, if the network is plain."""
        network, sizes = self._network, self._blocks.sizes
        if not self._is_plain:
            return super().usual_size()
        if self._all_draws:
            return budget.annealed_ensemble(network, sizes, slowdown_by_terms(self._blocks))
        return Size(CHAINS, budget.second_stage_lengths(network, sizes))

    def is_ensemble(self) -> bool:
        """Return whether the chains are judged together: not on a plain network's fixed blocks."""
        can_differ = self._blocks.source == "posterior" and len(self._blocks.sizes) > 1
        return super().is_ensemble() and (can_differ or not self._is_plain)

    def _model(self) -> ModelPlan:
        """Return the paper's model, with rates between blocks held as its method needs."""
        if self._all_draws:
            rates = EXACT
        elif self._is_plain:
            rates = COUNTED
        else:
            rates = SPARSE
        return replace(super()._model(), rates=rates, panel=self._blocks.panel)

    def _run(self, size: Size) -> RunPlan:
        """Return how the chains run. On a plain network they anneal, or move fixed blocks."""
        run = super()._run(size)
        if not self._is_plain:
            return run
        if self._all_draws:
            return replace(run, annealed=True)
        # Fixed blocks are dealt into batches, and each batch is a task for one thread.
        if len(self._blocks.sizes) > _FEW_BLOCKS:
            return replace(run, shares=1, leaps=budget.QUICK_LEAPS, shifts=1)
        return replace(run, shares=1, leaps=budget.USUAL_LEAPS, shifts=4, walk_every=4)


def preset_for(call: Call, network: Network, blocks: FoundBlocks, joint_nodes: int = 0) -> Preset:
    """Return the default preset if the call leaves its blocks open, or else the paper's."""
    return (DefaultPreset if call.is_bare else PaperPreset)(call, network, blocks, joint_nodes)
