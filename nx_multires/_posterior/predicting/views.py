"""Tie probabilities and graphs from predictive draws, which `_inference/view.py` defines."""

from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Floats, Integers
from nx_multires._inference.terms import TERMS
from nx_multires._inference.view import View, by_name, node_values
from nx_multires._kernels.ties import (
    Latent,
    RateList,
    add_rate_chances,
    add_tie_probabilities,
    draw_latent_ties,
    find_rates,
    latent_record,
)
from nx_multires._models.lssbm import block_bounds, draw_block_pair_ties

# Beyond this size a block's ties are thinned from a Poisson process, if that is much less work.
_ALL_PAIRS_UP_TO, _PAIRS_PER_EVENT = 1000, 30


def latent_of(view: View, nodes: Any = slice(None)) -> tuple[Latent, Any]:
    """Return a draw's latent variables, and its log degree propensities (empty if all are 0)."""
    draw = {name: values[nodes] for name, values in node_values(view).items() if name != "block"}
    addends = [addend for term in TERMS for addend in term.addends(draw)]
    widths = [width for term in TERMS if (width := term.log_width(draw)) is not None]
    log_width = np.sum(widths, axis=0) if widths else np.empty(0, np.float32)
    return latent_record(draw.get("pos", np.empty((0, 0))), addends), log_width


def rate_list(view: View) -> RateList:
    """Return a draw's rates between blocks, in the form that compiled code takes."""
    parts = (by_name(view)[name] for name in RateList._fields)
    return RateList(*(np.require(part, requirements=["C", "W"]) for part in parts))


def _blocks_of(view: View) -> NDArray[np.int32]:
    """Return a draw's block labels, in the form that compiled code takes."""
    return np.require(view["block"], np.int32, ["C", "W"])


def rates_between(view: View, pairs: Integers) -> Floats:
    """Return the rate between the blocks of each pair of nodes, or 0 within a block."""
    rates = np.empty(len(pairs))
    find_rates(np.ascontiguousarray(pairs, np.int64), _blocks_of(view), rate_list(view), rates)
    return rates


def _candidates(rng: np.random.Generator, width: Floats, rate: float) -> tuple[Integers, Floats]:
    """Draw distinct candidate pairs, and return them with their probabilities of being drawn.

    That probability is at least 1 - exp(-rate w_i w_j), for the propensities w in `width`. The
    nodes of highest propensity bring all their pairs, which costs less than drawing their Poisson
    events.
    """
    order, count = np.argsort(width, kind="stable"), len(width)
    narrow = int(np.searchsorted(rate * width[order] * np.cumsum(width[order]), count, "right"))
    parts = [
        np.column_stack([order[:rank], np.full(rank, order[rank])]) for rank in range(narrow, count)
    ]
    total, drawn = width[order[:narrow]].sum(), np.empty((0, 2), np.int64)
    if total > 0:
        size = rng.poisson(rate * total**2 / 2), 2
        drawn = rng.choice(order[:narrow], size, p=width[order[:narrow]] / total)
        drawn = np.unique(np.sort(drawn[drawn[:, 0] != drawn[:, 1]], axis=1), axis=0)
    pairs, chance = np.concatenate([drawn, *parts]), -np.expm1(-rate * width[drawn].prod(axis=1))
    return pairs, np.append(chance, np.ones(len(pairs) - len(drawn)))


def _thinned_ties(rng: np.random.Generator, latent: Latent, width: Floats, beta: float) -> Integers:
    """Draw a large block's ties by thinning a Poisson process.

    A tie is any event at the rate softplus(logit), which is at most exp(beta) w_i w_j.
    """
    pairs, offered = _candidates(rng, width, np.exp(beta))
    chance, one_block = np.zeros(len(pairs)), np.zeros(len(width), np.int32)
    add_tie_probabilities(pairs, one_block, latent, np.array([beta]), chance)
    return pairs[rng.random(len(pairs)) * offered < chance]


