"""The passage from wave to wave: a Gibbs sampler that runs between the turns of the waves' chains.

It draws the parameters of the steps, and tells each wave where its nodes are in the adjacent ones.
docs/model.md has the model, under "Waves".

A row is one node in one wave. A node's tilt is half its sender effect less half its receiver
effect. Sociality and tilt are its two effects.
"""

from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Floats, Integers
from nx_multires._inference.chain import Paused, chain_stream
from nx_multires._inference.hooks import SOCIALITY, TILT
from nx_multires._inference.recorder import Output
from nx_multires._inference.start import smooth_layout
from nx_multires._inference.state import State
from nx_multires._inference.terms.carry_over import POSITION, CarryOver
from nx_multires._inference.terms.direction_law import Direction
from nx_multires._inference.terms.sociality import Sociality
from nx_multires._inference.terms.term import state_of
from nx_multires._models.priors import CORRELATIONS, KEEPS_BLOCK, Hyperparameters
from nx_multires._network import pairs_of, symmetric_pattern
from nx_multires._network.waves import Roster

_FIRST_KEEP, _FIRST_CORRELATION = 0.8, 0.86


class Steps(NamedTuple):
    """The parameters of the steps between waves. `CarryOver` says what each one is."""

    keep: Floats  # by wave
    share: Floats  # (wave, block)
    correlation: Floats
    variance: Floats
    turns: Integers  # one entry: the draws so far


