"""`compare_communities`: how far the communities of two fits agree, beside what noise allows."""

import textwrap
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nx_multires._arrays import Floats, Integers
from nx_multires._posterior.record import end_to_end
from nx_multires._posterior.result import MultiresolutionFit, check_fit
from nx_multires._posterior.summarising.consensus import adjusted_rand
from nx_multires._support.tables import row_argmax, table

_MOST_DRAWS, _LEAST_DRAWS, _NODES_IN_DRAWS = 400, 20, 4e6  # the last is draws times nodes
_LOW_QUANTILE = 0.025
# Fits are somewhat surer than they should be, so a smaller shortfall is never called a change.
_LEAST_SHORTFALL = 0.1
_LEAST_TELLING_BASELINE = 0.3  # below it, even a large change would hardly lower the agreement
_UNLIKE_COUNTS = 1.5  # the ratio of two numbers of communities that suggests different scales
_ROWS_SHOWN, _LINE_WIDTH = 10, 88


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CommunityComparison:
    """What `compare_communities` found. Print it for a reading in plain words.

    Attributes
    ----------
    agreement : float
        The adjusted Rand index of the two fits' communities: 1 if they are the same, and about 0
        if they are unrelated.
    baseline : float
        The agreement that the fits' own doubt would give if nothing had changed.
    threshold : float
        An agreement below this is more than that doubt explains.
    matches : pandas.DataFrame
        A row for each community of either fit with its best match in the other, the largest first.
        "first" and "second" are their numbers, "first_size" and "second_size" count their members
        among the compared nodes, and "shared" those in both. "overlap" is "shared" as a fraction
        of those in either. "mutual" says that each is the other's best match. Other rows show
        communities that split, merged or scattered, so a number can appear more than once.
    n_shared : int
        The number of nodes that both fits have.
    n_compared : int
        The number of those that neither fit set aside. All other attributes describe these.
    cautions : tuple of str
        Reasons why the agreement, beside the baseline, may say little about change.
    """

    agreement: float
    baseline: float
    threshold: float
    matches: pd.DataFrame
    n_shared: int
    n_compared: int
    cautions: tuple[str, ...]

    def _reading(self) -> str:
        """Say in a sentence how the agreement stands to the baseline."""
        if self.agreement >= self.threshold:
            return "No sign of change beyond the fits' own doubt."
        if self.cautions:
            return "The communities differ, but that need not mean change."
        return "The communities differ by more than the fits' own doubt explains."

    def __repr__(self) -> str:
        nodes = f"{self.n_shared:,} in both fits"
        if self.n_compared < self.n_shared:
            nodes += f", of which {self.n_compared:,} are placed in both and compared"
        lines = [
            f"nodes      {nodes}",
            f"agreement  {self.agreement:.2f} (1 is the same communities, 0 is chance)",
            f"baseline   {self.baseline:.2f} if nothing had changed; doubt explains down to "
            f"{self.threshold:.2f}",
        ]
        for caution in self.cautions:
            lines += textwrap.wrap(
                caution, _LINE_WIDTH, initial_indent="caution    ", subsequent_indent=" " * 11
            )
        shown = self.matches.head(_ROWS_SHOWN)
        lines += shown.to_string(index=False, float_format="{:.2f}".format).splitlines()
        if hidden := len(self.matches) - len(shown):
            lines.append(f"and {hidden:,} more: see matches")
        return "\n  ".join([self._reading(), *lines])


