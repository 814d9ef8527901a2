"""Targets that cannot be met, and the range of values that can."""

import math
from collections.abc import Callable, Iterator

from nx_multires._models.benchmark.targets import RELATIVE, TOLERANCES


class Unmet(ValueError):
    """A target that was missed, with an estimate of the range in which it could be met.

    The range lies wholly on one side of the wanted value.
    """

    def __init__(
        self, name: str, wanted: float, ends: tuple[float, float], setting: str, remedy: str
    ) -> None:
        self.name, self.wanted, self.ends = name, wanted, ends
        self._setting, self._remedy = setting, remedy
        super().__init__(self.describe([]))

    def describe(self, ends: list[float]) -> str:
        """Return the message, with the values that work. There may be none, or only one."""
        refused = f"{self.name}={round(self.wanted, 4):.10g} cannot be met"
        if not ends:
            return f"{refused} {self._setting}. {self._remedy}"
        low, high = min(ends), max(ends)
        span = f"from {low:.10g} to {high:.10g}" if low < high else f"about {low:.10g}"
        return f"{refused}. {self._setting.capitalize()} it can be {span}. {self._remedy}"

    def comes_after(self, name: str) -> bool:
        """Return whether this target is settled after `name`, so that advice cannot cycle."""
        order = list(TOLERANCES)
        return order.index(self.name) > order.index(name)


def working_ends(unmet: Unmet, works: Callable[[float], bool]) -> list[float]:
    """Return round values at the two ends of the range, each moved inward until it works."""
    near, far = sorted(unmet.ends, key=lambda end: abs(end - unmet.wanted))
    if near > unmet.wanted:
        limit = max(2 * near, far) if unmet.name in RELATIVE else 1.0
    else:
        limit = min(near / 2, far) if unmet.name in RELATIVE else 0.0
    nearest = next(filter(works, _round_values(unmet, near, limit)), None)
    if nearest is None:
        return []
    if abs(far - unmet.wanted) <= abs(nearest - unmet.wanted):
        return [nearest]
    farthest = (v for v in _round_values(unmet, far, nearest) if v == nearest or works(v))
    return [nearest, next(farthest, nearest)]


def _round_values(unmet: Unmet, start: float, stop: float) -> Iterator[float]:
    """Yield values from `start` toward `stop`, in steps that double."""
    per_unit = 1 if unmet.name == "max_degree" else 100
    sign = 1 if stop >= start else -1
    first, last = math.ceil(sign * start * per_unit - 1e-6), round(sign * stop * per_unit)
    offset, step = 0, max(round(0.02 * abs(first)), 1) if unmet.name in RELATIVE else 1
    while first + offset < last:
        yield abs(first + offset) / per_unit
        offset = max(2 * offset, step)
    yield abs(last) / per_unit