def _within_ties(
    rng: np.random.Generator, view: View, order: Integers, width: Floats
) -> list[Integers]:
    """Draw the ties within all blocks: by thinning in large, sparse ones, and else pair by pair."""
    sizes, beta = np.bincount(view["block"], minlength=len(view["beta"])), view["beta"]
    events = np.exp(np.minimum(beta, 50)) * view["width"] ** 2
    large = (
        (sizes > _ALL_PAIRS_UP_TO)
        & (_PAIRS_PER_EVENT * events < sizes**2)
        & ("affinity" not in view)
    )
    small = order[~large[view["block"][order]]]
    bounds = block_bounds(sizes * ~large)
    parts = [small[draw_latent_ties(rng, latent_of(view, small)[0], bounds, beta)]]
    for block in np.flatnonzero(large):
        members = np.flatnonzero(view["block"] == block)
        parts.append(
            members[_thinned_ties(rng, latent_of(view, members)[0], width[members], beta[block])]
        )
    return parts


def _unlisted_ties(rng: np.random.Generator, view: View, width: Floats) -> Integers:
    """Draw the ties between blocks that have no listed rate, by thinning.

    Their rate is a / (b + W_k W_l), for the blocks' propensities W. Of the bounds a / b and a /
    (W_k W_l), the one that gives fewer candidates is used.
    """
    (a, b), block = view["law"], view["block"]
    shares = width / view["width"].clip(1e-9)[block]
    by_shares = shares.sum() ** 2 * b < width.sum() ** 2
    pairs, offered = _candidates(rng, shares, a) if by_shares else _candidates(rng, width, a / b)
    ends = np.sort(block[pairs].astype(np.int64), axis=1)
    unlisted = ~np.isin(ends[:, 1] * len(view["beta"]) + ends[:, 0], view["keys"])
    events = rates_between(view, pairs) * width[pairs].prod(axis=1)
    return pairs[unlisted & (rng.random(len(pairs)) * offered < -np.expm1(-events))]


def draw_ties(rng: np.random.Generator, view: View) -> Integers:
    """Draw undirected ties from one predictive draw, ignoring covariates, as (node, node) rows."""
    block, count, log_width = view["block"], len(view["beta"]), latent_of(view)[1].astype(float)
    order = np.argsort(block, kind="stable")
    width = np.exp(log_width) if len(log_width) else np.ones(len(block))
    bounds, chance = block_bounds(np.bincount(block, minlength=count)), -np.expm1(-view["rates"])
    if "shapes" in view:
        chance = rng.beta(view["shapes"], view["shapes"] * (1 / chance - 1))
    social = log_width[order] if len(log_width) else ()
    listed = draw_block_pair_ties(rng, bounds, *np.divmod(view["keys"], count), chance, social)
    parts = [*_within_ties(rng, view, order, width), order[listed]]
    if len(view["keys"]) < count * (count - 1) // 2:
        parts.append(_unlisted_ties(rng, view, width))
    return np.concatenate(parts)


def mean_chances(views: list[View], pairs: Integers) -> Floats:
    """Return each pair's tie probability without covariates, averaged over the draws.

    Consecutive draws that share their blocks and rates share one look-up of the rates.
    """
    totals, pairs = np.zeros(len(pairs)), np.ascontiguousarray(pairs, np.int64)
    nodes: Any = slice(None)
    ends = pairs
    # For few pairs, preparing all nodes would be most of the work.
    if 4 * len(pairs) < len(views[0]["block"]):
        nodes, ends = np.unique(pairs, return_inverse=True)
        ends = ends.reshape(pairs.shape)
    for _, group in groupby(views, lambda view: (id(view["block"]), id(view["rates"]))):
        alike = list(group)
        rates, block, plain = rates_between(alike[0], pairs), _blocks_of(alike[0])[nodes], 0.0
        for view in alike:
            latent, log_width = latent_of(view, nodes)
            add_tie_probabilities(ends, block, latent, view["beta"], totals)
            if len(log_width):
                add_rate_chances(ends, np.exp(log_width, dtype=float), rates, 1.0, totals)
            plain += not len(log_width)
        if plain:
            add_rate_chances(pairs, np.empty(0), rates, plain, totals)
    return totals / len(views)
