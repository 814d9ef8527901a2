"""The rule by which a call with no options chooses its blocks and its model."""

from typing import Any, NamedTuple

import numpy as np

from nx_multires._fitting.request import Model
from nx_multires._network import Network
from nx_multires._selection.candidates import LEIDEN, ONE_BLOCK, PROPAGATION, Candidate
from nx_multires._selection.contest import Contest, Result
from nx_multires._selection.one_scale import sharpest_resolution
from nx_multires._support.parallel import Workers

_FIRST_RESOLUTIONS = 0.5, 1.0, 2.0, 4.0
_LOWEST_RESOLUTION, _HIGHEST_RESOLUTION = 1 / 16, 2.0**20
_BEYOND_CHANCE = 3.0  # standard errors, for blocks to count as communities, and sociality as needed
_NOISE = 1.5  # standard errors of a difference in score
_NOISE_OF_FITS = 3.0  # nats over all hidden ties, by which brief fits and clusterings vary anyway
# One wide latent space can imitate communities, and has no fixed borders to hold it back in a brief
# fit. It must lead them by this much beyond the noise, in nats per tie.
_COST_OF_BORDERS = 0.1
_LESS_STABLE = 0.15  # in adjusted Rand index
_NEARLY_ALL = 0.8  # of the nodes
_LEAST_TIES = 5
_HARDLY_MORE = 1.05  # times as many blocks


class Choice(NamedTuple):
    winner: Candidate
    table: list[dict[str, Any]]  # a row for each candidate


def _near_best(results: dict[Candidate, Result]) -> list[Candidate]:
    """Those within the noise of the best."""
    best = max(results.values(), key=lambda result: result.score)
    slack = _NOISE_OF_FITS / max(len(best.of_ties), 1)
    return [
        name
        for name, result in results.items()
        if best.score - result.score <= _NOISE * result.error_against(best) + slack
    ]


def _communities(contest: Contest) -> dict[Candidate, Result]:
    return {
        name: result
        for name, result in contest.results.items()
        if result.beyond_chance > _BEYOND_CHANCE
    }


def _may_be_finer(contest: Contest, tried: list[Candidate], found: dict[Candidate, Result]) -> bool:
    """Scores do not rise smoothly, so a search ends only well past its best."""
    finest, best = (
        contest.results.get(tried[-1]),
        max(found.values(), key=lambda result: result.score),
    )
    if finest is None:
        return False
    return (
        finest.n_blocks < 1.5 * best.n_blocks
        or best.score - finest.score <= 2 * _NOISE * finest.error_against(best)
    )


def _search_resolutions(contest: Contest, sociality: bool) -> None:
    """Widen the range of resolutions while one of its ends might be the answer."""
    tried = [Candidate(LEIDEN, resolution, sociality) for resolution in _FIRST_RESOLUTIONS]
    contest.enter(
        [Candidate(ONE_BLOCK, None, sociality), *tried, Candidate(PROPAGATION, None, sociality)]
    )
    while found := _communities(contest):
        near = _near_best({name: found[name] for name in found if name.blocks == LEIDEN} or found)
        ends = []
        lowest, highest = (end.resolution or 1.0 for end in (tried[0], tried[-1]))
        if tried[0] in near and lowest > _LOWEST_RESOLUTION and found[tried[0]].n_blocks > 2.5:
            tried.insert(0, Candidate(LEIDEN, lowest / 2, sociality))
            ends.append(tried[0])
        if highest < _HIGHEST_RESOLUTION and _may_be_finer(contest, tried, found):
            tried += [
                Candidate(LEIDEN, highest * factor, sociality)
                for factor in (2, 4)[: 1 + (highest > 4)]
            ]
            ends += [name for name in tried if (name.resolution or 0) > highest]
        if not ends:
            return
        contest.enter(ends)


