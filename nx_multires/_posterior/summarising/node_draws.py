"""Single draws of the nodes, with the fit's block numbers and axes.

A snapshot is a draw at which each node's values are kept.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Arrays, Floats, Integers
from nx_multires._inference.view import by_name
from nx_multires._posterior.record import Posterior
from nx_multires._posterior.summarising.consensus import name_views
from nx_multires._posterior.summarising.positions import turn_onto

_CELLS_IN_A_SPREAD, _LEAST_DRAWS, _MOST_DRAWS = 2e6, 8, 200  # the first is draws times nodes


class NodeDraw(NamedTuple):
    """One draw of every node's community, position and sociality."""

    block: Integers  # the community that each node's block is named after
    pos: Floats  # (node, axis), in that community's space
    sociality: Floats


def _of_snapshots(posterior: Posterior, chain: int) -> list[Arrays]:
    """Return one chain's snapshots, each as a dict of per-node arrays.

    Each has "block" as the chain numbered it, and "named" if the fit's numbers were kept.
    """
    snapshots = posterior.snapshots
    shape = len(posterior.mode_of_chain), len(posterior.kept), len(posterior.labels)
    parts: Arrays = {name: snapshots[name] for name in ("pos", "sociality") if name in snapshots}
    parts["block"] = np.broadcast_to(posterior.partitions.main, shape)
    if posterior.named is not None:
        parts["named"] = posterior.named
    return [{name: part[chain, row] for name, part in parts.items()} for row in range(shape[1])]


def stored_draws(posterior: Posterior) -> list[Arrays]:
    """Return the draws that hold all of a node's values, so that any first few are a fair sample.

    Chains take turns. They are shuffled, since their numbers go with the starts that they had. The
    order depends only on the shape of the run, which the networks of a joint fit share.
    """
    forecast, modes = posterior.forecast, posterior.mode_of_chain
    chains = np.flatnonzero(posterior.pooled | (modes == 0)).tolist()
    if forecast.aligned or "pos" in posterior.snapshots or posterior.named is not None:
        by_chain = [_of_snapshots(posterior, chain) for chain in chains]
    else:
        by_chain = [
            list(map(by_name, forecast.of_chains(np.array([chain])).views)) for chain in chains
        ]
    rng = np.random.default_rng(0)
    turns, rows = rng.permutation(len(chains)), rng.permutation(min(map(len, by_chain)))
    return [by_chain[turn][-1 - row] for row in rows for turn in turns]


def aligned_draws(posterior: Posterior, draws: list[Arrays]) -> Iterator[NodeDraw]:
    """Yield the draws with blocks named after communities and aligned to the mean positions."""
    labels, aside = posterior.labels, posterior.is_aside()
    for draw in draws:
        blocks = draw["block"][None]
        named = draw["named"] if "named" in draw else name_views(blocks, labels, posterior.aside)[0]
        pos = np.zeros(posterior.positions.shape)
        if "pos" in draw:
            at_home = (named == labels) & ~aside
            [pos] = turn_onto(posterior.positions, draw["pos"][None], blocks, at_home[None])
            if posterior.aside is not None:  # that block has no space
                pos[named == posterior.aside] = 0
        sociality = draw.get("sociality", np.zeros(len(labels))).astype(float)
        yield NodeDraw(named.astype(np.int64), pos, sociality)


def position_spread(posterior: Posterior) -> Floats:
    """Return each node's sd along one axis, over the draws in which it is in its community."""
    n_nodes, dim = posterior.positions.shape
    count = int(np.clip(_CELLS_IN_A_SPREAD / n_nodes, _LEAST_DRAWS, _MOST_DRAWS))
    squares, times = np.zeros(n_nodes), np.zeros(n_nodes)
    for draw in aligned_draws(posterior, stored_draws(posterior)[:count]):
        at_home = draw.block == posterior.labels
        squares += at_home * np.square(draw.pos - posterior.positions).sum(axis=1)
        times += at_home
    return np.sqrt(squares / np.where((times > 0) & ~posterior.is_aside(), dim * times, np.nan))
