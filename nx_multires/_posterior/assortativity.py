"""Whether fitted blocks are communities, as the model assumes."""

import numpy as np

from nx_multires._network import Integers, Network, pairs_of


class AssortativityWarning(UserWarning):
    """Ties are no denser within the fitted blocks than between them."""


def assortativity_doubt(network: Network, labels: Integers) -> str | None:
    """A message, if ties within blocks are no denser than those between."""
    sizes, count = np.bincount(labels), len(labels)

    def split(pairs: Integers) -> Integers:
        return np.bincount(labels[pairs[:, 0]] != labels[pairs[:, 1]], minlength=2)

    inner = sizes @ (sizes - 1) // 2
    observed = np.array([inner, count * (count - 1) // 2 - inner]) - split(
        pairs_of(network.missing)
    )
    if not observed.all() or not network.n_ties:
        return None
    within, between = split(pairs_of(network.ties)) / observed
    if within > between:
        return None
    return (
        f"The fitted blocks are not assortative: density is {within:.3g} within them and "
        f"{between:.3g} between them. The model assumes communities, so its results may mislead. "
        "If a block holds the hubs, try sociality=True or method='two_stage'. Otherwise try fewer "
        "blocks or another partition, and project a bipartite graph onto one side first."
    )
