"""Resolving a call, once its blocks have been found, into the plan that all else reads."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._fitting.request import Initial, Request, SideChains
from nx_multires._inference.budget import (
    CHAINS,
    MOST_EXTENSIONS,
    Lengths,
    default_lengths,
    draw_bytes,
    most_doublings,
    panel_size,
    snapshots_per_chain,
    view_count,
)
from nx_multires._inference.effort import EFFORTS
from nx_multires._inference.ensemble_budget import (
    COMPANION_LEAPS,
    FAINT_OFFERS,
    LARGE_GRAPH,
    SHORT_CHAIN,
    SHORT_SNAPSHOTS,
    Size,
    companion_iterations,
    dense_ensemble,
    joint_ensemble,
    short_chain_count,
    sparse_ensemble,
    sparse_leaps,
)
from nx_multires._inference.plan import COUNTED, EXACT, SPARSE, Plan
from nx_multires._network import Network
from nx_multires._partition.starts import other_start
from nx_multires._selection.call import Call, FoundBlocks
from nx_multires._support.memory import require_memory

# A latent space with more axes shows less, and predicts better.
_MORE_AXES = 2
_LONG_ENOUGH = (
    1000  # iterations of a two-stage fit; small graphs get more only since they are cheap
)
_NODES_PER_SHARE, _MOST_SHARES = 5000, 128
_JOINT_SNAPSHOTS, _LEAST_SNAPSHOTS = 4e6, 4  # nodes times snapshots of all chains; for each chain


def even_sizes(n_nodes: int, n_blocks: int) -> Integers:
    return np.full(n_blocks, -(-n_nodes // n_blocks))


def _is_the_papers(call: Call, network: Network) -> bool:
    """Whether a single fit has nothing that the paper's two procedures lack."""
    return not (call.is_bare or network.attributed or network.known is not None)


def usual_size(call: Call, network: Network, blocks: FoundBlocks) -> Size:
    """The ensemble of a single fit whose call leaves the run open."""
    if not _is_the_papers(call, network):
        exact = not (call.is_bare or blocks.panel)
        size = sparse_ensemble(
            network, blocks.sizes, blocks.method, exact=exact, faint=blocks.faint
        )
        # An MCMC fit has chains enough. Faint blocks take a long chain to shed their chance ties.
        if call.is_bare and blocks.method != "mcmc" and not blocks.faint:
            return size._replace(short_chains=short_chain_count(network, blocks.sizes))
        return size
    if blocks.method == "mcmc":
        extra_terms = blocks.model.sociality or blocks.model.n_groups > 0
        return dense_ensemble(blocks.sizes, network.n_ties, extra_terms)
    return Size(CHAINS, default_lengths("two_stage", blocks.sizes, network.n_ties))


def _is_ensemble(call: Call, network: Network, blocks: FoundBlocks) -> bool:
    several = blocks.source == "posterior" and len(blocks.sizes) > 1
    return call.run.is_open and (several or not _is_the_papers(call, network))


def size_of(call: Call, network: Network, blocks: FoundBlocks) -> Size:
    """Return the default run, overridden by any chains, draws, warmup or thin that were given."""
    run, size, effort = call.run, usual_size(call, network, blocks), EFFORTS[call.run.effort]
    if _is_ensemble(call, network, blocks):
        size = size.at(effort, can_grow=len(network) <= LARGE_GRAPH)
        return size if run.may_run_longer else size._replace(doublings=0)
    size = size._replace(chains=min(size.chains << size.doublings, CHAINS))
    if mcmc := blocks.method == "mcmc":
        lengths = default_lengths("mcmc", blocks.sizes, network.n_ties)
        size = size._replace(chains=CHAINS, lengths=lengths)
    size = size.at(effort, can_grow=mcmc)
    chains = run.chains or size.chains
    return Size(chains, run.lengths(size.lengths), 0, min(size.companions, chains))


