"""Population models built from a block rule, a within-block and a between-block distribution."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, reduce
from itertools import combinations, islice, product
from typing import Any

import numpy as np

from nx_multires._arrays import Floats, Integers
from nx_multires._models import enumeration
from nx_multires._models.assignment import BoundedBlocks, CategoricalBlocks
from nx_multires._models.between_law import BetweenBlocks, BetweenDistribution
from nx_multires._models.ergm import ERGM
from nx_multires._models.graph_model import GraphModel
from nx_multires._models.lssbm import block_bounds
from nx_multires._models.plans import BlockPlan, plans_of
from nx_multires._models.sized_within import Sized
from nx_multires._models.within import LatentSpace, LogitDistribution, WithinDistribution
from nx_multires._support.arguments import finite_number

_TRIAL_BLOCKS, _TRIAL_NODES = 30, 150
_MOST_EXACT_NODES = 6
_MOST_ASSIGNMENTS = 50_000

Blocks = tuple[tuple[int, ...], ...]  # each block's nodes
# The extra arguments that the within-block distribution takes for a block: its plan, or none.
PlanArguments = tuple[BlockPlan | None, ...]


class MultiresolutionModel(GraphModel):
    """A population of nodes in blocks, from which a graph of any size can be drawn.

    Given the blocks, each block and each two blocks draw a random effect and then their ties,
    independently. The model is projective if both distributions are.

    Parameters
    ----------
    blocks : FixedBlocks, CategoricalBlocks or BoundedBlocks
        Or any object whose ``assign(n, rng)`` returns `n` non-negative integers.
    within : WithinDistribution
        One from `nx_multires.models`, an `ERGM`, or your own.
    between : BetweenDistribution
        `BetweenBlocks`, or your own.
    sociality : float
        The standard deviation of a random effect per node, as in `multiresolution_fit`.

    Examples
    --------
    >>> from nx_multires.models import BetweenBlocks, BoundedBlocks, ErdosRenyi
    >>> model = nxm.MultiresolutionModel(BoundedBlocks(10), ErdosRenyi(0, 1), BetweenBlocks(0.01))
    >>> len(model.sample(40, seed=1).graph["partition"])
    4
    """

    def __init__(self, blocks: Any, within: Any, between: Any, *, sociality: float = 0.0) -> None:
        if not hasattr(blocks, "assign"):
            raise TypeError(
                f"blocks must be a rule such as nxm.models.BoundedBlocks(20), not {blocks!r}."
            )
        for name, part, kind in [
            ("within", within, WithinDistribution),
            ("between", between, BetweenDistribution),
        ]:
            if not isinstance(part, kind):
                raise TypeError(
                    f"{name} needs the methods draw_effect and draw_ties, which {part!r} lacks. "
                    f"See nxm.models.{kind.__name__}."
                )
        if finite_number("sociality", sociality) < 0:
            raise ValueError(f"sociality is a standard deviation and must not be {sociality}.")
        if sociality and not (
            isinstance(within, LogitDistribution) and type(between) is BetweenBlocks
        ):
            raise ValueError("sociality needs within and between distributions from nxm.models.")
        self.blocks, self.within, self.between = blocks, within, between
        self.sociality = float(sociality)

    def __repr__(self) -> str:
        parts = [f"{name}={value!r}" for name, value in vars(self).items() if value != 0]
        return f"{type(self).__name__}({', '.join(parts)})"

    def _plan_arguments(self, labels: Iterable[int]) -> list[PlanArguments]:
        """Return the extra arguments of `within.draw_effect` for each of these blocks."""
        if not isinstance(self.within, Sized):
            return [() for _ in labels]
        plan_of = plans_of(self.blocks, self.within.examples.n_nodes)
        return [(plan_of(label),) for label in labels]

    def _labels(self, n: int, rng: np.random.Generator) -> Integers:
        """Draw the blocks of `n` nodes from the block rule, and check what it returns."""
        labels = np.asarray(self.blocks.assign(n, rng))
        if labels.shape != (n,) or (n and (labels.dtype.kind not in "iu" or labels.min() < 0)):
            raise ValueError(f"blocks.assign({n}, rng) must return {n} non-negative integers.")
        return labels

    def _draw(self, n: int, rng: np.random.Generator) -> tuple[Integers, Integers]:
        """Draw the ties and the block labels of a graph of `n` nodes."""
        labels = self._labels(n, rng)
        if not n:
            return np.empty((0, 2), np.int64), labels.astype(np.int64)
        counts = np.bincount(labels)
        order, sizes = np.lexsort((labels, -counts[labels])), -np.sort(-counts[counts > 0])
        starts, parts = block_bounds(sizes), []
        sociality = rng.normal(0, self.sociality, n if self.sociality else 0)
        arguments = self._plan_arguments(labels[order[starts[:-1]]])
        for start, size, plan in zip(starts, sizes.tolist(), arguments, strict=False):
            effect = self.within.draw_effect(rng, *plan)
            if self.sociality:
                ties = self.within._draw_social_ties(
                    size, effect, rng, sociality[start : start + size]
                )
            else:
                ties = _checked("within", self.within.draw_ties(size, effect, rng), (size, size))
            parts.append(start + ties[ties[:, 0] != ties[:, 1]])
        return order[np.concatenate(parts + self._draw_between(rng, sizes, sociality))], labels

    def _rough_edges(self, n: int, rng: np.random.Generator) -> float:
        """Estimate the number of edges from small draws of blocks, picked by their pairs."""
        within: Any = self.within
        if not (isinstance(self.within, LogitDistribution) and type(self.between) is BetweenBlocks):
            return 0.0
        sizes = np.bincount(labels := self._labels(n, rng)).astype(float)
        pairs, few = sizes * (sizes - 1) / 2, np.zeros(0, np.int64)
        if pairs.any():
            few = rng.choice(len(sizes), _TRIAL_BLOCKS, p=pairs / pairs.sum())
        densities = [
            len(within.draw_ties(_TRIAL_NODES, within.draw_effect(rng, *plan), rng))
            / (_TRIAL_NODES * (_TRIAL_NODES - 1) / 2)
            for plan in self._plan_arguments(few)
        ]
        law = self.between._tau_at(len(labels))
        tau = law[0] / sum(law) if isinstance(law, tuple) else law
        between = min(tau * np.exp(self.sociality**2), 1) * (n * (n - 1) / 2 - pairs.sum())
        return float(np.mean(densities or [0]) * pairs.sum() + between)

    def _draw_between(
        self, rng: np.random.Generator, sizes: Integers, sociality: Floats
    ) -> list[Integers]:
        """Draw the ties between all blocks, on nodes in block order, as a list of arrays."""
        if type(self.between) is BetweenBlocks:
            return [self.between._draw_all(rng, sizes, sociality)]
        bounds, parts = block_bounds(sizes), []
        for first, second in combinations(range(len(sizes)), 2):
            shape = int(sizes[first]), int(sizes[second])
            ties = self.between.draw_ties(
                shape, self.between.draw_effect(int(bounds[-1]), rng), rng
            )
            parts.append(bounds[[first, second]] + _checked("between", ties, shape))
        return parts

    def _why_not_exact(self, n: int) -> str | None:
        for part in (self.within, self.between):
            if not hasattr(part, "log_probability"):
                return f"{type(part).__name__} has no log_probability"
        if self.sociality or not hasattr(self.blocks, "_assignments"):
            return "sociality and block rules of your own have no tractable probability"
        if n > _MOST_EXACT_NODES:
            return f"a model with blocks is enumerated on at most {_MOST_EXACT_NODES} nodes"
        if next(islice(self.blocks._assignments(n), _MOST_ASSIGNMENTS, None), None):
            return f"the nodes have more than {_MOST_ASSIGNMENTS:,} ways to fall into blocks"
        return None

    def _law(self, n: int) -> Floats:
        """Return the probability of every graph on `n` nodes, summed over all partitions."""

        @cache
        def block_distribution(size: int, plan: PlanArguments) -> Floats:
            graphs = enumeration.to_adjacency(enumeration.all_codes(size), size)
            return np.exp(self.within.log_probability(graphs, *plan))

        law = sum(
            _within_probabilities(blocks, plans, block_distribution)
            * self._between_probabilities(blocks, n)
            for blocks, plans in self._partitions(n).items()
        )
        if not np.isclose(np.sum(law), 1):
            raise ValueError(
                f"The probabilities of all graphs on {n} nodes sum to {np.sum(law):g}, not 1. "
                "Check that each log_probability is normalised."
            )
        return np.asarray(law)

    def _partitions(self, n: int) -> dict[Blocks, dict[tuple[PlanArguments, ...], float]]:
        """Return the probability of each partition, jointly with the plans of its blocks."""
        found: dict[Blocks, dict[tuple[PlanArguments, ...], float]] = defaultdict(
            lambda: defaultdict(float)
        )
        for labels, chance in self.blocks._assignments(n):
            nodes = {k: tuple(np.flatnonzero(labels == k).tolist()) for k in set(labels)}
            order = sorted(nodes, key=lambda k: (-len(nodes[k]), nodes[k]))
            found[tuple(nodes[k] for k in order)][tuple(self._plan_arguments(order))] += chance
        return found

    def _between_probabilities(self, blocks: Blocks, n: int) -> Floats:
        """Return, for every graph, the probability of its ties between these blocks."""
        codes = enumeration.all_codes(n)
        log_law = np.zeros(len(codes))
        for first, second in combinations(blocks, 2):
            cells = len(first) * len(second)
            patterns = enumeration.to_bits(np.arange(1 << cells, dtype=np.uint32), cells)
            table = self.between.log_probability(patterns.reshape(-1, len(first), len(second)), n)
            log_law += np.asarray(table)[enumeration.select_pairs(codes, product(first, second))]
        return np.exp(log_law)


def _within_probabilities(
    blocks: Blocks,
    plans: dict[tuple[PlanArguments, ...], float],
    block_distribution: Callable[[int, PlanArguments], Floats],
) -> Floats:
    """Return, for every graph, the probability of the partition and of the ties within blocks."""
    sizes = [len(block) for block in blocks]
    joint: Any = sum(
        chance * reduce(np.multiply.outer, map(block_distribution, sizes, arguments))
        for arguments, chance in plans.items()
    )
    codes = enumeration.all_codes(sum(sizes))
    pairs = (np.array(block)[enumeration.pairs_in_order(len(block))] for block in blocks)
    return joint[tuple(enumeration.select_pairs(codes, inner) for inner in pairs)]


def _checked(name: str, ties: Any, shape: tuple[int, int]) -> Integers:
    """Return the ties that a distribution drew as an integer array, or raise if invalid."""
    pairs = np.array(ties if isinstance(ties, np.ndarray) else list(ties))
    if not pairs.size:
        return np.empty((0, 2), np.int64)
    if (
        pairs.dtype.kind not in "iu"
        or pairs.shape[1:] != (2,)
        or ((pairs < 0) | (pairs >= shape)).any()
    ):
        raise ValueError(
            f"{name}.draw_ties must return (i, j) pairs of integers below {shape}. "
            "For an adjacency matrix, return np.argwhere(matrix)."
        )
    return pairs.astype(np.int64)


def block_rule(blocks: Any) -> Any:
    """Return `blocks` if it is a rule, and otherwise the `CategoricalBlocks` that it describes."""
    return blocks if hasattr(blocks, "assign") else CategoricalBlocks(blocks)


class LSSBM(MultiresolutionModel):
    """The latent space stochastic block model, as a population.

    Parameters
    ----------
    blocks : int, sequence of float or block rule
        The number of equally likely blocks, their shares, or a rule from `nx_multires.models`.
    mu : pair of floats
        The mean of (beta, log sigma) over blocks.
    cov : float or 2 x 2 array
        Their covariance.
    tau : float or (float, float)
        The between-block probability, or the (a, b) of its Beta distribution.
    dim : int
        The dimension of the latent spaces.
    sparse_above : int, optional
        Makes tau shrink as 1 / n above this many nodes: projective within blocks, not overall.

    Examples
    --------
    >>> len(nxm.LSSBM(3, mu=(2, 0), tau=(1, 50)).sample(100, seed=1))
    100
    """

    def __init__(
        self,
        blocks: Any = 3,
        *,
        mu: Any = (2.0, 0.0),
        cov: Any = 0.1,
        tau: Any = (1.0, 19.0),
        dim: int = 2,
        sparse_above: int | None = None,
    ) -> None:
        super().__init__(
            block_rule(blocks), LatentSpace(mu, cov, dim=dim), BetweenBlocks(tau, sparse_above)
        )


class LocalERGM(MultiresolutionModel):
    """The locally dependent ERGM of Schweinberger and Handcock: an ERGM in each block.

    It is projective when whole blocks are sampled, and not when nodes are.

    Parameters
    ----------
    ergm : ERGM
        The distribution within blocks.
    blocks : int, sequence of float or block rule, optional
        As in `LSSBM`. Default: blocks of 7, three of which fill at a time.
    tau : float or (float, float)
        As in `LSSBM`.

    Examples
    --------
    >>> len(nxm.LocalERGM(nxm.ERGM(edges=-1.0, triangles=0.5)).sample(30, seed=1))
    30
    """

    def __init__(self, ergm: ERGM, blocks: Any = None, *, tau: Any = 0.02) -> None:
        if not isinstance(ergm, ERGM):
            raise TypeError(f"ergm must be an nxm.ERGM, not {ergm!r}.")
        rule = BoundedBlocks(7, open_blocks=3) if blocks is None else block_rule(blocks)
        super().__init__(rule, ergm, BetweenBlocks(tau))
