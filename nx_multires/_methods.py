"""The two ways to fit, each from a checked request to a fit."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nx_multires._first_stage import FirstStage, find_partitions, limit_block_sizes
from nx_multires._inference import budget
from nx_multires._inference.chains import make_plan, sample_chains
from nx_multires._inference.sampler import Moves
from nx_multires._inference.settings import Settings
from nx_multires._inference.two_stage import sample_latent_spaces
from nx_multires._models.between import BlockPairCounts, between_log_likelihood, estimate_beta_prior
from nx_multires._models.priors import Priors, hyperparameters, with_defaults
from nx_multires._network import Integers, Network, pairs_of
from nx_multires._posterior.assemble import from_chains, from_latent_draws
from nx_multires._posterior.convergence import find_problems
from nx_multires._posterior.result import MultiresolutionFit

_LEAST_BLOCKS_TO_ESTIMATE_PRIOR = 20


@dataclass(frozen=True, kw_only=True)
class Request:
    """Checked arguments of `multiresolution_fit`."""

    network: Network
    method: str
    first_stage: FirstStage
    priors: Priors
    options: dict[str, Any]  # the fields of `Settings` that the user gave
    running: dict[str, Any]  # n_jobs and progress
    seed: np.random.SeedSequence

    def settings(self, sizes: Integers) -> Settings:
        """Fill in run lengths for blocks of these sizes, and refuse what cannot fit in memory."""
        stage, n_nodes = self.first_stage, len(self.network)
        source = "posterior" if self.method == "mcmc" and stage.given is None else stage.name
        chosen: dict[str, Any] = budget.default_lengths(self.method, sizes) | self.options
        settings = Settings(method=self.method, blocks_from=source, **chosen)
        other = "Use method='two_stage', or keep" if self.method == "mcmc" else "Keep"
        budget.require_memory(
            budget.draw_bytes(settings, n_nodes, len(sizes)),
            f"method={self.method!r} with {settings.chains} chains of {settings.draws:,} draws "
            f"on {n_nodes:,} nodes",
            f"{other} fewer draws or chains; thin= lengthens a run without keeping more.",
        )
        return settings


def _even_sizes(n_nodes: int, n_blocks: int) -> Integers:
    return np.full(n_blocks, -(-n_nodes // n_blocks))


def check_memory_early(request: Request) -> None:
    """Refuse before any clustering, if the fewest blocks possible are already too much."""
    request.settings(_even_sizes(len(request.network), request.first_stage.n_blocks or 1))


def fit_by_mcmc(request: Request) -> MultiresolutionFit:
    network, stage = request.network, request.first_stage
    start_seed, chain_seed = request.seed.spawn(2)
    chains = request.options["chains"]
    starts, n_blocks = find_partitions(start_seed, network, stage, chains, **request.running)
    settings = request.settings(np.bincount(starts[0], minlength=n_blocks))
    priors = with_defaults(request.priors, n_blocks, network.density)
    moves = Moves(membership=int(stage.given is None and n_blocks > 1))
    plan = make_plan(hyperparameters(priors, settings.dim), settings, n_blocks, moves)
    trace = sample_chains(chain_seed, network, plan, starts, **request.running)
    posterior = from_chains(trace, chains, stage.given)
    return MultiresolutionFit(network, settings, priors, posterior, find_problems(posterior))


def fit_in_two_stages(request: Request) -> MultiresolutionFit:
    network, stage = request.network, request.first_stage
    block_seed, split_seed, chain_seed = request.seed.spawn(3)
    [labels], _ = find_partitions(block_seed, network, stage, 1, **request.running)
    labels = limit_block_sizes(split_seed, network, stage, labels)
    counts = BlockPairCounts.tally(labels, pairs_of(network.ties), pairs_of(network.missing))
    settings = request.settings(counts.sizes)
    if counts.sizes[0] > stage.size_limit:
        _warn_of_cost(counts.sizes, settings, stage.size_limit)
    priors: Any = _two_stage_priors(request.priors, counts, network.density)
    moves = Moves(membership=0, between=0, leaps=6, walk_every=8)
    plan = make_plan(hyperparameters(priors, settings.dim), settings, len(counts.sizes), moves)
    arguments = chain_seed, network, labels, plan, settings.chains
    if settings.second_stage == "variational":
        from nx_multires._inference.variational import approximate_latent_spaces

        draws, failures = approximate_latent_spaces(*arguments, **request.running)
        posterior = from_latent_draws(draws, settings.chains, labels)
        problems = [f"the optimiser stopped short in {failures} blocks"] if failures else []
    else:
        draws = sample_latent_spaces(*arguments, **request.running)
        draws.trace.log_likelihood[:] += between_log_likelihood(counts, priors.tau_a, priors.tau_b)
        posterior = from_latent_draws(draws, settings.chains, labels)
        problems = find_problems(posterior)
    return MultiresolutionFit(network, settings, priors, posterior, problems)


def _two_stage_priors(priors: Priors, counts: BlockPairCounts, density: float) -> Priors:
    n_blocks = len(counts.sizes)
    if (
        priors.tau_a is None
        and priors.tau_b is None
        and n_blocks >= _LEAST_BLOCKS_TO_ESTIMATE_PRIOR
    ):
        tau_a, tau_b = estimate_beta_prior(counts)
        priors = replace(priors, tau_a=tau_a, tau_b=tau_b)
    return with_defaults(priors, n_blocks, density)


def _warn_of_cost(sizes: Integers, settings: Settings, limit: int) -> None:
    warnings.warn(
        f"The largest block has {sizes[0]:,} nodes, above max_block_size={limit}, and is kept whole "
        f"as asked. Cost grows with the square of a block's size: expect about "
        f"{max(budget.expected_seconds(sizes, settings), 1):,.0f} s of processor time. "
        "Use smaller blocks to save time, or raise max_block_size to silence this.",
        stacklevel=4,
    )
