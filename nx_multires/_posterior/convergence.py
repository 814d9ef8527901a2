"""Whether the chains agree, on the partition as well as on the parameters."""

import numpy as np

from nx_multires._inference.settings import Settings
from nx_multires._posterior.labels import Labels
from nx_multires._posterior.record import Floats, Posterior
from nx_multires._posterior.statistics import r_hat_and_ess

MOST_R_HAT = 1.05
LEAST_ESS = 100
MOST_PARTITION_GAP = 0.2
# Among many blocks, a few exceed any limit by chance.
_TOLERATED_SHARE_OF_BLOCKS = 0.05
_MOST_BLOCKS_CHECKED = 200
_PAIRS_CHECKED = 4000


class ConvergenceWarning(UserWarning):
    """The chains of a fit are too short, or disagree. The message says what to do."""


def partition_gap(blocks: Labels) -> float:
    """How far one chain's co-membership probabilities lie from those of the others.

    This is the 99th percentile over pairs that share a block in some draw, for the worst chain.
    It needs no label alignment. A single chain is split in two.
    """
    count, half = blocks.shape[2], blocks.shape[1] // 2
    groups = blocks if len(blocks) > 1 else np.stack([blocks[0, :half], blocks[0, -half:]])
    rng = np.random.default_rng(0)  # the same pairs for the same draws
    found = []
    for row in rng.choice(blocks.reshape(-1, count), 200):
        order = np.lexsort((rng.random(count), row))
        found.append(np.column_stack([order[:-1], order[1:]])[np.diff(row[order]) == 0])
    pairs = np.unique(np.sort(np.concatenate(found), axis=1), axis=0)
    if not len(pairs):
        return 0.0
    first, second = rng.permutation(pairs)[:_PAIRS_CHECKED].T
    shares = np.array([(group[:, first] == group[:, second]).mean(axis=0) for group in groups])
    others = (shares.sum(axis=0) - shares) / (len(shares) - 1)
    return float(np.quantile(abs(shares - others), 0.99, axis=1).max())


def overall_draws(posterior: Posterior) -> dict[str, Floats]:
    """The (chain, draw) series that no label switch can touch."""
    mu = posterior.draws["mu"]
    return {
        "mu_1": mu[..., 0],
        "mu_2": mu[..., 1],
        "log_likelihood": posterior.draws["log_likelihood"],
    }


def find_problems(posterior: Posterior) -> list[str]:
    """A phrase for each check that the draws fail."""
    draws, problems = posterior.draws, []
    if draws["mu"].shape[1] < 4:
        return ["there are too few draws to judge"]
    if "block" in draws and (gap := partition_gap(draws["block"])) > MOST_PARTITION_GAP:
        problems.append(
            f"the chains disagree on the partition (co-membership differs by {gap:.2f}, "
            f"limit {MOST_PARTITION_GAP})"
        )
    overall = overall_draws(posterior)
    statistics = r_hat_and_ess(np.stack(list(overall.values()), axis=-1))
    for name, r_hat, ess in zip(overall, *statistics, strict=True):
        if r_hat > MOST_R_HAT:
            problems.append(f"R-hat of {name} is {r_hat:.3f} (limit {MOST_R_HAT})")
        elif ess < LEAST_ESS:
            problems.append(f"{name} has {ess:.0f} effective draws (at least {LEAST_ESS} needed)")
    occupied = posterior.labels.max() + 1
    checked = np.linspace(0, occupied - 1, min(occupied, _MOST_BLOCKS_CHECKED)).round().astype(int)
    worst = np.fmax(*(r_hat_and_ess(draws[name][..., checked])[0] for name in ("beta", "sigma")))
    if (share := np.mean(worst > MOST_R_HAT)) > _TOLERATED_SHARE_OF_BLOCKS:
        problems.append(f"R-hat of beta or sigma is above {MOST_R_HAT} in {share:.0%} of blocks")
    return problems


def advice(problems: list[str], settings: Settings) -> str:
    text = f"The fit has not converged: {'; '.join(problems)}. "
    if settings.second_stage == "variational":
        return text + "Use second_stage='sampling'."
    text += f"Run longer, for example with thin={4 * settings.thin}, or more draws and warmup."
    if "partition" in problems[0]:
        text += (
            " The partition may have several modes, in which case per-block results mix unlike "
            "blocks: try fewer blocks, or fix them with partition=fit.communities."
        )
    return text