class Passage:
    """The Markov chain of the steps' parameters, coupled to one chain for each wave.

    The correlations stay put for `settle` draws, while the waves' latent spaces take shape.
    """

    def __init__(
        self,
        seed: np.random.SeedSequence,
        roster: Roster,
        settle: int,
        priors: list[Hyperparameters],
        states: list[State],
        paused: Paused | None,
    ) -> None:
        """Start the waves from a common layout, or resume from `paused`."""
        self._rng, self._roster, self._settle = chain_stream(seed), roster, settle
        self._priors, self._states = priors, states
        n_rows, terms = len(roster.node), states[0].terms
        # These have one more row, which `roster.adjacent` points to where there is no wave.
        self._block = np.full(n_rows + 1, -1)
        self._point = np.zeros((n_rows + 1, states[0].space.dim), np.float32)
        self._effect = np.zeros((2, n_rows + 1))
        self._effects = [SOCIALITY] if state_of(terms, Sociality).free else []
        if self._effects and state_of(terms, Direction).active:
            self._effects.append(TILT)
        self._steps_into = np.flatnonzero(roster.adjacent[0] >= 0)  # the rows with a wave before
        for wave in range(len(states)):
            self._read(wave)
        if paused:
            self._rng.bit_generator.state = paused.stream
            self.steps = Steps(*(np.array(paused.arrays[name]) for name in Steps._fields))
        else:
            self.steps = self._first_steps()
            self._start_alike()
        self._kept = [np.zeros((0, len(states) + len(self.steps.correlation)))]

    def _first_steps(self) -> Steps:
        """Return parameters under which nodes mostly stay as they are."""
        n_waves, n_blocks = len(self._states), len(self._states[0].space.size)
        share = np.full((n_waves, n_blocks), 1 / n_blocks)
        correlation, turns = np.full(3, _FIRST_CORRELATION), np.zeros(1, np.int64)
        return Steps(np.full(n_waves, _FIRST_KEEP), share, correlation, np.ones(2), turns)

    def _start_alike(self) -> None:
        """Give each node about the same position and effects in all its waves.

        From unrelated layouts the correlation of positions would fall to 0, and be slow to rise.
        """
        node, ties, dim = self._roster.node, self._roster.ties, self._point.shape[1]
        block = np.zeros(ties.shape[0], np.int64)
        block[node] = self._block[:-1]
        pairs = pairs_of(ties)
        is_inside = np.equal(*block[pairs].T)
        within = symmetric_pattern(pairs[is_inside], len(block)).astype(float)
        layout = smooth_layout(self._rng, within, block, max(dim, 2))[node, :dim]
        lasting, passing = np.sqrt([_FIRST_CORRELATION, 1 - _FIRST_CORRELATION])
        self._point[:-1] = lasting * layout + passing * self._rng.standard_normal(layout.shape)
        for effect in self._effects:
            values = self._effect[effect, :-1]
            mean = (np.bincount(node, values) / np.bincount(node))[node]
            values[:] = mean + passing * (values.std() + 0.1) * self._rng.standard_normal(len(node))
        for wave in range(len(self._states)):
            self._write(wave)

    def _read(self, wave: int) -> None:
        """Copy the blocks, positions and effects of one wave's chain into its rows."""
        rows, state = self._roster.rows(wave), self._states[wave]
        space, terms = state.space, state.terms
        self._block[rows] = space.block
        self._point[rows] = space.points[: space.dim, space.slot].T
        self._effect[SOCIALITY, rows] = state_of(terms, Sociality).effect[space.slot]
        if TILT in self._effects:
            self._effect[TILT, rows] = np.log(state_of(terms, Direction).lean)

    def _write(self, wave: int) -> None:
        """Copy the positions and effects in one wave's rows to its chain."""
        rows, state = self._roster.rows(wave), self._states[wave]
        space, terms = state.space, state.terms
        space.points[: space.dim, space.slot] = self._point[rows].T
        state_of(terms, Sociality).effect[space.slot] = self._effect[SOCIALITY, rows]
        if TILT in self._effects:
            state_of(terms, Direction).lean[:] = np.exp(self._effect[TILT, rows])

    def draw(self, *, keep: bool) -> None:
        """Update the parameters of the steps, given the nodes in all waves."""
        self._read(len(self._states) - 1)
        self._draw_block_steps()
        self.steps.turns[0] += 1
        for effect in self._effects:
            self._draw_effect_steps(effect)
        if self.steps.turns[0] > self._settle:
            self._draw_position_steps()
        if keep:
            self._kept.append(np.append(self.steps.keep, self.steps.correlation)[None])

    def _draw_block_steps(self) -> None:
        """Draw which nodes drew their block anew, and then `keep` and `share`, which are conjugate.

        A node that is in the same block as before may have kept it, or have drawn it again.
        """
        steps, rows, rng = self.steps, self._steps_into, self._rng
        wave, block = self._roster.wave[rows], self._block[rows]
        keep = steps.keep[wave]
        kept = rng.random(len(rows)) * (keep + (1 - keep) * steps.share[wave, block]) < keep
        kept &= block == self._block[self._roster.adjacent[0, rows]]
        n_kept, n_stepped = (
            np.bincount(part, minlength=len(steps.keep)) for part in (wave[kept], wave)
        )
        steps.keep[:] = rng.beta(KEEPS_BLOCK[0] + n_kept, KEEPS_BLOCK[1] + n_stepped - n_kept)
        cells = self._roster.wave * steps.share.shape[1] + self._block[:-1]
        drawn = np.bincount(np.delete(cells, rows[kept]), minlength=steps.share.size)
        gamma = rng.standard_gamma(self._priors[0].concentration + drawn).clip(1e-100)
        gamma = gamma.reshape(steps.share.shape)
        steps.share[:] = gamma / gamma.sum(axis=1, keepdims=True)

    def _choose_correlation(self, log_weights: Floats) -> int:
        """Draw an index into `CORRELATIONS` with these log weights, by the Gumbel-max rule."""
        return int((log_weights + self._rng.gumbel(size=len(log_weights))).argmax())

    def _draw_position_steps(self) -> None:
        """Draw the correlation of positions, from the nodes that stay in their block."""
        rows = self._steps_into
        before = self._roster.adjacent[0, rows]
        stays = self._block[rows] == self._block[before]
        now, then = (self._point[part[stays]].ravel().astype(float) for part in (rows, before))
        log_weights = -0.5 * (_innovations(now, then) + len(now) * np.log(1 - CORRELATIONS**2))
        self.steps.correlation[POSITION] = CORRELATIONS[self._choose_correlation(log_weights)]

    def _draw_effect_steps(self, effect: int) -> None:
        """Draw an effect's correlation with its variance integrated out, and then the variance."""
        values, rows, prior = self._effect[effect], self._steps_into, self._priors[0]
        now, then = values[rows], values[self._roster.adjacent[0, rows]]
        squares = values @ values - now @ now + _innovations(now, then)
        shape, scales = (
            prior.sociality_a + len(self._roster.node) / 2,
            prior.sociality_b + squares / 2,
        )
        chosen = int(abs(CORRELATIONS - self.steps.correlation[effect]).argmin())
        if self.steps.turns[0] > self._settle:
            log_weights = -shape * np.log(scales) - len(rows) / 2 * np.log(1 - CORRELATIONS**2)
            chosen = self._choose_correlation(log_weights)
        self.steps.correlation[effect] = CORRELATIONS[chosen]
        self.steps.variance[effect] = scales[chosen] / self._rng.standard_gamma(shape)

    def hand_over(self, wave: int) -> Hyperparameters:
        """Tell a wave's chain what its adjacent waves are like now, and return its prior."""
        if wave:
            self._read(wave - 1)
        steps, carry = self.steps, state_of(self._states[wave].terms, CarryOver)
        carry.keep[0], carry.log_share[:] = steps.keep[wave], np.log(steps.share[wave])
        carry.correlation[:], carry.variance[:] = steps.correlation, steps.variance
        adjacent, rows = carry.scratch, self._roster.adjacent[:, self._roster.rows(wave)]
        adjacent.block[:], adjacent.point[:] = self._block[rows], self._point[rows]
        # The step from the wave before ends here, and the step to the wave after ends there.
        ends = np.array([np.full(rows.shape[1], wave), self._roster.wave[rows[1]]])
        keep = steps.keep[ends].clip(max=1 - 1e-12)
        adjacent.bonus[:] = np.log1p(keep / ((1 - keep) * steps.share[ends, adjacent.block]))
        n_sides = (rows >= 0).sum(axis=0)
        for effect in self._effects:  # the conditional of a stationary autoregression
            r = steps.correlation[effect]
            weight = 1 / (1 + (n_sides - 1) * r * r)
            adjacent.mean[effect] = r * weight * self._effect[effect, rows].sum(axis=0)
            adjacent.variance[effect] = steps.variance[effect] * (1 - r * r) * weight
        return self._priors[wave]

    def output(self) -> Output:
        """Return the kept draws of each wave's `keep`, and of the correlations."""
        keep, correlation = np.hsplit(np.concatenate(self._kept), [len(self._states)])
        return Output({"keep": keep, "correlation": correlation}, [])

    def pause(self) -> Paused:
        """Return the random state and the parameters from which this chain can resume."""
        return Paused(dict(self._rng.bit_generator.state), self.steps._asdict())


def _innovations(now: Floats, then: Floats) -> Floats:
    """Return the sum of (now - r then)^2 / (1 - r^2), for each r in `CORRELATIONS`."""
    r = CORRELATIONS
    return (now @ now - 2 * r * (now @ then) + r * r * (then @ then)) / (1 - r * r)
