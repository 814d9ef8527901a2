"""Generated relations and waves with known truth, made without the package."""

from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.special import expit

# By relation: the log odds for a tie between blocks, what a shared block adds, and the slope.
RELATIONS = {"talk": (0.3, 0.5, 0.0), "help": (-1.5, 1.8, -0.4), "trade": (0.2, -1.2, 0.2)}


def _graph(edges, directed):
    kind = nx.DiGraph if directed else nx.Graph
    return nx.from_numpy_array(edges, create_using=kind, edge_attr=None)


def _symmetric(values):
    return np.triu(values, 1) + np.triu(values, 1).T


def _distances(points):
    return np.linalg.norm(points[:, None] - points, axis=-1)


def relations(seed, n=120, size=30, directed=False):
    """Three relations that overlap through a strength of each tie, and the nodes' blocks."""
    rng, block = np.random.default_rng(seed), np.arange(n) // size
    same, distance = block[:, None] == block, _distances(rng.normal(0, 1.2, (n, 2)))
    tied = _symmetric(rng.random((n, n)) < np.where(same, expit(1.8 - distance), 2.5 / n))
    strength, graphs = _symmetric(rng.normal(0, 1.2, (n, n))), {}
    for name, (level, within, slope) in RELATIONS.items():
        leaning = rng.normal(0, 0.5, n)
        logit = level + same * (within + slope * distance) + leaning[:, None] + leaning + strength
        uniforms = rng.random((n, n))
        edges = tied & ((uniforms if directed else _symmetric(uniforms)) < expit(logit))
        graphs[name] = _graph(edges, directed)
    return graphs, block


class Waves(NamedTuple):
    graphs: list
    blocks: np.ndarray  # (wave, node)
    p_kept: np.ndarray  # by step: the true mean chance that an earlier edge is there again


def waves(seed, n=135, size=17, degree=5.0, moving=0.0, lasting=0.5, count=3, directed=True):
    """Waves in which each pair stays as it was with the chance `lasting`, or is drawn afresh.

    A tenth of the ties join two blocks. Two in five of a directed graph's ties are mutual, so the
    defaults have the 3.5 friends of a pupil in Glasgow.
    """
    rng, n_blocks = np.random.default_rng(seed), round(n / size)
    block, points, sociality = (
        np.arange(n) % n_blocks,
        rng.normal(0, 0.7, (n, 2)),
        rng.normal(0, 0.25, n),
    )
    edges, found = np.zeros((n, n), bool), Waves([], [], [])
    for wave in range(count):
        if wave:
            movers = rng.permutation(n)[: round(moving * n)]
            block = block.copy()
            block[movers] = (block[movers] + rng.integers(1, n_blocks, len(movers))) % n_blocks
        same = (block[:, None] == block) & ~np.eye(n, dtype=bool)
        closeness = np.exp(sociality[:, None] + sociality - _distances(points))
        inside = (0.9 * degree * n / closeness[same].sum() * closeness).clip(max=0.95)
        chance = np.where(same, inside, 0.1 * degree * n / (~same).sum())
        fresh = _symmetric(rng.random((n, n)) < chance)
        if directed:
            way = rng.random((n, n))
            fresh &= np.triu(way < 0.7, 1) | np.triu(way > 0.3, 1).T
        if wave:
            afresh = chance[edges].mean() * (0.7 if directed else 1)
            found.p_kept.append(lasting + (1 - lasting) * afresh)
        edges = np.where(_symmetric(rng.random((n, n)) < lasting * (wave > 0)), edges, fresh)
        found.graphs.append(_graph(edges, directed))
        found.blocks.append(block)
    return Waves(found.graphs, np.array(found.blocks), np.array(found.p_kept))
