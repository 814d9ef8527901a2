"""Attributes as people store them."""

import difflib
import math
from collections.abc import Iterable, Mapping
from typing import Any

from nx_multires._partition.given import is_absent

_MOST_LISTED = 8


def as_number(value: Any) -> float | None:
    """NaN if the value is absent, and None if it is no number. Text counts if it spells one."""
    if is_absent(value):
        return math.nan
    try:
        return None if isinstance(value, complex) else float(value)
    except (TypeError, ValueError):
        return None
    except OverflowError:
        return math.inf


def no_such_attribute(
    option: str, name: Any, owner: str, rows: Iterable[Mapping[Any, Any]]
) -> ValueError:
    """The error for an attribute that no node, or no edge, has a value for."""
    present = sorted({str(key) for row in rows for key in row if key != name})
    close = difflib.get_close_matches(str(name), present, 1) or [
        key for key in present if key.lower().strip() == str(name).lower().strip()
    ]
    if close:
        remedy = f"Did you mean {close[0]!r}?"
    elif present:
        remedy = f"Choose from {present[:_MOST_LISTED]}."
    else:
        remedy = f"Set it with nx.set_{owner}_attributes."
    return ValueError(f"{option} names {name!r}, but no {owner} of G has a value for it. {remedy}")
