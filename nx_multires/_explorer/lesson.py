"""A page on which a student samples a network, and sees which estimates hold still."""

import itertools
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.colors import to_hex

from nx_multires._api.fit import multiresolution_fit
from nx_multires._api.projectivity.stability import call_with_blocks, estimate_part
from nx_multires._api.projectivity.subsampling import SAMPLERS
from nx_multires._arrays import Floats, Integers
from nx_multires._explorer.document import Document, asset, scripts
from nx_multires._fitting.request import Model
from nx_multires._fitting.start_priors import priors_for
from nx_multires._models.assignment import BoundedBlocks
from nx_multires._models.multiresolution import LSSBM
from nx_multires._network import Network, pairs_of, read_network
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires._support.arguments import Seed, seed_sequence
from nx_multires._support.parallel import Monitor, Workers, check_workers, run_tasks
from nx_multires._support.progress import showing, stage
from nx_multires.plot._layout import scene_of
from nx_multires.plot._style import block_colours

_SHARES = 0.2, 0.25, 0.35, 0.45, 0.55, 0.7, 0.85, 1.0
_LEAST_NODES, _MOST_NODES, _LEAST_TIES = 30, 5000, 3


class SamplingLesson(Document):
    """What `sampling_lesson` returns. It shows itself in a notebook."""

    _FILE_NAME = "lesson.html"


def _estimates(
    monitor: Monitor, seed: np.random.SeedSequence, part: Network, labels: Integers, model: Model
) -> dict[str, list[float]]:
    """Each one's lower end, middle and upper end. A sample with next to no ties has none."""
    if part.n_ties < _LEAST_TIES:
        return {}
    found = estimate_part(
        monitor, seed, part, call_with_blocks(labels, model), ["edges", "triangles"]
    )
    draws: dict[str, Floats] = {name: values for (_, name), values in found.items()}
    ends = {name: np.quantile(values, [0.025, 0.5, 0.975]) for name, values in draws.items()}
    ends["density"] = np.full(3, part.density)
    return {name: [float(f"{end:.4g}") for end in three] for name, three in ends.items()}


def _example(seed: np.random.Generator) -> nx.Graph:
    """So sparse that a small sample has many isolates."""
    return LSSBM(BoundedBlocks(80), mu=(1.5, 1.0), cov=0.02, tau=0.0004).sample(2000, seed)


def _refit_samples(
    fit: MultiresolutionFit, network: Network, root: np.random.SeedSequence, workers: Workers
) -> list[dict[str, Any]]:
    """For each way to sample, its nodes and their estimates."""
    labels = fit._posterior.labels
    model = Model(priors=priors_for(network, labels, Model()))

    samples, picks = {}, root.spawn(1)[0]
    for (sampling, pick), share in itertools.product(SAMPLERS.items(), _SHARES):
        size = round(share * len(labels))
        nodes = np.sort(pick(np.random.default_rng(picks), network.ties, labels, size))
        samples[sampling, share, False] = nodes
        samples[sampling, share, True] = nodes[np.diff(network.among(nodes).ties.indptr) > 0]
    distinct = {nodes.tobytes(): nodes for nodes in samples.values()}
    tasks = [
        (root.spawn(1)[0], network.among(own), labels[own], model) for own in distinct.values()
    ]
    fits = dict(
        zip(distinct, run_tasks(_estimates, tasks, len(tasks), "Refitting", workers), strict=True)
    )
    return [
        {"sampling": sampling, "share": share, "dropped": dropped}
        | {"nodes": nodes.tolist(), "estimates": fits[nodes.tobytes()]}
        for (sampling, share, dropped), nodes in samples.items()
    ]


def sampling_lesson(
    G: nx.Graph | None = None,
    *,
    partition: Any = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> SamplingLesson:
    """Build an interactive page that shows what projectivity is for.

    A student chooses how much of a network to observe, and how. The page shows that sample beside
    its density and the estimates of an ERGM and of the LS-SBM. Every value is from a fit that is
    made now, which takes up to a minute. The page holds no node's label.

    Parameters
    ----------
    G : networkx.Graph, optional
        An undirected graph of 30 to 5,000 nodes. By default one is drawn from the LS-SBM.
    partition : str, mapping or list of sets, optional
        The blocks of `G`, as for `multiresolution_fit`, which otherwise finds them. Each sample
        keeps the whole graph's blocks.
    seed : int, random.Random, numpy.random.RandomState or numpy.random.Generator, optional
        The source of randomness.
    n_jobs : int, optional
        The number of workers. By default, all cores.
    progress : bool
        Show a progress bar.

    Returns
    -------
    SamplingLesson
        It shows itself in a notebook, and ``.save("lesson.html")`` writes a page for any browser.

    Examples
    --------
    >>> nxm.sampling_lesson(seed=1).save("lesson.html")  # doctest: +SKIP
    """
    workers, root = check_workers(n_jobs, progress), seed_sequence(seed)
    rng = np.random.default_rng(root.spawn(1)[0])
    if G is None:
        if partition is not None:
            raise ValueError("partition gives the blocks of a graph. Pass that graph as G.")
        G, partition = _example(rng), "block"
    if not _LEAST_NODES <= len(network := read_network(G)) <= _MOST_NODES:
        raise ValueError(
            f"G has {len(network):,} nodes, and the page is for {_LEAST_NODES} to {_MOST_NODES:,}. "
            "Pass another graph, or none."
        )
    given: dict[str, Any] = (
        {} if partition is None else {"partition": partition, "method": "two_stage"}
    )
    with showing(workers.progress):
        with stage(None, 0.2):
            fit = multiresolution_fit(G, **given, seed=rng, n_jobs=n_jobs, progress=progress)
        samples, labels = _refit_samples(fit, network, root, workers), fit._posterior.labels
    content = {
        "shares": _SHARES,
        "points": scene_of(fit).points.round(2).tolist(),
        "blocks": labels.tolist(),
        "colours": list(map(to_hex, block_colours(fit))),
        "ties": pairs_of(network.ties).tolist(),
        "samples": samples,
    }
    return SamplingLesson(
        f"{len(labels):,} nodes",
        "lesson.html",
        content,
        style=asset("lesson.css"),
        script=scripts("lesson.js"),
    )
