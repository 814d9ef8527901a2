"""A node attribute as numbers or as categories, with what to say about it."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from nx_multires._api.reading.values import as_number, remedy_for, spells_no_value
from nx_multires._arrays import Floats
from nx_multires._network import Node
from nx_multires._support.arguments import is_absent

_MOST_LISTED = 5
_CODE = re.compile(r"-[1789]|-?(9+[6789]?|88+|77+)")  # as surveys write "no answer"
_MOST_OUTLIERS, _FAR = 3, 3  # distinct values, and their gap as a multiple of the others' range
_TO_NONE = "set it to None, or read the file with na_values="


class Column(NamedTuple):
    """A node attribute as numbers, with a description and any warning about it."""

    values: Floats  # categories are numbered, and NaN is absent
    remark: str
    caution: str


def spelt(category: Any) -> str:
    """Return a category as text, with 2.0 as "2": a column with blanks turns ints to floats."""
    whole = isinstance(category, float | np.floating) and float(category).is_integer()
    return str(int(category) if whole else category)


def _listed(values: Iterable[str]) -> str:
    """Join the first few texts with commas, and say how many more there are."""
    texts = [f"{text:.24}" for text in values]
    more = len(texts) - _MOST_LISTED
    listed = ", ".join(texts[:_MOST_LISTED])
    return f"{listed} and {more:,} more" if more > 0 else listed


def _absent(values: Floats) -> str:
    """Return a clause that counts the nodes without a value, or "" if there are none."""
    count = int(np.isnan(values).sum())
    if not count:
        return ""
    return f", absent for {count:,} {'nodes' if count > 1 else 'node'}"


def count_categories(name: str, raw: Iterable[Any]) -> Counter[Hashable]:
    """Count each value that is not absent, or raise TypeError if one is unhashable."""
    try:
        return Counter(value for value in raw if not is_absent(value))
    except TypeError:
        raise TypeError(
            f"The attribute {name!r} must hold one category for each node, such as a string."
        ) from None


def in_order(categories: Iterable[Hashable]) -> list[Any]:
    """Sort categories of mixed types: numbers first, and then the others by their repr."""
    return sorted(categories, key=lambda c: (0, c, "") if isinstance(c, Real) else (1, 0, repr(c)))


def read_categories(name: str, raw: Sequence[Any]) -> Column:
    """Read a node attribute as categories, numbered in sorted order."""
    categories = in_order(count_categories(name, raw))
    codes = {category: code for code, category in enumerate(categories)}
    values = np.array([np.nan if is_absent(value) else codes[value] for value in raw], float)
    remark = f"categories {_listed(map(spelt, categories))}{_absent(values)}"
    return Column(values, remark, _caution_about_categories(name, categories))


def _caution_about_categories(name: str, categories: list[Any]) -> str:
    """Return a warning about categories that are spelt alike or may mean "no answer", or ""."""
    spellings, numbers = defaultdict(list), []
    for category in categories:
        if (number := as_number(category)) is not None and np.isfinite(number):
            numbers.append(number)
        key = " ".join(category.casefold().split()) if isinstance(category, str) else category
        spellings[number if numbers[-1:] == [number] else key].append(category)
    parts = []
    if alike := [group for group in spellings.values() if len(group) > 1]:
        groups = "; ".join(
            " and ".join(sorted(map(_quoted, group))) for group in alike[:_MOST_LISTED]
        )
        parts.append(
            f"The attribute {name!r} has categories that differ only in case, spaces or type: "
            f"{groups}. They count as different. If they are the same, spell them alike."
        )
    codes = [repr(category) for category in categories if spells_no_value(category)]
    if codes := codes + [f"{code:g}" for code in _strip_codes(np.unique(numbers))[0]]:
        parts.append(
            f"The attribute {name!r} has {_listed(codes)}, which counts as a category of its own. "
            f"If it marks an absent value, {_TO_NONE}."
        )
    return " ".join(parts)


def _quoted(value: Any) -> str:
    """Return a category for a message, in quotes if it is a string."""
    return repr(str(value)) if isinstance(value, str) else spelt(value)


def read_numbers(name: str, raw: Sequence[Any], nodes: Sequence[Node]) -> Column:
    """Read a node attribute as numbers, or raise ValueError for one that is not finite.

    An absent value becomes NaN.
    """
    numbers = list(map(as_number, raw))
    for node, value, number in zip(nodes, raw, numbers, strict=True):
        if number is None or np.isinf(number):
            remedy = "Use 'same' or 'activity' for categories, and None for an absent value."
            raise ValueError(
                f"The attribute {name!r} of the node {node!r} is {value!r:.40}, not a finite "
                f"number. {remedy_for(value, remedy)}"
            )
    values = np.array(numbers, float)
    known = values[~np.isnan(values)]
    remark = span_of(known) + _absent(values)
    return Column(values, remark, caution_about_numbers(f"The attribute {name!r}", known, "node"))


def span_of(numbers: Floats) -> str:
    """Describe the range of the numbers, or return "" if there are none."""
    return f"from {numbers.min():.6g} to {numbers.max():.6g}" if len(numbers) else ""


def caution_about_numbers(subject: str, numbers: Floats, owner: str) -> str:
    """Return a warning about a few values far from all others, or "" if there are none.

    Such values decide an effect, and are often codes for no answer.
    """
    odd, rest = _strip_codes(np.unique(numbers))
    for count in range(1, _MOST_OUTLIERS + 1):
        for few, others in ((rest[:count], rest[count:]), (rest[-count:], rest[:-count])):
            if len(others) > 1 and np.isin(numbers, others).mean() > 0.5:
                gap = max(others[0] / 2 - few[-1] / 2, few[0] / 2 - others[-1] / 2)
                if gap / _FAR > others[-1] / 2 - others[0] / 2:
                    odd += few.tolist()
    if not odd:
        return ""
    marked = np.isin(numbers, odd)
    owners = f"{owner}s" if marked.sum() > 1 else owner
    return (
        f"{subject} is {_listed(f'{value:g}' for value in np.unique(odd))} for {marked.sum():,} "
        f"{owners}, and otherwise runs {span_of(numbers[~marked])}. "
        f"Such a value can decide the effect. If it marks an absent one, {_TO_NONE}. If it is "
        "real, consider a logarithm or a cap."
    )


def _strip_codes(distinct: Floats) -> tuple[list[float], Floats]:
    """Split sorted values into outlying ones that look like no-answer codes, and the others."""
    is_code = np.array([bool(_CODE.fullmatch(f"{value:.12g}")) for value in distinct[:5]], bool)
    low = int(np.cumprod(is_code & (distinct[:5] < 0)).sum())
    rest, codes = distinct[low:], distinct[:low].tolist()
    is_scale = low == 1 and distinct[0] == -distinct[-1]  # such as -1, 0, 1
    if len(rest) < 2 or is_scale or not (low and (rest[0] >= 0 or codes[-1] < 2 * rest[0] - 9)):
        rest, codes = distinct, []
    for count in range(1, min(5, len(rest) - 1)):
        if not _CODE.fullmatch(f"{rest[-count]:.12g}"):
            break
        # A gap wider than any other, and than a quarter of the others' range.
        others, gap = rest[:-count], rest[-count] - rest[-count - 1]
        if gap > max(2 * np.diff(others).max(), (others[-1] - others[0]) / 4):
            return codes + rest[-count:].tolist(), others
    return codes, rest
