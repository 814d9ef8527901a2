"""The evidence for a set of nodes as one block: its log marginal likelihood, from brief chains.

For any posterior, log P(ties) = E[log-likelihood] - KL(posterior || prior). A chain gives the first
term. The second is that of a normal approximation, in which a parameter with the prior variance v
and the Fisher information I costs log(1 + I v) / 2.

A brief chain never reaches a sigma near 0, where a block has no geometry. So each block is fitted
once with positions and once without, and the higher evidence counts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit

from nx_multires._arrays import Floats, Integers
from nx_multires._fitting.request import Model
from nx_multires._inference.chain import Chain, Start, compile_sampler
from nx_multires._inference.cost import GIANT_BLOCK, panel_size
from nx_multires._inference.packing import pack_network
from nx_multires._inference.plan import COUNTED, KeptPlan, ModelPlan, Plan, RunPlan
from nx_multires._inference.recorder import Recorder
from nx_multires._inference.schedule import Sampler, make_sampler
from nx_multires._inference.state import State
from nx_multires._inference.terms.sociality import Sociality
from nx_multires._models.priors import Priors, hyperparameters, with_defaults
from nx_multires._models.within_kind import Within
from nx_multires._network import Network, entries_of, ordered_pattern, pairs_of
from nx_multires._network.attributes import Attributes
from nx_multires._support.parallel import Monitor, Workers

_THIN, _LEAPS = 2, 16
# A small graph gets more draws: its few ties leave close calls, and draws cost it little.
_NODE_DRAWS, _LEAST_DRAWS, _MOST_DRAWS, _LEAST_WARMUP = 3000, 5, 30, 10
# The prior of (beta, log sigma) is fixed, so that no block's evidence depends on the others.
_PRIOR_MEAN, _PRIOR_SD = np.array([2.5, 1.0]), np.array([2.0, 0.7])
_PRIOR_SD_WITHOUT_POSITIONS = np.array([10.0, 1.0])  # beta is then the logit of a density
_OTHER_PRIORS = with_defaults(Priors(), 1, 0.01)  # only that of sociality has any effect
# This share of a block's ties may fall anywhere in it. Otherwise a few ties between distant
# members, which every real network has, would count heavily against a wide block.
_STRAY_SHARE = 0.02
# The variance of the distance between two normal points in a plane, over that of their difference.
_VARIANCE_OF_DISTANCE = 0.43
_LEAST_LOGIT, _MOST_LOG_SIGMA = -600, 20  # against underflow and overflow


class BlockEvidence(NamedTuple):
    """Each block's log marginal likelihood, and what its positions cost of that, in nats."""

    evidence: Floats
    position_cost: Floats  # what its ties tell about positions; the roughest part of the estimate


