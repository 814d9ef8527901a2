"""Moving nodes between slots. Blocks whose members can move keep some spare room.

A node's slot is its index in arrays that keep each block's members adjacent. The proposal slot is a
spare one that holds a proposed point.
"""

from nx_multires._inference.state import State, copy_point
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.lanes import WIDEST

# A block has room for this many more, and a quarter of its size.
SPARE_SLOTS = 16
# After all blocks comes a vector of working space, and then one that ends with the proposal. They
# are as wide as any processor's, so that a paused chain can go on elsewhere.
END_SLOTS = 2 * WIDEST


@internal
def shift_node(state: State, source: int, target: int) -> None:
    """Move the node in slot `source` to slot `target`, with all that is stored by slot."""
    space = state.space
    copy_point(space, state.terms, source, target)
    space.occupant[target] = space.occupant[source]
    space.slot[space.occupant[target]] = target


@inlined
def swap_nodes(state: State, first: int, second: int) -> None:
    """Exchange the nodes in two slots, which overwrites the proposal slot."""
    spare = len(state.space.signs) - 1
    shift_node(state, first, spare)
    if first != second:
        shift_node(state, second, first)
    shift_node(state, spare, second)


@internal
def make_room(state: State, block: int) -> None:
    """Ensure that a block has a free slot, by laying all blocks out again if it is full.

    Members keep their order.
    """
    start, size, count = state.space.start, state.space.size, len(state.space.size)
    wall = start[block + 1] if block + 1 < count else len(state.space.signs) - END_SLOTS
    if start[block] + size[block] < wall:
        return
    packed = spread = 0
    for other in range(count):
        for index in range(size[other]):
            shift_node(state, start[other] + index, packed + index)
        start[other] = packed
        packed, spread = packed + size[other], spread + size[other] + size[other] // 4 + SPARE_SLOTS
    for other in range(count - 1, -1, -1):
        spread -= size[other] + size[other] // 4 + SPARE_SLOTS
        for index in range(size[other] - 1, -1, -1):
            shift_node(state, start[other] + index, spread + index)
        start[other] = spread
