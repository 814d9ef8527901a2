"""The Python interface of a model term. `hooks.py` has the compiled one.

A term keeps its state in a named tuple, and its draws in another, which is called its page.
"""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Arrays, Floats
from nx_multires._inference.plan import Plan
from nx_multires._inference.state import Pairs, Space, State
from nx_multires._kernels.ties import Addend

Record = TypeVar("Record")


def state_of(terms: tuple[Any, ...], kind: type[Record]) -> Record:
    """Return the one state of this class among those of a chain's terms."""
    return next(own for own in terms if isinstance(own, kind))


class Shape(NamedTuple):
    """The size of a trace."""

    draws: int
    rows: int  # the draws of what each node has
    blocks: int
    nodes: int


class Beginning(NamedTuple):
    """The data and the initial layout, from which a term chooses its starting values."""

    pairs: Pairs
    layout: Floats  # (node, axis), with two or more axes and tied nodes close together
    degree: Floats  # by node, with any ties to other blocks that `pairs` leaves out
    outside: Floats  # by node: the ties to other blocks


class BlankPage(NamedTuple):
    """The page of a term that records nothing."""


class Term(ABC):
    """One part of a model, with its state, starting values, draws and effect on predictions."""

    page: ClassVar[Any] = BlankPage  # the named tuple of its draws, which answers `record_term`
    per_node: ClassVar[tuple[str, ...]] = ()  # those fields that have a value for each node
    forbids: ClassVar[tuple[str, ...]] = ()  # fields of `Moves` that are not valid beside it

    def applies(self, plan: Plan) -> bool:
        """Return whether this plan's sampler includes the term.

        Each set of terms is compiled separately, so a cheap term is always included and switches
        itself off at run time.
        """
        return True

    @abstractmethod
    def blank(self, space: Space, pairs: Pairs, plan: Plan) -> Any:
        """Return the term's state with neutral values, as the named tuple that hooks expect."""

    def start(
        self, term_state: Any, rng: np.random.Generator, state: State, beginning: Beginning
    ) -> None:
        """Fill a blank state with plausible starting values."""
        return None

    def restored(self, term_state: Any, pairs: Pairs, state: State, draw: Arrays) -> Any:
        """Return the term's state overwritten by a predictive draw, whose nodes `state` holds."""
        return term_state

    def beside_others(self, term_state: Any, pairs: Pairs, blocks: slice) -> Any:
        """Return the term's state for a thread that updates these blocks in parallel with others.

        Return None if the threads would write to the same memory, so that these blocks must be
        updated alone.
        """
        return term_state

    def ignores_blocks(self, term_state: Any) -> bool:
        """Return whether the term's `move_network` may run while other threads update blocks."""
        return True

    def empty_page(self, plan: Plan, shape: Shape) -> Any:
        """Return zeroed arrays for the term's draws."""
        return BlankPage()

    def addends(self, draw: Arrays) -> list[Addend]:
        """Return what one draw's per-node values add to the logits within blocks."""
        return []

    def log_width(self, draw: Arrays) -> NDArray[Any] | None:
        """Return the term's part of each node's log degree propensity, or None if it has none.

        The propensity multiplies the rate of the node's ties to other blocks.
        """
        return None