def _simplest(contest: Contest, found: dict[Candidate, Result]) -> Candidate:
    """The fewest blocks among those near the best, unless they are much more a matter of chance."""
    leiden = [name for name in found if name.blocks == LEIDEN]
    if leiden:  # label propagation can swing between one block and many from run to run
        least = contest.stability(max(leiden, key=lambda name: found[name].score)) - _LESS_STABLE
        found = {
            name: found[name]
            for name in found
            if name in leiden or contest.stability(name) >= least
        }
    near = _near_best(found)
    most = max(map(contest.stability, near))
    least = most - min(_LESS_STABLE, 1 - most)  # at most twice as far from perfect
    steady = [name for name in near if contest.stability(name) >= least]
    # Nearly one block scores as one block does, so it must be surer than real communities.
    divided = [name for name in steady if contest.largest_share(name) < _NEARLY_ALL]
    surest = max(map(contest.stability, divided), default=-1.0)
    return min(
        (name for name in steady if name in divided or contest.stability(name) > surest),
        key=lambda name: (name.blocks != LEIDEN, round(found[name].n_blocks), -found[name].score),
    )


def _choose_blocks(contest: Contest, sociality: bool) -> Candidate:
    _search_resolutions(contest, sociality)
    one, found = Candidate(ONE_BLOCK, None, sociality), _communities(contest)
    if not found:
        return one
    whole, best = contest.results[one], max(found.values(), key=lambda result: result.score)
    lead = whole.score - best.score - _NOISE * whole.error_against(best)
    return one if lead > _COST_OF_BORDERS else _simplest(contest, found)


def _sharpened(
    contest: Contest, network: Network, winner: Candidate, workers: Workers
) -> Candidate:
    """At a finer choice of resolution, where that matters and can be made."""
    if winner.resolution is None:
        return winner
    finer = contest.results.get(winner._replace(resolution=2 * winner.resolution))
    if finer and finer.n_blocks < _HARDLY_MORE * contest.results[winner].n_blocks:
        return winner
    resolution = sharpest_resolution(np.random.SeedSequence(1), network, winner.resolution, workers)
    contest.enter([sharp := winner._replace(resolution=resolution)])
    return sharp if sharp in contest.results else winner


def _needs_sociality(contest: Contest, names: list[Candidate]) -> bool:
    """Judged on the best of these, since it also makes up for blocks that are cut or joined."""
    best = max(names, key=lambda name: contest.results[name].score)
    contest.enter([plain := best._replace(sociality=False)])
    social, without = contest.results[best], contest.results[plain]
    return social.score - without.score > _BEYOND_CHANCE * without.error_against(social)


def choose(
    seed: np.random.SeedSequence,
    networks: list[Network],
    model: Model,
    sociality: bool | None,
    workers: Workers,
    totals: list[float | None],
) -> Choice:
    """Choose blocks, and sociality if that is None, for all networks. `total` is as in `Contest`.

    The choice has a seed of its own. Near ties are common, and should not fall with the user's.
    """
    totals = [
        total
        for total, network in zip(totals, networks, strict=True)
        if network.n_ties >= _LEAST_TIES
    ]
    networks = [network for network in networks if network.n_ties >= _LEAST_TIES]
    if not networks:
        winner = Candidate(ONE_BLOCK, None, bool(sociality))
        figures = {
            "n_blocks": 1,
            "score": np.nan,
            "error": np.nan,
            "stability": 1.0,
            "chosen": True,
        }
        return Choice(winner, [winner._asdict() | figures])
    contest = Contest(seed.spawn(1)[0], networks, model, workers, totals)
    rough = _choose_blocks(contest, sociality is not False)
    winner = _sharpened(contest, networks[0], rough, workers) if totals[0] is None else rough
    if sociality is None and not _needs_sociality(contest, [rough, winner]):
        contest.enter([winner := winner._replace(sociality=False)])
    rows = [_row(contest, name, winner) for name in contest.results]
    return Choice(winner, sorted(rows, key=lambda row: row["n_blocks"]))


def _row(contest: Contest, name: Candidate, winner: Candidate) -> dict[str, Any]:
    result = contest.results[name]
    return name._asdict() | {
        "n_blocks": round(result.n_blocks / (1 if name.blocks == ONE_BLOCK else contest.share)),
        "score": float(result.score),
        "error": result.error_against(contest.results[winner]),
        "stability": contest.stability(name),
        "chosen": name == winner,
    }
