"""Synthetic networks with communities, from a description of what they should be like."""

import math
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from nx_multires._arrays import Floats, Integers
from nx_multires._models.benchmark.layout import ROOM_PER_TIE, draw_sizes, power_law
from nx_multires._models.benchmark.solving import draw_benchmark
from nx_multires._models.benchmark.targets import TOLERANCES, Targets, edges_per_tie, targets_like
from nx_multires._network import add_ties
from nx_multires._support.arguments import (
    Seed,
    finite_array,
    finite_number,
    probabilities,
    random_stream,
    whole_number,
)
from nx_multires._support.caller import outside_level
from nx_multires._support.memory import require_graph_memory

if TYPE_CHECKING:
    from nx_multires._posterior.result import MultiresolutionFit

_DEGREE, _MIXING, _SIZES = 12.0, 0.2, (30, 300)
_MOST_PAIRS = 3e9  # within communities; about a minute for each attempt


def benchmark_graph(
    n: int,
    degree: ArrayLike | None = None,
    mixing: float | None = None,
    clustering: float | None = None,
    max_degree: float | None = None,
    sizes: tuple[int, int] | Iterable[int] | None = None,
    reciprocity: float | None = None,
    *,
    like: "MultiresolutionFit | None" = None,
    seed: Seed = None,
) -> nx.Graph:
    """Draw a network with communities that has the degrees, mixing and clustering you ask for.

    Parameters
    ----------
    n : int
        The number of nodes.
    degree : float or sequence of n floats, default 12
        The mean degree, or each node's own. As in ``G.degree``, it counts arcs in and out.
    mixing : float, default 0.2
        The share of edges that join two communities.
    clustering : float, optional
        As in `networkx.average_clustering`. By default it is about half of what is possible.
    max_degree : float, optional
        Gives a power law of degrees with that top. By default degrees are even.
    sizes : (int, int) or list of int, optional
        A tuple of the least and greatest size of a community, or a list of all sizes. The default
        is (30, 300), moved as far as `n` and the degrees require.
    reciprocity : float, optional
        Gives a directed graph, in which that share of the arcs is returned.
    like : MultiresolutionFit, optional
        Take every target that you leave out from the fitted network and its blocks.
    seed : int, random.Random, numpy.random.RandomState or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    networkx.Graph or networkx.DiGraph
        Nodes 0..n-1, each with its "block". There are no loops, and no isolates but those with a
        wanted degree of 0. ``G.graph`` holds "target_degree" and "achieved_degree", and the same
        for the other targets. The mean degree is met within 2%, the top degree within 25%, mixing
        within 0.01, and clustering and reciprocity within 0.02. In a graph of under 100 edges, the
        margin is one edge if that is more.

    Raises
    ------
    ValueError
        If the targets cannot be met together. The message gives the range that is possible.
    MemoryError
        At once, if the graph would not fit in memory.

    Warns
    -----
    UserWarning
        If the clustering of `like` is out of reach. The graph then has the nearest possible.

    Examples
    --------
    >>> G = nxm.benchmark_graph(5000, degree=12, mixing=0.2, clustering=0.3, max_degree=100, seed=1)
    >>> round(G.graph["achieved_mixing"], 2), round(nx.average_clustering(G), 1)
    (0.2, 0.3)
    """
    if isinstance(n, nx.Graph) or hasattr(n, "posterior"):
        raise TypeError(
            "n must be a number of nodes. For a look-alike of a network, fit it and call "
            "benchmark_graph(n, like=fit)."
        )
    n, rng = whole_number("n", n, minimum=2), random_stream(seed)
    require_graph_memory(n, n / 2)
    shares = {"mixing": mixing, "clustering": clustering, "reciprocity": reciprocity}
    given: dict[str, Any] = {
        name: _share(name, value) for name, value in shares.items() if value is not None
    }
    targets = _defaults(n) if like is None else _targets_of(rng, like, n)
    targets = targets._replace(**given, nearest_clustering=like is not None and clustering is None)
    per_tie = edges_per_tie(targets.reciprocity)
    degrees = _degrees(rng, targets.degree, degree, max_degree, per_tie)
    require_graph_memory(n, degrees.sum() / 2)
    if like is None or sizes is not None:
        inside = degrees / per_tie * (1 - targets.mixing)
        targets = targets._replace(sizes=_sizes(rng, sizes, inside, targets.mixing))
    _require_few_pairs(targets.sizes)
    if any(value is not None for value in (degree, max_degree, sizes)):
        targets = targets._replace(order=None)
    targets = targets._replace(degree=degrees, max_degree=max_degree)
    edges, labels, achieved = draw_benchmark(rng, targets)

    graph = nx.Graph() if targets.reciprocity is None else nx.DiGraph()
    for kind, figures in {"target": targets.figures(), "achieved": achieved}.items():
        graph.graph |= {f"{kind}_{name}": value for name, value in figures.items()}
    nodes = list(range(n))
    graph.add_nodes_from(zip(nodes, ({"block": label} for label in labels.tolist()), strict=True))
    add_ties(graph, nodes, edges)
    _warn_of_clustering(targets.clustering, achieved["clustering"])
    return graph


