"""Placing new nodes in a run of draws, each given as a view.

A view, or predictive draw, is a dict of all that one draw needs to predict ties.
"""

from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Arrays, Integers
from nx_multires._inference.chain import chain_stream
from nx_multires._inference.frozen import FrozenChain
from nx_multires._inference.packing import pack_network, writable
from nx_multires._inference.plan import Plan
from nx_multires._inference.state import Pairs
from nx_multires._inference.view import View, node_values, with_entries
from nx_multires._models.priors import Hyperparameters, Priors, hyperparameters
from nx_multires._network import Network
from nx_multires._support.parallel import Monitor

_FIRST_SWEEPS = 25


class Newcomers(NamedTuple):
    """The data and the model by which new nodes are placed. They come after the old ones."""

    pairs: Pairs
    plan: Plan
    prior: Hyperparameters
    anchors: Integers  # by new node: the old one beside which it starts, or -1 for any

    @classmethod
    def of(
        cls, network: Network, anchors: Integers, plan: Plan, priors: Priors, example: View
    ) -> "Newcomers":
        """Pack the pairs of the last nodes of `network`, for views like `example`."""
        with_new = network.only_ties_from(len(network) - len(anchors))
        pairs = pack_network(with_new, example.get("weight_scale"))
        prior = hyperparameters(priors, plan.model.latent_dim)
        return cls(pairs, plan, prior, anchors)


def with_new_nodes(view: View, new: Arrays) -> View:
    """Return the view with the new nodes' values appended to those of the old."""
    old = node_values(view)
    joined = {name: np.concatenate([old[name], new[name]], dtype=old[name].dtype) for name in old}
    return with_entries(view, joined)


def _beside(view: View, anchors: Integers) -> Arrays:
    """Return new nodes' starting values: their anchors' block and position, and no effects."""
    return {
        name: values[anchors] if name in ("block", "pos") else np.zeros_like(values[anchors])
        for name, values in node_values(view).items()
    }


def place_along(
    monitor: Monitor, seed: np.random.SeedSequence, new: Newcomers, views: list[View], sweeps: int
) -> list[Arrays]:
    """Sample the new nodes' values in each view, which needs "sigma" and "sociality_sd".

    They make `sweeps` updates from where the last view left them, so the views must share their
    labels and axes.
    """
    rng, n_old = chain_stream(seed), len(views[0]["block"])
    anchors = np.where(new.anchors < 0, rng.integers(n_old, size=len(new.anchors)), new.anchors)
    example = with_new_nodes(views[0], _beside(views[0], anchors))
    chain = FrozenChain(example, n_old, writable(new.pairs), new.plan, new.prior)
    found: list[Arrays] = []
    for view in views:
        sizes = np.bincount(view["block"], minlength=len(view["beta"]))
        if found and sizes[found[-1]["block"]].all():
            start, count = found[-1], sweeps
        else:  # at first, and if a new node would be left in a block without old ones
            start, count = _beside(view, anchors), _FIRST_SWEEPS
        found.append(chain.move(rng, with_new_nodes(view, start), count))
        monitor.reach(0)
    return found
