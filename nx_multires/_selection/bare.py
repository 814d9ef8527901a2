"""From a call that leaves its blocks open to a request."""

from dataclasses import replace

import numpy as np

from nx_multires._fitting.pilot import relax_all
from nx_multires._fitting.request import Request
from nx_multires._fitting.sparse import planned_size
from nx_multires._inference.ensemble_budget import LARGE_GRAPH, affords_all_draws
from nx_multires._network import Integers, pairs_of
from nx_multires._partition.known import at_most, honour_known
from nx_multires._partition.outskirts import main_part
from nx_multires._posterior.record import Notes
from nx_multires._selection.candidates import LEIDEN, ONE_BLOCK, Candidate, Cutter, is_too_fine
from nx_multires._selection.choice import choose
from nx_multires._selection.first_stage import FEW_BLOCKS, SMALL_GRAPH
from nx_multires._selection.one_scale import are_faint
from nx_multires._selection.reshaping import reshape_all
from nx_multires._support.parallel import Monitor, run_tasks

_COMPANION_RESOLUTIONS = 1, 2, 4, 8, 0.5, 2, 4, 16  # times the chosen one
_REFERENCES, _MOST_STARTS = 4, 160


def _companion(rng: np.random.Generator, cut: Cutter, winner: Candidate, factor: float) -> Integers:
    """Blocks at another resolution, if they can still be communities."""
    base = 1 / 4 if winner.blocks == ONE_BLOCK else winner.resolution or 1.0
    labels = cut(rng, Candidate(LEIDEN, factor * base))
    return cut(rng, winner) if is_too_fine(labels) else labels


def _cluster(_: Monitor, seed: np.random.SeedSequence, cut: Cutter, winner: Candidate) -> Integers:
    return cut(np.random.default_rng(seed), winner)


def settle_bare(request: Request, sociality: bool | None) -> Request:
    """Choose the blocks and the model, and find a start for each chain.

    What all chains share, their number of blocks and their priors, must not depend on the seed:
    comparing the chains could not reveal it. It comes from clusterings with a seed of their own.
    """
    nodes, network = main_part(request.network)
    winner, rows = choose([network], request.model, sociality, request.workers)
    model, cut = replace(request.model, sociality=winner.sociality), Cutter(network)
    huge = len(network) > LARGE_GRAPH  # then any one clustering is as good as another

    def clusterings(seed: np.random.SeedSequence, count: int) -> list[Integers]:
        if huge:
            tasks = [(own, cut, winner) for own in seed.spawn(count)]
            return list(run_tasks(_cluster, tasks, count, "Finding blocks", request.workers))
        rng = np.random.default_rng(seed)
        return [cut(rng, winner) for _ in range(count)]

    def mended(seed: np.random.SeedSequence, found: list[Integers]) -> list[Integers]:
        # A faint block is partly chance, so a split would be judged by the ties that suggested it.
        if not faint:
            found = reshape_all(seed, network.ties_only(), found, model, request.workers)
        elif huge:  # its chains are short, and gain from starting where a pilot ends
            found = relax_all(seed, network.ties_only(), found, model, request.workers)
        return [honour_known(network, labels) for labels in found]

    own_seed = np.random.SeedSequence(0)
    start_seed, mend_seed, companion_seed = request.seed.spawn(3)
    plain = clusterings(start_seed if huge else own_seed, 2 if huge else _REFERENCES)
    faint = are_faint(network, *plain[:2])
    references = mended(mend_seed if huge else own_seed, plain)
    count = max(int(labels.max()) + 1 for labels in references)
    small = len(request.network) <= SMALL_GRAPH and count <= FEW_BLOCKS
    method = "mcmc" if small and affords_all_draws(network, count) else "two_stage"
    reference, starts = references[0], references
    if faint and not huge:
        [reference] = relax_all(own_seed, network.ties_only(), [reference], model, request.workers)
    size = planned_size(network, reference, method, request.run, faint=faint)
    if not huge or size.most_chains > len(references):
        starts = clusterings(start_seed, min(size.most_chains, _MOST_STARTS))
        # Most clusterings need no mending.
        if network.known is not None or not all(map(np.array_equal, plain, references)):
            starts = mended(mend_seed, starts)
    ties, rng = pairs_of(network.ties), np.random.default_rng(companion_seed)
    return replace(
        request,
        method=method,
        partitions=[at_most(count, labels, ties) for labels in starts],
        n_blocks=count,
        model=model,
        notes=Notes(selection=rows),
        main_part=nodes,
        reference=reference,
        faint=faint,
        companions=[
            _companion(rng, cut, winner, factor)
            for factor in _COMPANION_RESOLUTIONS[: size.companions]
        ],
    )
