"""Chains with sparse rates: their plans, and a brief fit for comparing partitions."""

from collections.abc import Callable

import numpy as np

from nx_multires._fitting.request import Model
from nx_multires._inference.budget import Lengths, panel_size
from nx_multires._inference.chain import Start, compile_sampler, take_up
from nx_multires._inference.ensemble import Course, travel
from nx_multires._inference.ensemble_budget import sparse_leaps
from nx_multires._inference.evidence import position_cost
from nx_multires._inference.packing import pack_network
from nx_multires._inference.schedule import make_plan
from nx_multires._inference.settings import Settings
from nx_multires._inference.snapshots import Snapshots
from nx_multires._inference.terms.sociality import guess_sociality
from nx_multires._models.between import BlockPairCounts
from nx_multires._models.mild_priors import mild_priors
from nx_multires._models.priors import Priors, hyperparameters
from nx_multires._network import Integers, Network, pairs_of
from nx_multires._posterior.record import Draws, Floats
from nx_multires._support.parallel import Monitor, Workers, run_tasks

# The mean of 1 - p over a block's ties, which is what a tie tells about a distance.
_INFORMATION_PER_TIE = 0.75


def priors_for(network: Network, labels: Integers, model: Model) -> Priors:
    """The model's priors, with mild ones for those that it leaves open."""
    effect = guess_sociality(np.diff(network.ties.indptr)) * model.sociality
    counts = BlockPairCounts.tally(labels, pairs_of(network.ties), pairs_of(network.missing))
    widths = np.bincount(labels, np.exp(effect))
    return mild_priors(model.priors, counts, widths, network.density, network.possible_share)


def side_course(
    seed: np.random.SeedSequence,
    network: Network,
    labels: Integers,
    model: Model,
    lengths: Lengths,
    *,
    roaming: bool,
) -> Course:
    """A chain that serves only to predict, from every draw."""
    settings = Settings(
        method="two_stage",
        blocks_from="posterior" if roaming else "partition",
        chains=1,
        sparse=True,
        panel=panel_size(len(network)),
        **lengths._asdict(),
        **model.shape(),
        **network.shape(),
    )
    prior = hyperparameters(priors_for(network, labels, model), settings.latent_dim)
    leaps = sparse_leaps(network, np.bincount(labels)) if roaming else 5
    plan, every = make_plan(prior, settings, int(labels.max()) + 1, leaps), np.arange(lengths.draws)
    return Course(Start(seed, labels, None), plan, every[:0], every)


def compile_for(network: Network, model: Model) -> None:
    """Compile before any task starts, so that it happens once and Ctrl-C can stop it."""
    part, seed = network.among(np.arange(1)), np.random.SeedSequence(0)
    compile_sampler(
        side_course(seed, part, np.zeros(1, np.int64), model, Lengths(1, 0, 1), roaming=False).plan
    )


def run_on_starts(
    task: Callable[..., Integers],
    title: str,
    seed: np.random.SeedSequence,
    network: Network,
    starts: list[Integers],
    model: Model,
    workers: Workers,
) -> list[Integers]:
    """Run a task that samples on each partition, with a seed of its own."""
    tasks = [(seed.spawn(1)[0], network, labels, model) for labels in starts]
    compile_for(network, model)
    return list(run_tasks(task, tasks, len(tasks), title, workers))


def fit_briefly(
    monitor: Monitor,
    seed: np.random.SeedSequence,
    network: Network,
    labels: Integers,
    model: Model,
) -> list[Draws]:
    """Views of a short chain. Small graphs get a longer one, since their few ties say so little."""
    thin = int(np.clip(700 / len(network), 2, 5))
    draws = int(np.clip(4000 / len(network), 12, 30))
    course = side_course(seed, network, labels, model, Lengths(draws, 12, thin), roaming=False)
    pairs = pack_network(network)
    return travel(monitor, course, pairs, None, (0, course.length)).views


def block_evidence(
    monitor: Monitor, seed: np.random.SeedSequence, network: Network, labels: Integers, model: Model
) -> Floats:
    """A rough log marginal likelihood of each block, for blocks with no ties between them."""
    course = side_course(seed, network, labels, model, Lengths(8, 8, 2), roaming=False)
    pairs, plan = pack_network(network), course.plan
    rng, state = take_up(monitor, course.start, pairs, plan)
    dim = plan.settings.latent_dim
    degree, total = np.diff(network.ties.indptr), np.zeros(plan.n_blocks)
    for _ in Snapshots(rng, pairs, plan, state, course.kept).pausing(monitor, course.viewed):
        sigma = np.exp(state.blocks.log_sigma)[labels]
        total += state.blocks.log_likelihood
        total -= np.bincount(
            labels, position_cost(degree, sigma, dim, _INFORMATION_PER_TIE / max(dim, 1))
        )
    return total / len(course.viewed) - 0.5 * np.log1p(state.blocks.ties)  # the cost of beta
