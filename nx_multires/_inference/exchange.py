"""The update of a joint fit's top level, which runs between the draws of its networks."""

import numpy as np

from nx_multires._inference.chain import Paused, chain_stream
from nx_multires._inference.level import Level, Members, move_level, network_prior
from nx_multires._inference.recorder import Output
from nx_multires._inference.state import State
from nx_multires._models.priors import Hyperparameters

_SWEEPS = 10  # of the level for each draw; they cost little, and networks that are alike need them
_FIRST_COV, _FIRST_BETWEEN = (1.0, 0.0, 0.2), (0.25, 0.0, 0.05)  # as in `Level`


class Exchange:
    """The Markov chain of the top level, coupled to one chain for each network."""

    def __init__(
        self,
        seed: np.random.SeedSequence,
        priors: list[Hyperparameters],
        states: list[State],
        paused: Paused | None,
    ) -> None:
        """Start the top level from the networks' current mu, or resume it from `paused`."""
        self._rng, self._priors, self._states = chain_stream(seed), priors, states
        mu = np.array([state.population.mu for state in states])
        self._level = Level(mu, mu.mean(axis=0), np.array(_FIRST_COV), np.array(_FIRST_BETWEEN))
        if paused:
            self._rng.bit_generator.state = paused.stream
            self._level = Level(*(np.array(paused.arrays[name]) for name in Level._fields))
        self._kept = [np.zeros((0, 5))]

    def draw(self, *, keep: bool) -> None:
        """Update the top level, and write each network's mu and Cov."""
        level, states = self._level, self._states
        members = Members(
            np.cumsum([0, *(len(state.blocks.beta) for state in states)]),
            np.concatenate([state.blocks.beta for state in states]),
            np.concatenate([state.blocks.log_sigma for state in states]),
            np.array([prior.between_logit for prior in self._priors]),
        )
        level.mu[:] = [state.population.mu for state in states]
        move_level(self._rng, self._priors[0], members, level, _SWEEPS)
        cov = level.cov[[[0, 1], [1, 2]]]
        for state, mu in zip(states, level.mu, strict=True):
            state.population.mu[:], state.population.cov[:] = mu, cov
        if keep:
            self._kept.append(np.append(level.mean, level.between)[None])

    def hand_over(self, network: int) -> Hyperparameters:
        """Return a network's prior, which follows from the top level."""
        return network_prior(self._priors[network], self._level)

    def output(self) -> Output:
        """Return the kept draws of the mean over networks and of Between."""
        kept = np.concatenate(self._kept)
        return Output({"mean": kept[:, :2], "between": kept[:, 2:]}, [])

    def pause(self) -> Paused:
        """Return the random state and the parameters from which this chain can resume."""
        return Paused(dict(self._rng.bit_generator.state), self._level._asdict())
