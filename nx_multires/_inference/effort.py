"""What each value of `effort` changes. docs/performance.md has what that costs and buys."""

from typing import NamedTuple


class Effort(NamedTuple):
    """The settings that one value of `effort` stands for."""

    scoring: float  # times the usual work on choosing the blocks
    length: float  # times the usual length of a chain
    more_doublings: int | None  # of the work, beyond the usual budget; None for a single round
    # A run stops once each error is below this share of what `reproducible` allows.
    tolerance: float
    next_up: str  # what to advise if a fit is not reproducible
    cost_of_next: float = 0  # roughly, in times the time of such a fit


EFFORTS = {
    "quick": Effort(
        scoring=0.25,
        length=0.5,
        more_doublings=None,
        tolerance=1.0,
        next_up="normal",
        cost_of_next=3,
    ),
    "normal": Effort(
        scoring=1, length=1, more_doublings=0, tolerance=0.85, next_up="thorough", cost_of_next=10
    ),
    "thorough": Effort(scoring=4, length=2, more_doublings=4, tolerance=0.7, next_up=""),
}
