"""Resolving a call, once its blocks have been found, into the plan that all else reads.

Short chains are brief extra chains that count for communities and predictions, but not for mu.
Companions are extra chains that serve only to predict.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._fitting.request import Initial, Request, SideChains
from nx_multires._inference.cost import LARGE_GRAPH, draw_bytes
from nx_multires._inference.effort import EFFORTS
from nx_multires._inference.plan import CHAINS, COUNTED, Lengths, Plan
from nx_multires._network import Network
from nx_multires._partition.starts import other_start
from nx_multires._selection import budget
from nx_multires._selection.budget import Size
from nx_multires._selection.call import Call, FoundBlocks
from nx_multires._selection.presets import light_moves, preset_for, slowdown_by_terms
from nx_multires._support.memory import require_memory

_MORE_AXES = 2  # times as many for a companion: such a space shows less, and predicts better
_SHORT_SNAPSHOTS = 3  # of each short chain
_LONG_ENOUGH = 1000  # iterations of a two-stage fit; small graphs get more since they are cheap


def even_sizes(n_nodes: int, n_blocks: int) -> Integers:
    """Return the sizes of so many equal blocks, rounded up."""
    return np.full(n_blocks, math.ceil(n_nodes / n_blocks))


def size_of(call: Call, network: Network, blocks: FoundBlocks) -> Size:
    """Return the default run, overridden by any chains, draws, warmup or thin that were given."""
    preset, run, effort = preset_for(call, network, blocks), call.run, EFFORTS[call.run.effort]
    size = preset.usual_size()
    if preset.is_ensemble():
        size = size.at(effort, can_grow=len(network) <= LARGE_GRAPH)
        return size if run.may_run_longer else size._replace(doublings=0)
    size = size._replace(chains=min(size.chains * 2**size.doublings, CHAINS))
    is_mcmc = blocks.method == "mcmc"
    if is_mcmc:
        size = size._replace(chains=CHAINS, lengths=budget.mcmc_lengths(network, blocks.sizes))
    size = size.at(effort, can_grow=is_mcmc)
    chains = run.chains or size.chains
    return Size(chains, run.lengths(size.lengths), 0, min(size.companions, chains))


def require_room_for_plans(plans: list[Plan], networks: list[Network], counts: list[int]) -> None:
    """Refuse plans whose draws would not fit in memory. `counts` are the numbers of blocks."""
    plan, n_nodes = plans[0], sum(map(len, networks))
    where = f" in {len(plans):,} networks" if len(plans) > 1 else ""
    remedy = "Use method='two_stage', or keep" if plan.kept.has_all_snapshots else "Keep"
    require_memory(
        sum(map(draw_bytes, plans, map(len, networks), counts)),
        f"method={plan.method!r} with {plan.run.chains} chains of {plan.run.draws:,} draws on "
        f"{n_nodes:,} nodes{where}",
        f"{remedy} fewer draws or chains; thin= lengthens a run without keeping more.",
    )


def require_room(call: Call, network: Network, method: str, n_blocks: int) -> None:
    """Refuse, before any clustering, a call whose draws with `n_blocks` would not fit in memory."""
    blocks = FoundBlocks(method, "posterior", call.model, [], even_sizes(len(network), n_blocks))
    plan = preset_for(call, network, blocks).plan(size_of(call, network, blocks))
    require_room_for_plans([plan], [network], [n_blocks])


def require_room_for_all(call: Call, networks: list[Network]) -> None:
    """Refuse a joint fit before any blocks are chosen, if even one block each would be too much."""
    found = [
        FoundBlocks("two_stage", "posterior", call.model, [], even_sizes(len(network), 1))
        for network in networks
    ]
    plan_jointly([call] * len(networks), networks, found)


def _side_plan(plan: Plan, lengths: Lengths, snapshots: int, views: int) -> Plan:
    """Return the plan of one chain beside the main ones, which is quick and keeps little."""
    moves = light_moves(min(plan.run.leaps, budget.QUICK_LEAPS))
    run = replace(plan.run, chains=1, ensemble=False, offers=1, **moves, **lengths._asdict())
    kept = replace(plan.kept, snapshots=snapshots, views=views, positions=False, tau=False)
    return Plan(plan.model, run, kept)


def _companions(plan: Plan, network: Network, starts: Sequence[Initial]) -> SideChains | None:
    """Plan the companions, which only predict, with as many predictive draws as the main chains."""
    if not starts:
        return None
    affordable = budget.companion_iterations(network, np.bincount(starts[0].labels))
    iterations = min(plan.run.iterations, affordable)
    draws = max(min(plan.kept.views // len(starts), plan.run.draws, iterations // 2), 1)
    thin = max(iterations // (2 * draws), 1)
    lengths = Lengths(draws, max(iterations // thin - draws, 0), thin)
    wider = replace(plan, model=replace(plan.model, dim=_MORE_AXES * plan.model.dim))
    return SideChains(list(starts), _side_plan(wider, lengths, snapshots=1, views=draws))


def _short_chains(plan: Plan, starts: Sequence[Initial]) -> SideChains | None:
    """Plan the short chains, which together have half as many predictive draws as the main ones."""
    if not starts:
        return None
    views = max(plan.kept.views // (2 * len(starts)), 1)
    return SideChains(list(starts), _side_plan(plan, budget.SHORT_CHAIN, _SHORT_SNAPSHOTS, views))


def _with_rivals(
    seed: np.random.SeedSequence, network: Network, starts: list[Initial], first: int, count: int
) -> list[Initial]:
    """Return starts for `count` chains from number `first` on.

    Most begin far from the clustering, which they keep as a rival to fall back on.
    """
    rng = np.random.default_rng([*seed.generate_state(4), first])
    found = []
    for chain in range(first, first + count):
        start = starts[chain % len(starts)]
        other = other_start(rng, network.ties, start.n_blocks, chain)
        found.append(start if other is None else start._replace(labels=other, rival=start.labels))
    return found


def plan_alone(
    call: Call,
    network: Network,
    blocks: FoundBlocks,
    seed: np.random.SeedSequence,
    further_starts: Callable[[int], list[Initial]] | None,
) -> Request:
    """Plan the fit of one network. `further_starts` serves the chains of later rounds."""
    preset, size = preset_for(call, network, blocks), size_of(call, network, blocks)
    plan = preset.plan(size)
    starts = blocks.starts
    usual = preset.usual_size().iterations
    require_room_for_plans([plan], [network], [max(start.n_blocks for start in starts)])
    doublings = size.doublings
    more = EFFORTS[call.run.effort].more_doublings
    if plan.is_extendable and call.run.may_run_longer and more is not None:
        doublings = budget.most_extensions(network, blocks.sizes, size, slowdown_by_terms(blocks))
        doublings = min(doublings + more, budget.MOST_EXTENSIONS)
    if plan.run.annealed and plan.model.samples_blocks and len(blocks.sizes) > 1:
        with_rivals = partial(_with_rivals, seed, network, starts)
        starts, further_starts = with_rivals(0, size.chains), lambda n: with_rivals(n, n)
    return Request(
        network=network,
        plan=plan,
        starts=starts,
        usual_iterations=min(usual, _LONG_ENOUGH) if plan.model.rates == COUNTED else usual,
        doublings=doublings,
        further_starts=further_starts,
        short_chains=_short_chains(plan, blocks.short_starts),
        companions=_companions(plan, network, blocks.companions),
        notes=blocks.notes,
        named=call.named,
    )


def plan_jointly(
    calls: list[Call], networks: list[Network], found: list[FoundBlocks]
) -> list[Request]:
    """Plan a joint fit. Its networks share the number and the lengths of the chains."""
    run = calls[0].run
    usual = budget.joint_ensemble(networks, [blocks.sizes for blocks in found])
    size = usual.at(EFFORTS[run.effort], can_grow=False)
    size = Size(run.chains or size.chains, run.lengths(size.lengths))
    n_nodes = sum(map(len, networks))
    requests = [
        Request(
            network=network,
            plan=preset_for(call, network, blocks, n_nodes).plan(size),
            starts=blocks.starts,
            usual_iterations=usual.iterations,
            notes=blocks.notes,
            named=call.named,
        )
        for call, network, blocks in zip(calls, networks, found, strict=True)
    ]
    require_room_for_plans(
        [request.plan for request in requests], networks, [len(blocks.sizes) for blocks in found]
    )
    return requests
