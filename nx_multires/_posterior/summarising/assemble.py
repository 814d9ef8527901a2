"""From the chains' draws to a posterior."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nx_multires._arrays import Arrays, Booleans, Floats, Integers
from nx_multires._inference.plan import Plan
from nx_multires._inference.terms import PER_NODE
from nx_multires._models.priors import Priors
from nx_multires._network import Network
from nx_multires._partition.components import is_apart
from nx_multires._posterior.predicting.snapshot_views import forecast_of_snapshots
from nx_multires._posterior.record import (
    Forecast,
    Labels,
    Partitions,
    Posterior,
    end_to_end,
    implied_partitions,
    no_partitions,
    with_blocks,
)
from nx_multires._posterior.summarising.consensus import name_views
from nx_multires._posterior.summarising.labels import (
    Naming,
    fixed_naming,
    naming_by_community,
    one_to_one_naming,
    renamed_for,
)
from nx_multires._posterior.summarising.modes import find_modes
from nx_multires._posterior.summarising.positions import align_positions, mean_positions

_RAW = "beta", "sigma", "tau"


class Sample(NamedTuple):
    """What the chains of one network have found, with blocks as each has numbered them."""

    draws: Arrays  # (chain, draw, ...), and per-node values as (chain, kept draw, node, ...)
    kept: Integers
    forecast: Forecast | None  # None where the kept draws are to predict
    fixed: Integers | None = None  # the partition, unless it was sampled
    apart: Booleans | None = None  # the nodes to set aside, if any may be
    short: Labels = no_partitions()  # as `Partitions.short`
    naming: Naming | None = None  # if the communities are settled, as a wave's are by all waves


def _name_blocks(sample: Sample, network: Network, plan: Plan) -> Naming:
    """Relate each kept draw's blocks to the fit's communities, in the way that the plan asks."""
    chains, _, n_blocks = sample.draws["beta"].shape
    if sample.fixed is not None:
        return fixed_naming(sample.fixed, chains * len(sample.kept))
    blocks = end_to_end(sample.draws["block"])
    if plan.kept.permutes_labels:
        return one_to_one_naming(blocks, n_blocks, network.known)
    if not len(sample.short):
        return naming_by_community(blocks, network, sample.apart)
    pooled = end_to_end(Partitions(sample.draws["block"], sample.short).pooled())
    return renamed_for(blocks, naming_by_community(pooled, network, sample.apart), network)


def _by_shown_block(draws: Arrays, naming: Naming, kept: Integers) -> Arrays:
    """Return beta, sigma and tau by community, each from the block that holds most of it.

    The block of the nodes set aside has no parameters: it shows those of mu, and a tau of 0.
    """
    chains, length, _ = draws["beta"].shape
    nearest = np.searchsorted(kept, np.arange(length))
    homes = naming.homes.reshape(chains, len(kept), -1)[:, nearest]
    shown = {name: np.take_along_axis(draws[name], homes, axis=2) for name in ("beta", "sigma")}
    if "tau" in draws:
        rows = np.take_along_axis(draws["tau"], homes[..., None], axis=2)
        shown["tau"] = np.take_along_axis(rows, homes[:, :, None], axis=3)
    if (aside := naming.aside) is not None:
        shown["beta"][..., aside] = draws["mu"][..., 0]
        shown["sigma"][..., aside] = np.exp(draws["mu"][..., 1]) if draws["sigma"].any() else 0
        if "tau" in draws:
            shown["tau"][..., aside] = shown["tau"][..., aside, :] = 0
    return shown


def _draw_shares(
    rng: np.random.Generator, named: Labels, count: int, concentration: float
) -> Floats:
    """Draw pi from its Dirichlet conditional given each draw's blocks; chains integrate it out."""
    cells = named + count * np.arange(len(named))[:, None]
    sizes = np.bincount(cells.ravel(), minlength=count * len(named)).reshape(-1, count)
    gamma = rng.gamma(concentration + sizes)
    return gamma / gamma.sum(axis=1, keepdims=True)


