"""`select_n_blocks`."""

import warnings
from collections.abc import Iterable
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd

from nx_multires._api.input_warnings import warn_of_input
from nx_multires._api.reading.network import read_observed
from nx_multires._fitting.request import Model
from nx_multires._network import Network, Node
from nx_multires._partition.components import connected_part
from nx_multires._selection.choice import choose
from nx_multires._selection.held_out import HELD_OUT
from nx_multires._selection.n_blocks import (
    DEFAULT_SECONDS,
    BlockSelection,
    Protocol,
    cross_validate,
    require_few_pairs,
    share_from_degrees,
)
from nx_multires._selection.selection_table import selection_rows
from nx_multires._selection.spectral_scores import SPECTRAL
from nx_multires._support import arguments as check
from nx_multires._support.arguments import Seed
from nx_multires._support.parallel import Workers, check_workers
from nx_multires._support.progress import showing

_SHARE_FROM_HUBS = 1 / 4
_BY_EVIDENCE = "evidence", "hidden_ties"  # the second is its released name


def select_n_blocks(
    G: nx.Graph,
    seed: Seed = None,
    *,
    criterion: str = "mpi",
    repeats: int = 4,
    folds: int = 10,
    degree_correction: bool = False,
    imputations: int = 2,
    max_blocks: int | None = None,
    stop_early: bool = True,
    missing: Iterable[tuple[Node, Node]] | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> BlockSelection:
    """Choose the number of blocks by repeated cross-validation over node pairs.

    Each fold of pairs is hidden in turn and predicted by a block model on spectral clusters. The
    choice is the smallest K whose mean score lies in the 95% interval of the best K.

    Parameters
    ----------
    G : networkx.Graph
        At most 5,000 nodes, since every pair is predicted.
    seed : int, random.Random, numpy.random.RandomState or numpy.random.Generator, optional
        The source of randomness.
    criterion : {"mpi", "mse", "auc", "held_out", "evidence"}
        The deciding score. MPI is 1 plus the mean held-out log-likelihood, in nats. "held_out" is
        the log score of the LS-SBM itself, fitted as in `evaluate_models` with one fold hidden in
        each repeat. It is slower, and does not mistake a latent space for several blocks.
        "evidence" is the comparison that ``multiresolution_fit(G)`` makes. It allows for hubs,
        is quick at any size, and takes none of the protocol's options below. "hidden_ties" is
        another name for it.
    repeats, folds : int
        The paper's full protocol is ``repeats=20, folds=10, imputations=10, stop_early=False``.
    degree_correction : bool
        Whether predictions allow for each node's degree. For "held_out" this means sociality.
    imputations : int
        How often, at most, hidden pairs are filled with predictions and the nodes clustered again.
    max_blocks : int, optional
        The largest K to try. Default: a quarter of the nodes, or a third in a tiny graph.
        If this is not given, the paper's three scores also stop after about half a minute's work,
        and a large graph has only some folds of each repeat scored.
    stop_early : bool
        Whether to stop once three larger K have failed to beat the best.
    missing : iterable of (node, node), optional
        Pairs that were not observed. They are never scored.
    n_jobs : int, optional
        As in `multiresolution_fit`.
    progress : bool
        Whether long runs show a bar.

    Returns
    -------
    BlockSelection

    Raises
    ------
    TypeError, ValueError
        If an argument is unsuitable, or the graph too large.

    Warns
    -----
    UserWarning
        If the search ran out of time, or if hubs seem to be driving the number of blocks up.

    Examples
    --------
    >>> G = nx.planted_partition_graph(3, 20, 0.6, 0.02, seed=1)
    >>> nxm.select_n_blocks(G, seed=1).n_blocks
    3
    """
    protocol = Protocol(
        check.whole_number("repeats", repeats, 2),
        check.whole_number("folds", folds, 2),
        check.flag("degree_correction", degree_correction),
        check.whole_number("imputations", imputations, 0),
        check.one_of("criterion", criterion, (*SPECTRAL.names, "held_out", *_BY_EVIDENCE)),
        None if max_blocks is None else check.whole_number("max_blocks", max_blocks),
        check.flag("stop_early", stop_early),
    )
    workers = check_workers(n_jobs, progress)
    root, network = check.seed_sequence(seed), read_observed(G, missing)
    network = replace(network.ties_only(), attributed=False)
    warn_of_input(G, network)
    if criterion in _BY_EVIDENCE:
        if protocol != Protocol(criterion=criterion):
            raise ValueError(
                f"criterion={criterion!r} sets its own candidates, and has no folds. Omit repeats, "
                "folds, degree_correction, imputations, max_blocks and stop_early."
            )
        return _by_evidence(root, network, workers, criterion)
    require_few_pairs(network)
    if (protocol.max_blocks or 0) > len(network):
        raise ValueError(f"max_blocks must not exceed the {len(network)} nodes of G.")
    scorer = HELD_OUT if criterion == "held_out" else SPECTRAL
    if max_blocks is None and stop_early:  # a fuller protocol gets more time
        usual = Protocol()
        usual_rounds = usual.repeats * usual.folds * usual.imputations
        asked = repeats * folds * max(imputations, 1) / usual_rounds
        protocol = replace(protocol, most_seconds=DEFAULT_SECONDS * max(asked, 1))
    with showing(workers.progress):
        selection = cross_validate(root, network, protocol, scorer, workers)
    if scorer is SPECTRAL:
        _warn_of_choice(network, protocol, selection)
    return selection


def _by_evidence(
    seed: np.random.SeedSequence, network: Network, workers: Workers, name: str
) -> BlockSelection:
    """Choose the number of blocks by the evidence, as a fit with no options does."""
    with showing(workers.progress):
        choice = choose(seed, connected_part(network)[1], Model(sociality=True), workers)
    rows = pd.DataFrame(selection_rows(choice, sociality=True))
    rows = rows.sort_values(["chosen", "score"]).groupby("n_blocks").last()  # the best of each K
    score, margin = rows["score"], 1.96 * rows["error"].fillna(0)
    table = pd.DataFrame(
        {name: score, f"{name}_low": score - margin, f"{name}_high": score + margin}
    )
    count = int(rows["chosen"].idxmax())
    return BlockSelection(count, name, {name: count}, table)


def _warn_of_choice(network: Network, protocol: Protocol, selection: BlockSelection) -> None:
    """Warn if hubs seem to inflate the number of blocks, or else if the search ran out of time."""
    tried, hubs = selection.table.index[-1], share_from_degrees(network, selection)
    if hubs > _SHARE_FROM_HUBS and not protocol.degree_correction and selection.n_blocks > 2:
        warnings.warn(
            f"Hubs seem to be driving the number of blocks up to {selection.n_blocks}: degrees "
            f"alone explain {min(hubs, 1):.0%} of what those blocks do. Use "
            "criterion='evidence' or degree_correction=True.",
            stacklevel=3,
        )
    elif selection._out_of_time:
        warnings.warn(
            f"The search stopped at {tried} blocks to save time, and more may score better. Give "
            "max_blocks to go on, or use criterion='evidence', which is quicker.",
            stacklevel=3,
        )
