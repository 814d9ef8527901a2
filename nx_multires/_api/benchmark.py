"""Synthetic networks with communities, from a description of what they should be like."""

import copy
import math
import warnings
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from nx_multires._arrays import Floats, Integers
from nx_multires._models.benchmark.layout import ROOM_PER_TIE, draw_sizes, power_law, scaled_to
from nx_multires._models.benchmark.look_alike import targets_like
from nx_multires._models.benchmark.refusals import Unmet, working_ends
from nx_multires._models.benchmark.solving import Drawn, draw_benchmark
from nx_multires._models.benchmark.targets import TOLERANCES, Targets, edges_per_tie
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

_DEGREE, _MIXING, _SIZES, _EXPONENT = 12.0, 0.2, (30, 300), 2.5
_STEEPEST_EXPONENT = 20
# A refusal's range is tried before it is given, as far as that keeps the refusal quick.
_MOST_EDGES_TRIED, _ATTEMPTS_TRIED = 50_000, 8
_MOST_PAIRS = 3e9  # within communities; about a minute for each attempt


class _Request(NamedTuple):
    """The user's targets, of which any may be left out."""

    degree: Floats | None
    max_degree: float | None
    degree_exponent: float
    sizes: Any
    mixing: float | None
    clustering: float | None
    reciprocity: float | None

    @property
    def lists_degrees(self) -> bool:
        return self.degree is not None and self.degree.ndim > 0