def _positions(sample: Sample, naming: Naming, plan: Plan, blocks: Labels) -> Floats:
    """Return each node's mean position in its community, aligning any full draws in place."""
    labels = naming.labels
    if not plan.model.latent_dim:
        return np.zeros((len(labels), plan.model.dim))
    if "pos" in sample.draws:
        points: Any = end_to_end(sample.draws["pos"])
        at_home = naming.named == labels
    else:
        assert sample.forecast
        views = sample.forecast.of_chains(np.arange(plan.run.chains)).views
        points = [view["pos"] for view in views]
        blocks = np.array([view["block"] for view in views])
        at_home = name_views(blocks, labels, naming.aside) == labels
    if naming.aside is not None:  # they would only blur the turns
        at_home &= labels != naming.aside
    if plan.kept.has_all_snapshots:
        return align_positions(points, blocks, at_home)
    return mean_positions(points, blocks, at_home)


def summarise(
    rng: np.random.Generator, sample: Sample, network: Network, plan: Plan, priors: Priors
) -> Posterior:
    """Build the posterior from the chains' sample, whose positions may be aligned in place."""
    naming, chains = sample.naming or _name_blocks(sample, network, plan), plan.run.chains
    named = None
    if plan.kept.has_all_snapshots:
        named = np.ascontiguousarray(naming.named.reshape(chains, len(sample.kept), -1))
    if sample.fixed is not None or plan.kept.permutes_labels:  # then naming loses nothing
        main, raw = implied_partitions(named, naming.labels), {}
    else:
        main = sample.draws["block"]
        raw = {name: sample.draws[name] for name in _RAW if name in sample.draws}
    draws = {name: values for name, values in sample.draws.items() if name not in PER_NODE}
    snapshots = {name: sample.draws[name] for name in PER_NODE[1:] if name in sample.draws}
    blocks = end_to_end(sample.draws["block"]) if "block" in sample.draws else naming.named
    positions = _positions(sample, naming, plan, blocks)
    if sample.fixed is None:
        draws |= _by_shown_block(sample.draws, naming, sample.kept)
    if plan.kept.has_all_snapshots:
        shares = _draw_shares(rng, naming.named, draws["beta"].shape[2], priors.concentration or 1)
        draws["pi"] = shares.reshape(draws["beta"].shape)
    forecast = sample.forecast or forecast_of_snapshots(
        draws, with_blocks(snapshots, named), sample.kept, naming.labels, network, priors
    )
    has_modes = plan.kept.modes and sample.fixed is None
    mode_of_chain = find_modes(sample.draws, network) if has_modes else np.zeros(chains, np.int64)
    return Posterior(
        draws=draws,
        snapshots=snapshots,
        kept=sample.kept,
        partitions=Partitions(main, sample.short),
        named=named,
        raw=raw,
        forecast=forecast,
        labels=naming.labels,
        membership=naming.membership,
        positions=positions,
        mode_of_chain=mode_of_chain,
        aside=naming.aside,
    )


def of_chains(
    posterior: Posterior, chains: Integers, network: Network, plan: Plan, priors: Priors
) -> Posterior:
    """Return the posterior that these chains alone would have given. `plan` describes them."""
    parts = posterior.draws | with_blocks(posterior.snapshots, posterior.named)
    if posterior.raw:
        parts |= posterior.raw | {"block": posterior.partitions.main}
    sample = Sample(
        {name: values[chains] for name, values in parts.items()},
        posterior.kept,
        None if posterior.forecast.aligned else posterior.forecast.of_chains(chains),
        apart=is_apart(network) if plan.kept.sets_aside else None,
    )
    found = summarise(np.random.default_rng(0), sample, network, plan, priors)
    return replace(found, unmodelled=posterior.unmodelled)
