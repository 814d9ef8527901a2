"""Which candidate of `fit.selection`, if any, is a second scale that fits nearly as well.

It is judged against the communities that the fit reports. The chains may have started with another
number, since they start at several scales and can join blocks.
"""

import math
from typing import Any

Row = dict[str, Any]

# Another scale has this many times more or fewer blocks, and Leiden finds them again. Its score is
# within so many nats per node, and this share, of the best.
_LEAST_RATIO, _LEAST_STABILITY = 1.25, 0.98
_NEARLY_IN_NATS, _NEARLY_AS_A_SHARE = 0.1, 0.05


def _is_open(row: Row) -> bool:
    """Return whether "close_call" is still to be filled. Older files have their own, or none."""
    return row.get("close_call", False) is None


def other_scale(rows: list[Row], n_communities: int) -> Row | None:
    """Return the best stable candidate at a clearly different scale, if it scores nearly best."""
    several = [row for row in rows if _is_open(row) and row["n_blocks"] >= 2]
    best = max((row["score"] for row in several), default=0.0)
    least_score = max(best - _NEARLY_IN_NATS - _NEARLY_AS_A_SHARE * best, 0)
    rivals = [
        row
        for row in several
        if abs(math.log(row["n_blocks"] / n_communities)) >= math.log(_LEAST_RATIO)
        and row["stability"] >= _LEAST_STABILITY
        and row["score"] >= least_score
    ]
    return max(rivals, key=lambda row: row["score"], default=None)


def with_close_call(rows: list[Row], n_communities: int) -> list[Row]:
    """Return the rows with "close_call", which marks the other scale."""
    rival = other_scale(rows, n_communities)
    return [row | {"close_call": row is rival} if _is_open(row) else row for row in rows]
