"""What Python asks of a term. `hooks.py` has what compiled code asks."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Arrays, Floats
from nx_multires._inference.plan import Plan
from nx_multires._inference.state import Pairs, Space, State
from nx_multires._kernels.ties import Addend


class Shape(NamedTuple):
    """The size of a trace."""

    draws: int
    rows: int  # the draws of what each node has
    blocks: int
    nodes: int


class Beginning(NamedTuple):
    """What a term may start from."""

    pairs: Pairs
    layout: Floats  # (node, axis), with two or more axes and tied nodes close together
    degree: Floats  # by node, with any ties to other blocks that `pairs` leaves out
    outside: Floats  # by node: the ties to other blocks


class BlankPage(NamedTuple):
    """The page of a term that records nothing."""


class Term(ABC):
    """One part of a model: its state, start, recording and share in predictions."""

    page: ClassVar[Any] = BlankPage  # the named tuple of its draws, which answers `record_term`
    per_node: ClassVar[tuple[str, ...]] = ()  # those fields that have a value for each node
    forbids: ClassVar[tuple[str, ...]] = ()  # fields of `Moves` that are not valid beside it

    def applies(self, plan: Plan) -> bool:
        """Each set of terms is compiled apart, so a cheap term stays in and switches itself off."""
        return True

    @abstractmethod
    def blank(self, space: Space, pairs: Pairs, plan: Plan) -> Any:
        """Its state: a named tuple of arrays with neutral values, which answers the hooks."""

    def start(
        self, term_state: Any, rng: np.random.Generator, state: State, beginning: Beginning
    ) -> None:
        """Make a blank state plausible."""
        return None

    def beside_others(self, term_state: Any, pairs: Pairs, blocks: slice) -> Any:
        """Its state for a thread that moves these blocks' parameters while others move theirs.

        None if that would write where the others do, so that these blocks must move alone.
        """
        return term_state

    def ignores_blocks(self, term_state: Any) -> bool:
        """Whether its `move_network` may run while other threads move the blocks' parameters."""
        return True

    def empty_page(self, plan: Plan, shape: Shape) -> Any:
        return BlankPage()

    def addends(self, draw: Arrays) -> list[Addend]:
        """What one draw's per-node values add to logits within blocks, to predict and simulate."""
        return []

    def log_width(self, draw: Arrays) -> NDArray[Any] | None:
        """The log of the factor that each node puts on the rate of its ties between blocks."""
        return None
