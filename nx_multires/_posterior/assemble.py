"""From the draws of the chains to an aligned posterior."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nx_multires._network import Integers
from nx_multires._posterior.labels import align_labels
from nx_multires._posterior.positions import align_positions
from nx_multires._posterior.record import Posterior
from nx_multires._inference.two_stage import LatentDraws
from nx_multires._inference.sampler import Trace


def from_chains(trace: Trace, chains: int, fixed_labels: Integers | None) -> Posterior:
    """Align the draws of the whole hierarchy. The trace is used up."""
    total, n_blocks = trace.beta.shape
    if fixed_labels is None:
        names, labels = align_labels(trace.block, n_blocks, int(trace.log_likelihood.argmax()))
        for draw, renaming in enumerate(names):
            old = np.argsort(renaming)
            trace.block[draw] = renaming[trace.block[draw]]
            trace.tau[draw] = trace.tau[draw][old][:, old]
            for per_block in (trace.beta, trace.log_sigma, trace.pi):
                per_block[draw] = per_block[draw, old]
    else:
        labels = fixed_labels
    positions = align_positions(trace.position, trace.block, labels)
    draws = trace._asdict()
    draws["pos"] = draws.pop("position")
    return Posterior(
        draws=_by_chain(draws, chains),
        labels=labels,
        positions=positions,
        snapshots={},
        snapshot_draws=np.arange(total),
    )


def from_latent_draws(latent: LatentDraws, chains: int, labels: Integers) -> Posterior:
    """Name the draws of a second stage, whose labels never switch. They are used up."""
    names = "beta", "log_sigma", "mu", "cov", "log_likelihood"
    return Posterior(
        draws=_by_chain({name: getattr(latent.trace, name) for name in names}, chains),
        labels=labels,
        positions=latent.positions,
        snapshots={"pos": latent.snapshots},
        snapshot_draws=latent.snapshot_draws,
    )


def _by_chain(draws: dict[str, NDArray[Any]], chains: int) -> dict[str, NDArray[Any]]:
    sigma = draws["sigma"] = draws.pop("log_sigma")
    # Blocks with no data draw from the prior's heavy tails, and sigma must stay finite.
    np.exp(np.clip(sigma, -300, 300, out=sigma), out=sigma)
    return {name: array.reshape(chains, -1, *array.shape[1:]) for name, array in draws.items()}
