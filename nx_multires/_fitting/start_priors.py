"""The priors of a chain that starts from a given partition."""

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._fitting.request import Model
from nx_multires._inference.terms.sociality import guess_sociality
from nx_multires._models.between import count_between
from nx_multires._models.mild_priors import mild_priors
from nx_multires._models.priors import Priors
from nx_multires._network import Network


def priors_for(network: Network, labels: Integers, model: Model) -> Priors:
    """Return the model's priors, with mild ones for this partition where it leaves them open."""
    degree = np.diff(network.ties.indptr)
    effect = guess_sociality(degree) if model.sociality else np.zeros(len(degree))
    counts = count_between(network, labels)
    widths = np.bincount(labels, np.exp(effect))
    return mild_priors(model.priors, counts, widths, network.density, network.possible_share)
