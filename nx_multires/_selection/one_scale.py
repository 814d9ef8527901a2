"""Two ways in which a clustering misleads, where all blocks lie at one scale.

In most networks some blocks are closer than others. If ties fall evenly between them instead, there
is one right number of blocks. `tests/benchmarks/special_cases.py` shows what each case buys.
"""

from collections.abc import Callable

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._fitting.request import Model
from nx_multires._fitting.start_priors import priors_for
from nx_multires._network import Network
from nx_multires._posterior.summarising.consensus import adjusted_rand
from nx_multires._selection.reshaping import largest_refit

_EVEN_SHAPE = 5.0  # from here, rates between blocks differ by less than half their mean
_LEAST_BLOCKS = 10  # that can be faint
_CLEAR = 0.85  # the adjusted Rand index between two clusterings
_ALIKE = 0.25  # clear blocks of one size are found with less spread than this
# Up to so many nodes, a search can afford to join blocks that were cut in four.
_QUARTERS_UP_TO = 4000


def _has_even_rates(network: Network, labels: Integers) -> bool:
    """Return whether blocks are tied at one rate: per pair of nodes, or in proportion to degree.

    The prior of the shape is centred on uneven rates, so a few blocks show this only if many ties
    run between them.
    """
    priors = (priors_for(network, labels, Model(sociality=social)) for social in (False, True))
    return any((prior.tau_a or 1) > _EVEN_SHAPE for prior in priors)


def are_faint(
    network: Network, labels: Integers, again: Integers, coarser: Callable[[], Integers]
) -> bool:
    """Return whether two clusterings differ because blocks are weakly separated, and not nested.

    Rates turn uneven as soon as true blocks are cut, so it may take a coarser clustering to tell.
    """

    def are_many_and_even(some: Integers) -> bool:
        """Return whether a partition has many blocks, all tied at about one rate."""
        return int(some.max()) + 1 >= _LEAST_BLOCKS and _has_even_rates(network, some)

    if labels.max() + 1 < _LEAST_BLOCKS or adjusted_rand(labels, again) >= _CLEAR:
        return False
    return are_many_and_even(labels) or are_many_and_even(coarser())


def refinement_for_small_blocks(network: Network, labels: Integers) -> int:
    """Return the factor by which to raise the resolution: above 1 if block sizes are unequal.

    Small ones may then be scattered over their neighbours. No join or split finds those again,
    while a large block that is cut is easily joined.
    """
    low, middle, high, large = np.quantile(np.bincount(labels)[labels], [0.25, 0.5, 0.75, 0.9])
    unequal = high - low > _ALIKE * middle and large <= largest_refit(len(network))
    if not (unequal and _has_even_rates(network, labels)):
        return 1
    return 4 if len(network) <= _QUARTERS_UP_TO else 2
