"""Ties of the LS-SBM given its parameters, on nodes numbered in block order."""

from typing import Any

import numpy as np
from scipy import sparse

from nx_multires._kernels.ties import Floats, Integers, draw_latent_ties, draw_rectangle_ties


def block_bounds(sizes: Integers) -> Integers:
    """Where each block starts, and where the last one stops."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def draw_block_pair_ties(
    rng: np.random.Generator, bounds: Integers, rows: Integers, columns: Integers, chance: Floats
) -> Integers:
    """Draw (node of block `rows[i]`, node of block `columns[i]`) pairs, each with `chance[i]`."""
    corners = [bounds[rows], bounds[rows + 1], bounds[columns], bounds[columns + 1]]
    return draw_rectangle_ties(rng, np.column_stack(corners), np.array(chance, np.float64))


def draw_between_ties(rng: np.random.Generator, bounds: Integers, tau: Any) -> Integers:
    """Draw the ties across blocks, from one probability or from a matrix's upper triangle."""
    if np.ndim(tau) == 0:
        stops = bounds[1:]  # each block against all later nodes
        corners = [bounds[:-1], stops, stops, np.full_like(stops, bounds[-1])]
        return draw_rectangle_ties(rng, np.column_stack(corners), np.full(len(stops), float(tau)))
    upper = sparse.triu(sparse.coo_array(tau), k=1, format="csr").tocoo()
    return draw_block_pair_ties(rng, bounds, upper.row, upper.col, upper.data)


def draw_lssbm(
    rng: np.random.Generator, sizes: Integers, beta: Floats, sigma: Floats, tau: Any, dim: int
) -> tuple[Floats, Integers]:
    """Draw positions, then ties."""
    bounds = block_bounds(sizes)
    positions = rng.standard_normal((bounds[-1], dim)) * np.repeat(sigma, sizes)[:, None]
    within = draw_latent_ties(rng, positions, bounds, beta)
    return positions, np.concatenate([within, draw_between_ties(rng, bounds, tau)])