def _sampler(network: Network, model: Model, n_blocks: int, *, positions: bool) -> Sampler:
    """Return the sampler of a brief chain on fixed blocks, which leaves mu and Cov fixed."""
    draws = int(np.clip(_NODE_DRAWS / len(network), _LEAST_DRAWS, _MOST_DRAWS))
    warmup, thin = (_LEAST_WARMUP, _THIN) if positions else (_LEAST_WARMUP // 2, 1)
    plan = Plan(
        ModelPlan(
            within=Within.LATENT_SPACE if positions else Within.ERDOS_RENYI,
            dim=model.dim,
            sociality=model.sociality,
            attributed=network.attributed,
            blocks_from="partition",
            rates=COUNTED,
            panel=panel_size(len(network)),
        ),
        RunPlan(chains=1, draws=draws, warmup=warmup, thin=thin, leaps=_LEAPS),
        KeptPlan(tau=False),
    )
    prior = hyperparameters(_OTHER_PRIORS, plan.model.latent_dim, restricted=False)
    sampler = make_sampler(prior, plan, n_blocks)
    moves = sampler.schedule.moves._replace(mu=0, cov=0, shift=0)
    return sampler._replace(schedule=sampler.schedule._replace(moves=moves))


def compile_for(network: Network, model: Model, workers: Workers) -> None:
    """Compile the sampler that `block_evidence` uses for this network, before any task starts."""
    compile_sampler(_sampler(network, model, 1, positions=True), workers)


def _side_by_side(network: Network, nodes: Integers, block: Integers) -> Network:
    """Return a network of copies of `nodes`, which may repeat, with only pairs within blocks."""
    copies = sparse.csr_array(
        (np.arange(1, len(nodes) + 1), (block, nodes)), shape=(block[-1] + 1, len(network))
    )

    def within(pattern: sparse.csr_array) -> sparse.csr_array:
        """Return the entries of `pattern` within blocks, renumbered to the copies."""
        source, partner = entries_of(pattern[nodes]).T
        target = copies[block[source], partner] - 1 if len(source) else partner
        return ordered_pattern(source[target >= 0], target[target >= 0], len(nodes))

    attributes = Attributes(side=None if network.side is None else network.side[nodes])
    ties, missing = within(network.ties), within(network.missing)
    return Network(list(range(len(nodes))), ties, missing, attributes, network.attributed)


class _Blocks:
    """Sets of nodes laid out as separate blocks of one network, to estimate their evidence."""

    def __init__(self, network: Network, sets: Sequence[Integers]) -> None:
        """Copy the sets side by side, and count their ties within and to the rest."""
        nodes = np.concatenate(sets)
        self._count = len(sets)
        self._block = np.repeat(np.arange(self._count), list(map(len, sets)))
        apart = _side_by_side(network, nodes, self._block)
        self._pairs, self._ties = pack_network(apart), pairs_of(apart.ties)
        self._inside = np.diff(apart.ties.indptr)
        self._outside = np.diff(network.ties.indptr)[nodes] - self._inside
        self._home = self._block[self._ties[:, 0]]
        self._n_ties = np.bincount(self._home, minlength=self._count)
        # A node's peers are those of its block and, in a two-mode network, of its side.
        self._peers = 2 * self._block + (0 if apart.side is None else apart.side)
        self._n_peers = np.bincount(self._peers, minlength=2 * self._count)
        first, second = self._n_peers.reshape(-1, 2).T
        pairs = first * (first - 1) / 2 if apart.side is None else first * second
        self._stray_chance = (_STRAY_SHARE * self._n_ties / np.maximum(pairs, 1))[self._home]

    def _by_block(self, by_node: Floats) -> Floats:
        """Sum per-node values within each block."""
        return np.asarray(np.bincount(self._block, by_node, self._count), float)

    def _tie_chances(self, state: State, sigma: Floats, effect: Floats) -> Floats:
        """Return the probability of each observed tie within a block, under this draw."""
        space = state.space
        first, second = self._ties.T
        gaps = (axis[first] - axis[second] for axis in space.points[: space.dim, space.slot])
        distance = sigma[self._home] * np.sqrt(sum(gap**2 for gap in gaps))
        logit = state.blocks.beta[self._home] - distance + effect[first] + effect[second]
        return expit(logit.clip(min=_LEAST_LOGIT))

    def _log_likelihood(self, state: State, chance: Floats, effect: Floats) -> Floats:
        """Return each block's log-likelihood, with an allowance for stray ties.

        It covers the pairs within the block, and which members have its ties to the rest.
        """
        as_strays = np.log1p(self._stray_chance * (1 - chance) / chance)
        strays = np.bincount(self._home, as_strays, self._count) - _STRAY_SHARE * self._n_ties
        width = np.exp(effect)
        usual = np.bincount(self._peers, width)[self._peers] / self._n_peers[self._peers]
        outside = self._by_block(self._outside * np.log(width / usual))
        return state.blocks.log_likelihood + strays.clip(0) + outside

    def _position_cost(self, information: Floats, sigma: Floats, dim: int) -> Floats:
        """Return each block's KL divergence of positions from their prior, approximately.

        A tie fixes one distance, of which each end has half, so few ties pin down few axes.
        """
        axes = np.clip(self._inside / 2, 0.5, dim)
        narrowing = information * sigma[self._block] ** 2 / axes
        # While a partner's position is vague too, a distance says less than a coordinate would.
        narrowing *= (_VARIANCE_OF_DISTANCE + narrowing) / (1 + narrowing)
        return self._by_block(axes * np.log1p(narrowing) / 2)

    def _estimate(self, state: State) -> BlockEvidence:
        """Estimate each block's evidence from one draw, by the module's formula."""
        blocks, dim = state.blocks, state.space.dim
        [sociality] = (term for term in state.terms if isinstance(term, Sociality))
        effect = sociality.effect[state.space.slot].astype(float)
        sigma = np.exp(blocks.log_sigma.clip(max=_MOST_LOG_SIGMA))
        chance = self._tie_chances(state, sigma, effect)
        # The sum of p (1 - p) over a node's pairs is estimated by that of 1 - p over its ties.
        per_end = np.repeat(1 - chance, 2)
        information = np.asarray(np.bincount(self._ties.ravel(), per_end, len(effect)), float)
        of_block = self._by_block(information) / 2

        cost = np.log1p(of_block * _PRIOR_SD[0] ** 2) / 2
        positions = np.zeros(self._count)
        if sociality.free:
            variance = sociality.sd[0] ** 2
            cost += self._by_block(np.log1p((information + self._outside) * variance) / 2)
        if dim:
            standardised = (np.c_[blocks.beta, blocks.log_sigma] - _PRIOR_MEAN) / _PRIOR_SD
            cost += (np.log1p(of_block * _PRIOR_SD[1] ** 2) + (standardised**2).sum(axis=1)) / 2
            positions = self._position_cost(information, sigma, dim)
        evidence = self._log_likelihood(state, chance, effect) - cost - positions
        return BlockEvidence(evidence, positions)

    def fit(self, monitor: Monitor, seed: np.random.SeedSequence, sampler: Sampler) -> Floats:
        """Run a chain, and return the mean of each field of `BlockEvidence` as a row."""
        start = Start(seed, self._block, unlisted=self._outside)
        nothing = np.zeros(0, np.int64)
        plan = sampler.plan
        stop = plan.run.warmup + plan.run.draws
        run = Recorder(monitor, Chain(start, sampler, self._pairs, nothing, nothing), (0, stop))
        sd = _PRIOR_SD if plan.model.latent_dim else _PRIOR_SD_WITHOUT_POSITIONS
        run.state.population.mu[:], run.state.population.cov[:] = _PRIOR_MEAN, np.diag(sd**2)
        estimates = []
        for draw in range(plan.run.warmup, stop):
            run.run_to(draw + 1, sampler.prior)
            estimates.append(self._estimate(run.state))
        return np.mean(estimates, axis=0)


def block_evidence(
    monitor: Monitor,
    seed: np.random.SeedSequence,
    network: Network,
    sets: Sequence[Integers],
    model: Model,
) -> BlockEvidence:
    """Estimate the log marginal likelihood of each set of nodes as a block. The sets may overlap.

    It covers the pairs within the set, and which of its members have its ties to the rest.
    """
    blocks = _Blocks(network, sets)
    flat_seed, space_seed = seed.spawn(2)
    flat = blocks.fit(monitor, flat_seed, _sampler(network, model, len(sets), positions=False))
    # No brief chain could unfold the space of a giant block.
    if not model.within.has_sigma or max(map(len, sets)) > GIANT_BLOCK:
        return BlockEvidence(*flat)
    spaced = blocks.fit(monitor, space_seed, _sampler(network, model, len(sets), positions=True))
    return BlockEvidence(*np.where(spaced[0] > flat[0], spaced, flat))
