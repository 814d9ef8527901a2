"""`longitudinal_fit`."""

import warnings
from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any

import networkx as nx

from nx_multires._api.options import with_checkpoint
from nx_multires._api.several import (
    filled_options,
    is_by_name,
    named_graphs,
    read_all,
    refuse_unless_plain,
)
from nx_multires._fitting.waves import fit_waves
from nx_multires._network import Network
from nx_multires._network.waves import OF_EARLIER_WAVES, Roster, linked_waves, roster_of
from nx_multires._posterior.checking.convergence import ConvergenceWarning
from nx_multires._posterior.checking.wording import not_reproducible
from nx_multires._posterior.longitudinal import LongitudinalFit
from nx_multires._selection.resolve import resolve
from nx_multires._support import arguments as check
from nx_multires._support.archive import PathLike
from nx_multires._support.arguments import Seed
from nx_multires._support.parallel import check_workers
from nx_multires._support.progress import showing, stage

_OF_FIXED_BLOCKS = "n_blocks", "partition", "known", "method", "first_stage", "max_block_size"


def longitudinal_fit(
    graphs: Mapping[Any, nx.Graph] | Iterable[nx.Graph],
    *,
    missing: Mapping[Any, Any] | None = None,
    checkpoint: PathLike | None = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
    **options: Any,
) -> LongitudinalFit:
    """Fit waves of one network together, to follow its communities and forecast the next wave.

    From wave to wave a node keeps its community with a probability that is learned, and its
    position and sociality carry over. An edge that was there is likelier to be there again, which
    the model parts from the forming of new ones. Communities can appear, grow and vanish.

    Parameters
    ----------
    graphs : list or mapping of networkx.Graph
        Two or more waves, in the order of time. A list names them 0, 1 and so on. A wave's graph
        has the nodes that were present then, isolates included. Left unchanged.
    missing : mapping, optional
        For a wave's name, its pairs that were not observed. For someone who did not answer, keep
        the node in the graph, and list all pairs that start from it.
    checkpoint, seed, n_jobs, progress : optional
        As in `multiresolution_fit`.
    **options
        Of `multiresolution_fit`: `covariates`, `resolution`, `effort`, `dim`, `sociality`,
        `priors`, the length of the run, and `within="erdos_renyi"`. Node attributes are read from
        each wave's graph. A covariate by pair may be a mapping from the waves' names.

    Returns
    -------
    LongitudinalFit

    Raises
    ------
    TypeError, ValueError
        If an argument is unsuitable, or the waves share no node.

    Warns
    -----
    ConvergenceWarning
        If another seed or a longer run might report otherwise; see `LongitudinalFit.checks`.

    Examples
    --------
    >>> first = nxm.generate_lssbm([20, 20], beta=2, sigma=1, tau=0.01, seed=1)
    >>> second = nx.relabel_nodes(first, {0: 39, 39: 0})  # two nodes trade places
    >>> waves = nxm.longitudinal_fit({2020: first, 2021: second}, effort="quick", seed=1)
    >>> waves.moved.index[waves.moved[2021] > 0.5].tolist()
    [0, 39]
    """
    workers, root = check_workers(n_jobs, progress), check.seed_sequence(seed)
    if isinstance(graphs, Set):
        raise TypeError("graphs is a set, which has no order. List the waves in the order of time.")
    named = named_graphs(graphs, "wave", "[G1, G2, G3]")
    given = filled_options(options) | {"missing": missing}
    _refuse_options(given)
    with showing(workers.progress):
        with stage("Reading the graphs", 0.02):
            calls, waves = read_all(named, given, "wave")
            roster = roster_of(waves)
            _require_waves(list(named), waves, roster)
            waves = linked_waves(waves, roster)
        calls[0] = with_checkpoint(calls[0], checkpoint, seed)
        order = resolve(calls, waves, root, workers, roster)
        fit = fit_waves(order, list(named), is_listed=not hasattr(graphs, "items"))
    if not fit.reproducible:
        problems = [problem for own in fit._verdicts.values() for problem in own]
        message = not_reproducible(problems, fit._verdicts, order.requests[0].plan)
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return fit


def _refuse_options(given: dict[str, Any]) -> None:
    """Refuse, by name, the options of a single fit that waves do not combine with."""
    refuse_unless_plain(given, "longitudinal_fit")
    defaults = filled_options({})
    for option in _OF_FIXED_BLOCKS:
        if not (given[option] is None or str(given[option]) == defaults[option]):
            raise ValueError(
                f"{option} does not combine with longitudinal_fit, which finds the communities "
                "and lets them change. Omit it; resolution= sets their scale."
            )
    if not (given["missing"] is None or is_by_name(given["missing"])):
        raise TypeError(
            "missing must map each wave's name to its unobserved pairs, as in {0: pairs}. The "
            "waves of a list are named 0, 1 and so on."
        )
    if isinstance(given["covariates"], Mapping):
        for name in given["covariates"].keys() & set(OF_EARLIER_WAVES):
            raise ValueError(f"The name {name!r} is taken by the model. Rename that covariate.")


def _require_waves(names: list[Hashable], waves: list[Network], roster: Roster) -> None:
    """Raise ValueError if the graphs have no ties, or one shares no node with those before it."""
    if not roster.ties.nnz:
        raise ValueError("No wave has an observed edge. Check how the graphs were read.")
    for index, wave in enumerate(waves[1:], 1):
        if (roster.adjacent[0, roster.rows(index)] < 0).all():
            raise ValueError(
                f"The wave {names[index]!r} shares no node with those before it: it has labels "
                f"such as {wave.nodes[0]!r}, and the first {waves[0].nodes[0]!r}. Give a node the "
                "same label in every wave. For separate networks, use joint_fit."
            )