def benchmark_graph(
    n: int,
    degree: ArrayLike | None = None,
    mixing: float | None = None,
    clustering: float | None = None,
    max_degree: float | None = None,
    sizes: tuple[int, int] | Iterable[int] | None = None,
    reciprocity: float | None = None,
    *,
    degree_exponent: float | None = None,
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
        Gives a power law of degrees with that top. Without it there are no hubs: every node has
        the same degree, up to rounding.
    sizes : (int, int) or list of int, optional
        A tuple of the least and greatest size of a community, or a list of all sizes. The default
        is (30, 300), moved as far as `n` and the degrees require.
    reciprocity : float, optional
        Gives a directed graph, in which that share of the arcs is returned.
    degree_exponent : float, default 2.5
        The exponent of that power law, above 1, which LFR calls `tau1`. A lower one gives more
        hubs. It needs `max_degree`.
    like : MultiresolutionFit, optional
        Take every target that you leave out from the fitted network and its blocks, and tie the
        same communities to each other.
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
        If your targets cannot be met together. The message gives the range that is possible.
    MemoryError
        At once, if the graph would not fit in memory.

    Warns
    -----
    UserWarning
        If a figure of `like` is out of reach. The graph then has the nearest that was found.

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
    request = _Request(
        None if degree is None else _read_degree(degree, n),
        None if max_degree is None else finite_number("max_degree", max_degree),
        _read_exponent(degree_exponent, max_degree),
        list(sizes) if isinstance(sizes, Iterator) else sizes,
        _share("mixing", mixing),
        _share("clustering", clustering),
        _share("reciprocity", reciprocity),
    )
    usual = _defaults(n) if like is None else _targets_of(rng, like, n)
    targets, drawn = _draw(rng, usual, request)

    graph = nx.Graph() if targets.reciprocity is None else nx.DiGraph()
    for kind, figures in {"target": targets.figures(), "achieved": drawn.achieved}.items():
        graph.graph |= {f"{kind}_{name}": value for name, value in figures.items()}
    nodes = list(range(n))
    blocks = ({"block": label} for label in drawn.labels.tolist())
    graph.add_nodes_from(zip(nodes, blocks, strict=True))
    add_ties(graph, nodes, drawn.edges)
    _warn_of_misses(targets, drawn)
    return graph


def _share(name: str, value: Any) -> float | None:
    """Check an optional argument that must lie between 0 and 1."""
    if value is None:
        return None
    return float(probabilities(name, np.array(finite_number(name, value))))


def _read_degree(degree: Any, n: int) -> Floats:
    """Check `degree`, which is one mean or a value for each node."""
    given = finite_array("degree", degree)
    if given.shape not in {(), (n,)} or (given < 0).any():
        raise ValueError(
            f"degree must be one number or one for each of the {n:,} nodes, from 0 up."
        )
    return given


def _read_exponent(exponent: Any, max_degree: Any) -> float:
    """Return the checked exponent of the degrees' power law, or the default."""
    if exponent is None:
        return _EXPONENT
    if max_degree is None:
        raise ValueError(
            "degree_exponent shapes a power law that ends at max_degree. Give max_degree too, "
            "such as ten times the mean degree."
        )
    return finite_number("degree_exponent", exponent, above=1, below=_STEEPEST_EXPONENT)


def _defaults(n: int) -> Targets:
    """Return the default targets for a graph of `n` nodes."""
    return Targets(np.full(n, _DEGREE), np.ones(n), np.array([n]), _MIXING)


def _targets_of(rng: np.random.Generator, fit: Any, n: int) -> Targets:
    """Return the targets for a graph of `n` nodes that resembles a fitted network."""
    from nx_multires._posterior.result import check_fit

    fit = check_fit(fit, "like")
    if fit._network.side is not None or not fit._network.n_ties:
        raise ValueError(
            "like needs a fit of a one-mode network with ties. Use fit.model().sample(n) instead."
        )
    return targets_like(rng, fit._network, fit._posterior.labels, n)


def _draw(rng: np.random.Generator, usual: Targets, request: _Request) -> tuple[Targets, Drawn]:
    """Return the targets and a graph drawn for them, or raise with the range that can be met."""
    replay = copy.deepcopy(rng)
    try:
        targets = _targets(rng, usual, request)
        return targets, draw_benchmark(rng, targets)
    except Unmet as refusal:
        unmet = refusal
    raise ValueError(unmet.describe(_range_for(replay, usual, request, unmet)))


def _targets(rng: np.random.Generator, usual: Targets, request: _Request) -> Targets:
    """Return the usual targets, overridden by those that the user gave."""
    given = {name: value for name in TOLERANCES if (value := getattr(request, name)) is not None}
    targets = usual._replace(**given, borrowed=usual.borrowed.difference(given))
    per_tie = edges_per_tie(targets.reciprocity)
    degrees = _degrees(rng, usual, request, per_tie)
    require_graph_memory(len(degrees), degrees.sum() / 2)
    if not usual.borrowed or request.sizes is not None:
        inside = degrees / per_tie * (1 - targets.mixing)
        targets = targets._replace(sizes=_sizes(rng, request.sizes, inside, targets.mixing))
    _require_few_pairs(targets.sizes)
    if any(value is not None for value in (request.degree, request.max_degree, request.sizes)):
        targets = targets._replace(order=None)
    if "max_degree" in targets.borrowed and not request.lists_degrees:
        top = min(degrees.max(), (len(degrees) - 1) * per_tie)
        if top * TOLERANCES["max_degree"] >= 1:  # below that, one edge would count as a miss
            targets = targets._replace(max_degree=top)
    return targets._replace(degree=degrees)


def _range_for(
    rng: np.random.Generator, usual: Targets, request: _Request, unmet: Unmet
) -> list[float]:
    """Return the ends of the refused target's range, after trying them with the same seed."""

    def works(value: float) -> bool:
        """Return whether this value avoids the refusal. A large graph is assumed to, untried."""
        changed: Any = np.array(value) if unmet.name == "degree" else value
        trial, replay = request._replace(**{unmet.name: changed}), copy.deepcopy(rng)
        degree = np.mean(usual.degree if trial.degree is None else trial.degree)
        if len(usual.degree) * degree / 2 > _MOST_EDGES_TRIED:
            return True
        try:
            draw_benchmark(replay, _targets(replay, usual, trial), _ATTEMPTS_TRIED)
        except Unmet as refusal:
            return refusal.comes_after(unmet.name)
        return True

    if unmet.name == "degree" and request.lists_degrees:
        return []
    return working_ends(unmet, works)


def _degrees(rng: np.random.Generator, usual: Targets, request: _Request, per_tie: float) -> Floats:
    """Return each node's target degree. `per_tie` is the mean number of edges to a partner."""
    given, top, n = request.degree, request.max_degree, len(usual.degree)
    if given is not None and given.ndim:
        if top is not None:
            raise ValueError(
                "degree lists every node's, which leaves no say to max_degree. Drop one."
            )
        _require_possible_list(given, per_tie)
        return given
    if given is None and top is None and usual.borrowed:
        return usual.degree
    mean = float(usual.degree.mean() if given is None else given)
    shape = usual.degree if np.count_nonzero(usual.degree) > 1 else np.ones(n)
    n_tied = int(np.count_nonzero(shape))  # a look-alike keeps the real share of isolates
    share, room = n_tied / n, per_tie * (n_tied - 1)
    least, most = per_tie * share, room * share
    if given is None and usual.borrowed:
        mean = min(max(mean, least), most)
    if mean and not least * (1 - 1e-9) <= mean <= most:
        isolates = f"of which {n - n_tied:,} are isolates" if n_tied < n else "without isolates"
        ends = least, math.floor(most) if most >= 2 else most
        raise Unmet("degree", mean, ends, f"among {n:,} nodes {isolates}", "Change it, or `n`.")
    if top is not None and mean:
        highest = min(room, (mean / share - per_tie) * n_tied + per_tie)
        if not mean / share <= top <= highest:
            setting = f"with {n:,} nodes of mean degree {mean:g}"
            raise Unmet(
                "max_degree", top, (mean / share, highest), setting, "Change it, or `degree`."
            )
        degrees = power_law(n_tied, mean / share, top, per_tie, request.degree_exponent)
        return rng.permutation(np.pad(degrees, (0, n - n_tied)))
    degrees = shape * (mean / shape.mean())
    if degrees.max() > room:  # what a real hub has no room for goes to the others
        return scaled_to(degrees.sum(), degrees, np.zeros(n), np.where(degrees > 0, room, 0.0))
    return degrees


def _require_possible_list(degrees: Floats, per_tie: float) -> None:
    """Raise ValueError if the listed degrees are too low on average, or one is too high."""
    tied, most = degrees[degrees > 0], (len(degrees) - 1) * per_tie
    if len(tied) and not (per_tie * (1 - 1e-9) <= tied.mean() and tied.max() <= most):
        raise ValueError(
            f"A degree of {tied.max() if tied.max() > most else tied.mean():.3g} cannot be met. "
            f"Among {len(degrees):,} nodes it can be 0, or from "
            f"{math.ceil(100 * per_tie) / 100:g} to {math.floor(most)}. Change `degree` or `n`."
        )


def _sizes(rng: np.random.Generator, sizes: Any, inside: Floats, mixing: float) -> Integers:
    """Return the communities' sizes, as listed or as drawn from a range.

    `inside` is each node's wanted number of partners in its community.
    """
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
    """Return whether `n` nodes can be divided into communities of `low` to `high` nodes."""
    return -(-n // high) <= n // low and low <= high


def _require_few_pairs(sizes: Integers) -> None:
    """Raise ValueError if the communities hold too many pairs to visit."""
    if (pairs := float(sizes @ (sizes - 1.0)) / 2) > _MOST_PAIRS:
        raise ValueError(
            f"These communities hold {pairs:.2g} pairs of nodes, and each pair is visited. "
            f"Keep `sizes` below {int(2 * _MOST_PAIRS / sizes.sum()):,}, or lower `n`."
        )


def _warn_of_misses(targets: Targets, drawn: Drawn) -> None:
    """Warn of the targets that the graph misses, and of nodes wrongly left without an edge."""
    wanted = targets.figures()
    misses = [f"{name} {drawn.achieved[name]:.3g} for {wanted[name]:.3g}" for name in drawn.missed]
    if drawn.stranded:
        misses.append(f"no edge for {drawn.stranded:,} of the nodes that should have some")
    if misses:
        warnings.warn(
            "The fitted network's figures cannot all be met together, beside any that you gave. "
            f"This graph meets yours, and comes nearest to the rest with {', '.join(misses)}. Use "
            "it if that is near enough. `mixing` and `sizes` bound the clustering, and a small "
            "`n` the degrees.",
            stacklevel=outside_level(),
        )
