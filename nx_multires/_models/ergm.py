"""Exponential random graph models, the standard example of a model that is not projective."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import networkx as nx
import numpy as np
from scipy import optimize
from scipy.special import expit, logit, softmax

from nx_multires._arrays import Booleans, Floats, Integers
from nx_multires._models import enumeration
from nx_multires._models.assumptions import edge_cautions
from nx_multires._models.cautions import check_duration, report_caution
from nx_multires._models.ergm_phases import find_phases
from nx_multires._models.ergm_sampler import sampler_for
from nx_multires._models.graph_model import GraphModel
from nx_multires._network import Network, read_network
from nx_multires._support.arguments import finite_number, one_of, whole_number

TERMS = ("edges", "two_stars", "triangles")
_MOST_NODES_TO_FIT = 20_000
# A fit is degenerate if this share of its graphs miss the data's odds of a tie by this factor.
_DEGENERATE_SHARE, _DEGENERATE_FACTOR = 0.1, 3.0


@dataclass(frozen=True, kw_only=True)
class ERGM(GraphModel):
    """P(graph) is proportional to exp(weighted counts of edges, two-stars and triangles).

    Graphs are drawn exactly up to 7 nodes, and at any size if only edges have a weight. Otherwise
    a Markov chain draws them. Positive weights on two-stars or triangles can put the mass on both
    nearly empty and nearly complete graphs, and the chain then jumps between the two. It warns if
    trial chains from unlike starts disagree. A draw that would take over 20 seconds is announced,
    and one of over half an hour is refused. An ERGM also serves as the within-block distribution
    of a `MultiresolutionModel`.

    Parameters
    ----------
    edges, two_stars, triangles : float
        The weight of each count.
    sweeps : int
        The length of each graph's chain. A sweep visits all pairs, or in a large sparse graph
        about as many as there are edges.

    Examples
    --------
    >>> len(nxm.ERGM(edges=-1.0, triangles=0.5).sample(6, seed=1))
    6
    >>> round(nxm.ERGM.fit(nx.karate_club_graph(), terms=["edges"]).edges, 2)
    -1.82
    """

    edges: float = 0.0
    two_stars: float = 0.0
    triangles: float = 0.0
    sweeps: int = 100

    def __post_init__(self) -> None:
        for term in TERMS:
            object.__setattr__(self, term, finite_number(term, getattr(self, term)))
        object.__setattr__(self, "sweeps", whole_number("sweeps", self.sweeps))

    @classmethod
    def fit(cls, G: nx.Graph, *, terms: Iterable[str] = ("edges", "triangles")) -> "ERGM":
        """Return the model of greatest pseudo-likelihood, with other terms at 0.

        Raises
        ------
        ValueError
            If no finite maximum exists, as when the graph has no triangle to fit a weight to.

        Warns
        -----
        UserWarning
            If the model is degenerate: its graphs are far denser or sparser than `G`.
        """
        chosen, network = check_terms(terms), read_network(G)
        for caution in edge_cautions(G, network):
            warnings.warn(caution, stacklevel=2)
        found = pseudo_likelihood_fit(network, chosen)
        if found is None:
            raise ValueError(
                f"G does not determine finite weights for {chosen}: a count is as low or as high "
                "as it can be. Drop a term, or use a larger graph."
            )
        model = cls(**dict(zip(chosen, found[0].tolist(), strict=True)))
        if degeneracy := _degeneracy_caution(model._weights, network):
            warnings.warn(degeneracy, stacklevel=2)
        return model

    def draw_effect(self, rng: np.random.Generator) -> None:
        """All blocks share the weights, so there is no random effect."""

    def draw_ties(self, size: int, effect: None, rng: np.random.Generator) -> Integers:
        """Draw the ties of one block."""
        return self._draw(size, rng)[0]

    def log_probability(self, adjacency: Booleans) -> Floats:
        """Return the exact log-probability of each adjacency matrix in a stack, up to 7 nodes."""
        adjacency = np.asarray(adjacency)
        if reason := self._why_not_exact(adjacency.shape[-1]):
            raise ValueError(f"adjacency is too large: {reason}.")
        with np.errstate(divide="ignore"):
            return np.log(self._law(adjacency.shape[-1])[enumeration.to_codes(adjacency)])

    @property
    def _weights(self) -> tuple[float, float, float]:
        return self.edges, self.two_stars, self.triangles

    def _why_not_exact(self, n: int) -> str | None:
        limit = enumeration.MOST_NODES
        return f"an ERGM is enumerated on at most {limit} nodes" if n > limit else None

    def _law(self, n: int) -> Floats:
        return _exact_distribution(self._weights, n)[0]

    def _draw(self, n: int, rng: np.random.Generator) -> tuple[Integers, None]:
        if n > enumeration.MOST_NODES:
            return self._draw_by_chain(n, rng), None
        cumulative, pairs = _exact_distribution(self._weights, n)[1], enumeration.pairs_in_order(n)
        code = np.searchsorted(cumulative, rng.random(1) * cumulative[-1], side="right")
        return pairs[enumeration.to_bits(code.astype(np.uint32), len(pairs))[0]], None

    def _draw_by_chain(self, n: int, rng: np.random.Generator) -> Integers:
        """Draw a graph by MCMC, after warning if that will be slow or unreliable."""
        sampler = sampler_for(self._weights, n, self.sweeps)
        check_duration(
            sampler.seconds(1),
            f"Drawing this ERGM's graph of {n:,} nodes and about {sampler.edges:,.0f} edges",
            "Use fewer nodes, fewer sweeps or lower weights.",
        )
        if sampler.caution:
            report_caution(sampler.caution)
        return sampler.draw(rng)

    def _seconds(self, n: int, graphs: int) -> float:
        if n <= enumeration.MOST_NODES:
            return 0.0
        return sampler_for(self._weights, n, self.sweeps).seconds(graphs)


def _degeneracy_caution(weights: tuple[float, float, float], network: Network) -> str | None:
    """Return a warning if many of the model's graphs are far from the network's density."""
    size, pairs = len(network), enumeration.pair_count(len(network))
    if size <= enumeration.MOST_NODES:  # too few pairs for any density to be far off
        return None
    phases, observed = find_phases(weights, size), (network.n_ties + 0.5) / (pairs + 1)
    far = abs(phases.logits - logit(observed)) > np.log(_DEGENERATE_FACTOR)
    if (share := phases.chances[far].sum()) < _DEGENERATE_SHARE:
        return None
    edges = pairs * phases.densities[(phases.chances * far).argmax()]
    return (
        f"The fitted ERGM is degenerate: about {share:.0%} of its graphs have near {edges:,.0f} of "
        f"{pairs:,} possible edges, where G has {network.n_ties:,}. Its weights describe one tie "
        "given all others, and its samples will not resemble G. Drop a term, or use "
        "multiresolution_fit(G).model() to draw such graphs."
    )


@lru_cache(maxsize=16)
def _exact_distribution(weights: tuple[float, float, float], n: int) -> tuple[Floats, Floats]:
    """Return the probability of every graph on `n` nodes, and their cumulative sums."""
    law = softmax(np.array(weights) @ enumeration.subgraph_counts(n))
    return law, law.cumsum()


def check_terms(terms: Iterable[str]) -> list[str]:
    """Return the names of the terms without repeats, or raise if none or an unknown is given."""
    chosen = [
        one_of("Each of terms", term, TERMS)
        for term in ([terms] if isinstance(terms, str) else terms)
    ]
    if not chosen:
        raise ValueError(f"terms is empty. Choose from {TERMS}.")
    return list(dict.fromkeys(chosen))


def _change_counts(network: Network) -> tuple[Floats, Floats, Floats]:
    """Return the distinct rows of change statistics, and the ties and pairs that have each."""
    size, ties = len(network), network.ties.astype(np.int64)
    degree, tallies = ties.sum(axis=1), []
    for start in range(0, size, 256):
        rows = slice(start, start + 256)
        tied, shared = ties[rows].toarray(), (ties[rows] @ ties).toarray()
        stars = degree[rows, None] + degree - 2 * tied
        keys = ((stars * size + shared) * 2 + tied)[np.arange(size)[rows, None] < np.arange(size)]
        tallies.append(np.unique(keys, return_counts=True))
    keys, repeats = map(np.concatenate, zip(*tallies, strict=True))
    kinds, kind_of = np.unique(keys // 2, return_inverse=True)
    changes = np.column_stack([np.ones(len(kinds)), kinds // size, kinds % size])
    return changes, np.bincount(kind_of, repeats * (keys % 2)), np.bincount(kind_of, repeats)


def _has_finite_maximum(changes: Floats, ties: Floats, pairs: Floats) -> bool:
    """Return whether the pseudo-likelihood has a unique finite maximum.

    It has none if the data are separable: some direction of the weights improves the fit of some
    pairs and harms none. A linear program looks for one.
    """
    if not len(changes) or np.linalg.matrix_rank(changes) < changes.shape[1]:
        return False
    gains = np.concatenate([changes[ties > 0], -changes[ties < pairs]])
    best = optimize.linprog(-gains.sum(axis=0), -gains, np.zeros(len(gains)), bounds=(-1, 1))
    return bool(best.fun > -1e-7)


def pseudo_likelihood_fit(network: Network, terms: list[str]) -> tuple[Floats, Floats] | None:
    """Return the maximum pseudo-likelihood weights and their inverse Hessian.

    This is logistic regression on the change statistics. Returns None if there is no finite
    maximum.
    """
    if len(network) > _MOST_NODES_TO_FIT:
        raise ValueError(
            f"G has {len(network):,} nodes, and an ERGM's pseudo-likelihood visits every pair. "
            f"Use a subgraph of at most {_MOST_NODES_TO_FIT:,}."
        )
    changes, ties, pairs = _change_counts(network)
    changes = changes[:, [TERMS.index(term) for term in terms]]
    if not _has_finite_maximum(changes, ties, pairs):
        return None

    def cost(weights: Floats) -> tuple[Any, Floats]:
        logits = changes @ weights
        return pairs @ np.logaddexp(0, logits) - ties @ logits, (
            pairs * expit(logits) - ties
        ) @ changes

    def curvature(weights: Floats) -> Floats:
        chance = expit(changes @ weights)
        return changes.T * (pairs * chance * (1 - chance)) @ changes

    best = optimize.minimize(
        cost, np.zeros(len(terms)), jac=True, hess=curvature, method="trust-exact"
    )
    return best.x, np.linalg.inv(curvature(best.x))
