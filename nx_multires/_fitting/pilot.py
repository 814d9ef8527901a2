"""A short chain that undoes a clustering's overfit, before the priors are taken from it.

Where blocks are faint, a clustering draws many chance ties into its blocks, and leaves too few
between them. A prior that takes those rates for even is then sure of a mean that is too low.
"""

from functools import partial

import numpy as np

from nx_multires._fitting.brief import priors_for, run_on_starts, side_course
from nx_multires._fitting.request import Model
from nx_multires._inference.budget import Lengths
from nx_multires._inference.chain import take_up
from nx_multires._inference.ensemble_budget import FAINT_OFFERS, pilot_iterations
from nx_multires._inference.packing import pack_network
from nx_multires._inference.snapshots import Snapshots
from nx_multires._network import Integers, Network
from nx_multires._partition.given import largest_first
from nx_multires._support.parallel import Monitor

_ROUNDS = 5


def relax(
    monitor: Monitor, seed: np.random.SeedSequence, network: Network, labels: Integers, model: Model
) -> Integers:
    """The partition at the end of a chain that estimates the mean rate anew as it goes."""
    order = np.argsort(labels, kind="stable")  # blocks then lie together in memory
    network, labels = network.among(order), labels[order]
    lengths = Lengths(1, _ROUNDS, max(pilot_iterations(network) // _ROUNDS, 1))
    course = side_course(seed, network, labels, model, lengths, roaming=True)
    pairs, plan, prior = pack_network(network), course.plan, course.plan.prior
    moves = plan.schedule.moves._replace(membership=FAINT_OFFERS)
    plan = plan._replace(schedule=plan.schedule._replace(moves=moves))
    rng, state = take_up(monitor, course.start, pairs, plan)
    run = Snapshots(rng, pairs, plan, state, course.kept)
    for done in range(_ROUNDS):
        run.next_draw(prior, done)
        labels = largest_first(state.space.block)
        law = priors_for(network, labels, model)
        assert law.tau_a and law.tau_b
        prior = prior._replace(tau_b=prior.tau_a * law.tau_b / law.tau_a)
        monitor.reach((done + 1) / _ROUNDS)
    return labels[np.argsort(order)]


relax_all = partial(run_on_starts, relax, "Loosening blocks")
