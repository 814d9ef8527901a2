"""The verdicts of checks on models."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import pandas as pd

from nx_multires._api.projectivity.statistics import MEANINGS
from nx_multires._support.arguments import flag

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Rounding error in a sum over two million graphs stays below this.
EXACT_TOLERANCE = 1e-12


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Comparison:
    """Two laws of graphs on the same nodes, compared."""

    _PROPERTY: ClassVar[tuple[str, str]]

    exact: bool
    distance: float
    p_value: float | None
    statistic: str | None
    table: pd.DataFrame
    level: float
    _setting: str
    _shown: str
    _laws: pd.DataFrame  # of the statistic `_shown`: a row per value, a column per law
    _samples: int = 0
    _caution: str | None = None  # why the graphs that were drawn support no verdict

    @property
    def _holds(self) -> bool | None:
        """Whether no difference was found, or None if there is no verdict."""
        if self._caution:
            return None
        return (
            self.distance < EXACT_TOLERANCE if self.p_value is None else self.p_value > self.level
        )

    def __bool__(self) -> bool:
        return bool(self._holds)

    def _headline(self) -> str:
        """Return the verdict in one line."""
        adjective, noun = self._PROPERTY
        if self._caution:
            return f"No verdict on {noun} {self._setting}"
        if not self._holds:
            return f"Not {adjective} {self._setting}"
        verdict = adjective.capitalize() if self.exact else f"No evidence against {noun}"
        return f"{verdict} {self._setting}"

    def __repr__(self) -> str:
        if self._caution:
            lines = [self._caution]
        elif self.exact:
            distance = 0 if self._holds else self.distance
            lines = [f"Exact, over all graphs: the total variation distance is {distance:.8g}."]
        else:
            lines = [
                f"Permutation test on {self._samples:,} graphs of each law: p = {self.p_value:.2g}"
                f" over all statistics, at level {self.level:g}."
            ]
        if self.statistic:
            (first, second), means = self._laws.columns, self.table.loc[self.statistic]
            lines.append(
                f"The clearest difference is in {self.statistic}, with mean {means.iloc[0]:.4g} "
                f"({first}) against {means.iloc[1]:.4g} ({second}), a gap of "
                f"{abs(means.iloc[1] - means.iloc[0]):.2g}."
            )
            if self.statistic in MEANINGS:
                lines.append(f"That statistic measures {MEANINGS[self.statistic]}.")
        return "\n".join([f"{self._headline()}.", *lines])

    def plot(self, ax: Axes | None = None, *, every_statistic: bool = False) -> Axes:
        """Draw the statistic that differs most under both laws, and return the axes.

        With `every_statistic`, draw how far each one differs, so that two checks can be compared.
        """
        from nx_multires.plot._checks import differences, two_laws

        if flag("every_statistic", every_statistic):
            return differences(self.table, self.level, self._headline(), ax)
        return two_laws(self._laws, self._shown, self._headline(), ax)


class ProjectivityResult(Comparison):
    """What `check_projectivity` found. Print it for a verdict in words.

    Attributes
    ----------
    exact : bool
        Whether all graphs were enumerated.
    distance : float
        If exact, the total variation distance between the two laws. If not, the largest
        Kolmogorov-Smirnov distance over the statistics, a noisy lower bound on it.
    p_value : float or None
        The family-wise p-value, None if exact, and NaN if there is no verdict.
    statistic : str or None
        The statistic that differs most, if the laws differ.
    table : pandas.DataFrame
        Each statistic's mean under both laws and their standardised difference, and from a
        simulation its family-wise p-value.
    level : float
        The test's level.
    """

    _PROPERTY = "projective", "projectivity"

    @property
    def projective(self) -> bool | None:
        """Whether no difference was found, which from a simulation is no proof.

        None if there is no verdict, because the model's sampler could not be trusted.
        """
        return self._holds


class ExchangeabilityResult(Comparison):
    """What `check_exchangeability` found, with the attributes of `ProjectivityResult`."""

    _PROPERTY = "exchangeable", "exchangeability"

    @property
    def exchangeable(self) -> bool | None:
        """Whether no difference was found, which from a simulation is no proof.

        None if there is no verdict, because the model's sampler could not be trusted.
        """
        return self._holds
