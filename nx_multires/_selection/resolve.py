"""From checked calls, which may leave their blocks open, to an order that leaves nothing open."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from nx_multires._fitting.request import Initial, Order, Request
from nx_multires._inference.checkpoint import Checkpoint, digest
from nx_multires._inference.plan import COUNTED
from nx_multires._network import Network, entries_of, pairs_of
from nx_multires._network.covariates import KINDS
from nx_multires._network.waves import Roster
from nx_multires._selection.bare import choose_blocks, further_starts
from nx_multires._selection.call import Call, FoundBlocks, plain_starts, restored_starts
from nx_multires._selection.first_stage import SMALL_GRAPH
from nx_multires._selection.given_blocks import find_given_blocks
from nx_multires._selection.planning import plan_alone, plan_jointly
from nx_multires._selection.waves import choose_wave_blocks, plan_waves
from nx_multires._support.parallel import INLINE, Monitor, Workers, run_tasks
from nx_multires._support.progress import stage

# The fraction of a call's time that goes to finding blocks, for the progress display.
_SHARE_IF_GIVEN, _SHARE_IF_NUMBER_GIVEN, _SHARE_IF_OPEN = 0.02, 0.1, 0.3


def _fingerprints(network: Network) -> dict[str, str | None]:
    """Return a hash of each part of the data, or None if it is absent, for a checkpoint."""

    def of(*arrays: Any) -> str:
        """Return a hash of the bits of some arrays of floats."""
        return digest(*(np.asarray(array, np.float64).view(np.int64) for array in arrays))

    arcs, weights, covariates = network.arcs, network.weights, network.attributes.covariates
    columns = [
        one.values if one.links is None else np.append(one.listed_pairs(), one.links.data)
        for one in covariates
    ]
    kinds = [KINDS.index(one.kind) for one in covariates]
    confined = [place for place, one in enumerate(covariates) if not one.between]
    return {
        "graph": digest([len(network)], pairs_of(network.ties)),
        "missing": digest(pairs_of(network.missing)),
        "directions": None
        if arcs is None
        else digest(entries_of(arcs), entries_of(network.attributes.unseen)),
        "weight": None if weights is None else of(weights.data),
        "bipartite": None if network.side is None else digest(network.side),
        "covariates": of(*columns, kinds + confined) if covariates else None,
        "relations": None
        if not (layers := network.layers)
        else digest(layers.present.data, entries_of(layers.unknown), layers.unknown.data),
        "known": None if network.known is None else digest(network.known),
    }


def _of_all(values: list[Any]) -> Any:
    """Return the one value of a single fit, or the list of values of a joint fit."""
    return values[0] if len(values) == 1 else values


def _open_checkpoint(calls: list[Call], networks: list[Network], path: Path) -> Checkpoint:
    """Open the checkpoint, and refuse one that was made from other data or with another run."""
    checkpoint = Checkpoint(path)
    data = list(map(_fingerprints, networks))
    run = calls[0].run
    checkpoint.require(**{name: _of_all([facts[name] for facts in data]) for name in data[0]})
    checkpoint.require(
        partition=_of_all(
            [None if call.partition is None else digest(call.partition) for call in calls]
        ),
        chains=run.chains,
        warmup=run.warmup,
        thin=run.thin,
        effort=run.effort,
    )
    return checkpoint


def _compare_with_checkpoint(checkpoint: Checkpoint, call: Call, requests: list[Request]) -> None:
    """Refuse a checkpoint whose method, blocks, model or priors differ from the requests'.

    If only the rest of the plan differs, and the run cannot be extended, it starts anew.
    """
    plan, firsts = requests[0].plan, [request.starts[0] for request in requests]
    checkpoint.require(
        method=plan.method,
        n_blocks=_of_all([first.n_blocks for first in firsts]),
        first_stage=[call.first_stage, plan.model.blocks_from],
        **{name: getattr(plan.model, name) for name in call.model.shape()},
        priors=_of_all([asdict(first.priors) for first in firsts]),
    )
    if plan.model.rates == COUNTED:
        checkpoint.require(blocks=digest(firsts[0].labels), draws=plan.run.draws)
    # An ensemble's short chains cannot be extended.
    checkpoint.start_anew_if_changed(plan=None if plan.is_extendable else asdict(plan))


def _find_blocks_of_one(
    monitor: Monitor, call: Call, network: Network, seed: np.random.SeedSequence
) -> FoundBlocks:
    """Find the given blocks of one network of a joint fit, as a worker's task."""
    with monitor.watching():
        return find_given_blocks(call, network, seed, INLINE, joint=True)


