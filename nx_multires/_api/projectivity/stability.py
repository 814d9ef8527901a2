"""`subsample_stability`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy.special import logit

from nx_multires._api.input_warnings import warn_of_input
from nx_multires._api.projectivity.subsampling import SAMPLERS
from nx_multires._api.projectivity.trends import (
    DRIFTS,
    STABLE,
    UNCERTAIN,
    Estimates,
    Name,
    tabulate,
)
from nx_multires._arrays import Integers
from nx_multires._fitting.core import fit_alone
from nx_multires._fitting.request import Model, Run
from nx_multires._inference.recorder import spaced
from nx_multires._models.ergm import check_terms, pseudo_likelihood_fit
from nx_multires._models.priors import Priors, with_defaults
from nx_multires._network import Network, pairs_of, read_network
from nx_multires._partition.given import largest_first, read_partition
from nx_multires._posterior.record import end_to_end
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires._selection.call import Call
from nx_multires._selection.given_blocks import find_given_blocks
from nx_multires._selection.resolve import resolve
from nx_multires._support import arguments as check
from nx_multires._support.arguments import Seed
from nx_multires._support.parallel import Monitor, check_workers, run_tasks
from nx_multires._support.progress import showing, stage

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWS = 400
_SHORT_RUN = Run(chains=2, draws=_DRAWS // 2, warmup=80, thin=2)
_LEAST_NODES = 4
# The change that still counts as stable, in a logit or a logarithm.
_TOLERANCE = 0.5


@dataclass(frozen=True, repr=False, eq=False)
class StabilityResult:
    """What `subsample_stability` found.

    Attributes
    ----------
    table : pandas.DataFrame
        A row per model, parameter and size. "estimate" is the median over subsamples, and "drift"
        its distance from the whole graph's. "low" and "high" bound 95% of the drift, counting the
        choice of subsample and both fits' uncertainty. "drifts" marks the subsamples of a parameter
        whose trend drifts. "fits" counts the subsamples that determined the parameter.
    sampling : str
        How subsamples were drawn.
    trends : pandas.DataFrame
        A row per model and parameter. "change" is how far a line through all sizes moves from the
        whole graph to the smallest subsample, and "low" and "high" bound 95% of it. "verdict" is
        "drifts" if they exclude 0 and lie less than 10 apart, "stable" if they lie within
        "tolerance" of 0, and else "too uncertain to tell".
    """

    table: pd.DataFrame
    sampling: str
    trends: pd.DataFrame

    def __repr__(self) -> str:
        headings = {
            DRIFTS: "Drifts with size",
            UNCERTAIN: "Too uncertain to tell",
            STABLE: "Stable",
        }
        lines = [
            f"{heading}: {', '.join(map(' '.join, names))}."
            for verdict, heading in headings.items()
            if len(names := self.trends.index[self.trends["verdict"] == verdict])
        ]
        sizes = self.table.index.get_level_values("size")
        lines.append(
            f"Change from {sizes.max():,} to {sizes.min():,} nodes (sampling {self.sampling}):"
        )
        return "\n".join([*lines, self.trends.round(2).to_string(), *self._notes()])

    def _notes(self) -> list[str]:
        """Return the explanations that are printed below the table."""
        models, notes = set(self.trends.index.get_level_values("model")), []
        if len(models) > 1:
            notes.append("lssbm is this library's model. The ERGM is fitted for contrast.")
        if (self.trends["verdict"] == UNCERTAIN).any():
            notes.append(
                "Too uncertain means that the subsamples hold too few ties to judge, as is usual\n"
                "for a few hundred nodes. Such a change is no evidence of drift, however large."
            )
        return notes

    def plot(self, axes: Sequence[Axes] | None = None) -> list[Axes]:
        """Draw each parameter's drift against size on its own axes, and return them.

        Bars hold 95% of the drift, and the grey band is the change that still counts as stable.
        """
        from nx_multires.plot._checks import drift_panels

        return drift_panels(self.table, self.trends, self.sampling, axes)


def subsample_stability(
    G: nx.Graph,
    sizes: Iterable[float] = (0.4, 0.6, 0.8),
    *,
    sampling: str = "nodes",
    repeats: int = 10,
    n_blocks: int | None = None,
    partition: Any = None,
    models: Iterable[str] = ("lssbm", "ergm"),
    terms: Iterable[str] = ("edges", "triangles"),
    dim: int = 2,
    refit: bool = False,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> StabilityResult:
    """Refit induced subgraphs of several sizes, and report how far each parameter drifts.

    By default blocks and priors are settled once, on the whole graph, so that only the model is put
    to the test. With `refit`, the way in which the library finds blocks is tested too.

    Parameters
    ----------
    G : networkx.Graph
        The observed graph.
    sizes : iterable of numbers
        Subgraph sizes: shares of the nodes below 1, or numbers of nodes.
    sampling : {"nodes", "blocks", "snowball"}
        Random nodes, whole blocks, or breadth-first search from a random node. For blocks, sizes
        are rounded to a number of blocks, and listed as the nodes that so many have on average.
    repeats : int
        Subsamples of each size.
    n_blocks, partition, dim : optional
        As in a two-stage `multiresolution_fit`.
    models : iterable of {"lssbm", "ergm"}
        The LS-SBM reports mu_1, mu_2 and the logit of the density between blocks. The ERGM reports
        its pseudo-likelihood weights.
    terms : iterable of {"edges", "two_stars", "triangles"}
        The ERGM's terms.
    refit : bool
        Whether each subgraph gets a whole ``multiresolution_fit(H)`` of its own, which chooses its
        blocks anew. That takes as long as such a fit on one core. `n_blocks` and `partition`
        then serve only ``sampling="blocks"``.
    seed, n_jobs, progress : optional
        As in `multiresolution_fit`.

    Returns
    -------
    StabilityResult

    Examples
    --------
    >>> G = nxm.generate_lssbm([30] * 4, beta=2, sigma=1, tau=0.02, seed=1)
    >>> result = nxm.subsample_stability(G, [0.5], partition="block", repeats=4, seed=1)
    >>> result.table.loc[("lssbm", "mu_1"), "drifts"].tolist()
    [False, False]
    """
    check.one_of("sampling", sampling, SAMPLERS)
    chosen = [
        check.one_of("Each of models", name, ("lssbm", "ergm"))
        for name in ([models] if isinstance(models, str) else models)
    ]
    repeats, dim = check.whole_number("repeats", repeats, 2), check.whole_number("dim", dim)
    workers = check_workers(n_jobs, progress)
    ergm_terms, network = check_terms(terms), read_network(G)
    if not chosen:
        raise ValueError("models is empty. Choose 'lssbm', 'ergm' or both.")
    counts = _node_counts(sizes, len(network))
    root = check.seed_sequence(seed)
    warn_of_input(G, network)
    given = None if partition is None else read_partition(partition, G, network)
    n_blocks = None if n_blocks is None else check.whole_number("n_blocks", n_blocks)
    refit = check.flag("refit", refit)
    if refit and sampling != "blocks" and (n_blocks or given is not None):
        raise ValueError(
            "refit=True finds each subgraph's blocks anew, so n_blocks and partition have no use. "
            "Omit them, or omit refit."
        )
    with showing(workers.progress):
        labels = np.zeros(len(network), np.int64)
        if not refit or sampling == "blocks":
            call = Call(method="two_stage", n_blocks=n_blocks, partition=given)
            with stage("Finding blocks", 0.1):
                labels = (
                    find_given_blocks(call, network, root, workers, joint=False).starts[0].labels
                )
        pick_seed, fit_seed = root.spawn(2)

        priors = with_defaults(Priors(), int(labels.max()) + 1, network.density)

        def call_for(part: Integers) -> Call | None:
            """Return the call that fits these nodes, or None if only the ERGM is fitted."""
            if "lssbm" not in chosen:
                return None
            if refit:
                return Call(model=Model(dim=dim), run=Run(may_run_longer=True), sociality_open=True)
            return call_with_blocks(labels[part], Model(dim=dim, priors=priors))

        parts, plan = _draw_parts(
            np.random.default_rng(pick_seed), network, labels, sampling, counts, repeats
        )
        tasks = (
            (
                child,
                network.among(part),
                call_for(part),
                ergm_terms if "ergm" in chosen else [],
            )
            for child, part in zip(fit_seed.spawn(len(parts)), parts, strict=True)
        )
        estimates = list(run_tasks(estimate_part, tasks, len(parts), "Refitting", workers))
    return _result(estimates, plan, network, sampling)


def call_with_blocks(labels: Integers, model: Model) -> Call:
    """Return a call for a short two-stage fit with these blocks fixed."""
    return Call(method="two_stage", partition=largest_first(labels), model=model, run=_SHORT_RUN)


def _result(
    estimates: list[Estimates], plan: list[int], network: Network, sampling: str
) -> StabilityResult:
    """Tabulate the subsamples' estimates, or raise ValueError if the whole graph gave none."""
    if not estimates[0]:
        raise ValueError(
            "G does not determine the ERGM's weights. Drop a term, or add 'lssbm' to models."
        )
    table, trends = tabulate(estimates, plan, partial(_tolerance, network))
    return StabilityResult(table, sampling, trends)


