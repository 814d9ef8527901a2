"""One chain over several networks, which take turns with the level above them."""

from typing import Any, NamedTuple

import numpy as np

from nx_multires._inference.chain import Paused, chain_stream, pause, take_up
from nx_multires._inference.ensemble import Course, Journey
from nx_multires._inference.level import Level, Members, move_level, network_prior
from nx_multires._inference.packing import writable
from nx_multires._inference.schedule import Plan
from nx_multires._inference.snapshots import Snapshots
from nx_multires._inference.state import Pairs, State
from nx_multires._inference.terms.rates import view_of
from nx_multires._inference.terms.term import Arrays
from nx_multires._models.priors import Hyperparameters
from nx_multires._support.archive import folder
from nx_multires._support.parallel import Monitor

_SWEEPS = 10  # of the level for each draw; they cost little, and networks that are alike need them
LEVEL = "level"


class JointCourse(NamedTuple):
    """A course for each network, all of one length."""

    members: list[Course]
    seed: np.random.SeedSequence

    @property
    def length(self) -> int:
        return self.members[0].length

    @property
    def plan(self) -> Plan:
        return self.members[0].plan


def _first_level(states: list[State]) -> Level:
    mu = np.array([state.population.mu for state in states])
    return Level(mu, mu.mean(axis=0), np.array([1.0, 0.0, 0.2]), np.array([0.25, 0.0, 0.05]))


def exchange(
    rng: np.random.Generator, priors: list[Hyperparameters], states: list[State], level: Level
) -> None:
    """Move the level given the networks' blocks, and hand each network its mu and Cov."""
    beta, log_sigma = (
        np.concatenate([state.blocks[index] for state in states]) for index in (0, 1)
    )
    bounds = np.cumsum([0, *(len(state.blocks.beta) for state in states)])
    level.mu[:] = [state.population.mu for state in states]
    members = Members(bounds, beta, log_sigma, np.array([own.between_logit for own in priors]))
    move_level(rng, priors[0], members, level, _SWEEPS)
    cov = level.cov[[[0, 1], [1, 2]]]
    for state, mu in zip(states, level.mu, strict=True):
        state.population.mu[:], state.population.cov[:] = mu, cov


def _prefixed(parts: dict[Any, Arrays]) -> Arrays:
    return {
        f"{owner}/{name}": own for owner, arrays in parts.items() for name, own in arrays.items()
    }


def travel_together(
    monitor: Monitor,
    course: JointCourse,
    data: list[Pairs],
    paused: Paused | None,
    span: tuple[int, int],
) -> Journey:
    """Like `travel`. Each array's name starts with its network's number, or with `LEVEL`."""
    rng, chains, runs = chain_stream(course.seed), [], []
    for index, (own, pairs) in enumerate(zip(course.members, map(writable, data), strict=True)):
        resumed = paused and Paused(paused.stream[str(index)], folder(paused.arrays, f"{index}/"))
        chains.append(take_up(monitor, resumed or own.start, pairs, own.plan))
        runs.append(Snapshots(chains[-1][0], pairs, own.plan, chains[-1][1], own.kept, span))
    states, priors = [state for _, state in chains], [own.plan.prior for own in course.members]
    level, warmup = _first_level(states), course.plan.settings.warmup
    if paused:
        rng.bit_generator.state = paused.stream[LEVEL]
        level = Level(*(np.array(paused.arrays[f"{LEVEL}/{name}"]) for name in Level._fields))
    count, views = max(span[1] - max(span[0], warmup), 0), list[Arrays]()
    kept = {"mean": np.zeros((count, 2)), "between": np.zeros((count, 3))}
    for draw in range(*span):
        exchange(rng, priors, states, level)
        for index, (own, run) in enumerate(zip(course.members, runs, strict=True)):
            latest = run.next_draw(network_prior(priors[index], level), draw)
            if draw - warmup in own.viewed:
                views.append(view_of(states[index], latest) | {"network": np.array(index)})
        if draw >= warmup:
            kept["mean"][draw - span[1]] = level.mean
            kept["between"][draw - span[1]] = level.between
        monitor.reach((draw + 1 - span[0]) / (span[1] - span[0]))
    draws = _prefixed(
        {LEVEL: kept} | dict[Any, Arrays](enumerate(run.trace.arrays for run in runs))
    )
    if span[1] == course.length:
        return Journey(span[1], None, draws, views)
    stopped = {str(index): pause(*chain) for index, chain in enumerate(chains)}
    stopped[LEVEL] = Paused(dict(rng.bit_generator.state), level._asdict())
    streams = {owner: own.stream for owner, own in stopped.items()}
    arrays = _prefixed({owner: own.arrays for owner, own in stopped.items()})
    return Journey(span[1], Paused(streams, arrays), draws, views)


def journey_of(journey: Journey, index: int) -> Journey:
    """One network's part."""
    views = [
        {name: own for name, own in view.items() if name != "network"}
        for view in journey.views
        if view["network"] == index
    ]
    return Journey(journey.done, None, folder(journey.draws, f"{index}/"), views)
