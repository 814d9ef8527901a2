"""`multiplex_fit`."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import networkx as nx

from nx_multires._api.fit import fit_network, warn_of_fit
from nx_multires._api.options import read_call, with_checkpoint
from nx_multires._api.reading.layers import graphs_by_layer, read_multiplex
from nx_multires._api.several import filled_options, refuse_unless_plain
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires._support import arguments as check
from nx_multires._support.archive import PathLike
from nx_multires._support.arguments import Seed
from nx_multires._support.parallel import check_workers
from nx_multires._support.progress import showing, stage


def multiplex_fit(
    graphs: Mapping[Any, nx.Graph] | nx.Graph,
    *,
    layer: Hashable | None = None,
    missing: Any = None,
    checkpoint: PathLike | None = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
    **options: Any,
) -> MultiresolutionFit:
    """Fit several relations on the same nodes, with shared communities and positions.

    The model of `multiresolution_fit` says whether a pair is tied at all. A second part says in
    which relations. Those may differ in how common they are, how much they stay within communities,
    how far they reach, which nodes lean to them, and which other relations they go with.

    Parameters
    ----------
    graphs : mapping or networkx.MultiGraph
        A graph for each relation's name, or one multigraph whose edges name their relation. From 2
        to 60 relations, all directed or all undirected. Left unchanged.
    layer : str, optional
        The edge attribute of a multigraph that names the relation; default "layer".
    missing : mapping or iterable of (node, node), optional
        Pairs that were not observed: by relation, or one collection for all relations.
    checkpoint, seed, n_jobs, progress : optional
        As in `multiresolution_fit`.
    **options
        Other options of `multiresolution_fit`, such as `covariates`, `resolution`, `n_blocks` or
        `effort`. Covariates act on being tied at all. `weight`, `bipartite`, groups within blocks
        and the variational fit do not combine with several relations.

    Returns
    -------
    MultiresolutionFit
        The fit of being tied at all. Its `layers` says how the relations differ, and `predict`,
        `likely_ties`, `plot` and `goodness_of_fit` take `layer=`.

    Raises
    ------
    TypeError, ValueError
        If an argument is unsuitable, or a relation has no edge.

    Warns
    -----
    UserWarning
        If a relation's graph lacks some nodes, which then count as having no edge in it. All
        warnings of `multiresolution_fit` apply too.

    Examples
    --------
    >>> talks = nx.karate_club_graph()
    >>> trains = nx.Graph(nx.restricted_view(talks, [], list(talks.edges)[::2]))
    >>> fit = nxm.multiplex_fit({"talks": talks, "trains": trains}, seed=1)
    >>> fit.layers["edges"].to_dict()
    {'talks': 78, 'trains': 39}
    """
    workers, root = check_workers(n_jobs, progress), check.seed_sequence(seed)
    given = filled_options(options)
    refuse_unless_plain(given, "multiplex_fit")
    with showing(workers.progress):
        with stage("Reading the graphs", 0.02):
            union, unseen, layers = read_multiplex(graphs_by_layer(graphs, layer), missing)
            del given["missing"]
            call, network = read_call(union, unseen, union.is_directed() or None, **given)
            attributes = replace(network.attributes, layers=layers)
            network = replace(network, attributes=attributes, attributed=True)
        fit = fit_network(union, network, with_checkpoint(call, checkpoint, seed), root, workers)
    warn_of_fit(fit, call)
    return fit
