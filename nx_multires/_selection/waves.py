"""The starting blocks of a longitudinal fit, and its plan.

One wave's ties are often too few to show the communities. So the blocks are chosen on a few waves
together, as for a single network, and are then followed from there to the first wave and the last.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from nx_multires._arrays import Integers
from nx_multires._fitting.block_evidence import compile_for
from nx_multires._fitting.request import Initial, Model, Request
from nx_multires._fitting.start_priors import priors_for
from nx_multires._inference.effort import EFFORTS
from nx_multires._network import Network
from nx_multires._network.waves import Roster, among_all
from nx_multires._partition.following import follow_into_wave
from nx_multires._selection import budget
from nx_multires._selection.bare import bare_model, find_blocks
from nx_multires._selection.budget import Size
from nx_multires._selection.call import Call, FoundBlocks
from nx_multires._selection.planning import require_room_for_all, require_room_for_plans
from nx_multires._selection.presets import WavePreset
from nx_multires._support.parallel import Monitor, Workers, run_tasks

_POOLED_WAVES = 3


def _size(call: Call, waves: list[Network], blocks: FoundBlocks) -> Size:
    """Return the run for the call's effort, overridden by any chains or lengths that it gives."""
    size = budget.wave_ensemble(waves, blocks.sizes).at(EFFORTS[call.run.effort], can_grow=False)
    return Size(call.run.chains or size.chains, call.run.lengths(size.lengths))


class _Follower:
    """Pools the adjacent waves that have the most ties, and follows their blocks to all waves."""

    def __init__(self, waves: list[Network], roster: Roster) -> None:
        self._waves, self._roster, self._n_nodes = waves, roster, roster.ties.shape[0]
        width = min(_POOLED_WAVES, len(waves))
        first = int(np.convolve([wave.n_ties for wave in waves], np.ones(width), "valid").argmax())
        self._middle, window = first + width // 2, range(first, first + width)
        self._ties = [
            among_all(wave.ties, roster.nodes_of(index), self._n_nodes)
            for index, wave in enumerate(waves)
        ]
        self._pooled_ties = sum(self._ties[first + 1 : first + width], self._ties[first])
        self._pooled_nodes = np.unique(np.concatenate([roster.nodes_of(one) for one in window]))

    def pooled(self) -> Network:
        """Return the network of the pairs that are tied in any of the pooled waves."""
        ties = self._pooled_ties[self._pooled_nodes][:, self._pooled_nodes].sorted_indices()
        none = sparse.csr_array(ties.shape, dtype=bool)
        return Network(list(range(ties.shape[0])), ties, none, attributed=True)

    def labels_by_wave(self, rng: np.random.Generator, start: Initial) -> list[Integers]:
        """Return each wave's blocks from a start on the pooled network, with shared numbers."""
        found: dict[int, Integers] = {}
        pooled, unused = np.full(self._n_nodes, -1), start.n_blocks
        pooled[self._pooled_nodes] = start.labels
        for waves in (range(self._middle, len(self._waves)), range(self._middle - 1, -1, -1)):
            labels, before = pooled.copy(), self._pooled_ties
            if found:  # the way back begins where the way forth did
                labels[self._roster.nodes_of(self._middle)] = found[self._middle]
                before = self._ties[self._middle]
            for wave in waves:
                nodes, now = self._roster.nodes_of(wave), self._waves[wave].ties
                found[wave] = labels[nodes] = follow_into_wave(
                    rng, labels[nodes], before[nodes][:, nodes], now, start.resolution, unused
                )
                before, unused = self._ties[wave], max(unused, int(labels.max()) + 1)
        return [found[wave] for wave in range(len(self._waves))]

    def starts(self, rng: np.random.Generator, start: Initial, model: Model) -> list[Initial]:
        """Return one chain's start in each wave. A block may be empty in some of them."""
        by_wave = self.labels_by_wave(rng, start)
        used = np.unique(np.concatenate(by_wave))
        starts = []
        for wave, labels in zip(self._waves, by_wave, strict=True):
            priors = priors_for(wave, np.unique(labels, return_inverse=True)[1], model)
            numbers = np.searchsorted(used, labels)
            starts.append(Initial(numbers, len(used), priors, resolution=start.resolution))
        return starts


def _starts_of_chain(
    _: Monitor, seed: np.random.SeedSequence, follower: _Follower, start: Initial, model: Model
) -> list[Initial]:
    """Return one chain's start in each wave, as a worker's task."""
    return follower.starts(np.random.default_rng(seed), start, model)


def choose_wave_blocks(
    call: Call, waves: list[Network], roster: Roster, seed: np.random.SeedSequence, workers: Workers
) -> list[FoundBlocks]:
    """Choose the blocks, and return each wave's starts. Those of one chain number them alike."""
    require_room_for_all(call, waves)
    follower, model = _Follower(waves, roster), bare_model(call)
    pooled = follower.pooled()
    compile_for(pooled, model, workers)
    blocks = find_blocks(
        seed.spawn(1)[0], call, pooled, model, workers, size_of=lambda own: _size(call, waves, own)
    )
    tasks = [(seed.spawn(1)[0], follower, start, model) for start in blocks.starts]
    by_chain = list(run_tasks(_starts_of_chain, tasks, len(tasks), "Finding blocks", workers))
    return [
        blocks._replace(method="two_stage", starts=list(starts))
        for starts in zip(*by_chain, strict=True)
    ]


def plan_waves(call: Call, waves: list[Network], found: list[FoundBlocks]) -> list[Request]:
    """Plan a longitudinal fit. All waves run and keep alike, so their draws belong together."""
    size, usual = _size(call, waves, found[0]), budget.wave_ensemble(waves, found[0].sizes)
    plan = WavePreset(call, max(waves, key=len), found[0], sum(map(len, waves))).plan(size)
    requests = [
        Request(
            network=wave,
            plan=replace(plan, model=replace(plan.model, **wave.shape())),
            starts=blocks.starts,
            usual_iterations=usual.iterations,
            notes=blocks.notes,
        )
        for wave, blocks in zip(waves, found, strict=True)
    ]
    counts = [len(blocks.sizes) for blocks in found]
    require_room_for_plans([request.plan for request in requests], waves, counts)
    return requests
