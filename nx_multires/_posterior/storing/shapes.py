"""Refusing a file whose arrays do not fit each other: compiled code indexes them unchecked."""

from typing import Any

from scipy import sparse

from nx_multires._arrays import Arrays
from nx_multires._inference.plan import Plan
from nx_multires._inference.terms.layer_law import EARLIER
from nx_multires._inference.view import View, node_values
from nx_multires._posterior.record import Posterior

CSR_PARTS = "data", "indices", "indptr"


def require_shapes(shapes: list[Any], indices: list[Any]) -> None:
    """Raise ValueError unless all arrays have their shapes and all indices are in range.

    `shapes` holds (array, shape) pairs. `indices` holds (array, stop) pairs, whose arrays must have
    integers from 0 to stop - 1.
    """
    if any(array.shape != shape for array, shape in shapes) or any(
        array.size and (array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= stop)
        for array, stop in indices
    ):
        raise ValueError("its arrays do not fit each other")


def require_numbers(arrays: Arrays) -> None:
    """Raise ValueError if an array is not boolean, integer or floating-point."""
    for name, array in arrays.items():
        if array.dtype.kind not in "biuf":
            raise ValueError(f"its entry {name!r} holds no numbers")


def read_membership(arrays: Arrays) -> sparse.csr_array:
    """Rebuild and validate the sparse (node, block) probabilities of a saved fit."""
    shape = len(arrays["labels"]), arrays["posterior/beta"].shape[2]
    shares = sparse.csr_array(tuple(arrays[f"membership/{name}"] for name in CSR_PARTS), shape)
    shares.check_format()
    return shares


def check_view(view: View, n_nodes: int) -> None:
    """Raise ValueError if a predictive draw has a wrong shape or an index out of range."""
    count = len(view["beta"])
    shapes = [(view["width"], (count,)), (view["law"], (2,)), (view["rates"], view["keys"].shape)]
    shapes += [(values, (n_nodes, *values.shape[1:])) for values in node_values(view).values()]
    indices = [(view["block"], count), (view["keys"], count**2)]
    if "affinity" in view:
        indices += [(view["group"], view["affinity"].shape[1])]
    require_shapes(shapes, indices)


def check_posterior(posterior: Posterior, plan: Plan, n_nodes: int) -> None:
    """Raise ValueError if a loaded posterior does not fit its plan and its number of nodes."""
    draws = posterior.draws
    run = (plan.run.chains, plan.run.draws)
    n_blocks = posterior.draws["beta"].shape[2]
    shapes: list[Any] = [(draws[name], (*run, n_blocks)) for name in ("beta", "sigma")]
    shapes += [(array, (*run, *array.shape[2:])) for array in draws.values()]
    shapes += [(draws["mu"], (*run, 2)), (draws["cov"], (*run, 2, 2))]
    shapes += [(draws["log_likelihood"], run), (posterior.labels, (n_nodes,))]
    shapes += [(posterior.positions, (n_nodes, plan.model.dim)), (posterior.mode_of_chain, run[:1])]
    shapes += [(posterior.forecast.chains, (len(posterior.forecast.views),))]
    rows = plan.run.chains, len(posterior.kept), n_nodes
    shapes += [(array, (*rows, *array.shape[3:])) for array in posterior.snapshots.values()]
    indices: list[Any] = [(posterior.labels, n_blocks), (posterior.kept, plan.run.draws)]
    indices += [(posterior.unmodelled, n_nodes)]
    main, short = posterior.partitions
    shapes += [(main, (1, 1, n_nodes) if main.size == n_nodes else rows)]
    # A chain may have had more blocks than there are communities, or nodes since some have left.
    most_blocks = n_nodes + n_blocks + max(len(view["beta"]) for view in posterior.forecast.views)
    indices += [(main, most_blocks)]
    if len(short):
        shapes += [(short, (len(short), max(short.shape[1], 1), n_nodes))]
        indices += [(short, most_blocks)]
    if plan.kept.tau:
        shapes += [(draws["tau"], (*run, n_blocks, n_blocks))]
    if posterior.named is not None:
        shapes += [(posterior.named, rows)]
        indices += [(posterior.named, n_blocks)]
    elif plan.kept.has_all_snapshots:
        raise ValueError("it lacks the entry 'snapshots/block'")
    require_shapes(shapes, indices)
    for view in posterior.forecast.views:
        check_view(view, n_nodes)
        if count := plan.model.n_layers:
            leanings = view["leanings"], (n_nodes, 1 + plan.model.directed, count)
            require_shapes([leanings, (view["layer_effects"], (EARLIER + count, count))], [])