def _tolerance(network: Network, name: Name) -> float:
    """Return the change in a parameter that still counts as stable.

    An ERGM's weight counts once for each two-star or triangle that a typical tie is in.
    """
    degree, per_tie = np.diff(network.ties.indptr).astype(float), 1.0
    if name == ("ergm", "two_stars"):
        per_tie = degree @ (degree - 1) / network.n_ties
    elif name == ("ergm", "triangles"):
        ties = network.ties.astype(float)
        per_tie = (ties @ ties * ties).sum() / ties.nnz
    return _TOLERANCE / max(per_tie, 1.0)


def _draw_parts(
    rng: np.random.Generator,
    network: Network,
    labels: Integers,
    sampling: str,
    counts: list[int],
    repeats: int,
) -> tuple[list[Integers], list[int]]:
    """Return the nodes of the whole graph and of each subsample, and their nominal sizes."""
    n_nodes, n_blocks = len(labels), int(labels.max()) + 1
    if sampling == "blocks":
        if n_blocks == 1:
            raise ValueError(
                "sampling='blocks' needs two or more blocks. Pass n_blocks or partition."
            )
        taken = np.unique(np.clip(np.round(np.array(counts) * n_blocks / n_nodes), 1, n_blocks - 1))
        counts = (taken * n_nodes / n_blocks).round().astype(int).tolist()
    plan = [n_nodes, *np.repeat(counts, repeats).tolist()]
    return [np.sort(SAMPLERS[sampling](rng, network.ties, labels, size)) for size in plan], plan