def _shares(n_nodes: int) -> int:
    """A smaller graph has chains enough for the cores."""
    return (
        1 if n_nodes <= LARGE_GRAPH else int(np.clip(n_nodes // _NODES_PER_SHARE, 8, _MOST_SHARES))
    )


def _plan(
    call: Call, network: Network, blocks: FoundBlocks, size: Size, joint_nodes: int = 0
) -> Plan:
    """`joint_nodes` counts those of all networks of a joint fit."""
    paper, mcmc = _is_the_papers(call, network) and not joint_nodes, blocks.method == "mcmc"
    rates = EXACT if mcmc and not call.is_bare else COUNTED if paper else SPARSE
    given = call.model.priors
    plan = Plan(
        method=blocks.method,
        blocks_from=blocks.source,
        chosen=call.is_bare,
        joint=bool(joint_nodes),
        inactivity=call.is_bare and bool((np.diff(network.ties.indptr) == 0).any()),
        rates=rates,
        learns_rates=call.is_bare and given.tau_b is None,
        panel=panel_size(len(network)) if call.is_bare else blocks.panel,
        second_stage=call.run.second_stage,
        chains=size.chains,
        ensemble=not joint_nodes and _is_ensemble(call, network, blocks),
        effort=call.run.effort * call.run.is_open,
        annealed=paper,
        shares=1 if rates == COUNTED else _shares(len(network)),
        leaps=5 if paper else sparse_leaps(network, blocks.sizes, joint=bool(joint_nodes)),
        offers=FAINT_OFFERS if blocks.faint else 1,
        **size.lengths._asdict(),
        **blocks.model.shape(),
        **network.shape(),
    )
    if rates == SPARSE or network.attributed:
        views = view_count(joint_nodes or len(network))
        plan = replace(plan, views=max(views, 2 * size.chains) if joint_nodes else views)
    if mcmc:
        return plan
    snapshots = snapshots_per_chain(
        replace(plan, chains=size.chains << size.doublings), len(network)
    )
    if joint_nodes:
        snapshots = min(
            snapshots, max(int(_JOINT_SNAPSHOTS / (joint_nodes * size.chains)), _LEAST_SNAPSHOTS)
        )
    return replace(plan, snapshots=snapshots)


def _require_memory(plans: list[Plan], networks: list[Network], counts: list[int]) -> None:
    plan, n_nodes = plans[0], sum(map(len, networks))
    other = "Use method='two_stage', or keep" if plan.keeps_every_draw else "Keep"
    require_memory(
        sum(map(draw_bytes, plans, map(len, networks), counts)),
        f"method={plan.method!r} with {plan.chains} chains of {plan.draws:,} draws on "
        f"{n_nodes:,} nodes" + f" in {len(plans):,} networks" * plan.joint,
        f"{other} fewer draws or chains; thin= lengthens a run without keeping more.",
    )


def require_room(call: Call, network: Network, method: str, n_blocks: int) -> None:
    """Refuse before any clustering, if even so few blocks would take too much memory."""
    blocks = FoundBlocks(method, "posterior", call.model, [], even_sizes(len(network), n_blocks))
    _require_memory(
        [_plan(call, network, blocks, size_of(call, network, blocks))], [network], [n_blocks]
    )


def _companion_plan(plan: Plan, network: Network, companions: Sequence[Initial]) -> Plan:
    sizes = np.bincount(companions[0].labels)
    iterations = min(plan.iterations, companion_iterations(network, sizes))
    draws = max(min(plan.views // len(companions), plan.draws, iterations // 2), 1)
    thin = max(iterations // (2 * draws), 1)
    return replace(
        plan,
        method="two_stage",
        dim=_MORE_AXES * plan.dim,
        ensemble=False,
        leaps=min(plan.leaps, COMPANION_LEAPS),
        offers=1,
        snapshots=1,
        chains=1,
        views=draws,
        **Lengths(draws, max(iterations // thin - draws, 0), thin)._asdict(),
    )


def _short_plan(plan: Plan, count: int) -> Plan:
    """For each of so many short chains. Together they have half as many views as the main ones."""
    return replace(
        plan,
        ensemble=False,
        leaps=min(plan.leaps, COMPANION_LEAPS),
        chains=1,
        snapshots=SHORT_SNAPSHOTS,
        views=max(plan.views // (2 * count), 1),
        **SHORT_CHAIN._asdict(),
    )


def _with_rivals(
    seed: np.random.SeedSequence, network: Network, starts: list[Initial], first: int, count: int
) -> list[Initial]:
    """Most chains begin far from the clustering, and fall back on it only if they must."""
    rng, found = np.random.default_rng([*seed.generate_state(4), first]), []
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
    size, starts = size_of(call, network, blocks), blocks.starts
    plan, usual = _plan(call, network, blocks, size), usual_size(call, network, blocks).iterations
    _require_memory([plan], [network], [max(start.n_blocks for start in starts)])
    doublings, more = size.doublings, EFFORTS[call.run.effort].more_doublings
    if plan.is_extendable and call.run.may_run_longer and more is not None:
        doublings = min(most_doublings(plan, blocks.sizes, network.n_ties) + more, MOST_EXTENSIONS)
    if plan.annealed and plan.samples_blocks and len(blocks.sizes) > 1:
        with_rivals = partial(_with_rivals, seed, network, starts)
        starts, further_starts = with_rivals(0, size.chains), lambda n: with_rivals(n, n)
    companions, short = list(blocks.companions), list(blocks.short_starts)
    return Request(
        network=network,
        plan=plan,
        starts=starts,
        usual_iterations=min(usual, _LONG_ENOUGH) if plan.rates == COUNTED else usual,
        doublings=doublings,
        further_starts=further_starts,
        short_chains=SideChains(short, _short_plan(plan, len(short))) if short else None,
        companions=SideChains(companions, _companion_plan(plan, network, companions))
        if companions
        else None,
        notes=blocks.notes,
        named=call.named,
    )


def plan_jointly(
    calls: list[Call], networks: list[Network], found: list[FoundBlocks]
) -> list[Request]:
    usual, run = joint_ensemble(networks, [blocks.sizes for blocks in found]), calls[0].run
    size = usual.at(EFFORTS[run.effort], can_grow=False)
    size = Size(run.chains or size.chains, run.lengths(size.lengths))
    n_nodes = sum(map(len, networks))
    requests = [
        Request(
            network=network,
            plan=_plan(call, network, blocks, size, n_nodes),
            starts=blocks.starts,
            usual_iterations=usual.iterations,
            notes=blocks.notes,
            named=call.named,
        )
        for call, network, blocks in zip(calls, networks, found, strict=True)
    ]
    _require_memory(
        [request.plan for request in requests], networks, [len(blocks.sizes) for blocks in found]
    )
    return requests
