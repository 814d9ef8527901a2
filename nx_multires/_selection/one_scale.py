"""Two ways in which a clustering misleads, where all blocks lie at one scale.

In most networks some blocks are closer than others. If ties fall evenly between them instead, there
is one right number of blocks. `tests/benchmarks/special_cases.py` shows what each case buys.
"""

from collections.abc import Callable

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._fitting.brief import priors_for
from nx_multires._fitting.request import Model
from nx_multires._network import Network
from nx_multires._posterior.summarising.consensus import adjusted_rand
from nx_multires._selection.reshaping import largest_refit

_EVEN_SHAPE = 5.0  # from here, rates between blocks differ by less than half their mean
_LEAST_BLOCKS = 10  # to show that
_CLEAR = 0.85  # the adjusted Rand index between two clusterings
_ALIKE = 0.25  # clear blocks of one size are found with less spread than this


def _has_even_rates(network: Network, labels: Integers) -> bool:
    """Per pair of nodes, or in proportion to degrees. Those differ among unequal blocks."""
    laws = (priors_for(network, labels, Model(sociality=social)) for social in (False, True))
    return int(labels.max()) + 1 >= _LEAST_BLOCKS and any(
        (law.tau_a or 1) > _EVEN_SHAPE for law in laws
    )


def are_faint(
    network: Network, labels: Integers, again: Integers, coarser: Callable[[], Integers]
) -> bool:
    """Whether two clusterings differ because blocks can barely be seen, and not since they nest.

    Rates turn uneven as soon as true blocks are cut, so it may take a coarser clustering to tell.
    """
    if labels.max() + 1 < _LEAST_BLOCKS or adjusted_rand(labels, again) >= _CLEAR:
        return False
    return _has_even_rates(network, labels) or _has_even_rates(network, coarser())


def hide_small_ones(network: Network, labels: Integers) -> bool:
    """Whether the blocks are unequal, so that small ones may be scattered over their neighbours.

    No merge or split finds those again, while a large block that is cut is easily merged.
    """
    low, middle, high, large = np.quantile(np.bincount(labels)[labels], [0.25, 0.5, 0.75, 0.9])
    unequal = high - low > _ALIKE * middle and large <= largest_refit(len(network))
    return bool(unequal and _has_even_rates(network, labels))
