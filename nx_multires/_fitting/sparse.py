"""Sampling with sparse rates, at any size: for a bare call, for details and for known nodes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nx_multires._fitting.brief import priors_for, side_course
from nx_multires._fitting.request import Request, Run
from nx_multires._fitting.rounds import grow, stack
from nx_multires._fitting.two_stage import complete_priors
from nx_multires._fitting.verdict import judged_fit
from nx_multires._inference import budget
from nx_multires._inference.budget import Lengths
from nx_multires._inference.chain import Start
from nx_multires._inference.ensemble import Course, Ensemble, Journey
from nx_multires._inference.ensemble_budget import Size, companion_iterations, sparse_ensemble
from nx_multires._inference.packing import pack_network
from nx_multires._inference.schedule import Plan
from nx_multires._inference.settings import Settings
from nx_multires._inference.snapshots import spaced
from nx_multires._models.between import BlockPairCounts
from nx_multires._models.mild_priors import faint_concentration
from nx_multires._models.priors import Priors, with_defaults
from nx_multires._network import Integers, Network, pairs_of
from nx_multires._posterior.record import Forecast, Posterior
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires._posterior.sparse_draws import from_every_draw, from_snapshots

# A latent space with more axes shows less, and predicts better.
_MORE_AXES = 2


def planned_size(network: Network, labels: Integers, method: str, run: Run, **kind: bool) -> Size:
    """The default ensemble, with what the call has set. `kind` is for `sparse_ensemble`."""
    sizes = np.bincount(labels)
    size = sparse_ensemble(network, sizes, method, **kind)
    if run.is_open:
        return size if run.may_run_longer else size._replace(most_chains=size.chains)
    usual = (
        budget.default_lengths(method, sizes, network.n_ties) if method == "mcmc" else size.lengths
    )
    chains = (
        run.chains or min(size.chains, budget.CHAINS)
        if method != "mcmc"
        else run.chains or budget.CHAINS
    )
    return Size(chains, run.lengths(usual), chains, min(size.companions, chains))


def view_count(n_nodes: int) -> int:
    """Of the main chains together, and again of the companions."""
    return int(np.clip(5e5 / n_nodes, 16, 160))


def _companions(
    seed: np.random.SeedSequence,
    request: Request,
    network: Network,
    partitions: list[Integers],
    size: Size,
) -> list[Course]:
    if not partitions:
        return []
    model = replace(request.model, dim=_MORE_AXES * request.model.dim)
    draws = int(np.clip(view_count(len(network)) // len(partitions), 1, size.lengths.draws))
    iterations = min(size.iterations, companion_iterations(network, np.bincount(partitions[0])))
    thin = max(iterations // (2 * draws), 1)
    lengths = Lengths(draws, max(iterations // thin - draws, 0), thin)
    return [
        side_course(own, network, labels, model, lengths, roaming=True)
        for own, labels in zip(seed.spawn(len(partitions)), partitions, strict=True)
    ]


def _forecast(nodes: Integers, journeys: list[Journey], companions: list[Journey]) -> Forecast:
    """Every chain has a view in it, and the companions weigh about as much as the rest."""
    each = max(view_count(len(nodes)) // len(journeys), 1)
    chosen = [
        (chain, journey.views[index])
        for chain, journey in enumerate(journeys)
        for index in spaced(each, len(journey.views))
    ]
    chosen += [(-1, view) for journey in companions for view in journey.views]
    return Forecast(nodes, [view for _, view in chosen], np.array([chain for chain, _ in chosen]))


class Layout(NamedTuple):
    """A request's network as its chains see it. Blocks lie together in memory."""

    nodes: Integers
    network: Network
    starts: list[Integers]
    companions: list[Integers]
    priors: Priors


