"""`multiresolution_fit`."""

import os
import warnings
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np

from nx_multires._api.input_warnings import warn_of_input
from nx_multires._api.options import read_call, with_checkpoint
from nx_multires._api.separate_classes import separate_classes_caution
from nx_multires._fitting.core import fit_alone
from nx_multires._fitting.request import Request, Run
from nx_multires._inference.cost import run_seconds
from nx_multires._models.priors import Priors
from nx_multires._network import Network, Node
from nx_multires._posterior.checking.assortativity import (
    AssortativityWarning,
    assortativity_caution,
    restriction_caution,
)
from nx_multires._posterior.checking.convergence import ConvergenceWarning, has_flat_spaces
from nx_multires._posterior.checking.wording import not_converged, not_reproducible
from nx_multires._posterior.display import describe_firm
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires._selection.call import Call
from nx_multires._selection.first_stage import MAX_BLOCK_SIZE
from nx_multires._selection.resolve import resolve
from nx_multires._support import arguments as check
from nx_multires._support.arguments import Seed
from nx_multires._support.caller import outside_level
from nx_multires._support.parallel import Workers, check_workers
from nx_multires._support.progress import showing, stage


def multiresolution_fit(
    G: nx.Graph,
    n_blocks: int | None = None,
    *,
    method: str = "auto",
    partition: Any = None,
    resolution: float | None = None,
    within: str = "latent_space",
    sociality: bool | None = None,
    dim: int = 2,
    n_groups: int | None = None,
    weight: str | None = None,
    bipartite: str | Iterable[Node] | None = None,
    covariates: Mapping[str, Any] | None = None,
    known: Mapping[Node, Hashable] | str | None = None,
    missing: Iterable[tuple[Node, Node]] | None = None,
    priors: Priors | None = None,
    effort: str = "normal",
    draws: int | None = None,
    warmup: int | None = None,
    thin: int | None = None,
    chains: int | None = None,
    first_stage: str = "auto",
    second_stage: str = "sampling",
    max_block_size: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> MultiresolutionFit:
    """Fit a block model between communities and a latent space within each.

    With no options the library chooses the blocks under which the model finds the ties likeliest.
    It then samples the memberships under mild priors, with sociality. Giving
    `n_blocks`, `partition`, `method`, `first_stage` or another two-stage option fits the paper's
    model with the paper's priors instead.

    Parameters
    ----------
    G : networkx.Graph
        Left unchanged. Self-loops are ignored, and so are weights and repeated edges unless
        `weight` is given. A directed graph is fitted as directed, unless every edge is
        reciprocated.
    n_blocks : int, optional
        The number of blocks. If `method` is given without it, `select_n_blocks` chooses it, or
        label propagation if `G` has over 600 nodes or seems to have over 30 communities.
    method : {"auto", "mcmc", "two_stage"}
        "mcmc" samples the partition with everything else. "two_stage" fixes it first, which is
        quick but biases mu. With `n_blocks` or `partition`, "auto" takes MCMC up to 600 nodes and
        30 blocks; `fit.method` tells.
    partition : iterable of sets, mapping or str, optional
        Fixes the blocks: sets of nodes, a node -> label mapping, or a node attribute's name.
    resolution : float, optional
        The scale of the communities, in place of the one that the library would choose. Higher is
        finer, as in NetworkX's `louvain_communities`. All else is as in a call with no options.
    within : {"latent_space", "erdos_renyi", "latent_cluster", "block_model"}
        The model inside each block: a latent space, one tie probability, a latent space with
        clusters, or a nested block model.
    sociality : bool, optional
        Whether each node has a random effect on its ties, within and between blocks. The default is
        True if the blocks are left to the library, and otherwise False. In a directed graph each
        node has two, as a sender and as a receiver.
    dim : int
        The dimension of the latent spaces.
    n_groups : int, optional
        The clusters or nested blocks in each block; default 3.
    weight : str, optional
        The edge attribute with each tie's strength, which is then modelled too. Zero is no tie, and
        parallel edges add up.
    bipartite : str or iterable of nodes, optional
        For a two-mode graph: the node attribute that tells its sides apart, or one side's nodes.
    covariates : mapping, optional
        Node attributes whose effect on ties to estimate, each with "same", "difference", "sum",
        "activity", "sender" or "receiver", or with a list of these. Or any name with a value for
        each pair: another graph, (graph, "attribute") or a square DataFrame. In a directed fit, a
        DiGraph or an asymmetric table (from row to column) acts on the edge that runs the same
        way. See `fit.effects`.
    known : mapping or str, optional
        The blocks of some nodes, as node -> name or as a node attribute. The rest are inferred.
    missing : iterable of (node, node), optional
        Pairs that were not observed, whether or not `G` has them as edges. In a directed graph,
        (u, v) is the edge from u to v alone.
    priors : Priors, optional
        Hyperparameters to use in place of the defaults.
    effort : {"quick", "normal", "thorough"}
        How much work to spend. "quick" is for a first look. "normal" stops when the result is
        precise enough, or its budget is spent. "thorough" asks for more precision, and may work 32
        times as long. A run length that you set yourself stays as it is.
    draws, warmup : int, optional
        Draws per chain to keep, and to discard first while proposals tune themselves. MCMC takes
        1,000 and 960. A two-stage fit takes 1,000 and 400, and as few as 50 and 20 on large graphs.
    thin : int, optional
        Iterations per draw, in warm-up too. By default more on small graphs and 1 on large ones.
        If only `chains` is given, MCMC chains that are on their way to agreeing run on, for about a
        minute at most.
    chains : int, optional
        The number of independent chains, which start from different partitions; 4 if a run length
        is given or the partition is fixed. Otherwise the library pools many short ones.
    first_stage : {"auto", "spectral", "label_propagation", "leiden"}
        The clustering that fixes the blocks of a two-stage fit, or starts MCMC. "auto" is spectral
        unless label propagation is to choose the number of blocks.
    second_stage : {"sampling", "variational"}
        How a two-stage fit treats the latent spaces. The paper's variational fit is badly biased.
    max_block_size : int, optional
        A two-stage fit cuts larger blocks, and keeps the whole ones in `fit.uncut_communities`.
        The default is 300, except for a hub with more leaves. Blocks from `partition` are never
        cut, and those from `n_blocks` only if this is given. They draw a warning instead.
    checkpoint : path, optional
        A file that records progress every few seconds. Repeating the call resumes from it, to the
        same draws as an unbroken run. Repeating an MCMC call with more `draws` extends the run.
    seed : int, random.Random, numpy.random.RandomState or numpy.random.Generator, optional
        The same seed gives the same result for any `n_jobs`.
    n_jobs : int, optional
        The number of workers. By default, that of `joblib.parallel_config`, or else all cores.
    progress : bool
        Whether to show a bar, with the stage and the time left.

    Returns
    -------
    MultiresolutionFit

    Raises
    ------
    TypeError, ValueError
        If an argument is unsuitable.
    MemoryError
        At once, if the request cannot fit in memory.

    Warns
    -----
    ConvergenceWarning
        If another seed or a longer run might report otherwise; see `fit.checks`.
    AssortativityWarning
        If ties are no denser within a fitted block than outside it, or `G` is bipartite. Also
        if the paper's model holds mu back, since its blocks are wider than it allows.
    UserWarning
        If some edges are probably not ties, or a covariate seems to hold codes for absent values.
        Also if `missing` parts the nodes into classes, which are better fitted by `joint_fit`.

    References
    ----------
    Fosdick, McCormick, Murphy, Ng and Westling, "Multiresolution network models".

    Examples
    --------
    >>> G = nx.karate_club_graph()
    >>> len(nxm.multiresolution_fit(G, seed=1).communities)
    2
    >>> fit = nxm.multiresolution_fit(G, partition="club", seed=1)
    >>> fit.method, [len(community) for community in fit.communities]
    ('mcmc', [17, 17])
    """
    workers, root = check_workers(n_jobs, progress), check.seed_sequence(seed)
    with showing(workers.progress):
        with stage("Reading the graph", 0.02):
            call, network = read_call(
                G,
                missing,
                weight=weight,
                bipartite=bipartite,
                covariates=covariates,
                known=known,
                n_blocks=n_blocks,
                method=method,
                partition=partition,
                resolution=resolution,
                within=within,
                sociality=sociality,
                dim=dim,
                n_groups=n_groups,
                priors=priors,
                effort=effort,
                draws=draws,
                warmup=warmup,
                thin=thin,
                chains=chains,
                first_stage=first_stage,
                second_stage=second_stage,
                max_block_size=max_block_size,
            )
        fit = fit_network(G, network, with_checkpoint(call, checkpoint, seed), root, workers)
    warn_of_fit(fit, call)
    return fit


def fit_network(
    graph: nx.Graph, network: Network, call: Call, seed: np.random.SeedSequence, workers: Workers
) -> MultiresolutionFit:
    """Fit one network that has been read from `graph`, with any warnings about the input."""
    call = replace(call, run=replace(call.run, may_run_longer=call.run.lengths_open))
    warn_of_input(graph, network)
    if call.partition is None and (caution := separate_classes_caution(network)):
        warnings.warn(caution, stacklevel=outside_level())
    order = resolve([call], [network], seed, workers)
    _warn_of_blocks(order.requests[0], call)
    return fit_alone(order)


def warn_of_fit(fit: MultiresolutionFit, call: Call) -> None:
    """Warn if another run might differ from the fit, or if its blocks are no communities."""
    _warn_of_chains(fit, call.run)
    network, posterior = fit._network, fit._posterior
    caution = assortativity_caution(network, posterior.labels, fit._plan, posterior.aside)
    if caution := caution or restriction_caution(posterior, fit._plan, fit._priors):
        warnings.warn(caution, AssortativityWarning, outside_level())


def _warn_of_chains(fit: MultiresolutionFit, run: Run) -> None:
    """Warn unless the fit is reproducible, or has converged in a run that the user specified."""
    if fit.reproducible or (fit.converged and not run.is_open):
        return
    notes, plan = fit._notes, fit._plan
    if notes.unconverged and (plan.run.variational or not (run.is_open or plan.kept.views)):
        message = not_converged(notes.unconverged, plan, flat=has_flat_spaces(fit._posterior, plan))
    else:
        firm = f"the firm communities ({describe_firm(fit)})" if fit._firm.any() else ""
        message = not_reproducible(notes.unreproducible, fit._verdicts, plan, firm)
    warnings.warn(message, ConvergenceWarning, stacklevel=outside_level())


def _warn_of_blocks(request: Request, call: Call) -> None:
    """Warn if fixed blocks were cut by default, or if a large one stays whole and is slow."""
    if request.plan.kept.has_all_snapshots or request.plan.model.samples_blocks:
        return
    sizes, limit = np.bincount(request.starts[0].labels), call.max_block_size or MAX_BLOCK_SIZE
    uncut = request.notes.uncut
    if uncut is not None and call.max_block_size is None:
        warnings.warn(
            f"Communities of over {limit} nodes were cut to save time, the largest of "
            f"{np.bincount(uncut).max():,}. fit.uncut_communities has them whole. To fit them "
            "whole, raise max_block_size, or call multiresolution_fit(G) with no options.",
            stacklevel=outside_level(),
        )
    if sizes.max() > limit and (call.partition is not None or call.n_blocks):
        seconds = max(run_seconds(request.network, sizes, request.plan), 1)
        warnings.warn(
            f"The largest block has {sizes.max():,} nodes, above max_block_size={limit}, and stays "
            "whole as asked. Cost grows with the square of a block's size: expect about "
            f"{seconds:,.0f} s of processor time. "
            "Use smaller blocks to save time, or raise max_block_size to silence this.",
            stacklevel=outside_level(),
        )
