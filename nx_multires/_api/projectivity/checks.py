"""`check_projectivity` and `check_exchangeability`."""

import inspect
import warnings
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import networkx as nx
import numpy as np

from nx_multires._api.projectivity.exact import compare_laws, margin, symmetrise
from nx_multires._api.projectivity.results import ExchangeabilityResult, ProjectivityResult
from nx_multires._api.projectivity.simulation import (
    Adjacency,
    Generator,
    compare_samples,
    draw_start,
    measure,
)
from nx_multires._models.assignment import BoundedBlocks
from nx_multires._models.between_law import BetweenBlocks
from nx_multires._models.cautions import check_duration, collecting_cautions
from nx_multires._models.graph_model import GraphModel
from nx_multires._models.multiresolution import MultiresolutionModel
from nx_multires._support import arguments as check
from nx_multires._support.arguments import Seed
from nx_multires._support.progress import counted, showing, stage

_MOST_NODES_COMPARED = 2000
_SHARES_OF_DRAWING = 0.45, 0.9  # of what is left of the progress display
_SAME_GRAPH = (
    "model gave the same graph for every seed, so the verdict is about that one graph. If it is "
    "meant to be random, pass its argument seed on, as in "
    "lambda n, seed: nx.gnp_random_graph(n, 0.1, seed=seed)."
)


def check_projectivity(
    model: Generator,
    n: int,
    m: int,
    seed: Seed = None,
    *,
    unit: str = "nodes",
    scope: str = "graph",
    method: str = "auto",
    samples: int = 2000,
    level: float = 0.01,
    progress: bool = True,
) -> ProjectivityResult:
    """Compare a model's law on `n` nodes with the first `n` nodes of its law on `m`.

    If the two agree for all sizes the model is projective, and its parameters mean the same in
    graphs of any size.

    Parameters
    ----------
    model : model or callable
        One of this package's models, or any ``(n, seed) -> nx.Graph`` that takes an integer seed.
        Nodes are taken in numerical order if they are 0..n-1, and else in the graph's order.
    n, m : int
        The two sizes, with n < m.
    seed : int, random.Random, numpy.random.RandomState or numpy.random.Generator, optional
        The source of randomness. Every simulated graph gets a seed of its own.
    unit : {"nodes", "blocks"}
        What `n` and `m` count. "blocks" needs a model with `BoundedBlocks`, or a callable that
        returns that many blocks, marked by the node attribute "block".
    scope : {"graph", "within"}
        "within" leaves out the ties between blocks.
    method : {"auto", "exact", "simulation"}
        "auto" enumerates where it can: an ERGM up to 7 nodes, and a model with blocks and
        tractable probabilities up to 6. Otherwise it runs a permutation test on graph statistics.
    samples : int
        Simulated graphs of each size.
    level : float
        The chance of a false alarm, over all statistics together.
    progress : bool
        Whether a check that takes a while shows a bar.

    Returns
    -------
    ProjectivityResult

    Raises
    ------
    ValueError
        If an argument is unsuitable, "exact" is out of reach, or an ERGM's draws would take hours.

    Warns
    -----
    UserWarning
        If an ERGM's graphs depend on where its sampler starts. There is then no verdict.
        Also if a model that fails the check gave the same graph for every seed.

    Examples
    --------
    >>> result = nxm.check_projectivity(nxm.ERGM(edges=-1.0, triangles=0.5), 3, 4)
    >>> result.projective, result.exact, round(result.distance, 4)
    (False, True, 0.0153)
    >>> sparse = lambda n, seed: nx.gnp_random_graph(n, 2 / n, seed)
    >>> nxm.check_projectivity(sparse, 10, 20, seed=1).projective
    False
    """
    progress = check.flag("progress", progress)
    check.one_of("unit", unit, ("nodes", "blocks"))
    check.one_of("scope", scope, ("graph", "within"))
    n, m = check.whole_number("n", n, 2 if unit == "nodes" else 1), check.whole_number("m", m)
    if m <= n:
        raise ValueError(f"m must be larger than n, but n is {n} and m is {m}.")
    rng = _check_shared(model, n, samples, level, seed)
    setting = f"from {n} to {m} {unit}" + (", within blocks" if scope == "within" else "")
    names = f"{n} {unit}", f"first {n} of {m}"
    if isinstance(model, GraphModel):
        model, per_unit = _restrict(model, unit, scope)
        n, m, unit = n * per_unit, m * per_unit, "nodes"
        _check_size(n)
    if _is_exact(model, m, method):
        assert isinstance(model, GraphModel)
        with showing(progress), stage("Listing all graphs", 0):
            laws = model._law(n), margin(model._law(m), n)
            found = compare_laws(dict(zip(names, laws, strict=True)), n)
    else:
        _check_duration(model, (n, m), samples)
        graphs = {
            name: map(partial(draw_start, model, size, n, unit=unit, scope=scope), seeds)
            for name, size, seeds in zip(names, (n, m), _distinct_seeds(rng, samples), strict=True)
        }
        found = _simulate(rng, graphs, samples, level, progress)
    return ProjectivityResult(level=level, _setting=setting, **found)


