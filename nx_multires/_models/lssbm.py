"""Ties of the LS-SBM given its parameters, on nodes numbered in block order."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import expit, gammaincinv

from nx_multires._arrays import Floats, Integers
from nx_multires._kernels.ties import draw_latent_ties, draw_rectangle_ties, latent_record


def block_bounds(sizes: Integers) -> Integers:
    """Return the index at which each block starts, followed by the total size."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def draw_block_pair_ties(
    rng: np.random.Generator,
    bounds: Integers,
    rows: Integers,
    columns: Integers,
    chance: Floats,
    sociality: Any = (),
) -> Integers:
    """Draw (node of block `rows[i]`, node of block `columns[i]`) pairs, each with `chance[i]`.

    With sociality s, nodes u and v are tied with 1 - (1 - chance)^exp(s_u + s_v). That is the
    chance of any event of a Poisson process in which each node has a degree propensity of exp(s).
    """
    if not len(sociality):
        corners = [bounds[rows], bounds[rows + 1], bounds[columns], bounds[columns + 1]]
        return draw_rectangle_ties(rng, np.column_stack(corners), np.array(chance, np.float64))
    edges = np.concatenate([[0], np.cumsum(np.exp(np.minimum(sociality, 8), dtype=float))])
    start, width = edges[bounds], np.diff(edges[bounds])
    events = rng.poisson(-np.log1p(-np.minimum(chance, 1 - 1e-12)) * width[rows] * width[columns])
    blocks = np.repeat(np.column_stack([rows, columns]), events, axis=0)
    ends = np.searchsorted(edges, start[blocks] + width[blocks] * rng.random(blocks.shape), "right")
    return np.unique(ends - 1, axis=0)


def draw_between_ties(
    rng: np.random.Generator, bounds: Integers, tau: Any, sociality: Any = ()
) -> Integers:
    """Draw the ties across blocks, from one probability or from a matrix's upper triangle."""
    if np.ndim(tau) == 0:
        stops = bounds[1:]  # each block against all later nodes
        corners = [bounds[:-1], stops, stops, np.full_like(stops, bounds[-1])]
        return draw_rectangle_ties(rng, np.column_stack(corners), np.full(len(stops), float(tau)))
    upper = sparse.triu(sparse.coo_array(tau), k=1, format="csr").tocoo()
    return draw_block_pair_ties(rng, bounds, upper.row, upper.col, upper.data, sociality)


def expected_ties(sizes: Integers, beta: Floats, sigma: Floats, tau: Any, dim: int) -> float:
    """Approximate the expected number of ties, from quantiles of the chi-distributed distances."""
    distance = 2 * np.sqrt(gammaincinv(dim / 2, (np.arange(32) + 0.5) / 32))
    density, size = expit(beta[:, None] - sigma[:, None] * distance).mean(axis=1), sizes * 1.0
    between = tau * (size.sum() ** 2 - size @ size) / 2 if np.ndim(tau) == 0 else size @ tau @ size
    return float(density @ (size * (size - 1) / 2) + between)


def draw_lssbm(
    rng: np.random.Generator, sizes: Integers, beta: Floats, sigma: Floats, tau: Any, dim: int
) -> tuple[Floats, Integers]:
    """Draw the positions and the ties of an LS-SBM with these block parameters."""
    bounds = block_bounds(sizes)
    positions = rng.standard_normal((bounds[-1], dim)) * np.repeat(sigma, sizes)[:, None]
    within = draw_latent_ties(rng, latent_record(positions), bounds, beta)
    return positions, np.concatenate([within, draw_between_ties(rng, bounds, tau)])
