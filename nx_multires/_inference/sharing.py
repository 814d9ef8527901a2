"""One large chain on several threads.

Given the partition and the degree propensities, each block's positions and parameters are
independent of all other blocks', and of the rates between blocks. So the blocks are cut into
shares, each with a random stream of its own. The sampler stays exact, and its draws do not depend
on the threads.
"""

import itertools
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np

from nx_multires._inference.chain import chain_stream
from nx_multires._inference.cost import PAIRS_PER_NODE
from nx_multires._inference.hooks import Stream
from nx_multires._inference.plan import Plan
from nx_multires._inference.sampler import (
    BLOCKS,
    NETWORK,
    NODES,
    POPULATION,
    RECORD,
    Course,
    run_stages,
)
from nx_multires._inference.state import Space
from nx_multires._inference.terms import terms_of
from nx_multires._kernels.lanes import WIDEST
from nx_multires._support.parallel import cap_at_cores


def cut_into_shares(space: Space, count: int) -> list[slice]:
    """Cut the blocks into up to `count` consecutive runs of about equal work.

    Each run but the last spans at least one vector of slots.
    """
    work = np.cumsum(space.size * (space.size + PAIRS_PER_NODE))
    bounds = [0]
    for block in np.searchsorted(work, work[-1] * np.arange(1, count) / count).tolist():
        if space.start[block] - space.start[bounds[-1]] >= WIDEST:
            bounds.append(block)
    return list(itertools.starmap(slice, itertools.pairwise([*bounds, len(work)])))


def _iterate(rng: Stream, course: Course, plan: Plan, iteration: int, pool: Executor) -> None:
    """Run one iteration, with the shares of blocks moving in parallel on `pool`."""

    def run(stream: Stream, stages: int, blocks: slice = slice(0, 0), own: Course = course) -> None:
        """Run these stages of the iteration, moving only the given blocks."""
        run_stages(stream, own, (iteration, iteration + 1), stages, (blocks.start, blocks.stop))

    def beside_others(stream: Stream, blocks: slice) -> bool:
        """Move a share if all terms allow that in parallel, and return whether it moved."""
        own = tuple(term.beside_others(its, course.pairs, blocks) for term, its in terms)
        if allowed := all(its is not None for its in own):
            run(stream, BLOCKS, blocks, course._replace(state=course.state._replace(terms=own)))
        return allowed

    run(rng, NODES)
    terms = list(zip(terms_of(plan), course.state.terms, strict=True))
    shares = cut_into_shares(course.state.space, plan.run.shares)
    streams = list(map(chain_stream, rng.integers(1 << 62, size=len(shares)).tolist()))
    early = NETWORK if all(term.ignores_blocks(its) for term, its in terms) else 0
    between_blocks = pool.submit(run, rng, early)
    # Vectors run over the end of a block, so two shares that are neighbours never move at once.
    for half in (slice(0, None, 2), slice(1, None, 2)):
        moved = list(pool.map(beside_others, streams[half], shares[half]))
        for stream, blocks, is_done in zip(streams[half], shares[half], moved, strict=True):
            if not is_done:
                run(stream, BLOCKS, blocks)
    between_blocks.result()
    run(rng, POPULATION | (NETWORK - early) | RECORD)


def advance_in_shares(
    rng: Stream, course: Course, plan: Plan, span: tuple[int, int], threads: int
) -> None:
    """Run a span of iterations on up to `threads` threads, as far as this machine has cores."""
    with ThreadPoolExecutor(cap_at_cores(threads)) as pool:
        for iteration in range(*span):
            _iterate(rng, course, plan, iteration, pool)
