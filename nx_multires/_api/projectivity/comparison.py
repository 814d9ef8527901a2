"""`compare_fits`."""

import numpy as np
import pandas as pd

from nx_multires._api.projectivity.comparability import check_comparable
from nx_multires._arrays import Floats
from nx_multires._posterior.checking.convergence import effect_draws
from nx_multires._posterior.result import MultiresolutionFit, check_fit
from nx_multires._posterior.summarising.joint_tables import difference_table
from nx_multires._support.arguments import finite_number, whole_number


def compare_fits(
    first: MultiresolutionFit,
    second: MultiresolutionFit | None = None,
    *,
    blocks: tuple[int, int] | None = None,
    hdi_prob: float = 0.95,
) -> pd.DataFrame:
    """Tabulate posterior differences between two networks, or between two blocks.

    The model is projective, so the networks or blocks may differ in size. Both fits must use the
    same within-block model and dimension, and should use the same method and kind of prior.

    Parameters
    ----------
    first : MultiresolutionFit
        One fit.
    second : MultiresolutionFit, optional
        Another, of separate data. Leave it out to compare two blocks of `first`.
    blocks : (int, int), optional
        A community of `first` and one of `second`. Without it, the populations are compared.
    hdi_prob : float
        The probability within each highest-density interval.

    Returns
    -------
    pandas.DataFrame
        A row per parameter, with both means, the difference first - second, its interval, and
        "p_greater", the probability that the first is the larger. If mu is still drifting in either
        fit, the column "drifting" marks those rows.

    Raises
    ------
    ValueError
        If the fits' parameters do not mean the same, or a block does not exist.

    Warns
    -----
    UserWarning
        If the fits differ in method, model or kind of prior.
    ConvergenceWarning
        If another seed or a longer run could change either fit.

    Examples
    --------
    >>> G = nxm.generate_lssbm([50, 30], beta=[0, 3], sigma=1, tau=0.01, seed=1)
    >>> fit = nxm.multiresolution_fit(G, partition="block", seed=1)
    >>> bool(nxm.compare_fits(fit, blocks=(0, 1)).loc["beta", "p_greater"] < 0.05)
    True
    """
    probability = finite_number("hdi_prob", hdi_prob, above=0, below=1)
    fits = check_fit(first, "first"), first if second is None else check_fit(second, "second")
    if second is None and blocks is None:
        raise ValueError("Pass a second fit, or blocks=(k, l) to compare two blocks of one fit.")
    if blocks is not None and np.shape(blocks) != (2,):
        raise ValueError(f"blocks must be two block numbers, such as (0, 1), not {blocks!r}.")
    left, right = (
        pd.DataFrame(_population(fit) if blocks is None else _block(fit, blocks[side]))
        for side, fit in enumerate(fits)
    )
    check_comparable(*fits)
    left, right = left.align(right, "inner", axis=1)  # only one may have sociality
    pairings = [left.to_numpy(), right.to_numpy()]
    if fits[0] is not fits[1]:  # separate posteriors: pair draws at random, the same way each time
        rng, count = np.random.default_rng(0), 10 * max(len(left), len(right))
        pairings = [rng.permutation(np.resize(side, (count, side.shape[1]))) for side in pairings]
    table = difference_table(left, right, pairings[0] - pairings[1], probability)
    if drifting := [name for fit in fits for name in fit._drifting if name in table.index]:
        return table.assign(drifting=table.index.isin(drifting))
    return table


def _population(fit: MultiresolutionFit) -> dict[str, Floats]:
    """Return the draws of a fit's network-level parameters and effects, by name."""
    mu, cov = fit._posterior.flat("mu"), fit._posterior.flat("cov")
    found = {"mu_1": mu[:, 0], "mu_2": mu[:, 1]}
    found |= {"sd_beta": np.sqrt(cov[:, 0, 0]), "sd_log_sigma": np.sqrt(cov[:, 1, 1])}
    if not fit._plan.model.within.has_sigma:
        del found["mu_2"], found["sd_log_sigma"]
    if fit._plan.model.sociality:
        found["sociality_sd"] = fit._posterior.flat("sociality_sd")
    effects = effect_draws(fit._network, fit._posterior.draws)
    return found | {name: effects[name].ravel() for name in effects if name not in found}


def _block(fit: MultiresolutionFit, block: int) -> dict[str, Floats]:
    """Return the draws of one block's parameters, by name."""
    if whole_number("Each of blocks", block, 0) >= len(fit.beta):
        raise ValueError(
            f"blocks names {block}, but that fit's blocks are 0 to {len(fit.beta) - 1}."
        )
    beta, sigma = (fit._posterior.leading(name)[:, block] for name in ("beta", "sigma"))
    if not fit._plan.model.within.has_sigma:
        return {"beta": beta}
    return {"beta": beta, "sigma": sigma, "log_sigma": np.log(sigma)}
