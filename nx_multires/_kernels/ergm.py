"""Sampling an exponential random graph model on a table of all pairs.

A graph is a (node, word) array of bits. `weights` are for edges, two-stars and triangles.
"""

import math

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Floats, Integers
from nx_multires._kernels.jit import allocating, inlined

Bits = NDArray[np.int64]
Weights = tuple[float, float, float]

BITS_PER_WORD = 64


@inlined
def _count_bits(word: int) -> int:
    count = 0
    while word:  # the compiler turns this loop into one instruction
        word &= word - 1
        count += 1
    return count


@inlined
def _is_tied(bits: Bits, first: int, second: int) -> int:
    return bits[first, second >> 6] >> (second & 63) & 1


@inlined
def _flip(bits: Bits, first: int, second: int) -> None:
    """Toggle the tie between two nodes."""
    bits[first, second >> 6] ^= 1 << (second & 63)
    bits[second, first >> 6] ^= 1 << (first & 63)


@inlined
def _shared_partners(bits: Bits, first: int, second: int) -> int:
    """Return the number of common neighbours of two nodes."""
    shared = 0
    for word in range(bits.shape[1]):
        shared += _count_bits(bits[first, word] & bits[second, word])
    return shared


@inlined
def _gibbs_sweep(rng: np.random.Generator, bits: Bits, degree: Integers, weights: Weights) -> None:
    """Redraw each pair given the rest."""
    for first in range(len(degree)):
        for second in range(first):
            tied = _is_tied(bits, first, second)
            logit = weights[0] + weights[1] * (degree[first] + degree[second] - 2 * tied)
            if weights[2]:
                logit += weights[2] * _shared_partners(bits, first, second)
            change = int(rng.random() * (1.0 + math.exp(-logit)) < 1.0) - tied
            if change:
                _flip(bits, first, second)
                degree[first] += change
                degree[second] += change


@inlined
def _draw_independent(rng: np.random.Generator, bits: Bits, degree: Integers, logit: float) -> None:
    """Overwrite the graph with one whose ties are independent, each with this logit."""
    chance = 1.0 / (1.0 + math.exp(-logit))
    for first in range(len(degree)):
        degree[first] = 0
        for word in range(bits.shape[1]):
            bits[first, word] = 0
        for second in range(first):
            if rng.random() < chance:
                _flip(bits, first, second)
                degree[first] += 1
                degree[second] += 1


@inlined
def _log_importance(bits: Bits, degree: Integers, weights: Weights, logits: Floats) -> float:
    """Return log(ERGM weight / proposal probability) of a graph, up to a constant.

    The proposal is an equal mixture of graphs with independent ties, one for each of `logits`.
    """
    edges = stars = corners = 0
    for first in range(len(degree)):
        stars += degree[first] * (degree[first] - 1) // 2
        for second in range(first):
            if _is_tied(bits, first, second):
                edges += 1
                corners += _shared_partners(bits, first, second)
    pairs, log_chance = len(degree) * (len(degree) - 1) // 2, -math.inf
    for logit in logits:
        log_chance = np.logaddexp(log_chance, edges * logit - pairs * np.logaddexp(0.0, logit))
    return weights[0] * edges + weights[1] * stars + weights[2] * corners / 3 - log_chance


@allocating
def sweep_and_jump(
    rng: np.random.Generator,
    bits: Bits,
    degree: Integers,
    weights: Weights,
    logits: Floats,
    edge_counts: Integers,
) -> None:
    """Make a Gibbs sweep for each entry of `edge_counts`, and record the edges after it.

    Single pairs cannot lead from a sparse phase to a dense one. So given the `logits` of several
    phases, each sweep starts with a Metropolis-Hastings proposal of a new graph from any of them.
    """
    new_bits, new_degree = np.empty_like(bits), np.empty_like(degree)
    for sweep in range(len(edge_counts)):
        if len(logits) > 1:
            _draw_independent(rng, new_bits, new_degree, logits[int(rng.random() * len(logits))])
            gain = _log_importance(new_bits, new_degree, weights, logits)
            gain -= _log_importance(bits, degree, weights, logits)
            if gain > -rng.standard_exponential():
                for node in range(len(degree)):
                    degree[node] = new_degree[node]
                    for word in range(bits.shape[1]):
                        bits[node, word] = new_bits[node, word]
        _gibbs_sweep(rng, bits, degree, weights)
        edge_counts[sweep] = degree.sum() // 2
