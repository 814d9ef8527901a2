"""The table of a longitudinal fit's steps, and its printed form."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from nx_multires._inference.terms.carry_over import POSITION
from nx_multires._network import edges_of
from nx_multires._network.covariates import look_up
from nx_multires._network.waves import past_of
from nx_multires._posterior.display import other_scale_line, verdict_lines
from nx_multires._posterior.record import end_to_end
from nx_multires._posterior.summarising.statistics import hdi, normal_interval

if TYPE_CHECKING:
    from nx_multires._posterior.longitudinal import LongitudinalFit

_STEPS_SHOWN = 10
_KEY = (
    "moved: nodes whose likeliest community changed. stayed: the estimated share that kept theirs.",
    "kept: the chance that an earlier edge is there again. afresh: its chance by closeness alone.",
)


def wave_index(names: list[Hashable], name: str = "wave") -> pd.Index:
    """Return an index of the waves' names as they are: tuples stay whole."""
    plain = all(type(one) is int for one in names)
    return pd.Index(names, dtype=None if plain else object, name=name, tupleize_cols=False)


def step_table(waves: LongitudinalFit, probability: float) -> pd.DataFrame:
    """Tabulate the steps. `LongitudinalFit.summary` defines the columns."""
    sizes, on_both = np.diff(waves._roster.bounds), waves.moved.notna().sum().to_numpy()
    later = [(wave, edges_of(wave)) for wave in waves._waves[1:]]

    def estimate(name: str) -> dict[str, Any]:
        """Return the columns of one series' mean and interval."""
        draws = end_to_end(waves._persistence[name])
        if name == "stayed":  # a count of few movers is far from normal
            low, high = hdi(draws, probability)
        else:
            low, high = normal_interval(draws, probability, 1)
        return {name: draws.mean(axis=0), f"{name}_hdi_low": low, f"{name}_hdi_high": high}

    columns = {
        "nodes": on_both,
        "joined": sizes[1:] - on_both,
        "left": sizes[:-1] - on_both,
        "moved": (waves.membership.diff(axis=1).iloc[:, 1:].fillna(0) != 0).sum().to_numpy(),
        **estimate("stayed"),
        "edges": [len(edges) for _, edges in later],
        "new_edges": [int((~look_up(past_of(wave).latest, edges)).sum()) for wave, edges in later],
        **estimate("p_kept"),
        **estimate("p_afresh"),
    }
    return pd.DataFrame(columns, wave_index(list(waves)[1:], "step"))


def _numbers_by_wave(waves: LongitudinalFit) -> list[set[int]]:
    """Return the numbers of the communities that each wave has."""
    return [set(fit._numbers[fit._posterior.fitted_blocks()].tolist()) for fit in waves.values()]


def _communities(waves: LongitudinalFit) -> str:
    """Count the communities in all, those in every wave, and any nodes set aside."""
    by_wave = _numbers_by_wave(waves)
    ever, always = len(set.union(*by_wave)), len(set.intersection(*by_wave))
    text = f"{ever:,}" if ever == always else f"{ever:,}, with {always:,} in every wave"
    if ever == 1:
        text += ", so that nobody can be seen to move"
    if aside := set().union(*(fit.set_aside for fit in waves.values())):
        text += f"; {len(aside):,} of the nodes set aside"
    return text


def _share(row: pd.Series, name: str) -> str:
    """Format a share and its interval in per cent."""
    if np.isnan(row[name]):
        return "-"
    return f"{row[name]:.0%} ({100 * row[name + '_hdi_low']:.0f} to {row[name + '_hdi_high']:.0%})"


def describe_waves(waves: LongitudinalFit) -> str:
    """Return what `print(waves)` shows."""
    first, table = next(iter(waves.values())), waves.summary()
    kind = "directed waves" if first._plan.model.directed else "waves"
    facts = {
        "graphs": f"{len(waves):,} {kind} of {len(waves.nodes):,} nodes in all",
        "communities": _communities(waves),
        **other_scale_line(first._notes.selection, len(set.union(*_numbers_by_wave(waves)))),
        **verdict_lines(waves._verdicts),
    }
    if first._plan.model.latent_dim:
        correlation = waves._steps["correlation"][..., POSITION].mean()
        facts["positions"] = (
            f"on a community's map, they correlate at {correlation:.2f} from wave to wave"
        )
    lines = [f"{name:<13} {text}" for name, text in facts.items()]
    line = "{:<13}{:>7}{:>7}{:>7}{:>7}  {:<19}{:<19}{}".format
    lines.append(line("step to", "nodes", "joined", "left", "moved", "stayed", "kept", "afresh"))
    for name, row in table.head(_STEPS_SHOWN).iterrows():
        counts = (f"{row[column]:,.0f}" for column in ("nodes", "joined", "left", "moved"))
        shares = (_share(row, column) for column in ("stayed", "p_kept", "p_afresh"))
        lines.append(line(f"{name!s:.12}", *counts, *shares))
    if len(table) > _STEPS_SHOWN:
        lines.append(f"and {len(table) - _STEPS_SHOWN:,} more: see summary()")
    return "\n  ".join(["LongitudinalFit", *lines, *_KEY])
