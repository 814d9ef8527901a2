"""From a request to its chains, and from their outputs back to one sample.

A batch is a set of blocks that one job samples: all of them, or some fixed ones. Short chains are
brief extra chains that count for communities and predictions, but not for mu. Companions are extra
chains that serve only to predict. A snapshot is a draw at which each node's values are kept. Rates
between blocks are counted if the blocks are fixed, so that counts of ties give them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Arrays, Integers
from nx_multires._fitting.request import Initial, Request
from nx_multires._inference.batches import Batch, as_one_batch, deal_blocks
from nx_multires._inference.chain import Chain, Start
from nx_multires._inference.plan import COUNTED, Plan
from nx_multires._inference.pooling import draw_population
from nx_multires._inference.recorder import Output, spaced
from nx_multires._inference.schedule import make_sampler
from nx_multires._inference.terms import PER_NODE
from nx_multires._inference.view import node_values, with_entries
from nx_multires._models.between import between_log_likelihood, count_between
from nx_multires._models.priors import Hyperparameters, hyperparameters
from nx_multires._partition.components import is_apart
from nx_multires._posterior.record import Forecast, Labels, no_partitions
from nx_multires._posterior.summarising.assemble import Sample

# So many blocks pin (mu, Cov) down well enough for a batch to pool on its own.
BLOCKS_PER_BATCH = 1000
_LOG_SIGMA_LIMIT = 300


class Outputs(NamedTuple):
    """The outputs of one round's main chains, short chains and companions."""

    main: list[list[Output]]  # by chain, and then by batch or by network
    short: Sequence[Output] = ()
    companions: Sequence[Output] = ()

    def short_partitions(self) -> Labels:
        """Return the short chains' (chain, snapshot, node) labels, in the batch's order."""
        if not self.short:
            return no_partitions()
        return np.array([output.draws["block"] for output in self.short])


def lay_out(request: Request) -> list[Batch]:
    """Return the network as batches of blocks if its rates are counted, or else as one batch."""
    network, first = request.network, request.starts[0]
    if request.plan.model.rates == COUNTED:
        return deal_blocks(network, first.labels, max(1, first.n_blocks // BLOCKS_PER_BATCH))
    return [as_one_batch(network, first.labels)]


def kept_draws(plan: Plan) -> Integers:
    """Return the indices of the draws at which a chain keeps each node's values."""
    return spaced(plan.kept.snapshots or plan.run.draws, plan.run.draws)


def _prior_of(initial: Initial, plan: Plan) -> Hyperparameters:
    """Return a start's priors in the form that the sampler takes."""
    return hyperparameters(initial.priors, plan.model.latent_dim, restricted=plan.model.restricted)


def chain_of(seed: np.random.SeedSequence, initial: Initial, plan: Plan, batch: Batch) -> Chain:
    """Return the chain that samples one batch from this start."""
    sampler = make_sampler(_prior_of(initial, plan), plan, initial.n_blocks)
    labels = initial.labels[batch.nodes]
    rival = None if initial.rival is None else initial.rival[batch.nodes]
    if plan.model.rates == COUNTED:  # a batch numbers its own blocks
        labels = np.repeat(np.arange(len(batch.sizes)), batch.sizes)
        sampler = sampler._replace(n_blocks=len(batch.sizes))
    n_views = max(plan.kept.views // plan.run.chains, 1) if plan.kept.views else 0
    viewed = spaced(n_views, plan.run.draws)
    return Chain(
        Start(seed, labels, rival, batch.outside), sampler, batch.pairs, kept_draws(plan), viewed
    )


def _stack(outputs: list[list[Output]], batches: list[Batch], n_nodes: int) -> Arrays:
    """Combine the outputs, by chain and batch, into (chain, draw, ...) arrays of the network.

    Chains with fewer blocks are padded with zeros.
    """
    n_blocks = max(sum(part.draws["beta"].shape[1] for part in parts) for parts in outputs)
    whole = {}
    for name, example in outputs[0][0].draws.items():
        if not example.size:
            continue
        sides = {"beta": [n_blocks], "log_sigma": [n_blocks], "tau": [n_blocks] * 2}
        rest = (
            [n_nodes, *example.shape[2:]]
            if name in PER_NODE
            else sides.get(name, example.shape[1:])
        )
        whole[name] = np.zeros((len(outputs), len(example), *rest), example.dtype)
        for into, parts in zip(whole[name], outputs, strict=True):
            for batch, values in zip(batches, (part.draws[name] for part in parts), strict=True):
                if name in PER_NODE:
                    into[:, batch.nodes] = values
                elif name in sides and len(batches) > 1:
                    into[:, batch.blocks] = values
                else:  # log-likelihoods add up, and the rest are averaged
                    weight = 1 if name == "log_likelihood" else len(batch.nodes) / n_nodes
                    into[tuple(map(slice, values.shape))] += weight * values
    return whole


def _forecast(plan: Plan, outputs: list[Output], beside: list[Output], order: Integers) -> Forecast:
    """Gather the predictive draws of the main chains, and of the side chains `beside` them."""
    chosen = [
        (chain, output.views[index])
        for chain, output in enumerate(outputs)
        for index in spaced(max(plan.kept.views // plan.run.chains, 1), len(output.views))
    ]
    chosen += [(-1, view) for output in beside for view in output.views]
    place = np.argsort(order)
    views = [
        with_entries(view, {name: own.take(place, 0) for name, own in node_values(view).items()})
        for _, view in chosen
    ]
    return Forecast(views, np.array([chain for chain, _ in chosen]))


def sample_of(
    seed: np.random.SeedSequence,
    request: Request,
    draws: Arrays,
    forecast: Forecast | None,
    *,
    pool: bool,
) -> Sample:
    """Return the draws as a `Sample`, completed with what the chains leave out.

    `pool` draws mu and Cov here, for chains that have not drawn them from all blocks.
    """
    plan, first = request.plan, request.starts[0]
    prior = _prior_of(first, plan)
    if pool:
        draws |= draw_population(seed, prior, draws)
    if plan.model.rates == COUNTED:
        counts = count_between(request.network, first.labels)
        draws["log_likelihood"] += between_log_likelihood(counts, prior.tau_a, prior.tau_b)
    # Blocks with no data draw from the prior's heavy tails, and sigma must stay finite.
    sigma = np.exp(draws.pop("log_sigma").clip(-_LOG_SIGMA_LIMIT, _LOG_SIGMA_LIMIT))
    draws["sigma"] = sigma if plan.model.within.has_sigma else np.zeros_like(sigma)
    apart = is_apart(request.network) if plan.kept.sets_aside else None
    return Sample(draws, kept_draws(plan), forecast, request.fixed, apart)


def gather(
    seed: np.random.SeedSequence,
    request: Request,
    batches: list[Batch],
    outputs: Outputs,
) -> Sample:
    """Combine a round's outputs into one sample, with the nodes in the network's order."""
    draws = _stack(outputs.main, batches, len(request.network))
    order = batches[0].nodes
    forecast = None
    if request.plan.kept.views:
        main = [parts[0] for parts in outputs.main]
        forecast = _forecast(request.plan, main, [*outputs.short, *outputs.companions], order)
    sample = sample_of(seed, request, draws, forecast, pool=len(batches) > 1)
    if outputs.short:
        return sample._replace(short=outputs.short_partitions().take(np.argsort(order), axis=2))
    return sample