def _find_blocks(
    calls: list[Call],
    networks: list[Network],
    roster: Roster | None,
    seed: np.random.SeedSequence,
    workers: Workers,
) -> list[FoundBlocks]:
    """Return each network's blocks: chosen by the library, or found as its call says."""
    networks = [network.numbered() for network in networks]
    if roster:
        return choose_wave_blocks(calls[0], networks, roster, seed, workers)
    if calls[0].is_bare:
        return choose_blocks(calls[0], networks, seed, workers)
    if len(calls) == 1:
        return [find_given_blocks(calls[0], networks[0], seed, workers, joint=False)]
    plain = [replace(call, named=None) for call in calls]
    tasks = zip(plain, networks, seed.spawn(len(calls)), strict=True)
    return list(run_tasks(_find_blocks_of_one, tasks, len(calls), "Finding blocks", workers))


def _recall_blocks(
    checkpoint: Checkpoint, calls: list[Call], find: Callable[[], list[FoundBlocks]]
) -> list[FoundBlocks]:
    """Return the checkpoint's blocks if the options behind them are unchanged, or else `find()`.

    Another processor rounds differently, and might find other blocks than the chains have.
    """
    call, run = calls[0], calls[0].run
    basis = [
        [call.method, call.first_stage, call.max_block_size, call.sociality_open, call.resolution],
        [run.is_open, run.may_run_longer, run.second_stage],
        [one.n_blocks for one in calls],
        asdict(call.model),
    ]
    found = checkpoint.recall("blocks", basis, lambda: [blocks.plain() for blocks in find()])
    return list(map(FoundBlocks.restored, found))


def _recall_starts(
    checkpoint: Checkpoint | None,
    seed: np.random.SeedSequence,
    network: Network,
    blocks: FoundBlocks,
    workers: Workers,
    count: int,
) -> list[Initial]:
    """Return starts for `count` further chains, from the checkpoint if it has them."""
    own_seed = np.random.SeedSequence([*seed.generate_state(4), count])
    find = partial(further_starts, own_seed, network.numbered(), blocks, count, workers)
    if not checkpoint:
        return find()
    return restored_starts(checkpoint.recall(f"starts {count}", [], lambda: plain_starts(find())))


def _share_of_finding(call: Call, network: Network) -> float:
    """Return roughly what fraction of the call's time goes to finding blocks."""
    if call.partition is not None:
        return _SHARE_IF_GIVEN
    if call.n_blocks and len(network) <= SMALL_GRAPH:
        return _SHARE_IF_NUMBER_GIVEN
    return _SHARE_IF_OPEN


def resolve(
    calls: list[Call],
    networks: list[Network],
    seed: np.random.SeedSequence,
    workers: Workers = INLINE,
    roster: Roster | None = None,
) -> Order:
    """Find each network's blocks and settle every choice, and return the order to fit them.

    Several calls make a joint fit, or waves if `roster` matches their nodes. They differ at most in
    their blocks and names.
    """
    call = calls[0]
    checkpoint = None
    if call.checkpoint:
        checkpoint = _open_checkpoint(calls, networks, call.checkpoint)
        checkpoint.require(waves=digest(roster.node) if roster else None)
        seed = checkpoint.seed(seed, given=call.seed_given)
    block_seed, start_seed, chain_seed = seed.spawn(3)
    find = partial(_find_blocks, calls, networks, roster, block_seed, workers)
    with stage("Finding blocks", _share_of_finding(call, networks[0])):
        found = _recall_blocks(checkpoint, calls, find) if checkpoint else find()
    if len(calls) == 1:
        further = partial(_recall_starts, checkpoint, start_seed, networks[0], found[0], workers)
        requests = [
            plan_alone(call, networks[0], found[0], start_seed, further if call.is_bare else None)
        ]
    elif roster:
        requests = plan_waves(call, networks, found)
    else:
        requests = plan_jointly(calls, networks, found)
    if checkpoint:
        _compare_with_checkpoint(checkpoint, call, requests)
    return Order(requests, chain_seed, workers, checkpoint, roster)