def check_exchangeability(
    model: Generator,
    n: int,
    seed: Seed = None,
    *,
    method: str = "auto",
    samples: int = 2000,
    level: float = 0.01,
    progress: bool = True,
) -> ExchangeabilityResult:
    """Compare a model's law on `n` nodes with that law after the nodes are shuffled.

    The arguments are those of `check_projectivity`.

    Returns
    -------
    ExchangeabilityResult

    Examples
    --------
    >>> growing = lambda n, seed: nx.barabasi_albert_graph(n, 2, seed)
    >>> nxm.check_exchangeability(growing, 10, seed=1).exchangeable
    False
    """
    n, progress = check.whole_number("n", n, 2), check.flag("progress", progress)
    rng = _check_shared(model, n, samples, level, seed)
    if _is_exact(model, n, method):
        assert isinstance(model, GraphModel)
        with showing(progress), stage("Listing all graphs", 0):
            law = model._law(n)
            found = compare_laws({"as drawn": law, "shuffled": symmetrise(law, n)}, n)
    else:
        _check_duration(model, (n, n), samples)
        plain, shuffled = (
            (draw_start(model, n, n, child, "nodes", "graph") for child in seeds)
            for seeds in _distinct_seeds(rng, samples)
        )
        shuffled = (graph[np.ix_(*[rng.permutation(n)] * 2)] for graph in shuffled)
        found = _simulate(rng, {"as drawn": plain, "shuffled": shuffled}, samples, level, progress)
    return ExchangeabilityResult(level=level, _setting=f"on {n} nodes", **found)


def _simulate(
    rng: np.random.Generator,
    graphs: Mapping[str, Iterable[Adjacency]],
    samples: int,
    level: float,
    progress: bool,
) -> dict[str, Any]:
    """Draw and compare two streams of graphs, with no verdict if their sampler has cautions."""
    drawn = {}
    with showing(progress), collecting_cautions() as cautions:
        for (name, stream), share in zip(graphs.items(), _SHARES_OF_DRAWING, strict=True):
            with stage("Drawing graphs", share):
                drawn[name] = measure(counted(stream, samples))
        with stage("Comparing", 1):
            found = compare_samples(rng, drawn, level)
    if not cautions:
        if found["statistic"] and (next(iter(drawn.values())).nunique() == 1).all():
            warnings.warn(_SAME_GRAPH, stacklevel=3)
        return found
    caution = next(iter(cautions))
    warnings.warn(f"The check gives no verdict. {caution}", stacklevel=3)
    return found | {"p_value": np.nan, "statistic": None, "_caution": caution}


def _check_duration(model: Any, sizes: tuple[int, int], samples: int) -> None:
    """Check the expected time to draw the graphs, if the model can estimate it."""
    if isinstance(model, GraphModel):
        check_duration(
            sum(model._seconds(size, samples) for size in sizes),
            f"Drawing {samples:,} graphs each of {sizes[0]:,} and {sizes[1]:,} nodes",
            "Use fewer samples or smaller graphs.",
        )


def _check_shared(
    model: Any, n: int, samples: int, level: float, seed: Seed
) -> np.random.Generator:
    """Check the arguments that both checks take, and return the random generator."""
    remedy = (
        "Pass one of this package's models, or a function such as "
        "lambda n, seed: nx.gnp_random_graph(n, 0.1, seed)."
    )
    if isinstance(model, nx.Graph):
        raise TypeError(f"model is a single graph, which nxm.subsample_stability takes. {remedy}")
    if hasattr(model, "posterior"):
        raise TypeError("model is a fit. Pass its population model, fit.model().")
    if isinstance(model, type) and issubclass(model, GraphModel):
        raise TypeError(f"model is a class. Make a model of it first: {model.__name__}(...).")
    try:
        signature = inspect.signature(model)
        signature.bind(n, 0)
    except TypeError:
        raise TypeError(
            f"model must be callable as model(n, seed), but it is {model!r:.60}. {remedy}"
        ) from None
    if "seed" in signature.parameters and list(signature.parameters)[1] != "seed":
        raise TypeError(
            f"model's second parameter must be the seed, but it takes {signature}. {remedy}"
        )
    _check_size(n)
    check.whole_number("samples", samples, 20)
    check.finite_number("level", level, above=1e-6, below=1)
    return check.random_stream(seed)


def _check_size(n: int) -> None:
    """Raise ValueError if graphs of `n` nodes are too large to compare."""
    if n > _MOST_NODES_COMPARED:
        raise ValueError(
            f"n is {n:,} nodes, and a check compares at most {_MOST_NODES_COMPARED:,}. Lower it."
        )


def _distinct_seeds(rng: np.random.Generator, samples: int) -> list[list[int]]:
    """Return two lists of seeds, all distinct: a shared seed would make the samples dependent."""
    return rng.choice(2**31 - 1, (2, samples), replace=False).tolist()


def _restrict(model: GraphModel, unit: str, scope: str) -> tuple[GraphModel, int]:
    """Return the model restricted to this unit and scope, and the number of nodes in a unit."""
    if unit == "nodes" and scope == "graph":
        return model, 1
    if not isinstance(model, MultiresolutionModel):
        raise ValueError(f"unit='blocks' and scope='within' need blocks, and {model!r} has none.")
    blocks, between = model.blocks, BetweenBlocks(0.0) if scope == "within" else model.between
    if unit == "blocks":
        if not isinstance(blocks, BoundedBlocks):
            raise ValueError(
                "unit='blocks' needs blocks that are ever whole: use models.BoundedBlocks."
            )
        blocks = BoundedBlocks(blocks.size)
    restricted = MultiresolutionModel(blocks, model.within, between, sociality=model.sociality)
    return restricted, blocks.size if unit == "blocks" else 1


def _is_exact(model: Any, size: int, method: str) -> bool:
    """Return whether to enumerate all graphs, or raise if that is demanded but out of reach."""
    if check.one_of("method", method, ("auto", "exact", "simulation")) == "simulation":
        return False
    tractable = isinstance(model, GraphModel)
    reason = model._why_not_exact(size) if tractable else "a plain function has no probabilities"
    if reason and method == "exact":
        raise ValueError(
            f"method='exact' is out of reach at {size} nodes: {reason}. Use method='simulation'."
        )
    return not reason