def lay_out(request: Request) -> Layout:
    assert request.main_part is not None and request.reference is not None
    order = np.argsort(request.partitions[0], kind="stable")
    nodes = request.main_part[order]
    reference = request.reference[order]
    given = request.model.priors
    network = request.network.among(nodes)
    if request.is_bare:
        priors = priors_for(network, reference, request.model)
        if request.faint and given.concentration is None:
            priors = replace(priors, concentration=faint_concentration(request.n_blocks))
    elif request.method == "mcmc":
        priors = with_defaults(given, request.n_blocks, network.density)
    else:
        counts = BlockPairCounts.tally(reference, pairs_of(network.ties), pairs_of(network.missing))
        priors = complete_priors(given, counts, network)
    starts, companions = (
        [own[order] for own in part] for part in (request.partitions, request.companions)
    )
    return Layout(nodes, network, starts, companions, priors)


def sparse_settings(request: Request, network: Network, size: Size) -> Settings:
    settings = Settings(
        method=request.method,
        blocks_from=request.blocks_from,
        chains=size.chains,
        sparse=True,
        panel=budget.panel_size(len(network)) if request.is_bare else request.panel,
        ensemble=request.run.is_open,
        **size.lengths._asdict(),
        **request.model.shape(),
        **network.shape(),
    )
    return request.affordable(settings, request.n_blocks)


def kept_draws(settings: Settings, n_nodes: int) -> Integers:
    """Those at which a chain keeps each node's values."""
    if settings.method == "mcmc":
        return np.arange(settings.draws)
    return spaced(budget.snapshots_per_chain(settings, n_nodes), settings.draws)


def posterior_of(
    seed: np.random.SeedSequence,
    request: Request,
    layout: Layout,
    plan: Plan,
    journeys: list[Journey],
    companions: list[Journey],
    kept: Integers,
) -> Posterior:
    draws, forecast = stack(journeys, plan), _forecast(layout.nodes, journeys, companions)
    fixed = None if request.blocks_from == "posterior" else request.partitions[0]
    known = None if layout.network.known is None or fixed is not None else layout.network.known
    if request.method == "mcmc":
        rng, concentration = np.random.default_rng(seed), plan.prior.concentration
        return from_every_draw(
            rng, draws, request.network, forecast, plan.settings.dim, concentration, fixed
        )
    posterior = from_snapshots(draws, request.network, forecast, plan.settings.dim, kept, known)
    if fixed is None:
        return posterior
    del posterior.snapshots["block"]
    return replace(posterior, membership=None)


def fit_with_sparse_rates(request: Request) -> MultiresolutionFit:
    assert request.reference is not None
    layout = lay_out(request)
    kind = {"exact": not (request.is_bare or request.panel), "faint": request.faint}
    network, starts = layout.network, layout.starts
    size = planned_size(network, request.reference, request.method, request.run, **kind)
    first_plan = request.plan(sparse_settings(request, network, size), layout.priors)
    chain_seed, side_seed, pi_seed = request.seed.spawn(3)
    side = _companions(side_seed, request, network, layout.companions, size)
    ensemble = Ensemble(pack_network(network), request.checkpoint, request.workers)
    companions: list[Journey] = []

    def run(plan: Plan, chains: range) -> list[Journey]:
        kept = kept_draws(plan.settings, len(network))
        views = max(view_count(len(network)) // chains.stop, 1)
        courses = [
            Course(
                Start(seed, starts[chain % len(starts)], None),
                plan,
                kept,
                spaced(views, plan.settings.draws),
            )
            for chain, seed in zip(chains, chain_seed.spawn(len(chains)), strict=True)
        ]
        found = ensemble.run(courses + side * (chains.start == 0), f"Sampling {chains.stop} chains")
        companions.extend(found[len(chains) :])
        return found[: len(chains)]

    plan, journeys, agreement = grow(first_plan, size.most_chains, run)
    kept = kept_draws(plan.settings, len(network))
    posterior = posterior_of(pi_seed, request, layout, plan, journeys, companions, kept)
    usual = sparse_ensemble(network, request.sizes, request.method, **kind).iterations
    return judged_fit(request, plan.settings, layout.priors, posterior, usual, agreement)
