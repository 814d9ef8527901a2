"""The arrays that hold a chain's kept draws, and the copying of a state into them.

A term's page is the named tuple of arrays that holds its draws.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Arrays, Floats
from nx_multires._inference.hooks import record_term
from nx_multires._inference.likelihood import total_log_likelihood
from nx_multires._inference.plan import COUNTED, Plan
from nx_multires._inference.state import Pairs, State, scale_of
from nx_multires._inference.terms import terms_of
from nx_multires._inference.terms.term import Shape
from nx_multires._kernels.jit import internal


class Ledger(NamedTuple):
    """The arrays of a `Trace`, as a record that compiled code can write to."""

    beta: Floats
    log_sigma: Floats
    mu: Floats
    cov: Floats
    log_likelihood: Floats
    block: NDArray[np.int32]
    pos: NDArray[np.float32]
    pages: tuple[Any, ...]  # one for each term


class Trace(NamedTuple):
    """A chain's draws by name, with draws along the first axis. Empty arrays are not recorded."""

    arrays: Arrays
    pages: tuple[Any, ...]  # the named tuple class of each term's draws

    def ledger(self) -> Ledger:
        """Return the same arrays, without copying, in the form that compiled code takes."""
        arrays: Any = self.arrays
        pages = tuple(page(*(arrays[name] for name in page._fields)) for page in self.pages)
        return Ledger._make([*(arrays[name] for name in Ledger._fields[:-1]), pages])


def empty_trace(
    plan: Plan, draws: int, n_blocks: int, n_nodes: int, node_draws: int | None = None
) -> Trace:
    """Return a trace with room for `draws` draws, and for `node_draws` of per-node values."""
    shape = Shape(draws, draws if node_draws is None else node_draws, n_blocks, n_nodes)
    arrays: Arrays = {
        "beta": np.zeros((draws, n_blocks)),
        "log_sigma": np.zeros((draws, n_blocks)),
        "mu": np.zeros((draws, 2)),
        "cov": np.zeros((draws, 2, 2)),
        "log_likelihood": np.zeros(draws),
        "block": np.zeros((0 if plan.model.rates == COUNTED else shape.rows, n_nodes), np.int32),
        "pos": np.zeros((shape.rows, n_nodes, plan.model.latent_dim), np.float32),
    }
    terms = terms_of(plan)
    for term in terms:
        arrays |= term.empty_page(plan, shape)._asdict()
    return Trace(arrays, tuple(term.page for term in terms if term.page._fields))


@internal
def record(pairs: Pairs, state: State, ledger: Ledger, draw: int) -> None:
    """Copy the state into the trace. Per-node arrays with too few rows overwrite their last."""
    space, blocks, row = state.space, state.blocks, min(draw, len(ledger.pos) - 1)
    ledger.log_likelihood[draw] = total_log_likelihood(pairs, state)
    for first in range(2):
        ledger.mu[draw, first] = state.population.mu[first]
        for second in range(2):
            ledger.cov[draw, first, second] = state.population.cov[first, second]
    for block in range(len(blocks.beta)):
        ledger.beta[draw, block] = blocks.beta[block]
        ledger.log_sigma[draw, block] = blocks.log_sigma[block]
    record_term(ledger.pages, state, draw, row)
    if row < 0:
        return
    for node in range(len(space.block)):
        if len(ledger.block):
            ledger.block[row, node] = space.block[node]
        scale = scale_of(blocks.log_sigma[space.block[node]])
        for axis in range(space.dim):
            ledger.pos[row, node, axis] = scale * space.points[axis, space.slot[node]]
