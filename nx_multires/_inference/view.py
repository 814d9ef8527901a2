"""One draw of the whole model, with all that predicting and simulating need. It is called a view.

A view numbers the blocks as its chain did, unless its `Forecast` is `aligned`. To name them after a
fit's communities, use `consensus.name_views`. K is the view's number of blocks.
"""

from typing import Any, NotRequired, TypedDict, cast

from numpy.typing import NDArray

from nx_multires._arrays import Arrays
from nx_multires._inference.terms import PER_NODE

Array = NDArray[Any]  # of single or double precision, depending on where the draw was kept


class View(TypedDict):
    """The values of one draw. An entry that is not required is there if the model has its term."""

    # By node
    block: Array
    pos: NotRequired[Array]  # (node, axis), in its block's own frame
    sociality: NotRequired[Array]
    inactive: NotRequired[Array]  # whether it forms no ties at all
    tilt: NotRequired[Array]  # half its sender effect less half its receiver effect
    strength: NotRequired[Array]  # what it adds to the log weight of its edges
    group: NotRequired[Array]  # within its block
    affinity: NotRequired[Array]  # (node, group): what a partner in that group adds to the logit
    leanings: NotRequired[Array]  # (node, end, layer)

    # By block
    beta: Array
    sigma: NotRequired[Array]  # files of format versions 1 to 4 may lack it
    width: Array  # the sum of its members' degree propensities

    # Between blocks. A rate is -log(1 - tau).
    keys: Array  # the listed pairs of blocks, as higher * K + lower, rising
    rates: Array  # of the listed pairs
    shapes: NotRequired[Array]  # of their Beta distributions, if the rates were counted
    law: Array  # (a, b): an unlisted pair has the rate a / (b + the product of its widths)

    # Of the whole network
    sociality_sd: NotRequired[Array]
    effects: NotRequired[Array]  # by covariate
    mutual: NotRequired[Array]  # the reciprocity, and the log weight of mutual ties between blocks
    block_lean: NotRequired[Array]  # (from, to): which way ties between two blocks tend to run
    weight_law: NotRequired[Array]  # these four are the fields of `weights.Weights`
    weight_level: NotRequired[Array]
    weight_table: NotRequired[Array]
    weight_scale: NotRequired[Array]
    layer_effects: NotRequired[Array]  # (regressor, layer), with the rows of `layer_law.py`
    carried_keep: NotRequired[Array]  # these four are the fields of `carry_over.CarryOver`
    carried_log_share: NotRequired[Array]
    carried_correlation: NotRequired[Array]
    carried_variance: NotRequired[Array]


def by_name(view: View) -> Arrays:
    """Return the same dict, for code that treats many entries alike and so computes their names."""
    return cast(Arrays, view)


def as_view(entries: Arrays) -> View:
    """Return the same dict, once it holds all that a view requires."""
    return cast(View, entries)


def node_values(view: View) -> Arrays:
    """Return the entries that have a value for each node."""
    return {name: by_name(view)[name] for name in PER_NODE if name in view}


def with_entries(view: View, entries: Arrays) -> View:
    """Return a view with these entries added or replaced. It shares the others' memory."""
    return as_view(by_name(view) | entries)
