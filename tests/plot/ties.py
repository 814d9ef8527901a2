"""Fits with the arrays of directed, weighted and two-mode networks, without sampling them."""

import copy
from dataclasses import replace

import numpy as np
from scipy import sparse

from nx_multires._network.attributes import Attributes


def with_arrays(fit, *names):
    """Arcs run to the higher node, a tie's weight grows with its ends, and odd nodes are a side."""
    fit = copy.deepcopy(fit)
    ties, order = fit._network.ties, np.arange(len(fit.nodes))
    arcs = sparse.csr_array(sparse.triu(ties))
    weights = sparse.csr_array((arcs if "arcs" in names else ties) * (1.0 + order[:, None] * order))
    arrays = {"arcs": arcs, "weights": weights, "side": order % 2 == 1}
    attributes = Attributes(**{name: arrays[name] for name in names}, unseen=fit._network.missing)
    fit._network = replace(fit._network, attributes=attributes)
    return fit
