"""The population model that a fit estimates."""

from typing import Any

import numpy as np

from nx_multires._inference.settings import Settings
from nx_multires._models.assignment import CategoricalBlocks
from nx_multires._models.between import BlockPairCounts, estimate_beta_prior
from nx_multires._models.between_law import BetweenBlocks
from nx_multires._models.multiresolution import LSSBM, MultiresolutionModel
from nx_multires._models.within import ErdosRenyi, LatentCluster, LatentSpace, NestedBlockModel
from nx_multires._posterior.record import Posterior


def population_model(
    posterior: Posterior, settings: Settings, counts: BlockPairCounts, blocks: Any
) -> MultiresolutionModel:
    mu, cov = (posterior.flat(name).mean(axis=0) for name in ("mu", "cov"))
    rule = CategoricalBlocks(counts.sizes / counts.sizes.sum()) if blocks is None else blocks
    # The default prior of tau is deliberately far denser than the data, so it will not do here.
    tau = estimate_beta_prior(counts) if counts.ties.any() else 0.0
    if settings.within == "latent_space" and not settings.sociality:
        return LSSBM(rule, mu=mu, cov=cov, tau=tau, dim=settings.dim)
    within = {
        "latent_space": lambda: LatentSpace(mu, cov, dim=settings.dim),
        "erdos_renyi": lambda: ErdosRenyi(float(mu[0]), float(np.sqrt(cov[0, 0]))),
        "latent_cluster": lambda: LatentCluster(
            mu, cov, dim=settings.dim, n_groups=settings.n_groups
        ),
        "block_model": lambda: NestedBlockModel(mu, cov, n_groups=settings.n_groups),
    }[settings.within]()
    spread = posterior.flat("sociality_sd").mean() if settings.sociality else 0.0
    return MultiresolutionModel(rule, within, BetweenBlocks(tau), sociality=spread)
