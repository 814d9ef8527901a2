"""Whether fitted blocks are communities, as the model assumes.

mu is the mean of the blocks' (beta, log sigma), and mu_2 its second entry.
"""

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._inference.plan import Plan
from nx_multires._models.priors import Priors, hyperparameters
from nx_multires._network import Network
from nx_multires._posterior.record import Posterior
from nx_multires._posterior.summarising.chances import ties_and_pairs

_MOST_NAMED = 5
_BINDING_SHARE = 0.5  # of the draws


class AssortativityWarning(UserWarning):
    """Ties are no denser within fitted blocks than between them, or the graph is bipartite.

    It is also given if the paper's restriction to assortative blocks holds mu back.
    """


def _untried(network: Network, plan: Plan) -> str:
    """Return a sentence that suggests the options which this fit has not used."""
    options = {
        "sociality=True": not plan.model.sociality,
        "method='two_stage'": plan.model.samples_blocks and plan.model.restricted,
        "fewer blocks": plan.model.restricted,
        "bipartite= for a two-mode graph": network.side is None,
        "another partition=": True,
    }
    *some, last = (option for option, untried in options.items() if untried)
    return f"Try {', '.join(some)} or {last}." if some else f"Try {last}."


def assortativity_caution(
    network: Network, labels: Integers, plan: Plan, aside: int | None = None
) -> str | None:
    """Return a warning if the blocks, together or singly, are no denser inside than outside."""
    sizes = np.bincount(labels)
    ties, observed = ties_and_pairs(network, labels)
    # Weights can make a community of nodes that are no more often tied.
    if not observed.sum(axis=1).all() or not network.n_ties or network.weights is not None:
        return None
    within, between = ties.sum(axis=1) / observed.sum(axis=1)
    if within <= between:
        return (
            f"The fitted blocks are not assortative: density is {within:.3g} within them and "
            f"{between:.3g} between them. The model assumes communities, so its results may "
            f"mislead. {_untried(network, plan)}"
        )
    inside, outside = ties / np.maximum(observed, 1)
    # A lone node has no inside, and a collection of isolates misleads nobody.
    loose = np.flatnonzero((inside <= outside) & (observed[0] > 0) & (outside > 0))
    loose = loose[loose != aside]
    if not len(loose):
        return None
    named = [
        f"community {k} ({sizes[k]:,} nodes, density {inside[k]:.3g} inside and {outside[k]:.3g} "
        "to the rest)"
        for k in loose[:_MOST_NAMED]
    ]
    others = f", and {len(loose) - _MOST_NAMED:,} more" if len(loose) > _MOST_NAMED else ""
    return (
        f"Ties are no denser inside than outside for {', '.join(named)}{others}. Such a block "
        "collects loose nodes or followers of hubs, so do not read it as a group. "
        + _untried(network, plan)
    )


def restriction_caution(posterior: Posterior, plan: Plan, priors: Priors) -> str | None:
    """Return a warning if the restriction to assortative blocks biases mu.

    It does if the mean of the blocks' own parameters violates it in at least half of the draws.
    """
    if not plan.model.restricted or plan.run.variational or not plan.model.latent_dim:
        return None
    prior, blocks = hyperparameters(priors, plan.model.latent_dim), posterior.fitted_blocks()
    beta = posterior.leading("beta")[:, blocks].mean(axis=1)
    log_sigma = np.log(posterior.leading("sigma")[:, blocks]).mean(axis=1)
    mean_logit = beta - prior.mean_distance * np.exp(log_sigma)
    if np.mean(mean_logit < prior.between_logit) < _BINDING_SHARE:
        return None
    # The edge of the restriction is about -1 / tau_a. The blocks will widen once it has moved.
    tau_a = min(0.01, 0.2 / max(-np.median(mean_logit), 1))
    return (
        f"The blocks' own log sigma is about {log_sigma.mean():.2f}, but mu_2 is "
        f"{posterior.flat('mu')[:, 1].mean():.2f}. The paper's model keeps the mean logit within "
        "blocks above that between them, which rules out blocks as wide as these, so mu is biased. "
        f"Pass priors=nxm.Priors(tau_a={tau_a:.1g}, tau_b=1), which lifts that limit."
    )
