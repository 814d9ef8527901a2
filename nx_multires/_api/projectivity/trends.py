"""From estimates on subsamples to a verdict on each parameter."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from nx_multires._arrays import Floats

Name = tuple[str, str]  # (model, parameter)
Estimates = dict[Name, Floats]  # draws

DRIFTS, STABLE, UNCERTAIN = "drifts", "stable", "too uncertain to tell"
# A wider band shows the prior, as when too few ties are left to tell sigma from 0.
_WIDEST_INFORMATIVE_BAND = 10
_BAND = 0.025, 0.975


def tabulate(
    estimates: list[Estimates], plan: list[int], tolerance: Callable[[Name], float]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return two tables: estimates by parameter and size, and trends by parameter.

    `plan` has the size of each fit in `estimates`. The whole graph comes first.
    """
    rows, trends = {}, {}
    for name, whole in estimates[0].items():
        fits: dict[int, list[Floats]] = {size: [] for size in sorted(set(plan))}
        for found, size in zip(estimates, plan, strict=True):
            if name in found:
                fits[size].append(found[name])
        # Where most subsamples determine nothing, the rest are no fair sample.
        usable = {
            size: np.concatenate(draws)
            for size, draws in fits.items()
            if 2 * len(draws) > plan.count(size)
        }
        change, low, high = _trend(usable)
        verdict = _verdict(low, high, tolerance(name), complete=len(usable) == len(fits))
        trends[name] = change, low, high, tolerance(name), verdict
        for size, draws in fits.items():
            drifts = verdict == DRIFTS and size < plan[0]
            rows[*name, size] = *_row(draws, whole), drifts, len(draws)
    return (
        _frame(rows, ["model", "parameter", "size"], "estimate drift low high drifts fits"),
        _frame(trends, ["model", "parameter"], "change low high tolerance verdict"),
    )


def _frame(rows: dict, levels: list[str], columns: str) -> pd.DataFrame:
    """Return rows as a sorted data frame. `columns` has their names, separated by spaces."""
    index = pd.MultiIndex.from_tuples(rows, names=levels)
    return pd.DataFrame(rows.values(), index, columns.split()).sort_index()


def _row(fits: list[Floats], whole: Floats) -> tuple[float, ...]:
    """Return the subsamples' median, its drift from the whole graph's, and a 95% band for that."""
    pooled = np.concatenate(fits) if fits else np.full(1, np.nan)
    low, high = np.quantile(pooled - np.resize(whole[::-1], len(pooled)), _BAND)
    return float(np.median(pooled)), float(np.median(pooled) - np.median(whole)), low, high


def _trend(draws_at: dict[int, Floats]) -> tuple[float, float, float]:
    """Return a trend's change from the whole graph to the smallest subsample, and its 95% band.

    Each line is fitted to one draw at each log size, so the band counts the choice of subsample and
    the uncertainty of every fit.
    """
    if len(draws_at) < 2:
        return np.nan, np.nan, np.nan
    rng, count = np.random.default_rng(0), max(map(len, draws_at.values()))
    draws = np.array([rng.permutation(np.resize(draws, count)) for draws in draws_at.values()])
    log_sizes = np.log(list(draws_at))
    changes = -np.ptp(log_sizes) * np.polyfit(log_sizes, draws, 1)[0]
    low, high = np.quantile(changes, _BAND)
    return float(np.median(changes)), low, high


def _verdict(low: float, high: float, tolerance: float, *, complete: bool) -> str:
    """Judge a trend by its band: stable, drifting, or too uncertain to tell."""
    if complete and -tolerance < low and high < tolerance:  # even if a slight trend is certain
        return STABLE
    return DRIFTS if (low > 0 or high < 0) and high - low < _WIDEST_INFORMATIVE_BAND else UNCERTAIN
