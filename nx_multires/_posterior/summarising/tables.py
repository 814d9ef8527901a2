"""The fit's data frames."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from nx_multires._arrays import Floats, Integers
from nx_multires._network import Network, Node
from nx_multires._posterior.checking.reproducibility import monte_carlo_error
from nx_multires._posterior.checking.verdicts import Verdicts
from nx_multires._posterior.checking.wording import describe
from nx_multires._posterior.record import Posterior
from nx_multires._posterior.summarising.chances import densities
from nx_multires._posterior.summarising.node_draws import NodeDraw
from nx_multires._posterior.summarising.other_scale import Row, with_close_call
from nx_multires._posterior.summarising.statistics import hdi, r_hat_and_ess

_MOST_DENSE_CELLS = 20_000_000


def block_summary(network: Network, posterior: Posterior, probability: float) -> pd.DataFrame:
    """Tabulate each block's size, density, parameters, intervals and diagnostics."""
    sizes = np.bincount(posterior.labels)
    table: dict[str, Any] = {"size": sizes, "density": densities(network, posterior.labels)[0]}
    beta, sigma = (posterior.leading(name)[:, : len(sizes)] for name in ("beta", "sigma"))
    for name, values in {"beta": beta, "sigma": sigma}.items():
        table[name] = values.mean(axis=0)
        table[f"{name}_hdi_low"], table[f"{name}_hdi_high"] = hdi(values, probability)
    mu = posterior.leading("mu")
    table["p_beta_above_mu"] = (beta > mu[:, :1]).mean(axis=0)
    table["p_log_sigma_above_mu"] = (
        (sigma > np.exp(mu[:, 1:])).mean(axis=0) if sigma.any() else np.nan
    )
    mixing = [
        r_hat_and_ess(posterior.leading_chains(name)[..., : len(sizes)])
        for name in ("beta", "sigma")
    ]
    table["r_hat"] = np.fmax(mixing[0][0], mixing[1][0])
    table["ess"] = np.fmin(mixing[0][1], mixing[1][1])
    table["stability"] = posterior.stability()
    if (aside := posterior.aside) is not None:
        table["set_aside"] = np.arange(len(sizes)) == aside
    return pd.DataFrame(table).rename_axis("block")


def series_summary(series: dict[str, Floats], probability: float) -> pd.DataFrame:
    """Tabulate the mean, interval and diagnostics of each named (chain, draw) series."""
    names = ["mean", "hdi_low", "hdi_high", "r_hat", "ess", "mcse"]
    if not series:
        return pd.DataFrame(columns=names, dtype=float)
    draws = np.stack(list(series.values()), axis=-1)
    flat = draws.reshape(-1, len(series))
    columns = [
        flat.mean(axis=0),
        *hdi(flat, probability),
        *r_hat_and_ess(draws),
        monte_carlo_error(draws),
    ]
    return pd.DataFrame(dict(zip(names, columns, strict=True)), index=list(series))


def mode_table(posterior: Posterior, labels_of_mode: Callable[[int], Integers]) -> pd.DataFrame:
    """Tabulate each mode's chains, mean log-likelihood, mean mu and block sizes."""
    rows = []
    for mode in range(posterior.mode_of_chain.max() + 1):
        chains, labels = np.flatnonzero(posterior.mode_of_chain == mode), posterior.labels
        if mode or (posterior.pooled and posterior.mode_of_chain.any()):
            labels = labels_of_mode(mode)
        means = [
            posterior.draws["log_likelihood"][chains].mean(),
            *posterior.draws["mu"][chains].mean(axis=(0, 1)),
        ]
        rows.append([tuple(chains.tolist()), *means, tuple(np.bincount(labels).tolist())])
    return pd.DataFrame(
        rows, columns=["chains", "log_likelihood", "mu_1", "mu_2", "sizes"]
    ).rename_axis("mode")


def check_table(verdicts: Verdicts) -> pd.DataFrame:
    """Tabulate whether each result is reproducible, and if not, why."""
    rows = [(not problems, describe(problems)) for problems in verdicts.values()]
    index = pd.Index(list(map(str, verdicts)), name="result")
    return pd.DataFrame(rows, index, columns=["reproducible", "reason"])


def selection_table(rows: list[Row], n_communities: int) -> pd.DataFrame | None:
    """Tabulate the candidate partitions that were scored, or return None if there were none."""
    if not rows:
        return None
    table = pd.DataFrame(with_close_call(rows, n_communities))
    return table.astype({"resolution": float}).rename_axis("candidate")


def node_index(nodes: list[Node]) -> pd.Index:
    """Return an index of the labels as they are: tuples stay whole, and 1 does not become 1.0."""
    plain = all(type(node) is int for node in nodes)
    return pd.Index(nodes, dtype=None if plain else object, name="node", tupleize_cols=False)


def name_column(names: Sequence[Any]) -> Any:
    """Return names as a column that keeps their types: beside None, 2019 would become 2019.0."""
    if len({type(name) for name in names}) == 1:
        return list(names)
    return pd.array(np.fromiter(names, object, len(names)), dtype=np.dtype(object))


def node_table(nodes: list[Node], columns: dict[str, Any]) -> pd.DataFrame:
    """Return the columns as a data frame indexed by node."""
    if "block_name" in columns:
        columns = columns | {"block_name": name_column(columns["block_name"])}
    return pd.DataFrame(columns, node_index(nodes))


def node_draw_table(nodes: list[Node], draws: Iterable[NodeDraw]) -> pd.DataFrame:
    """Stack the draws, with a row for each draw and node."""
    block, pos, sociality = map(np.concatenate, zip(*draws, strict=True))
    index = pd.MultiIndex(
        [pd.RangeIndex(len(block) // len(nodes)), node_index(nodes)],
        np.divmod(np.arange(len(block)), len(nodes)),
        names=["draw", "node"],
    )
    axes = {f"latent_{axis}": column for axis, column in enumerate(pos.T)}
    return pd.DataFrame({"block": block, **axes, "sociality": sociality}, index)


def membership_table(network: Network, posterior: Posterior) -> pd.DataFrame:
    """Tabulate the (node, block) probabilities, with sparse columns if the table is large."""
    count, n_blocks = len(network), posterior.draws["beta"].shape[2]
    index, columns = node_index(network.nodes), pd.RangeIndex(n_blocks, name="block")
    shares = posterior.membership
    if count * n_blocks <= _MOST_DENSE_CELLS:
        return pd.DataFrame(shares.toarray(), index, columns)
    return pd.DataFrame(dict(enumerate(_sparse_columns(shares.tocsc()))), index).set_axis(
        columns, axis=1
    )


def _sparse_columns(shares: sparse.csc_array) -> Iterator[pd.arrays.SparseArray]:
    """Yield each column as a sparse array. pandas 3 would fill a whole sparse frame with NaN."""
    for block in range(shares.shape[1]):
        yield pd.arrays.SparseArray.from_spmatrix(shares[:, block : block + 1])
