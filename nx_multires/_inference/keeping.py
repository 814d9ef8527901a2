"""How many snapshots and views a fit can afford to keep.

A snapshot is a draw at which each node's values are kept. A view, or predictive draw, is a dict of
all that one draw needs to predict ties. Companions are extra chains that serve only to predict.
"""

import numpy as np

_SNAPSHOT_BYTES, _MOST_SNAPSHOTS, _LEAST_OF_A_CHAIN = 200e6, 1000, 2
_BYTES_PER_VALUE, _VALUES_OF_LABELS = 4, 2  # a node's block, in its chain's numbers and the fit's
# Beside views, snapshots serve only to count memberships, for which few are enough.
_NODES_IN_SNAPSHOTS, _LEAST_TO_COUNT, _MOST_TO_COUNT = 4e6, 10, 40  # the last two for each chain
_LEAST_IN_JOINT_FIT = 4  # for each chain
_NODES_IN_VIEWS, _LEAST_VIEWS, _MOST_VIEWS = 5e5, 16, 160


def snapshot_count(n_nodes: int, values_per_node: int, chains: int, *, has_views: bool) -> int:
    """Return how many snapshots each of so many chains may keep."""
    values = values_per_node + (_VALUES_OF_LABELS if has_views else 0)
    in_all = min(_SNAPSHOT_BYTES / (_BYTES_PER_VALUE * n_nodes * values), _MOST_SNAPSHOTS)
    if has_views:
        enough = np.clip(_NODES_IN_SNAPSHOTS / (n_nodes * chains), _LEAST_TO_COUNT, _MOST_TO_COUNT)
        in_all = min(in_all, enough * chains)
    return max(int(in_all / chains), _LEAST_OF_A_CHAIN)


def joint_snapshot_limit(n_nodes: int, chains: int) -> int:
    """Return the most snapshots for each chain of a joint fit with so many nodes in all."""
    return max(int(_NODES_IN_SNAPSHOTS / (n_nodes * chains)), _LEAST_IN_JOINT_FIT)


def view_count(n_nodes: int) -> int:
    """Return how many views the main chains keep together. Companions keep as many again."""
    return int(np.clip(_NODES_IN_VIEWS / n_nodes, _LEAST_VIEWS, _MOST_VIEWS))
