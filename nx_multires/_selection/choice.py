"""The rule by which a call with no options chooses the scale of its blocks.

Leiden proposes a partition at each resolution, and the evidence judges it. Near ties are common,
and to pick one would leave the result to chance. So each resolution gets a share of the chains,
which changes smoothly with its evidence.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import entr

from nx_multires._arrays import Floats
from nx_multires._fitting.block_evidence import compile_for
from nx_multires._fitting.request import Model
from nx_multires._inference.cost import scoring_seconds
from nx_multires._models.within_kind import Within
from nx_multires._network import Network
from nx_multires._posterior.summarising.consensus import adjusted_rand
from nx_multires._selection.candidates import (
    LEAST_BLOCK,
    Cutter,
    is_too_fine,
    needs_sample,
    sample_of_communities,
    stronger_half,
)
from nx_multires._selection.evidence import partition_evidence
from nx_multires._support.parallel import Monitor, Workers, run_tasks
from nx_multires._support.progress import stage

_FIRST_RESOLUTIONS = 0.5, 1.0, 2.0, 4.0
_LOWEST_RESOLUTION, _HIGHEST_RESOLUTION = 1 / 8, 2.0**20
_SECONDS_FOR_REPEATS, _MOST_REPEATS = 0.3, 5  # the partitions that are scored at a resolution
# A share is in proportion to exp(score / noise), over the root of the resolution so that the
# coarser wins a tie. The noise falls with the root of the number of nodes, down to a share of the
# best score.
_NOISE_OF_ONE_NODE, _RELATIVE_NOISE, _POWER_OF_RESOLUTION = 0.25, 0.01, 0.5
_NEGLIGIBLE = 3.0  # in log share
# In a sparse graph, arbitrary unions of true blocks can score as well as those blocks. They differ
# from one clustering to the next. So the log share falls by this much for each unit by which a
# finer candidate is more stable, beyond what is usual. It takes many blocks to show this: among
# few, one close call is enough to make a clustering unstable.
_COST_OF_INSTABILITY, _USUAL_GAIN_IN_STABILITY, _MANY_BLOCKS = 20.0, 0.2, 10
_GROWTH_PAST_PLATEAU = 1.2  # times the best candidate's number of blocks
_FEW_BLOCKS = 4  # among so few, one more or less is another scale, and the score can dip between
_GRID_PER_CANDIDATE = 16  # points at which the log shares are interpolated
_SECONDS_FOR_HALF_STEPS = 0.2  # if one score takes longer, those in between are interpolated
# One wide latent space can imitate communities. For each nat that it takes to say who is in which
# block, it must lead them by this much, and by this share of its own score.
_LEAD_OF_ONE_SPACE, _RELATIVE_LEAD_OF_ONE_SPACE = 0.5, 0.08
_MOST_HALVINGS = 3  # of the ties of a weighted network
_SHARE_OF_A_RESOLUTION = 0.1  # of what is left of the progress display
# No chain starts from the outer eighths of the shares, which would only blur the consensus. A
# narrower range would hide from the checks how far another seed moves it.
_QUANTILES = np.linspace(1 / 8, 7 / 8, 256)


class Candidate(NamedTuple):
    """Leiden's blocks at a resolution, or one block if that is 0, as means over repeats."""

    resolution: float
    n_blocks: float
    entropy: float  # of a node's block
    stability: float  # the mean adjusted Rand index between two of its partitions
    score: float  # the evidence per node, beyond that of one block without positions
    error: float  # of the score; NaN without repeats


class Choice(NamedTuple):
    """The resolutions at which chains start, and the candidates that were scored to find them."""

    resolutions: Floats  # equally likely and rising; 0 stands for one block
    candidates: list[Candidate]  # by rising resolution
    halvings: int = 0  # how often the weaker half of the ties was dropped before blocks showed

    def at(self, quantile: float) -> float:
        """Return this quantile of the chosen resolutions."""
        return resolution_at(self.resolutions, quantile)


def resolution_at(resolutions: Floats, quantile: float) -> float:
    """Return a quantile, from 0 to below 1, of equally likely and rising resolutions."""
    return float(resolutions[int(quantile * len(resolutions))])


def _only(resolution: float) -> Floats:
    """Return `Choice.resolutions` for a choice that gives all chains this resolution."""
    return np.full(len(_QUANTILES), float(resolution))


