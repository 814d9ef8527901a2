"""The groups within each community."""

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._posterior.record import Posterior, end_to_end
from nx_multires._posterior.summarising.labels import one_to_one_naming

_MOST_DRAWS = 200


def modal_groups(posterior: Posterior, n_groups: int) -> Integers:
    """Return each node's most frequent group, after undoing label switching block by block."""
    found = np.zeros(len(posterior.labels), np.int64)
    if not n_groups:
        return found
    draws = end_to_end(
        posterior.snapshots["group"][posterior.pooled | (posterior.mode_of_chain == 0)]
    )
    draws, order = draws[:: 1 + len(draws) // _MOST_DRAWS], np.argsort(posterior.labels)
    for members in np.split(order, np.bincount(posterior.labels).cumsum()[:-1]):
        found[members] = one_to_one_naming(draws[:, members], n_groups).labels
    return found
