"""The rule by which a call with no options chooses its blocks and its model.

Near ties between resolutions are common, and to pick one would leave the result to chance. So each
gets a share of the chains, which changes smoothly with the evidence.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from nx_multires._arrays import Floats, Integers
from nx_multires._fitting.request import Model
from nx_multires._network import Network
from nx_multires._selection.candidates import Candidate, shared_totals
from nx_multires._selection.contest import Contest
from nx_multires._selection.one_scale import sharpest_resolution
from nx_multires._support.parallel import Workers

_FIRST_RESOLUTIONS = 0.5, 1.0, 2.0, 4.0
_LOWEST_RESOLUTION, _HIGHEST_RESOLUTION = 1 / 16, 2.0**20
# A resolution's share is in proportion to exp(score / (3 errors)) z^3 / resolution^2, where z says
# how far beyond chance its blocks hold the hidden ties. The score alone is too noisy, and z alone
# would cut latent spaces. On real networks, other such constants gave much the same steadiness.
_ERRORS, _POWER_OF_Z, _POWER_OF_RESOLUTION = 3.0, 3.0, 2.0
_NEGLIGIBLE = 3.0  # in log share
# Folds share their short cycles, so z runs wide. Among 180 random graphs the largest was 6.4.
_BEYOND_CHANCE = 7.0
_CLEARLY = 3.0  # standard errors
# One wide latent space can imitate communities, and has no fixed borders to hold it back in a brief
# fit. It must lead them by this much, in nats per tie.
_COST_OF_BORDERS = 0.1
_LEAST_TIES, _LEAST_SHARE = 5, 0.1
_HARDLY_MORE = 1.05  # times as many blocks
_QUANTILES = (np.arange(256) + 0.5) / 256


class Choice(NamedTuple):
    resolutions: Floats  # equally likely and rising; 0 stands for one block
    sociality: bool
    table: list[dict[str, Any]]  # a row for each candidate

    def at(self, quantile: float) -> float:
        return float(self.resolutions[int(quantile * len(self.resolutions))])


def _log_shares(contest: Contest, tried: list[Candidate]) -> Floats:
    results = [contest.results[candidate] for candidate in tried]
    best = max(results, key=lambda result: result.score)
    errors = [error for result in results if (error := result.error_against(best)) > 0]
    evidence = np.array([result.score - best.score for result in results]) / min(errors, default=1)
    beyond = np.clip([result.beyond_chance for result in results], 0.1, None)
    resolutions = np.array([candidate.resolution for candidate in tried])
    logs = evidence / _ERRORS + np.log(beyond**_POWER_OF_Z / resolutions**_POWER_OF_RESOLUTION)
    return logs - logs.max()


def _search_resolutions(contest: Contest, sociality: bool) -> list[Candidate]:
    """Widen the range while one of its ends has a share. Returns those that could be scored."""
    contest.enter([Candidate(0.0, sociality)])
    tried, wanted = list[Candidate](), list(_FIRST_RESOLUTIONS)
    while wanted:
        entered = [Candidate(resolution, sociality) for resolution in wanted]
        contest.enter(entered)
        tried, wanted = sorted(tried + [name for name in entered if name in contest.results]), []
        if (
            not tried
            or max(contest.results[name].beyond_chance for name in tried) < _BEYOND_CHANCE / 2
        ):
            break
        logs, (lowest, highest) = _log_shares(contest, tried), (tried[0], tried[-1])
        counts = [contest.results[name].n_blocks for name in tried]
        open_end = logs[0] > -_NEGLIGIBLE and counts[0] > 1.5
        if lowest in entered and lowest.resolution > _LOWEST_RESOLUTION and open_end:
            wanted.append(lowest.resolution / 2)
        # Scores do not rise smoothly, so the search ends only well past its best.
        open_end = logs[-1] > -_NEGLIGIBLE or counts[-1] < 1.5 * counts[logs.argmax()]
        if highest == entered[-1] and highest.resolution < _HIGHEST_RESOLUTION and open_end:
            wanted += [factor * highest.resolution for factor in (2, 4)[: 1 + (len(tried) > 5)]]
    return tried


def _resolutions(contest: Contest, tried: list[Candidate]) -> Floats:
    """Quantiles of the law whose log density runs straight from one tried resolution to the next."""
    known = np.log([candidate.resolution for candidate in tried])
    grid = np.linspace(known[0], known[-1], 16 * len(known))
    mass = np.cumsum(np.exp(np.interp(grid, known, _log_shares(contest, tried))))
    return np.exp(grid[np.searchsorted(mass, _QUANTILES * mass[-1])])


def _share_of_one_block(contest: Contest, tried: list[Candidate]) -> float:
    """Near 1 if no blocks hold more ties than chance would, or one latent space clearly predicts better."""
    results = [contest.results[candidate] for candidate in tried]
    one, best = (
        contest.results[tried[0]._replace(resolution=0.0)],
        max(results, key=lambda result: result.score),
    )
    lead = (one.score - best.score - _COST_OF_BORDERS) / max(one.error_against(best), 1e-9)
    share = ndtr(
        max(_BEYOND_CHANCE - max(result.beyond_chance for result in results), lead - _CLEARLY)
    )
    return float(share if _LEAST_SHARE < share < 1 - _LEAST_SHARE else round(share))


def _nearest(tried: list[Candidate], resolutions: Floats) -> Integers:
    """For each resolution, the place in `tried` of the nearest."""
    logs = np.log(np.clip([candidate.resolution for candidate in tried], 1e-99, None))
    return abs(np.log(resolutions.clip(1e-99))[:, None] - logs).argmin(axis=1)


def _sharpened(
    seed: np.random.SeedSequence,
    contest: Contest,
    network: Network,
    total: float | None,
    near: Candidate,
    workers: Workers,
) -> Candidate | None:
    """The one right resolution, where the network has one."""
    finer = contest.results.get(near._replace(resolution=2 * near.resolution))
    if finer and finer.n_blocks < _HARDLY_MORE * contest.results[near].n_blocks:
        return None
    unit = network.ties.nnz / total if total else 1.0
    if not (resolution := sharpest_resolution(seed, network, near.resolution * unit, workers)):
        return None
    contest.enter([sharp := near._replace(resolution=float(f"{resolution / unit:.3g}"))])
    return sharp if sharp in contest.results else None


def _needs_sociality(contest: Contest, names: list[Candidate]) -> bool:
    """Judged on the best of these, since it also makes up for blocks that are cut or joined."""
    best = max(names, key=lambda name: contest.results[name].score)
    contest.enter([plain := best._replace(sociality=False)])
    social, without = contest.results[best], contest.results[plain]
    return bool(social.score - without.score > _CLEARLY * without.error_against(social))


def _row(candidate: Candidate, **figures: Any) -> dict[str, Any]:
    kind = {"blocks": "leiden" if candidate.resolution else "one block"}
    return (
        kind
        | {"resolution": candidate.resolution or None, "sociality": candidate.sociality}
        | figures
    )


def _table(
    contest: Contest, tried: list[Candidate], resolutions: Floats, sociality: bool
) -> list[dict[str, Any]]:
    """The shares go to the candidates that were tried, with the sociality that was chosen."""
    places = _nearest(tried, resolutions)
    winner = tried[places[len(places) // 2]]._replace(sociality=sociality)
    contest.enter([winner])
    shares = dict(zip(tried, np.bincount(places, minlength=len(tried)) / len(places), strict=True))
    if winner not in shares:
        shares[winner] = shares.pop(tried[places[len(places) // 2]])
    rows = [
        _row(
            candidate,
            n_blocks=round(result.n_blocks / (contest.share if candidate.resolution else 1)),
            score=float(result.score),
            error=result.error_against(contest.results[winner]),
            stability=contest.stability(candidate),
            share=float(shares.get(candidate, 0)),
            chosen=candidate == winner,
        )
        for candidate, result in contest.results.items()
    ]
    return sorted(rows, key=lambda row: row["n_blocks"])


def choose(
    seed: np.random.SeedSequence,
    networks: list[Network],
    model: Model,
    sociality: bool | None,
    workers: Workers,
) -> Choice:
    """Choose blocks, and sociality if that is None, for all networks."""
    totals, (contest_seed, sharp_seed) = shared_totals(networks), seed.spawn(2)
    usable = [index for index, network in enumerate(networks) if network.n_ties >= _LEAST_TIES]
    one, resolutions = Candidate(0.0, sociality is not False), np.zeros(len(_QUANTILES))
    if not usable:
        figures = {"n_blocks": 1, "score": np.nan, "error": np.nan, "stability": 1.0}
        row = _row(Candidate(0.0, bool(sociality)), **figures, share=1.0, chosen=True)
        return Choice(resolutions, bool(sociality), [row])
    contest = Contest(
        contest_seed, [networks[at] for at in usable], model, workers, [totals[at] for at in usable]
    )
    tried, leaders = _search_resolutions(contest, one.sociality), [one]
    if tried and (share := _share_of_one_block(contest, tried)) < 1:
        resolutions, largest = (
            _resolutions(contest, tried),
            max(usable, key=lambda at: networks[at].n_ties),
        )
        leaders = [tried[_nearest(tried, resolutions)[len(resolutions) // 2]]]
        if sharp := _sharpened(
            sharp_seed, contest, networks[largest], totals[largest], leaders[0], workers
        ):
            resolutions[:], tried, leaders = sharp.resolution, [sharp], [*leaders, sharp]
        ranks = ((_QUANTILES - share) / (1 - share) * len(resolutions)).clip(0).astype(int)
        resolutions = np.where(share > _QUANTILES, 0.0, resolutions[ranks])
    if sociality is None:
        sociality = _needs_sociality(contest, leaders)
    return Choice(resolutions, sociality, _table(contest, [one, *tried], resolutions, sociality))
