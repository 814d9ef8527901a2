"""Tie probabilities and graphs from one draw of a chain with sparse rates.

A view holds the draw's values for each node, "block" among them, and for each block "beta" and
"width". "keys" lists pairs of blocks as higher * K + lower, with their "rates"; "law" has the prior
from which the rates of other pairs follow. Details add the entries that `dyads.py` reads.
"""

from typing import Any

import numpy as np

from nx_multires._inference.terms import PER_NODE, TERMS
from nx_multires._kernels.ties import (
    Floats,
    Latent,
    add_rate_chances,
    add_tie_probabilities,
    draw_latent_ties,
    latent_record,
)
from nx_multires._models.lssbm import block_bounds, draw_block_pair_ties
from nx_multires._network import Integers
from nx_multires._posterior.record import Draws

_NO_TAU = np.zeros((0, 0))
# Beyond this size a block's ties are thinned from a Poisson process, if that is much less work.
_ALL_PAIRS_UP_TO, _PAIRS_PER_EVENT = 1000, 30


def latent_of(draw: Draws, nodes: Any = slice(None)) -> tuple[Latent, Any]:
    """What decides a draw's ties within blocks, and its nodes' log widths if they differ."""
    draw = {name: draw[name][nodes] for name in PER_NODE if name in draw}
    addends = [addend for term in TERMS for addend in term.addends(draw)]
    widths = [own for term in TERMS if (own := term.log_width(draw)) is not None]
    log_width = np.sum(widths, axis=0) if widths else np.empty(0, np.float32)
    return latent_record(draw.get("pos", np.empty((0, 0))), addends), log_width


def _find(view: Draws, rows: Integers, columns: Integers) -> tuple[Integers, Any]:
    """Each block pair's place among the keys, and whether it is there."""
    keys = np.append(view["keys"], np.iinfo(np.int64).max)
    wanted = np.maximum(rows, columns).astype(np.int64) * len(view["beta"]) + np.minimum(
        rows, columns
    )
    place = np.searchsorted(keys, wanted)
    return place, keys[place] == wanted


def rates_between(view: Draws, rows: Integers, columns: Integers) -> Floats:
    (place, held), (a, b), width = _find(view, rows, columns), view["law"], view["width"]
    rates = a / (b + width[rows] * width[columns])
    rates[held] = view["rates"][place[held]]
    return rates


def add_chances(view: Draws, pairs: Integers, totals: Floats) -> None:
    """Add the view's probability of each pair's tie to `totals`."""
    (latent, log_width), block, count = latent_of(view), view["block"], len(view["beta"])
    add_tie_probabilities(pairs, block, latent, view["beta"], _NO_TAU, log_width, totals)
    if count**2 < len(pairs):
        rates = rates_between(view, *np.indices((count, count)))
    else:
        rates = rates_between(view, *block[pairs].T)[:, None]
    width = np.exp(log_width, dtype=float) if len(log_width) else np.ones(len(block))
    add_rate_chances(pairs, block, width, rates, totals)


def _candidates(rng: np.random.Generator, width: Floats, rate: float) -> tuple[Integers, Floats]:
    """Distinct pairs, and each one's chance of being among them.

    That is at least 1 - exp(-rate times both widths). The widest nodes bring all their pairs, which
    costs less than the events of a Poisson process on them would.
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
    """A tie is any event at the rate softplus(logit), which exp(beta) times both widths bounds."""
    pairs, offered = _candidates(rng, width, np.exp(beta))
    chance, one_block = np.zeros(len(pairs)), np.zeros(len(width), np.int32)
    add_tie_probabilities(
        pairs, one_block, latent, np.array([beta]), _NO_TAU, np.empty(0, np.float32), chance
    )
    return pairs[rng.random(len(pairs)) * offered < chance]


def _within_ties(
    rng: np.random.Generator, view: Draws, order: Integers, width: Floats
) -> list[Integers]:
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


def draw_ties(rng: np.random.Generator, view: Draws) -> Integers:
    """Fresh ties, as (node, node) rows."""
    block, count, log_width = view["block"], len(view["beta"]), latent_of(view)[1]
    log_width = log_width.astype(float) if len(log_width) else np.zeros(len(block))
    order, width = np.argsort(block, kind="stable"), np.exp(log_width)
    bounds = block_bounds(np.bincount(block, minlength=count))
    rows, columns = np.divmod(view["keys"], count)
    held = draw_block_pair_ties(
        rng, bounds, rows, columns, -np.expm1(-view["rates"]), log_width[order]
    )
    a, b = view["law"]
    unheld = len(view["keys"]) < count * (count - 1) // 2
    pairs, offered = _candidates(rng, width, unheld * a / b)  # no such rate exceeds a / b
    first, second = block[pairs].T
    kept = (first != second) & ~_find(view, first, second)[1]
    events = rates_between(view, first, second) * width[pairs].prod(axis=1)
    kept &= rng.random(len(pairs)) * offered < -np.expm1(-events)
    return np.concatenate([*_within_ties(rng, view, order, width), order[held], pairs[kept]])


def mean_chances(views: list[Draws], pairs: Integers) -> Floats:
    totals, pairs = np.zeros(len(pairs)), np.ascontiguousarray(pairs, np.int64)
    for view in views:
        add_chances(view, pairs, totals)
    return totals / len(views)
