"""`joint_fit`."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import networkx as nx

from nx_multires._api.options import with_checkpoint
from nx_multires._api.several import filled_options, named_graphs, read_all
from nx_multires._api.shared_nodes import warn_of_shared_nodes
from nx_multires._fitting.core import fit_jointly
from nx_multires._posterior.checking.convergence import ConvergenceWarning
from nx_multires._posterior.checking.wording import not_reproducible
from nx_multires._posterior.joint import JointFit
from nx_multires._selection.resolve import resolve
from nx_multires._support import arguments as check
from nx_multires._support.archive import PathLike
from nx_multires._support.arguments import Seed
from nx_multires._support.parallel import check_workers
from nx_multires._support.progress import showing, stage


def joint_fit(
    graphs: Mapping[Any, nx.Graph] | Iterable[nx.Graph],
    n_blocks: int | Mapping[Any, int] | None = None,
    *,
    effort: str = "normal",
    checkpoint: PathLike | None = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
    **options: Any,
) -> JointFit:
    """Fit several networks in one model, to compare them.

    Each network has its own blocks and its own mu. The mus come from one population, so a small
    network borrows strength from the others. All networks share one model, and one rule for finding
    blocks that does not depend on their size. No tie joins two networks.

    Parameters
    ----------
    graphs : mapping or list of networkx.Graph
        Two or more, by name. Those of a list are named 0, 1 and so on. Node labels may repeat.
    n_blocks, effort, checkpoint, seed, n_jobs, progress : optional
        As in `multiresolution_fit`.
    **options
        Other arguments of `multiresolution_fit`, for all networks. To give `n_blocks`, `partition`,
        `known`, `missing`, `bipartite` or a covariate's graph or table for each, pass a mapping
        from the networks' names. A covariate that does not vary in some network is left out there.

    Returns
    -------
    JointFit

    Raises
    ------
    TypeError, ValueError
        If an argument is unsuitable. The message names the network.

    Warns
    -----
    ConvergenceWarning
        If another seed or a longer run might report other mus; see `JointFit.reproducible`.
    UserWarning
        If two graphs share most of their nodes and many ties, as relations or waves do. Those are
        not independent networks: fit their union, or one with another as a covariate.

    Examples
    --------
    >>> close = nxm.generate_lssbm([30] * 5, beta=3, sigma=1, tau=0.01, seed=1)
    >>> loose = nxm.generate_lssbm([30] * 8, beta=1, sigma=1, tau=0.01, seed=2)
    >>> joint = nxm.joint_fit({"close": close, "loose": loose}, partition="block", chains=4, seed=1)
    >>> bool(joint.compare("close", "loose").loc["density", "p_greater"] > 0.95)
    True
    """
    workers = check_workers(n_jobs, progress)
    root = check.seed_sequence(seed)
    named = named_graphs(graphs, "network", "{'north': G, 'south': H}")
    given = filled_options(options) | {"n_blocks": n_blocks, "effort": effort}
    if options.get("second_stage") == "variational":
        raise ValueError(
            "second_stage='variational' does not combine with joint_fit. Use 'sampling'."
        )
    with showing(workers.progress):
        with stage("Reading the graphs", 0.02):
            calls, networks = read_all(named, given, "network")
            warn_of_shared_nodes(dict(zip(named, networks, strict=True)))
        calls[0] = with_checkpoint(calls[0], checkpoint, seed)
        joint = fit_jointly(resolve(calls, networks, root, workers), named)
    if not joint.reproducible:
        message = not_reproducible(joint._problems, joint._shared_verdicts, joint._first._plan)
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return joint
