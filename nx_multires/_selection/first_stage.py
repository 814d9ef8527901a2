"""Where a fit's blocks come from: the user, or a clustering of the graph."""

from dataclasses import dataclass, replace

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._network import Network
from nx_multires._partition import communities
from nx_multires._partition.given import largest_first
from nx_multires._partition.spectral import cluster, count_communities, embed
from nx_multires._partition.splitting import split_large_blocks
from nx_multires._posterior.checking.problems import Check, Problem
from nx_multires._posterior.checking.reproducibility import sample_pairs
from nx_multires._posterior.summarising.consensus import adjusted_rand
from nx_multires._selection.n_blocks import (
    DEFAULT_SECONDS,
    Protocol,
    cross_validate,
    require_few_pairs,
)
from nx_multires._selection.spectral_scores import SPECTRAL
from nx_multires._support.memory import require_memory
from nx_multires._support.parallel import INLINE, Workers

FIRST_STAGES = ("auto", "spectral", "label_propagation", "leiden")
# Up to here MCMC and cross-validation take well under a minute each.
SMALL_GRAPH, FEW_BLOCKS = 600, 30
MAX_BLOCK_SIZE = 300
# N K^2 of a spectral clustering that takes some minutes.
_MOST_SPECTRAL_WORK = 2e10
_SPECTRAL_BYTES = 40.0  # for each node and block
# Two clusterings are alike at this adjusted Rand index, if they differ on this share of pairs.
_SAME_CLUSTERING, _FEW_PAIRS = 0.8, 0.005


@dataclass(frozen=True)
class FirstStage:
    """A checked request for blocks."""

    name: str  # one of FIRST_STAGES but "auto", or "partition"
    n_blocks: int | None
    max_block_size: int | None
    given: Integers | None

    @property
    def size_limit(self) -> int:
        """The number of nodes above which a block is cut, if cutting is allowed."""
        return self.max_block_size or MAX_BLOCK_SIZE

    @property
    def may_cut(self) -> bool:
        """Whether large blocks may be cut: not if given, nor if only their number was set."""
        return self.given is None and (self.n_blocks is None or self.max_block_size is not None)


def _can_cross_validate(network: Network) -> bool:
    """Return whether the network has few enough nodes and communities to cross-validate K."""
    return len(network) <= SMALL_GRAPH and count_communities(network.ties) <= FEW_BLOCKS


def plan_first_stage(
    network: Network, name: str, n_blocks: int | None, given: Integers | None, limit: int | None
) -> FirstStage:
    """Return the first stage with "auto" resolved. Refuse arguments that contradict each other."""
    if n_blocks is not None and n_blocks > len(network):
        raise ValueError(
            f"n_blocks is {n_blocks}, but G has only {len(network)} nodes. Ask for fewer."
        )
    if given is not None:
        count = int(given.max()) + 1
        if n_blocks not in (None, count):
            raise ValueError(
                f"n_blocks is {n_blocks}, but partition has {count} blocks. Omit n_blocks."
            )
        if name != "auto":
            raise ValueError("partition fixes the blocks, so first_stage has no use. Omit one.")
        return FirstStage("partition", count, limit, given)
    if name == "auto":
        name = "spectral" if n_blocks or _can_cross_validate(network) else "label_propagation"
    if name != "spectral" and n_blocks is not None:
        raise ValueError(
            f"first_stage={name!r} finds its own number of blocks. Omit n_blocks, "
            "or use first_stage='spectral'."
        )
    return FirstStage(name, n_blocks, limit, None)


def check_spectral_cost(n_nodes: int, n_blocks: int, *, insist: bool) -> None:
    """Refuse a spectral clustering that lacks memory or, unless `insist`, would take very long."""
    what = f"Spectral clustering of {n_nodes:,} nodes into n_blocks={n_blocks:,}"
    remedy = "Omit n_blocks to use label propagation, or pass partition=."
    require_memory(_SPECTRAL_BYTES * n_nodes * n_blocks, what, remedy)
    if n_nodes * n_blocks**2 > _MOST_SPECTRAL_WORK and not insist:
        raise ValueError(f"{what} would take very long. {remedy} first_stage='spectral' insists.")


def find_partitions(
    seed: np.random.SeedSequence, network: Network, stage: FirstStage, count: int, workers: Workers
) -> tuple[list[Integers], int]:
    """Return `count` partitions by the first stage's method, and their number of blocks.

    Spectral partitions each have their own k-means start. Other methods repeat one partition.
    """
    if stage.given is not None:
        return [stage.given] * count, int(stage.given.max()) + 1
    selection_seed, clustering_seed = seed.spawn(2)
    rng = np.random.default_rng(clustering_seed)
    if stage.name != "spectral":
        labels = largest_first(getattr(communities, stage.name)(rng, network.affinity()))
        return [labels] * count, int(labels.max()) + 1
    n_blocks = stage.n_blocks
    if n_blocks is None:
        require_few_pairs(network)
        n_blocks = cross_validate(
            selection_seed, network, Protocol(most_seconds=DEFAULT_SECONDS), SPECTRAL, workers
        ).n_blocks
    vectors = (
        embed(rng, network.affinity(), n_blocks) if n_blocks > 1 else np.ones((len(network), 1))
    )
    return [largest_first(cluster(rng, vectors)) for _ in range(count)], n_blocks


def limit_block_sizes(
    seed: np.random.SeedSequence, network: Network, stage: FirstStage, labels: Integers
) -> Integers:
    """Return the labels with blocks above the size limit split, if the first stage allows that."""
    if not stage.may_cut or np.bincount(labels).max() <= stage.size_limit:
        return labels
    return split_large_blocks(
        np.random.default_rng(seed),
        network.ties,
        labels,
        stage.size_limit,
        strict=stage.max_block_size is not None,
    )


def check_clustering(
    seed: np.random.SeedSequence,
    network: Network,
    stage: FirstStage,
    found: Integers,
    labels: Integers,
) -> list[Problem]:
    """Cluster again with another seed, and return a problem if the partitions differ.

    Chains that share a partition cannot show how much it owes to the seed. `found` is the
    clustering, and `labels` what cutting made of it.
    """
    if stage.given is not None:
        return []
    again = replace(stage, n_blocks=int(found.max()) + 1) if stage.name == "spectral" else stage
    clustering_seed, cut_seed = seed.spawn(2)
    [other], _ = find_partitions(clustering_seed, network, again, 1, INLINE)
    other = limit_block_sizes(cut_seed, network, stage, other)
    first, second = sample_pairs(len(labels))
    differing = np.mean((labels[first] == labels[second]) != (other[first] == other[second]))
    agreement = adjusted_rand(labels, other)
    if agreement >= _SAME_CLUSTERING and differing < _FEW_PAIRS:
        return []
    return [Problem(Check.OTHER_CLUSTERING, value=agreement)]
