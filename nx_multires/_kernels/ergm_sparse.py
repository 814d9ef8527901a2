"""Sampling a sparse exponential random graph model, in time proportional to its edges."""

import math
from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._kernels.ergm import Weights
from nx_multires._kernels.jit import compiled, inlined


class TieLists(NamedTuple):
    """A graph as lists, each with room to spare."""

    ties: Integers  # (tie, end), of which `n_ties[0]` rows are in use
    n_ties: Integers
    partners: Integers  # (node, place), of which `degree[node]` places are in use
    degree: Integers
    marked: Integers  # all 0 between steps


@inlined
def _place_of(graph: TieLists, node: int, partner: int) -> int:
    """Return the place of `partner` in the node's list, or -1."""
    for place in range(graph.degree[node]):
        if graph.partners[node, place] == partner:
            return place
    return -1


@inlined
def _tie_logit(graph: TieLists, weights: Weights, first: int, second: int, tied: int) -> float:
    """Return the conditional logit of one tie: the weighted sum of its change statistics."""
    shared = 0
    if weights[2]:
        for place in range(graph.degree[first]):
            graph.marked[graph.partners[first, place]] = 1
        for place in range(graph.degree[second]):
            shared += graph.marked[graph.partners[second, place]]
        for place in range(graph.degree[first]):
            graph.marked[graph.partners[first, place]] = 0
    stars = graph.degree[first] + graph.degree[second] - 2 * tied
    return weights[0] + weights[1] * stars + weights[2] * shared


@inlined
def _propose_birth(rng: np.random.Generator, graph: TieLists, weights: Weights) -> bool:
    """Propose to tie a random pair, and return whether a list has become full.

    The acceptance ratio is exp(logit) pairs / (edges + 1).
    """
    size, count = len(graph.degree), graph.n_ties[0]
    first = int(rng.random() * size)
    second = (first + 1 + int(rng.random() * (size - 1))) % size
    if _place_of(graph, first, second) >= 0:
        return False
    odds = math.exp(_tie_logit(graph, weights, first, second, 0))
    if rng.random() * (count + 1) >= odds * size * (size - 1) / 2:
        return False
    graph.ties[count, 0], graph.ties[count, 1], graph.n_ties[0] = first, second, count + 1
    for node, partner in ((first, second), (second, first)):
        graph.partners[node, graph.degree[node]] = partner
        graph.degree[node] += 1
    busiest = max(graph.degree[first], graph.degree[second])
    return count + 1 == len(graph.ties) or busiest == graph.partners.shape[1]


@inlined
def _propose_death(rng: np.random.Generator, graph: TieLists, weights: Weights) -> None:
    """Propose to cut a random tie. The acceptance ratio is exp(-logit) edges / pairs."""
    size, count = len(graph.degree), graph.n_ties[0]
    row = int(rng.random() * count)
    first, second = graph.ties[row, 0], graph.ties[row, 1]
    odds = math.exp(_tie_logit(graph, weights, first, second, 1))
    if rng.random() * odds * size * (size - 1) / 2 >= count:
        return
    graph.n_ties[0] = count - 1
    graph.ties[row, 0], graph.ties[row, 1] = graph.ties[count - 1, 0], graph.ties[count - 1, 1]
    for node, partner in ((first, second), (second, first)):
        place = _place_of(graph, node, partner)
        graph.degree[node] -= 1
        graph.partners[node, place] = graph.partners[node, graph.degree[node]]


@compiled
def births_and_deaths(
    rng: np.random.Generator, graph: TieLists, weights: Weights, steps: int
) -> int:
    """Make Metropolis-Hastings steps, and return how many: fewer than asked if a list fills up."""
    for step in range(steps):
        if rng.random() < 0.5:
            if _propose_birth(rng, graph, weights):
                return step + 1
        elif graph.n_ties[0]:
            _propose_death(rng, graph, weights)
    return steps
