"""`multiresolution_fit`."""

import logging
import os
import warnings
from collections.abc import Iterable
from contextvars import ContextVar
from typing import Any

import networkx as nx

from nx_multires import _arguments as check
from nx_multires._arguments import Seed
from nx_multires._first_stage import (
    FEW_BLOCKS,
    FIRST_STAGES,
    SMALL_GRAPH,
    FirstStage,
    check_spectral_cost,
    plan_first_stage,
)
from nx_multires._inference.settings import GROUPED_MODELS, WITHIN_MODELS
from nx_multires._methods import (
    Request,
    check_memory_early,
    fit_by_mcmc,
    fit_in_two_stages,
    with_checkpoint,
)
from nx_multires._models.priors import Priors
from nx_multires._network import Node, read_network
from nx_multires._partition.given import read_partition
from nx_multires._posterior.assortativity import AssortativityWarning, assortativity_doubt
from nx_multires._posterior.convergence import ConvergenceWarning, advice
from nx_multires._posterior.result import MultiresolutionFit


def multiresolution_fit(
    G: nx.Graph,
    n_blocks: int | None = None,
    *,
    method: str = "auto",
    partition: Any = None,
    within: str = "latent_space",
    sociality: bool = False,
    dim: int = 2,
    n_groups: int | None = None,
    missing: Iterable[tuple[Node, Node]] | None = None,
    priors: Priors | None = None,
    draws: int | None = None,
    warmup: int | None = None,
    thin: int | None = None,
    chains: int = 4,
    first_stage: str = "auto",
    second_stage: str = "sampling",
    max_block_size: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> MultiresolutionFit:
    """Fit a block model between communities and a latent space within each.

    Parameters
    ----------
    G : networkx.Graph
        Left unchanged. Weights, self-loops and repeated edges are ignored. A directed graph must
        have every edge reciprocated.
    n_blocks : int, optional
        The number of blocks. By default `select_n_blocks` chooses it, or label propagation if `G`
        has over 600 nodes or seems to have over 30 communities.
    method : {"auto", "mcmc", "two_stage"}
        "mcmc" samples the partition with everything else. "two_stage" fixes it first, and scales
        to millions of nodes. "auto" takes MCMC up to 600 nodes and 30 blocks; `fit.method` tells.
    partition : iterable of sets, mapping or str, optional
        Fixes the blocks: sets of nodes, a node -> label mapping, or a node attribute's name.
    within : {"latent_space", "erdos_renyi", "latent_cluster", "block_model"}
        The model inside each block: a latent space, one tie probability, a latent space with
        clusters, or a nested block model.
    sociality : bool
        Whether each node has a random effect on its ties, within and between blocks.
    dim : int
        The dimension of the latent spaces.
    n_groups : int, optional
        The clusters or nested blocks in each block; default 3.
    missing : iterable of (node, node), optional
        Pairs that were not observed, whether or not `G` has them as edges.
    priors : Priors, optional
        Hyperparameters to use in place of the defaults.
    draws, warmup : int, optional
        Draws per chain to keep, and to discard first while proposals tune themselves. MCMC takes
        1,000 and 960. A two-stage fit takes 1,000 and 400, and as few as 50 and 20 on large graphs.
    thin : int, optional
        Iterations per draw, in warm-up too. By default more on small graphs and 1 on large ones.
        With none of these three given, MCMC chains that are on their way to agreeing run on, for
        about a minute at most.
    chains : int
        The number of independent chains. They start from spectral, label propagation and random
        partitions, so that their agreement means something.
    first_stage : {"auto", "spectral", "label_propagation", "leiden"}
        The clustering that fixes the blocks of a two-stage fit, or starts MCMC. "auto" is spectral
        unless label propagation is to choose the number of blocks.
    second_stage : {"sampling", "variational"}
        How a two-stage fit treats the latent spaces. The paper's variational fit is badly biased.
    max_block_size : int, optional
        A two-stage fit splits larger blocks; default 300. Blocks from `partition` are never split,
        and those from `n_blocks` only if this is given. They draw a warning instead.
    checkpoint : path, optional
        A file that records progress every few seconds. Repeating the call resumes from it, to the
        same draws as an unbroken run. Repeating an MCMC call with more `draws` extends the run.
    seed : int, random.Random, numpy.random.RandomState or numpy.random.Generator, optional
        The same seed gives the same result for any `n_jobs`.
    n_jobs : int, optional
        The number of workers. By default, that of `joblib.parallel_config`, or else all cores.
    progress : bool
        Whether runs of more than two seconds show a bar.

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
        If the chains are too short or disagree.
    AssortativityWarning
        If ties are no denser within the fitted blocks than between them.

    References
    ----------
    Fosdick, McCormick, Murphy, Ng and Westling, "Multiresolution network models".

    Examples
    --------
    >>> G = nx.karate_club_graph()
    >>> fit = nxm.multiresolution_fit(G, partition="club", seed=1)
    >>> fit.method, [len(community) for community in fit.communities]
    ('mcmc', [17, 17])
    """
    check.one_of("method", method, ("auto", "mcmc", "two_stage"))
    check.one_of("first_stage", first_stage, FIRST_STAGES)
    if not isinstance(priors, Priors | None):
        raise TypeError(f"priors must be an nxm.Priors, such as Priors(tau_a=1), not {priors!r}.")
    options = _model_options(within, sociality, dim, n_groups, second_stage)
    options |= _counts(draws=draws, warmup=warmup, thin=thin)
    options["chains"] = check.whole_number("chains", chains)
    sizing = _counts(n_blocks=n_blocks, max_block_size=max_block_size)
    running = {"n_jobs": check.job_count(n_jobs), "progress": check.flag("progress", progress)}
    root = check.seed_sequence(seed)

    network = read_network(G, missing)
    given = None if partition is None else read_partition(partition, G, network)
    stage = plan_first_stage(
        network, first_stage, sizing.get("n_blocks"), given, sizing.get("max_block_size")
    )
    request = Request(
        network=network,
        method=_choose_method(method, len(network), stage, first_stage, second_stage),
        first_stage=stage,
        priors=priors or Priors(),
        options=options,
        running=running,
        seed=root,
        may_run_longer=draws is None and warmup is None and thin is None and not ONE_OF_MANY.get(),
    )
    check_memory_early(request)
    if stage.name == "spectral" and stage.n_blocks:
        check_spectral_cost(len(network), stage.n_blocks, insist=first_stage == "spectral")
    if checkpoint is not None:
        request = with_checkpoint(request, checkpoint, seed_given=seed is not None)

    fit = fit_by_mcmc(request) if request.method == "mcmc" else fit_in_two_stages(request)
    if not fit.converged:
        _warn(advice(fit._problems, fit._settings, fit._posterior), ConvergenceWarning)
    if doubt := assortativity_doubt(network, fit._posterior.labels):
        _warn(doubt, AssortativityWarning)
    return fit


# True in a task whose caller sums up many fits, which then neither warn nor run on to converge.
# Warning filters would not do, since they are not thread-safe.
ONE_OF_MANY: ContextVar[bool] = ContextVar("one of many fits", default=False)


def _warn(message: str, category: type[Warning]) -> None:
    if not ONE_OF_MANY.get():
        warnings.warn(message, category, stacklevel=3)


def _model_options(
    within: str, sociality: bool, dim: int, n_groups: int | None, second_stage: str
) -> dict[str, Any]:
    grouped = check.one_of("within", within, WITHIN_MODELS) in GROUPED_MODELS
    if n_groups is not None and not grouped:
        raise ValueError(f"n_groups needs within to be one of {GROUPED_MODELS}, not {within!r}.")
    check.one_of("second_stage", second_stage, ("sampling", "variational"))
    if second_stage == "variational" and (sociality or within != "latent_space"):
        raise ValueError(
            "second_stage='variational' fits only the plain latent space. Use 'sampling'."
        )
    return {
        "within": within,
        "sociality": check.flag("sociality", sociality),
        "dim": check.whole_number("dim", dim),
        "n_groups": check.whole_number("n_groups", 3 if n_groups is None else n_groups, 2)
        * grouped,
        "second_stage": second_stage,
    }


def _choose_method(
    method: str, n_nodes: int, stage: FirstStage, first_stage: str, second_stage: str
) -> str:
    two_stage_asked = second_stage != "sampling" or stage.max_block_size is not None
    if method == "mcmc" and two_stage_asked:
        raise ValueError("second_stage and max_block_size need method='two_stage'.")
    if method == "auto":
        small = n_nodes <= SMALL_GRAPH and (stage.n_blocks or 1) <= FEW_BLOCKS
        clustered = first_stage != "auto" or stage.name == "label_propagation"
        method = "mcmc" if small and not clustered and not two_stage_asked else "two_stage"
        logging.getLogger("nx_multires").info("method=%r for %d nodes", method, n_nodes)
    return method


def _counts(**values: int | None) -> dict[str, int]:
    """The values that were given, checked."""
    return {
        name: check.whole_number(name, value, minimum=0 if name == "warmup" else 1)
        for name, value in values.items()
        if value is not None
    }
