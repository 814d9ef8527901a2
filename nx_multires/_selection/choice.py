"""The rule by which a call with no options chooses its blocks and its model.

Near ties between resolutions are common, and to pick one would leave the result to chance. So each
gets a share of the chains, which changes smoothly with its score.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from nx_multires._arrays import Booleans, Floats
from nx_multires._fitting.request import Model
from nx_multires._inference.effort import EFFORTS
from nx_multires._inference.ensemble_budget import LARGE_GRAPH
from nx_multires._network import Network
from nx_multires._selection.candidates import Candidate
from nx_multires._selection.contest import Contest
from nx_multires._support.parallel import Workers

_FIRST_RESOLUTIONS = 0.5, 1.0, 2.0, 4.0
_LOWEST_RESOLUTION, _HIGHEST_RESOLUTION = 1 / 8, 2.0**20
# A share is in proportion to exp(score / temperature), over the root of the resolution so that the
# coarser wins a tie. The temperature follows the score's noise: it falls with the root of the ties,
# and in a small graph the many folds hold it down.
_SPREAD, _HIGHEST_TEMPERATURE, _POWER_OF_RESOLUTION = 0.7, 0.03, 0.5
_NEGLIGIBLE = 4.0  # in log share
_PLATEAU = 0.005  # in the log of the number of blocks, and in nats per tie
# Hidden ties share their short cycles, so the surplus within blocks runs wider than its standard
# error says. Among 180 small random graphs the largest was 6.4 of those.
_BEYOND_CHANCE = 7.0
_CLEARLY = 3.0  # standard errors
_CLOSE = 2.0  # another seed often moves sociality's lead by so many
# One wide latent space can imitate communities, and has no fixed borders to hold it back in a brief
# fit. It must lead them by this much, in nats per tie.
_COST_OF_BORDERS = 0.1
_LEAST_TIES, _LEAST_SHARE, _REMATCHES = 5, 0.1, 2
_QUANTILES = (np.arange(256) + 0.5) / 256


class Choice(NamedTuple):
    resolutions: Floats  # equally likely and rising; 0 stands for one block
    sociality: bool
    table: list[dict[str, Any]]  # a row for each candidate

    def at(self, quantile: float) -> float:
        return resolution_at(self.resolutions, quantile)


def resolution_at(resolutions: Floats, quantile: float) -> float:
    return float(resolutions[int(quantile * len(resolutions))])


def _log_shares(contest: Contest) -> tuple[Floats, Floats]:
    """The resolutions that have been scored, rising, and their log shares."""
    tried = np.array(sorted(contest.results.keys() - {0.0}))
    scores = [contest.results[resolution].score for resolution in tried]
    count = max(len(scores[0].of_ties) / contest.rounds, 1)
    temperature = min(_SPREAD / count**0.5, _HIGHEST_TEMPERATURE)
    logs = np.array([score.mean for score in scores]) / temperature - _POWER_OF_RESOLUTION * np.log(
        tried
    )
    return tried, logs - logs.max()


def _alike(contest: Contest, tried: Floats) -> Booleans:
    """Whether each resolution and the next lie on a plateau, with as good as the same blocks."""
    results = [contest.results[resolution] for resolution in tried]
    counts, means = np.transpose([(result.n_blocks, result.score.mean) for result in results])
    return (abs(np.diff(np.log(counts))) < _PLATEAU) & (abs(np.diff(means)) < _PLATEAU)


def _search(contest: Contest, first: Iterable[float], *, only_to_a_plateau: bool = False) -> bool:
    """Widen the range of resolutions until its ends have no share. False if none has a score."""
    wanted, asked = list(first), set[float]()
    while wanted:
        contest.enter([0.0, *wanted])
        asked.update(wanted)
        if len(contest.results) < 2:
            return False
        tried, logs = _log_shares(contest)
        if only_to_a_plateau and (_alike(contest, tried) & (logs[:-1] == 0)).any():
            break
        counts, wanted = [contest.results[resolution].n_blocks for resolution in tried], []
        if logs[0] > -_NEGLIGIBLE and counts[0] > 1.5 and tried[0] > _LOWEST_RESOLUTION:
            wanted.append(tried[0] / 2)
        # Until the number of blocks has grown, the score may only be on a plateau.
        if logs[-1] > -_NEGLIGIBLE or counts[-1] < 1.2 * counts[logs.argmax()]:
            wanted += [2 * tried[-1]] * int(tried[-1] < _HIGHEST_RESOLUTION)
        wanted = [resolution for resolution in wanted if resolution not in asked]
    return True


def _resolutions(contest: Contest) -> Floats:
    """Quantiles of their law, once it has been filled in wherever it has some mass."""
    tried, logs = _log_shares(contest)
    has_mass = np.maximum(logs[1:], logs[:-1]) > -_NEGLIGIBLE
    contest.enter(np.sqrt(tried[1:] * tried[:-1])[has_mass & ~_alike(contest, tried)])
    tried, logs = _log_shares(contest)
    grid = np.linspace(np.log(tried[0]), np.log(tried[-1]), 16 * len(tried))
    mass = np.cumsum(np.exp(np.interp(grid, np.log(tried), logs)))
    return np.exp(grid[np.searchsorted(mass, _QUANTILES * mass[-1])])


def _nearest(tried: Floats, resolutions: Floats) -> Floats:
    return tried[
        abs(np.log(resolutions.clip(1e-99))[:, None] - np.log(tried.clip(1e-99))).argmin(axis=1)
    ]


def _survey(whole: Contest, small: Contest, *, large: bool) -> Floats:
    """The resolutions, by the scores of all the ties. A large graph starts on a sample."""
    first = np.array(_FIRST_RESOLUTIONS)
    if large := large and _search(small, first):
        tried, logs = _log_shares(small)
        first = tried[logs.argmax()] * np.array([1.0, 2.0])
    found = _search(whole, first, only_to_a_plateau=large)  # the sample has looked beyond it
    return _resolutions(whole) if found else np.zeros(len(_QUANTILES))


def _with_one_block(resolutions: Floats, evidence: float) -> Floats:
    """`evidence` for it is in standard errors."""
    share = ndtr(evidence)
    if not _LEAST_SHARE < share < 1 - _LEAST_SHARE:
        return resolutions * (share < 0.5)
    ranks = ((_QUANTILES - share) / (1 - share) * len(resolutions)).clip(0).astype(int)
    return np.where(share > _QUANTILES, 0.0, resolutions[ranks])


def _lead_of_one_block(
    first: Contest, another: Callable[[], Contest], blocks: Candidate, model: Model
) -> float:
    """In standard errors. Much hangs on it, so a close race is run again on other folds."""
    rivals, reach = [blocks._replace(resolution=0.0), blocks], -ndtri(_LEAST_SHARE)
    race = rivals, model, (_CLEARLY - reach, _CLEARLY + reach), _COST_OF_BORDERS
    leads = [first.race(*race)]
    if -reach < leads[0] - _CLEARLY < 2 * reach:
        leads += [another().race(*race) for _ in range(_REMATCHES)]
    return float(np.mean(leads))


def _row(candidate: Candidate, **figures: Any) -> dict[str, Any]:
    resolution, sociality = candidate
    kind = {"blocks": "leiden" if resolution else "one block"}
    return (
        kind | {"resolution": float(f"{resolution:.3g}") or None, "sociality": sociality} | figures
    )


def _table(
    whole: Contest,
    small: Contest,
    resolutions: Floats,
    sociality: bool,
) -> list[dict[str, Any]]:
    nearest = _nearest(np.array(list(whole.results)), resolutions)
    winner, rows = Candidate(nearest[len(nearest) // 2], sociality), []
    fits, repeated = small.fit_scores(), whole if whole.compares_folds else small
    for candidate in dict.fromkeys(
        [*(Candidate(resolution, sociality) for resolution in whole.results), *fits]
    ):
        result, used = whole.results[candidate.resolution], candidate.sociality == sociality
        error = result.score.error_against(whole.results[winner.resolution].score)
        figures = {
            "n_blocks": round(result.n_blocks),
            "score": result.score.mean,
            "error": error * whole.rounds**0.5,
            "fit_score": fits.get(candidate, np.nan),
            "stability": repeated.stability(candidate.resolution),
            "share": float(np.mean(nearest == candidate.resolution)) * used,
            "chosen": bool(candidate == winner),
        }
        rows.append(_row(candidate, **figures))
    return sorted(rows, key=lambda row: row["resolution"] or 0)


def _without_evidence(sociality: bool) -> Choice:
    figures = dict.fromkeys(["score", "error", "fit_score"], np.nan)
    row = _row(
        Candidate(0.0, sociality), n_blocks=1, **figures, stability=1.0, share=1.0, chosen=True
    )
    return Choice(np.zeros(len(_QUANTILES)), sociality, [row | {"close_call": False}])


def choose(
    seed: np.random.SeedSequence,
    networks: list[Network],
    model: Model,
    sociality: bool | None,
    workers: Workers,
    effort: str = "normal",
) -> Choice:
    """Choose blocks, and sociality if that is None, for all networks."""
    if max(network.n_ties for network in networks) < _LEAST_TIES:
        return _without_evidence(bool(sociality))

    def contest(*, for_fits: bool = True) -> Contest:
        return Contest(
            seed.spawn(1)[0], networks, workers, for_fits=for_fits, effort=EFFORTS[effort]
        )

    small, whole, social = contest(), contest(for_fits=False), sociality is not False
    resolutions = _survey(whole, small, large=max(map(len, networks)) > LARGE_GRAPH)
    nearest = _nearest(np.array(list(whole.results)), resolutions)
    middle = Candidate(nearest[len(nearest) // 2], social)
    for_one = _BEYOND_CHANCE - max(
        whole.results[resolution].beyond_chance for resolution in set(nearest)
    )
    if _with_one_block(resolutions, for_one).any():
        for_one = max(for_one, _lead_of_one_block(small, contest, middle, model) - _CLEARLY)
    resolutions = _with_one_block(resolutions, for_one)
    close_call = False
    if sociality is None:
        middle = middle if resolutions[len(resolutions) // 2] else Candidate(0.0)
        rivals = [middle, middle._replace(sociality=False)]
        lead = small.race(rivals, model, (_CLEARLY, _CLEARLY))
        sociality, close_call = bool(lead > _CLEARLY), bool(abs(lead - _CLEARLY) < _CLOSE)
    table = _table(whole, small, resolutions, sociality)
    table = [row | {"close_call": close_call and row["chosen"]} for row in table]
    return Choice(resolutions, sociality, table)