def _score(
    monitor: Monitor,
    seed: np.random.SeedSequence,
    network: Network,
    cut: Cutter,
    model: Model,
    resolution: float,
    repeats: int,
) -> Candidate | None:
    """Return the candidate at one resolution, or None if its blocks are too fine.

    Its score is the evidence per node, from which the baseline is not yet subtracted.
    """
    rng = np.random.default_rng(seed)
    partitions = [cut.raw(rng, resolution) for _ in range(max(repeats, 2))]
    if all(map(is_too_fine, partitions)):
        return None
    partitions = list(map(cut.without_crumbs, partitions))
    evidence = partition_evidence(monitor, seed.spawn(1)[0], network, partitions[:repeats], model)
    scores = evidence / len(network)
    shares = [np.bincount(labels) / len(labels) for labels in partitions]
    return Candidate(
        resolution,
        n_blocks=float(np.mean(list(map(len, shares)))),
        entropy=float(np.mean([entr(own).sum() for own in shares])),
        stability=float(np.mean([adjusted_rand(*two) for two in combinations(partitions, 2)])),
        score=float(np.mean(scores)),
        error=float(np.std(scores, ddof=1)) / repeats**0.5 if repeats > 1 else np.nan,
    )


class _Ladder:
    """The candidates of one network that have been scored so far."""

    def __init__(
        self,
        seed: np.random.SeedSequence,
        network: Network,
        cut: Cutter,
        model: Model,
        workers: Workers,
        effort: float,
    ) -> None:
        """Set the affordable repeats, and score the baseline: one block without positions."""
        self._seed, self._network, self._cut, self._workers = seed, network, cut, workers
        self._model = model
        self._tried: dict[float, Candidate | None] = {}
        affordable = effort * _SECONDS_FOR_REPEATS / scoring_seconds(network)
        self._repeats = int(np.clip(affordable, 1, max(effort * _MOST_REPEATS, 1)))
        [unstructured] = self._scored([0.0], replace(model, within=Within.ERDOS_RENYI))
        assert unstructured
        self._baseline = unstructured.score

    def _scored(self, resolutions: list[float], model: Model) -> list[Candidate | None]:
        """Return the candidate at each resolution under this model, scored in parallel."""
        tasks = [
            (self._seed.spawn(1)[0], self._network, self._cut, model, resolution, self._repeats)
            for resolution in resolutions
        ]
        with stage(None, 1 - (1 - _SHARE_OF_A_RESOLUTION) ** len(tasks)):
            return list(run_tasks(_score, tasks, len(tasks), "Choosing blocks", self._workers))

    def enter(self, resolutions: Iterable[float]) -> bool:
        """Score the resolutions that are new, and return whether there were any."""
        if new := [resolution for resolution in resolutions if resolution not in self._tried]:
            self._tried.update(zip(new, self._scored(new, self._model), strict=True))
        return bool(new)

    @property
    def candidates(self) -> list[Candidate]:
        """The candidates by rising resolution, with scores relative to the baseline."""
        found = filter(None, self._tried.values())
        return sorted(one._replace(score=one.score - self._baseline) for one in found)

    @property
    def _several(self) -> list[Candidate]:
        """The candidates that have more than one block."""
        return [candidate for candidate in self.candidates if candidate.n_blocks >= 2]

    @property
    def _noise(self) -> float:
        """The difference in score that changes a candidate's weight by a factor of e."""
        best = max(candidate.score for candidate in self.candidates)
        return max(_NOISE_OF_ONE_NODE / len(self._network) ** 0.5, _RELATIVE_NOISE * best)

    def _log_shares(self) -> tuple[Floats, Floats]:
        """Return the resolutions that give several blocks, and their log weights, at most 0."""
        tried, counts, scores, stability = np.transpose(
            [(one.resolution, one.n_blocks, one.score, one.stability) for one in self._several]
        )
        logs = scores / self._noise - _POWER_OF_RESOLUTION * np.log(tried)
        best_of_finer = np.maximum.accumulate(stability[::-1])[::-1]
        shortfall = best_of_finer - stability - _USUAL_GAIN_IN_STABILITY
        logs -= _COST_OF_INSTABILITY * np.where(counts >= _MANY_BLOCKS, shortfall.clip(0), 0)
        return tried, logs - logs.max()

    def _next_resolutions(self, lowest: float) -> list[float]:
        """Return a resolution beyond each end of the range where the score may still rise."""
        tried, logs = self._log_shares()
        counts = [one.n_blocks for one in self._several]
        wanted = []
        may_rise_again = self._repeats > 1 and 2 < counts[0] <= _FEW_BLOCKS
        if (logs[0] > -_NEGLIGIBLE or may_rise_again) and tried[0] > lowest:
            wanted.append(tried[0] / 2)
        # Until the number of blocks has grown, the score may only be on a plateau.
        is_level = counts[-1] < _GROWTH_PAST_PLATEAU * counts[logs.argmax()]
        if (logs[-1] > -_NEGLIGIBLE or is_level) and tried[-1] < _HIGHEST_RESOLUTION:
            wanted.append(2 * tried[-1])
        return wanted

    def climb(self, first: Iterable[float], lowest: float = _LOWEST_RESOLUTION) -> None:
        """Score resolutions outward from `first` until the ends have negligible weight.

        If scoring is cheap, then score those halfway between neighbours that have some weight.
        """
        self.enter([0.0, *first])
        while self._several and self.enter(self._next_resolutions(lowest)):
            pass
        if self._several and scoring_seconds(self._network) <= _SECONDS_FOR_HALF_STEPS:
            tried, logs = self._log_shares()
            counts = [one.n_blocks for one in self._several]
            wanted = (np.maximum(logs[1:], logs[:-1]) > -_NEGLIGIBLE) & (np.diff(counts) != 0)
            halfway = np.sqrt(tried[1:] * tried[:-1])[wanted].tolist()
            if logs[0] > -_NEGLIGIBLE and tried[0] > lowest:  # the next lower gave one block
                halfway.append(tried[0] / 2**0.5)
            self.enter(halfway)

    def has_communities(self) -> bool:
        """Return whether some blocks beat the baseline, and nearly match one latent space."""
        one_block = self.candidates[0].score
        lead = _LEAD_OF_ONE_SPACE + _RELATIVE_LEAD_OF_ONE_SPACE * max(one_block, 0)
        return any(
            blocks.score > 0 and one_block - blocks.score < lead * blocks.entropy - 2 * self._noise
            for blocks in self._several
        )

    def choice(self) -> Choice:
        """Return quantiles of the resolutions by weight, or one block if no communities show."""
        if not self.has_communities():
            return Choice(_only(0), self.candidates)
        tried, logs = self._log_shares()
        grid = np.linspace(np.log(tried[0]), np.log(tried[-1]), _GRID_PER_CANDIDATE * len(tried))
        mass = np.cumsum(np.exp(np.interp(grid, np.log(tried), logs)))
        return Choice(np.exp(grid[np.searchsorted(mass, _QUANTILES * mass[-1])]), self.candidates)


