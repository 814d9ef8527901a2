"""Whether the chains agree, on the partition as well as on the parameters."""

import numpy as np

from nx_multires._arrays import Arrays, Floats
from nx_multires._inference.plan import Plan
from nx_multires._network import Network
from nx_multires._posterior.checking.problems import Check, Problem
from nx_multires._posterior.record import Posterior
from nx_multires._posterior.summarising.modes import partition_gap
from nx_multires._posterior.summarising.statistics import r_hat_and_ess

MU = "mu_1", "mu_2"
MOST_R_HAT = 1.05
LEAST_ESS = 100
MOST_PARTITION_GAP = 0.25  # of one chain; two runs of four then differ by about 0.15 at most
# Among many blocks, a few exceed any limit by chance.
_TOLERATED_SHARE_OF_BLOCKS = 0.05
_MOST_BLOCKS_CHECKED = 200
_FLAT_LOG_SIGMA = -3
_BENEFIT_OF_DOUBT = 2.5  # the checks are noisy themselves
_GAP_WITHOUT_CROSSING = 0.9  # near 1, the gap no longer tells how much longer a run must be


class ConvergenceWarning(UserWarning):
    """The chains of a fit are too short, or disagree. The message says what to do."""


def overall_draws(posterior: Posterior) -> dict[str, Floats]:
    """Return the (chain, draw) series that label switching cannot affect, by name."""
    draws = posterior.draws
    series = {"mu_1": draws["mu"][..., 0]}
    if draws["sigma"].any():  # without sigma, mu_2 describes nothing
        series["mu_2"] = draws["mu"][..., 1]
    return series | {
        name: draws[name] for name in ("sociality_sd", "log_likelihood") if name in draws
    }


def effect_draws(network: Network, draws: Arrays, *, scaled: bool = False) -> dict[str, Floats]:
    """Return each effect's (chain, draw) series; if `scaled`, per sd of a numeric covariate."""
    series = {
        covariate.name: draws["effects"][..., index] * (covariate.unit if scaled else 1)
        for index, covariate in enumerate(network.attributes.covariates)
    }
    return series | {name: draws[name] for name in ["reciprocity"] if name in draws}


def _problems_of_partition(posterior: Posterior) -> list[Problem]:
    """Return the failed check, if any, of whether the chains agree on the partition."""
    if len(posterior.mode_of_chain) == 1:
        return [Problem(Check.ONE_CHAIN)]
    if posterior.mode_of_chain.any():
        return [Problem(Check.MODES, " + ".join(map(str, np.bincount(posterior.mode_of_chain))))]
    gap = partition_gap(posterior.partitions.main)
    if gap > MOST_PARTITION_GAP:
        return [Problem(Check.PARTITION_GAP, "", gap, MOST_PARTITION_GAP)]
    return []


def named_effects(network: Network, draws: Arrays) -> dict[str, Floats]:
    """Return the effects' scaled (chain, draw) series, under the names that messages use."""
    effects = effect_draws(network, draws, scaled=True)
    return {f"the effect of {name}": series for name, series in effects.items()}


def check_convergence(network: Network, posterior: Posterior, *, sampled: bool) -> list[Problem]:
    """Return the failed convergence checks: of the partition, R-hat and effective draws.

    The partition is checked only if it was `sampled`.
    """
    draws = posterior.draws
    if draws["mu"].shape[1] < 4:
        return [Problem(Check.TOO_FEW_DRAWS)]
    problems = _problems_of_partition(posterior) if sampled else []
    overall = overall_draws(posterior) | named_effects(network, draws)
    statistics = r_hat_and_ess(np.stack(list(overall.values()), axis=-1))
    for name, r_hat, ess in zip(overall, *statistics, strict=True):
        if r_hat > MOST_R_HAT:
            problems.append(Problem(Check.R_HAT, name, r_hat, MOST_R_HAT))
        elif ess < LEAST_ESS:
            problems.append(Problem(Check.EFFECTIVE_DRAWS, name, ess, LEAST_ESS))
    if posterior.mode_of_chain.any():  # the blocks of different modes are not comparable
        return problems
    occupied = int(posterior.labels.max()) + 1
    checked = np.linspace(0, occupied - 1, min(occupied, _MOST_BLOCKS_CHECKED)).round().astype(int)
    worst = np.fmax(*(r_hat_and_ess(draws[name][..., checked])[0] for name in ("beta", "sigma")))
    if (share := float(np.mean(worst > MOST_R_HAT))) > _TOLERATED_SHARE_OF_BLOCKS:
        problems.append(Problem(Check.R_HAT_OF_BLOCKS, "", share, MOST_R_HAT))
    return problems


def has_flat_spaces(posterior: Posterior, plan: Plan) -> bool:
    """Return whether mu_2 puts sigma near 0 in over 5% of a latent space model's draws."""
    flat = (posterior.draws["mu"][..., 1] < _FLAT_LOG_SIGMA).mean()
    return bool(plan.model.latent_dim and flat > 0.05)


def within_reach(posterior: Posterior, factor: int, *, sampled: bool) -> bool:
    """Return whether a run `factor` times as long might pass the convergence checks.

    R-hat - 1 is taken to fall as 1 / length, the effective draws to grow with the length, and the
    partition gap to fall with its square root.
    """
    blocks = posterior.partitions.main
    r_hat, ess = r_hat_and_ess(np.stack(list(overall_draws(posterior).values()), axis=-1))
    needed = [*(r_hat - 1) / (MOST_R_HAT - 1), *LEAST_ESS / ess]
    if sampled:
        gap = partition_gap(blocks) if len(blocks) > 1 else 1.0
        if gap > _GAP_WITHOUT_CROSSING:
            return False
        needed.append((gap / MOST_PARTITION_GAP) ** 2)
    return not any(times > _BENEFIT_OF_DOUBT * factor for times in needed)
