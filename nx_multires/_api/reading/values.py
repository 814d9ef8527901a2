"""Attributes as people store them."""

import datetime
import difflib
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from nx_multires._support.arguments import is_absent

_MOST_LISTED = 8
_DATES, _SPANS = (datetime.date, np.datetime64), (datetime.timedelta, np.timedelta64)
_NO_VALUE = {"na", "n/a", "nan", "nat", "null", "<na>", "#n/a", "missing", ".", "?", "-"}


def as_number(value: Any) -> float | None:
    """Convert a value or its text to a float: NaN if it is absent, and None if no number."""
    if is_absent(value):
        return math.nan
    try:
        return None if isinstance(value, (complex, *_DATES, *_SPANS)) else float(value)
    except (TypeError, ValueError):
        return None
    except OverflowError:
        return math.inf


def spells_no_value(value: Any) -> bool:
    """Return whether a value is text that commonly marks an absent value, such as "NA"."""
    return isinstance(value, str) and (value.strip().lower() in _NO_VALUE or value == "None")


def remedy_for(value: Any, otherwise: str) -> str:
    """Return advice on converting this value to a number, or `otherwise` if none applies."""
    text = value.strip() if isinstance(value, str) else ""
    if isinstance(value, _DATES) or re.fullmatch(r"\d+([-/.])\d+\1\d+([ T].*)?", text):
        return "Turn dates into the unit that you want, as in pd.to_datetime(dates).dt.year."
    if isinstance(value, _SPANS):
        return "Turn spans of time into the unit that you want, as in spans / pd.Timedelta(days=1)."
    if re.fullmatch(r"[-+]?[\d.]*\d,\d[\d,.]*", text):
        return "Read the file with decimal=',', or with thousands=',' if commas group digits."
    if spells_no_value(value):
        return f"If it marks an absent value, read the file with na_values=[{value!r}]."
    if re.search(r"\d", text):
        return "Remove the units or signs around the number."
    return otherwise


def no_such_attribute(
    option: str, name: Any, owner: str, rows: Iterable[Mapping[Any, Any]], graph: str = "G"
) -> ValueError:
    """Return the error for an attribute that no node, or no edge, has a value for."""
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
    return ValueError(
        f"{option} names {name!r}, but no {owner} of {graph} has a value for it. {remedy}"
    )
