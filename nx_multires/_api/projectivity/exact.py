"""Comparing two laws by enumeration."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from nx_multires._api.projectivity.results import EXACT_TOLERANCE
from nx_multires._api.projectivity.statistics import graph_statistics
from nx_multires._arrays import Floats
from nx_multires._models import enumeration


def margin(law: Floats, n: int) -> Floats:
    """Return the marginal distribution of the graph on the first `n` nodes."""
    # Along rows NumPy sums pairwise, which keeps rounding error near one unit.
    return np.ascontiguousarray(law.reshape(-1, 1 << enumeration.pair_count(n)).T).sum(axis=1)


def symmetrise(law: Floats, n: int) -> Floats:
    """Return the distribution after a random relabelling: even over isomorphic graphs."""
    codes, pairs = enumeration.all_codes(n), enumeration.pairs_in_order(n)
    # A swap and a rotation generate all permutations.
    generators = np.array([1, 0, *range(2, n)]), np.roll(np.arange(n), 1)
    images = np.concatenate([enumeration.select_pairs(codes, order[pairs]) for order in generators])
    steps = sparse.csr_array((np.ones(len(images), bool), (np.tile(codes, 2), images)))
    shape_of = connected_components(steps, directed=False)[1]
    return (np.bincount(shape_of, law) / np.bincount(shape_of))[shape_of]


def compare_laws(laws: dict[str, Floats], n: int) -> dict[str, Any]:
    """Compare two named distributions on `n` nodes, and return the fields of a `Comparison`."""
    codes, (first, second) = enumeration.all_codes(n), laws.values()
    chunks = np.array_split(codes, 1 + len(codes) // 50_000)
    values = pd.concat(
        pd.DataFrame(graph_statistics(enumeration.to_adjacency(c, n))) for c in chunks
    )
    table = pd.DataFrame({name: law @ values for name, law in laws.items()})
    spread = np.sqrt((first + second) / 2 @ (values - table.mean(axis=1)) ** 2)
    table["difference"] = ((second - first) @ values / spread.where(spread > 1e-9)).fillna(0)
    shown = table["difference"].abs().astype(np.float32).idxmax()
    distance = abs(first - second).sum() / 2
    return {
        "exact": True,
        "distance": float(distance),
        "p_value": None,
        "statistic": shown if distance >= EXACT_TOLERANCE else None,
        "table": table,
        "_shown": shown,
        "_laws": pd.DataFrame(laws).groupby(values[shown].round(9).to_numpy()).sum(),
    }
