"""Each node's ties within its block, listed in each iteration for the terms that visit ties.

A node's slot is its index in arrays that keep each block's members adjacent.
"""

from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Booleans
from nx_multires._inference import hooks
from nx_multires._inference.hooks import Stream
from nx_multires._inference.plan import Plan
from nx_multires._inference.state import Indices, Pairs, Space, State, signed, span_of
from nx_multires._inference.terms.term import Term
from nx_multires._kernels.hooks import answers
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.records import finder
from nx_multires._models.priors import Hyperparameters

Span = tuple[int, int]


class Lists(NamedTuple):
    """Each node's ties within its block. Partners in earlier slots come before `middle`."""

    fresh: Booleans  # one entry: False while nodes can change their blocks
    start: Indices  # by slot
    middle: Indices
    stop: Indices
    entry: Indices  # in `Marks`
    other: Indices  # the partner's slot


class TieLists(NamedTuple):
    """The state of the term, which is all working space."""

    scratch: Lists


class TieListTerm(Term):
    """The term that keeps the lists for the terms of direction, weights and layers."""

    def applies(self, plan: Plan) -> bool:
        return plan.model.attributed

    def blank(self, space: Space, pairs: Pairs, plan: Plan) -> TieLists:
        """Return the term's state with neutral values."""
        model, room = plan.model, len(pairs.tie_partner) + 1
        on = model.directed or model.weighted or model.n_layers
        bounds, lists = (
            np.zeros((rows, size if on else 0), np.uint32)
            for rows, size in [(3, len(space.signs)), (2, room)]
        )
        return TieLists(Lists(np.zeros(1, bool), *bounds, *lists))


tie_lists_in = finder(TieLists)


@inlined
def _append(lists: Lists, pairs: Pairs, space: Space, node: int, slots: Span, place: int) -> int:
    """List a node's partners in these slots from `place` on, and return the next free place.

    To avoid a branch, every partner is written, and only those in range are kept.
    """
    marks = pairs.marks
    for entry in range(marks.start[node], marks.start[node + 1]):
        other = signed(space.slot[marks.partner[entry]])
        lists.entry[place], lists.other[place] = entry, other
        place += (slots[0] <= other) & (other < slots[1])
    return place


@answers(hooks.begin_iteration, TieLists)
@inlined
def _invalidate(
    tie_lists: TieLists, rng: Stream, pairs: Pairs, prior: Hyperparameters, state: State
) -> None:
    """Mark the lists as out of date, since nodes are about to change blocks."""
    tie_lists.scratch.fresh[0] = False


@answers(hooks.sort_pairs, TieLists)
@internal
def _list_all(tie_lists: TieLists, pairs: Pairs, state: State, moved: bool) -> None:
    """Rebuild every node's list of ties within its block."""
    lists, space, place = tie_lists.scratch, state.space, 0
    for block in range(len(space.size) if len(lists.start) else 0):
        start, stop = span_of(space, block)
        for slot in range(start, stop):
            node, lists.start[slot] = signed(space.occupant[slot]), place
            lists.middle[slot] = place = _append(lists, pairs, space, node, (start, slot), place)
            lists.stop[slot] = place = _append(lists, pairs, space, node, (slot, stop), place)
    lists.fresh[0] = True


@inlined
def earlier_ties(lists: Lists, slot: int) -> Span:
    """Return the range of the lists that holds a slot's ties to earlier slots."""
    return signed(lists.start[slot]), signed(lists.middle[slot])


@internal
def ties_in_block(lists: Lists, pairs: Pairs, space: Space, node: int, block: int) -> Span:
    """Return the range of the lists that holds a node's ties in `block`.

    While the lists are out of date, it writes those ties at their start. Otherwise `block` must be
    the node's own.
    """
    if lists.fresh[0]:
        return signed(lists.start[space.slot[node]]), signed(lists.stop[space.slot[node]])
    return 0, _append(lists, pairs, space, node, span_of(space, block), 0)
