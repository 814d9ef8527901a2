"""The sampler with one draw frozen, so that only further nodes move.

A view, or predictive draw, is a dict of all that one draw needs to predict ties.
"""

from dataclasses import replace

import numpy as np

from nx_multires._arrays import Arrays, Floats
from nx_multires._inference.plan import SPARSE, KeptPlan, Plan, RunPlan
from nx_multires._inference.sampler import NODES, RECORD, Course, run_stages
from nx_multires._inference.schedule import Schedule
from nx_multires._inference.start import arrange, blank_state
from nx_multires._inference.state import Moves, Pairs, Space, State
from nx_multires._inference.terms import terms_of
from nx_multires._inference.trace import empty_trace
from nx_multires._inference.view import View, by_name, node_values
from nx_multires._models.priors import Hyperparameters

_SIGMA_LIMITS = 1e-3, 1e3
# A block's prior weight is its size plus this. So no node enters one that the draw has left empty.
_CONCENTRATION = 1e-300


def _frozen_plan(plan: Plan, view: View) -> Plan:
    """Return the plan under which to sample further nodes in a view of a fit with this plan."""
    inactivity = "inactive" in view  # also for the nodes that format version 2 left out
    model = replace(plan.model, inactivity=inactivity, rates=SPARSE, learns_rates=False, panel=0)
    if "pos" in view:  # a companion chain has more dimensions than the fit
        model = replace(model, dim=view["pos"].shape[1])
    return Plan(model, RunPlan(chains=1, draws=1, warmup=0, thin=1), KeptPlan(tau=False))


class FrozenChain:
    """Moves the nodes from `n_frozen` on, in views that have the shapes of `example`.

    Each view has a value for every node, and "sigma". `plan` and `prior` are the fit's.
    """

    def __init__(
        self, example: View, n_frozen: int, pairs: Pairs, plan: Plan, prior: Hyperparameters
    ) -> None:
        plan, n_blocks = _frozen_plan(plan, example), len(example["beta"])
        self._pairs, self._terms, self._n_frozen = pairs, terms_of(plan), n_frozen
        self._prior = prior._replace(concentration=_CONCENTRATION)
        self._moves = Moves(membership=int(n_blocks > 1), position=int("pos" in example), centre=0)
        self._blank = blank_state(self._space_of(example)[0], pairs, plan)
        self._trace = empty_trace(plan, 1, n_blocks, len(example["block"]))
        self._ledger = self._trace.ledger()

    def _space_of(self, view: View) -> tuple[Space, Floats]:
        """Return the view's nodes as a `Space`, and the mean position of each block's frozen ones.

        Aligning the draws has moved a block's origin, so that mean stands in for it.
        """
        block, count, frozen = view["block"], len(view["beta"]), slice(self._n_frozen)
        pos = view.get("pos", np.zeros((len(block), 0)))
        centres = np.zeros((count, pos.shape[1]))
        for axis, values in enumerate(pos[frozen].T):
            centres[:, axis] = np.bincount(block[frozen], values, count)
        centres /= np.maximum(np.bincount(block[frozen], minlength=count), 1)[:, None]
        points = (pos - centres[block]) / view["sigma"].clip(*_SIGMA_LIMITS)[block, None]
        return arrange(block, points, count, movable=True), centres

    def _state_of(self, view: View, space: Space) -> State:
        """Return a state with the view's values."""
        state = self._blank._replace(space=space, n_frozen=self._n_frozen)
        state.blocks.beta[:] = view["beta"]
        state.blocks.log_sigma[:] = np.log(view["sigma"].clip(*_SIGMA_LIMITS))
        terms = [
            term.restored(own, self._pairs, state, by_name(view))
            for term, own in zip(self._terms, state.terms, strict=True)
        ]
        return state._replace(terms=tuple(terms))

    def move(self, rng: np.random.Generator, view: View, sweeps: int) -> Arrays:
        """Update the nodes that are not frozen `sweeps` times, and return their values by name."""
        space, centres = self._space_of(view)
        tau_a, tau_b = view["law"].tolist()
        prior = self._prior._replace(tau_a=tau_a, tau_b=tau_b)
        schedule = Schedule(self._moves, settle=0, warmup=0, thin=sweeps)
        course = Course(self._pairs, prior, self._state_of(view, space), schedule, self._ledger)
        run_stages(rng, course, (0, sweeps), NODES | RECORD, (0, 0))
        drawn = self._trace.arrays
        # An older file's view may hold a value that its model does not draw.
        found = {
            name: (drawn[name][0] if len(drawn[name]) else start)[self._n_frozen :].copy()
            for name, start in node_values(view).items()
        }
        if "pos" in view:
            found["pos"] += centres[found["block"]]
        return found