def compare_communities(
    first: MultiresolutionFit, second: MultiresolutionFit
) -> CommunityComparison:
    """Match the communities of two fits, and say whether they differ by more than noise.

    Two fits of sparse graphs disagree even if nobody has changed community, because neither is
    sure where everyone belongs. So read the agreement beside its baseline, and not beside 1.

    Parameters
    ----------
    first, second : MultiresolutionFit
        Fits with nodes in common, such as those of two waves of a survey. Only nodes that are in
        both, and that neither has set aside, are compared.

    Returns
    -------
    CommunityComparison

    Raises
    ------
    TypeError
        If either is not a fit.
    ValueError
        If the fits have placed fewer than two nodes in common.

    Notes
    -----
    Each posterior draw is a guess at the true communities, so a fit's agreement with its own draws
    estimates its agreement with the truth. The baseline is the product of the two fits' means, as
    the correlation of two noisy measurements is the product of their correlations with the truth.
    The threshold is the 2.5% quantile of that product over pairs of draws, and at least 0.1 below
    the baseline. It is a rule of thumb, and not a test with an exact error rate.

    This treats the two graphs as independent, given the communities. Ties that last from one wave
    to the next make the fits err alike, which raises the agreement and can hide a change.

    Examples
    --------
    >>> waves = [nx.planted_partition_graph(3, 20, 0.6, 0.02, seed=wave) for wave in (1, 2)]
    >>> fits = [nxm.multiresolution_fit(G, 3, seed=1) for G in waves]
    >>> comparison = nxm.compare_communities(*fits)
    >>> comparison.agreement >= comparison.threshold
    True
    >>> comparison.matches["shared"].tolist()
    [20, 20, 20]
    """
    fits = {"first": check_fit(first, "first"), "second": check_fit(second, "second")}
    in_first, in_second = _shared_nodes(first, second)
    placed = ~first._posterior.is_aside()[in_first] & ~second._posterior.is_aside()[in_second]
    if placed.sum() < 2:
        raise ValueError(
            f"first and second have {len(placed):,} of their nodes in common, and {placed.sum()} "
            "that neither has set aside. A comparison of communities needs at least two."
        )
    in_first, in_second = in_first[placed], in_second[placed]
    labels = first._posterior.labels[in_first], second._posterior.labels[in_second]
    products = np.outer(_own_agreements(first, in_first), _own_agreements(second, in_second))
    baseline, matches = float(products.mean()), _matches(*labels)
    return CommunityComparison(
        agreement=adjusted_rand(*labels),
        baseline=baseline,
        threshold=min(float(np.quantile(products, _LOW_QUANTILE)), baseline - _LEAST_SHORTFALL),
        matches=matches,
        n_shared=len(placed),
        n_compared=len(in_first),
        cautions=_cautions(fits, matches, baseline),
    )


def _shared_nodes(first: MultiresolutionFit, second: MultiresolutionFit) -> Integers:
    """Return the indices, in each of two fits, of the nodes that both have, as (2, node)."""
    nodes, index = first._network.nodes, second._network.index
    pairs = [(place, index[node]) for place, node in enumerate(nodes) if node in index]
    if not pairs:
        raise ValueError(
            f"first and second have no node in common: one has nodes such as {nodes[0]!r}, and the "
            f"other such as {second._network.nodes[0]!r}. Give a node the same label in both."
        )
    return np.array(pairs).T


def _own_agreements(fit: MultiresolutionFit, nodes: Integers) -> Floats:
    """Return the adjusted Rand index, on these nodes, of a fit's communities with its own draws."""
    draws, labels = end_to_end(fit._posterior.partitions.pooled()), fit._posterior.labels[nodes]
    count = int(np.clip(_NODES_IN_DRAWS / len(nodes), _LEAST_DRAWS, _MOST_DRAWS))
    rows = np.linspace(0, len(draws) - 1, min(count, len(draws))).astype(int)
    return np.array([adjusted_rand(labels, draws[row, nodes]) for row in rows]).clip(0)


def _matches(first: Integers, second: Integers) -> pd.DataFrame:
    """Tabulate each community of two partitions with the one that it overlaps most in the other."""
    shared = table(first, second, np.ones(len(first), np.int64)).tocoo()
    rows, columns = shared.row.astype(np.int64), shared.col.astype(np.int64)
    first_size, second_size = np.bincount(first)[rows], np.bincount(second)[columns]
    overlap = shared.data / (first_size + second_size - shared.data)
    best_for_first = row_argmax(table(rows, columns, overlap))[rows] == columns
    best_for_second = row_argmax(table(columns, rows, overlap))[columns] == rows
    pairs = pd.DataFrame(
        {
            "first": rows,
            "second": columns,
            "first_size": first_size,
            "second_size": second_size,
            "shared": shared.data,
            "overlap": overlap,
            "mutual": best_for_first & best_for_second,
        }
    )
    return pairs[best_for_first | best_for_second].sort_values(
        ["first_size", "first", "overlap"], ascending=[False, True, False], ignore_index=True
    )


def _cautions(
    fits: dict[str, MultiresolutionFit], matches: pd.DataFrame, baseline: float
) -> tuple[str, ...]:
    """Return a sentence for each reason to doubt that the baseline describes these two fits."""
    found = []
    for name, fit in fits.items():
        if not fit._plan.model.samples_blocks:
            found.append(
                f"The {name} fit's communities were fixed, so the baseline lacks their doubt and "
                "may be far too high."
            )
        elif not fit.checks.loc["communities", "reproducible"]:
            found.append(f"Another seed might change the {name} fit's communities. See its checks.")
    counts = [matches[name].nunique() for name in fits]
    if max(counts) > _UNLIKE_COUNTS * min(counts):
        found.append(
            f"The fits have {counts[0]:,} and {counts[1]:,} communities, so they may describe the "
            "same structure at two scales. Fit both with the same resolution=."
        )
    if baseline < _LEAST_TELLING_BASELINE:
        found.append("The fits are too unsure of their communities for a change to show.")
    return tuple(found)