def _node_counts(sizes: Any, n_nodes: int) -> list[int]:
    """Convert `sizes`, as fractions or counts, to distinct numbers of nodes in rising order."""
    values = np.atleast_1d(
        check.finite_array("sizes", list(sizes) if isinstance(sizes, Iterable) else sizes)
    )
    counts = np.unique(np.where(values <= 1, values * n_nodes, values).round().astype(int))
    counts = counts[counts != n_nodes]  # the whole graph is always fitted
    if not len(counts) or counts[0] < _LEAST_NODES or counts[-1] > n_nodes:
        raise ValueError(
            f"sizes must give subgraphs of at least {_LEAST_NODES} nodes and fewer than G's "
            f"{n_nodes}, as shares or as numbers of nodes, not {sizes!r}."
        )
    return counts.tolist()


def _of_lssbm(rng: np.random.Generator, fit: MultiresolutionFit) -> Estimates:
    """Return a fit's draws of mu and of the logit density between blocks.

    That density counts each draw's own blocks, where those were sampled.
    """
    mu, partitions = fit._posterior.flat("mu"), end_to_end(fit._posterior.partitions.main)
    mu, ties = mu[np.resize(spaced(_DRAWS, len(mu)), _DRAWS)], pairs_of(fit._network.ties)
    found = {("lssbm", "mu_1"): mu[:, 0], ("lssbm", "mu_2"): mu[:, 1]}
    counts = [
        (
            np.not_equal(*labels[ties].T).sum(),
            (len(labels) ** 2 - (np.bincount(labels) ** 2).sum()) / 2,
        )
        for labels in partitions[spaced(_DRAWS, len(partitions))]
    ]
    across, pairs = np.resize(counts, (_DRAWS, 2)).T
    if pairs.all():
        found["lssbm", "logit tau"] = logit(rng.beta(across + 0.5, pairs - across + 0.5))
    return found


def estimate_part(
    monitor: Monitor,
    seed: np.random.SeedSequence,
    network: Network,
    call: Call | None,
    terms: list[str],
) -> Estimates:
    """Fit the requested models to one subgraph, and return draws of their parameters."""
    rng, found = np.random.default_rng(seed), {}
    if call:
        with monitor.watching():
            found = _of_lssbm(rng, fit_alone(resolve([call], [network], seed)))
    if terms and (ergm := pseudo_likelihood_fit(network, terms)):
        draws = rng.multivariate_normal(*ergm, _DRAWS)
        found |= {("ergm", term): column for term, column in zip(terms, draws.T, strict=True)}
    return found