def _share(name: str, value: Any) -> float:
    return float(probabilities(name, np.array(finite_number(name, value))))


def _defaults(n: int) -> Targets:
    return Targets(np.full(n, _DEGREE), np.ones(n), np.array([n]), _MIXING)


def _targets_of(rng: np.random.Generator, fit: Any, n: int) -> Targets:
    from nx_multires._posterior.result import check_fit

    fit = check_fit(fit, "like")
    if fit._network.side is not None or not fit._network.n_ties:
        raise ValueError(
            "like needs a fit of a one-mode network with ties. Use fit.model().sample(n) instead."
        )
    return targets_like(rng, fit._network, fit._posterior.labels, n)


def _degrees(
    rng: np.random.Generator, usual: Floats, degree: Any, top: Any, per_tie: float
) -> Floats:
    """Each node's. `usual` has them if nothing is given."""
    n, most = len(usual), (len(usual) - 1) * per_tie
    given = finite_array("degree", usual.mean() if degree is None else degree)
    if given.shape not in {(), (n,)} or (given < 0).any():
        raise ValueError(
            f"degree must be one number or one for each of the {n:,} nodes, from 0 up."
        )
    if given.ndim and top is not None:
        raise ValueError("degree lists every node's, which leaves no say to max_degree. Drop one.")
    degrees = given if given.ndim else usual * (given / usual.mean())
    if top is not None:
        top = finite_number("max_degree", top)
    if top is not None and per_tie <= given <= most:  # any other mean is refused below
        highest = min(most, (float(given) - per_tie) * n + per_tie)
        if not given <= top <= highest:
            raise ValueError(
                f"max_degree={top:g} cannot be met. With {n:,} nodes of mean degree {given:g} it "
                f"can be from {math.ceil(given)} to {math.floor(highest)}."
            )
        degrees = rng.permutation(power_law(n, float(given), top, per_tie))
    tied = degrees[degrees > 0]
    if len(tied) and not (per_tie * (1 - 1e-9) <= tied.mean() and tied.max() <= most):
        raise ValueError(
            f"A degree of {tied.max() if tied.max() > most else tied.mean():.3g} cannot be met. "
            f"Among {n:,} nodes without isolates it can be from {math.ceil(100 * per_tie) / 100:g} "
            f"to {math.floor(most)}. Change `degree` or `n`."
        )
    return degrees


def _sizes(rng: np.random.Generator, sizes: Any, inside: Floats, mixing: float) -> Integers:
    """`inside` is each node's wanted number of partners in its community."""
    n = len(inside)
    least, hub = (math.ceil(ROOM_PER_TIE * count + 1) for count in (inside.min(), inside.max()))
    if sizes is None:
        high = max(min(max(_SIZES[1], 2 * least, hub), n // 3), min(least, n // 2), 2)
        low = min(_SIZES[0], (high + 1) // 2)
    elif isinstance(sizes, str) or not isinstance(sizes, Iterable):
        raise TypeError(f"sizes must be a range such as (30, 300) or a list, not {sizes!r}.")
    else:
        listed = [whole_number("Each of sizes", size) for size in sizes]
        if not (isinstance(sizes, tuple) and len(listed) == 2):
            if sum(listed) != n:
                raise ValueError(
                    f"sizes lists communities of {sum(listed):,} nodes in all, but n is {n:,}. "
                    "Make them agree, or give a range as a tuple, such as (30, 300)."
                )
            return np.array(listed)
        low, high = listed
        if not _divides(n, low, high):
            raise ValueError(
                f"{n:,} nodes cannot be divided into communities of {low:,} to {high:,}. "
                "Widen `sizes`, and give the least size first."
            )
        high = min(high, n)
        if mixing and _divides(n, low, n // 2):  # or one community might have no others to tie to
            high = min(high, n // 2)
    roomy = next(
        size for size in range(max(min(least, high), low), 0, -1) if _divides(n, size, high)
    )
    return draw_sizes(rng, n, roomy, high, hub)


def _divides(n: int, low: int, high: int) -> bool:
    return -(-n // high) <= n // low and low <= high


def _require_few_pairs(sizes: Integers) -> None:
    if (pairs := float(sizes @ (sizes - 1.0)) / 2) > _MOST_PAIRS:
        raise ValueError(
            f"These communities hold {pairs:.2g} pairs of nodes, and each pair is visited. "
            f"Keep `sizes` below {int(2 * _MOST_PAIRS / sizes.sum()):,}, or lower `n`."
        )


def _warn_of_clustering(wanted: float | None, achieved: float) -> None:
    if wanted is not None and abs(achieved - wanted) > TOLERANCES["clustering"]:
        warnings.warn(
            f"The fitted network has a clustering of {wanted:.2f}. The nearest that the model "
            f"reaches with its degrees and mixing is {achieved:.2f}, which this graph has. "
            "To come nearer, change `mixing`.",
            stacklevel=outside_level(),
        )
