"""How large a block rule means each block to be, whatever the size of the graph drawn."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nx_multires._models.assignment import BoundedBlocks, CategoricalBlocks, FixedBlocks


class BlockPlan(NamedTuple):
    """A block's planned nodes, and the pairs that it then has on average."""

    size: float
    pairs: float


Plans = Callable[[int], BlockPlan | None]  # from a block's label


def exact_plan(size: float) -> BlockPlan:
    """Return the plan of a block with exactly this many nodes."""
    return BlockPlan(size, size * (size - 1) / 2)


def plans_of(rule: Any, n_nodes: int) -> Plans:
    """Return a function from a block's label to its planned size under this block rule.

    Blocks that grow with the graph are planned for a graph of `n_nodes`.
    """
    if isinstance(rule, BoundedBlocks):
        return lambda _: exact_plan(rule.size)
    if isinstance(rule, CategoricalBlocks):
        shares = rule.shares
        return lambda k: BlockPlan(n_nodes * shares[k], exact_plan(n_nodes).pairs * shares[k] ** 2)
    listed = isinstance(rule, FixedBlocks) and not callable(rule.labels)
    try:
        labels = rule.assign(len(rule.labels) if listed else n_nodes, np.random.default_rng(0))
        sizes = np.bincount(labels)
    except (LookupError, ValueError):  # a rule that does not reach so far
        return lambda _: None
    if listed:
        return lambda k: exact_plan(sizes[k])
    # Another rule's labels may mean other blocks at another size, so all get a typical node's.
    return lambda _: exact_plan(float(sizes @ sizes) / n_nodes)
