"""Brief fits of a fixed partition, by which partitions are compared."""

import numpy as np

from nx_multires._arrays import Arrays, Floats, Integers
from nx_multires._fitting.request import Model
from nx_multires._inference.budget import Lengths, panel_size
from nx_multires._inference.chain import Chain, Start, compile_sampler
from nx_multires._inference.driver import Job, run_stretch
from nx_multires._inference.evidence import position_cost
from nx_multires._inference.packing import pack_network
from nx_multires._inference.plan import SPARSE, Plan
from nx_multires._inference.recorder import Recorder
from nx_multires._inference.schedule import make_sampler
from nx_multires._inference.terms.sociality import guess_sociality
from nx_multires._models.between import count_between
from nx_multires._models.mild_priors import mild_priors
from nx_multires._models.priors import Priors, hyperparameters
from nx_multires._network import Network
from nx_multires._support.parallel import Monitor, Workers

# The mean of 1 - p over a block's ties, which is what a tie tells about a distance.
_INFORMATION_PER_TIE = 0.75


def priors_for(network: Network, labels: Integers, model: Model) -> Priors:
    """The model's priors, with mild ones for those that it leaves open."""
    effect = guess_sociality(np.diff(network.ties.indptr)) * model.sociality
    counts = count_between(network, labels)
    widths = np.bincount(labels, np.exp(effect))
    return mild_priors(model.priors, counts, widths, network.density, network.possible_share)


def brief_chain(
    seed: np.random.SeedSequence, network: Network, labels: Integers, model: Model, lengths: Lengths
) -> Chain:
    """It serves only to predict, from every draw."""
    plan = Plan(
        method="two_stage",
        blocks_from="partition",
        rates=SPARSE,
        panel=panel_size(len(network)),
        chains=1,
        views=lengths.draws,
        **lengths._asdict(),
        **model.shape(),
        **network.shape(),
    )
    prior = hyperparameters(priors_for(network, labels, model), plan.latent_dim)
    sampler, every = make_sampler(prior, plan, int(labels.max()) + 1), np.arange(lengths.draws)
    return Chain(Start(seed, labels), sampler, pack_network(network), every[:0], every)


def compile_for(network: Network, model: Model, workers: Workers) -> None:
    """Compile before any task starts, so that it happens once and Ctrl-C can stop it."""
    part, seed = network.among(np.arange(1)), np.random.SeedSequence(0)
    chain = brief_chain(seed, part, np.zeros(1, np.int64), model, Lengths(1, 0, 1))
    compile_sampler(chain.sampler, workers)


def fit_briefly(
    monitor: Monitor,
    seed: np.random.SeedSequence,
    network: Network,
    labels: Integers,
    model: Model,
) -> list[Arrays]:
    """Views of a short chain. Small graphs get a longer one, since their few ties say so little."""
    thin = int(np.clip(700 / len(network), 2, 5))
    draws = int(np.clip(4000 / len(network), 12, 30))
    chain = brief_chain(seed, network, labels, model, Lengths(draws, 12, thin))
    return run_stretch(monitor, Job([chain]), [], (0, 12 + draws)).outputs[0].views


def block_evidence(
    monitor: Monitor, seed: np.random.SeedSequence, network: Network, labels: Integers, model: Model
) -> Floats:
    """A rough log marginal likelihood of each block, for blocks with no ties between them."""
    lengths = Lengths(8, 8, 2)
    chain, stop = brief_chain(seed, network, labels, model, lengths), lengths.warmup + lengths.draws
    run = Recorder(monitor, chain._replace(viewed=chain.kept), (0, stop))
    blocks, dim = run.state.blocks, chain.sampler.plan.latent_dim
    degree, total = np.diff(network.ties.indptr), np.zeros(chain.sampler.n_blocks)
    for draw in range(lengths.warmup, stop):
        run.run_to(draw + 1, chain.sampler.prior)
        sigma = np.exp(blocks.log_sigma)[labels]
        costs = position_cost(degree, sigma, dim, _INFORMATION_PER_TIE / max(dim, 1))
        total += blocks.log_likelihood - np.bincount(labels, costs)
    return total / lengths.draws - 0.5 * np.log1p(blocks.ties)  # the cost of beta