def _choose_by_ties(
    seed: np.random.SeedSequence, network: Network, model: Model, workers: Workers, effort: float
) -> Choice:
    """Choose the resolutions by the evidence of the ties, on a sample if the network is large."""
    if not needs_sample(network):
        ladder = _Ladder(seed, network, Cutter(network), model, workers, effort)
        ladder.climb(_FIRST_RESOLUTIONS)
        return ladder.choice()
    sample, cut = sample_of_communities(np.random.default_rng(seed), network)
    ladder = _Ladder(seed, sample, cut, model, workers, effort)
    ladder.climb(_FIRST_RESOLUTIONS, lowest=_FIRST_RESOLUTIONS[0])
    if ladder.has_communities():
        choice = ladder.choice()
        scale = len(network) / len(sample)
        one_block, *others = choice.candidates
        in_the_whole = [one._replace(n_blocks=one.n_blocks * scale) for one in others]
        return choice._replace(candidates=[one_block, *in_the_whole])
    # The sample may lie within one community. Only the whole can tell if there are others.
    ladder = _Ladder(seed, network, Cutter(network), model, workers, effort)
    ladder.enter([0.0, 1.0])
    return ladder.choice()


def choose(
    seed: np.random.SeedSequence,
    network: Network,
    model: Model,
    workers: Workers,
    effort: float = 1.0,
) -> Choice:
    """Choose the resolutions at which a network's chains start.

    The evidence does not see weights. Where the ties as such show no communities, as in a table of
    similarities, the stronger ones are asked.
    """
    if not network.n_ties:
        return Choice(_only(0), [Candidate(0.0, 1, 0.0, 1.0, np.nan, np.nan)])
    compile_for(network, model, workers)
    first = _choose_by_ties(seed, network, model, workers, effort)
    choice, stronger = first, network
    for halvings in range(1, _MOST_HALVINGS + 1):
        if choice.resolutions.any() or (half := stronger_half(stronger)) is None:
            break
        stronger = half
        choice = _choose_by_ties(seed, stronger, model, workers, effort)._replace(halvings=halvings)
    return choice if choice.resolutions.any() else first


def given_choice(seed: np.random.SeedSequence, network: Network, resolution: float) -> Choice:
    """Return the choice of a call that gives the resolution, with one unscored candidate."""
    rng, cut = np.random.default_rng(seed), Cutter(network)
    if is_too_fine(cut.raw(rng, resolution)):
        raise ValueError(
            f"At resolution={resolution:g} the blocks have fewer than {LEAST_BLOCK} nodes on "
            "average, which are no communities. Lower the resolution, or omit it."
        )
    first, again = cut(rng, resolution), cut(rng, resolution)
    entropy = entr(np.bincount(first) / len(first)).sum()
    figures = int(first.max()) + 1, entropy, adjusted_rand(first, again), np.nan, np.nan
    return Choice(_only(resolution), [Candidate(resolution, *figures)])
