"""The two ways to fit, each from a checked request to a fit."""

import warnings
from copy import deepcopy
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from nx_multires._archive import writable_path
from nx_multires._first_stage import FirstStage, find_partitions, limit_block_sizes
from nx_multires._inference import budget
from nx_multires._inference.chain import Start
from nx_multires._inference.chains import Chains
from nx_multires._inference.checkpoint import Checkpoint, digest
from nx_multires._inference.schedule import Plan, make_plan
from nx_multires._inference.settings import Settings
from nx_multires._inference.two_stage import sample_latent_spaces
from nx_multires._models.between import BlockPairCounts, between_log_likelihood, estimate_beta_prior
from nx_multires._models.priors import Priors, hyperparameters, with_defaults
from nx_multires._network import Integers, Network, pairs_of
from nx_multires._partition.starts import other_start
from nx_multires._posterior.assemble import from_chains, from_latent_draws, name_draws
from nx_multires._posterior.convergence import find_problems, within_reach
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
    may_run_longer: bool = False  # if the chains of an MCMC fit are about to agree
    checkpoint: Checkpoint | None = None

    def plan(self, settings: Settings, priors: Priors, n_blocks: int) -> Plan:
        """The chains' course, once a checkpoint has been found to be from the same."""
        if self.checkpoint:
            extendable = {"draws"} if self.method == "mcmc" else set()
            facts = {"n_blocks": n_blocks} | asdict(settings) | {"priors": asdict(priors)}
            self.checkpoint.require(
                **{name: facts[name] for name in facts if name not in extendable}
            )
        return make_plan(hyperparameters(priors, settings.latent_dim), settings, n_blocks)

    def settings(self, sizes: Integers) -> Settings:
        """Fill in run lengths for blocks of these sizes, and refuse what cannot fit in memory."""
        stage, n_nodes = self.first_stage, len(self.network)
        source = "posterior" if self.method == "mcmc" and stage.given is None else stage.name
        chosen: dict[str, Any] = (
            budget.default_lengths(self.method, sizes, self.network.n_ties) | self.options
        )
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


def with_checkpoint(request: Request, path: Any, *, seed_given: bool) -> Request:
    if request.options["second_stage"] == "variational":
        raise ValueError("checkpoint records sampling. Omit it with second_stage='variational'.")
    checkpoint, network = Checkpoint(writable_path("checkpoint", path)), request.network
    given = request.first_stage.given
    checkpoint.require(
        graph=digest([len(network)], pairs_of(network.ties)),
        missing=digest(pairs_of(network.missing)),
        partition=None if given is None else digest(given),
        first_stage=request.first_stage.name,
        method=request.method,
    )
    return replace(
        request, checkpoint=checkpoint, seed=checkpoint.seed(request.seed, given=seed_given)
    )


def _starts(
    seeds: list[np.random.SeedSequence], network: Network, plan: Plan, clustered: list[Integers]
) -> list[Start]:
    start_seed, chain_seed = seeds
    rng, starts = np.random.default_rng(start_seed), []
    for chain, seed in enumerate(chain_seed.spawn(len(clustered))):
        labels, other = clustered[chain], None
        if plan.samples_partition:
            other = other_start(rng, network.ties, plan.n_blocks, chain)
        starts.append(Start(seed, labels, None) if other is None else Start(seed, other, labels))
    return starts


def fit_by_mcmc(request: Request) -> MultiresolutionFit:
    network, stage, count = request.network, request.first_stage, request.options["chains"]
    block_seed, *seeds = request.seed.spawn(3)
    clustered, n_blocks = find_partitions(block_seed, network, stage, count, **request.running)
    sizes = _even_sizes(len(network), n_blocks) if stage.given is None else np.bincount(stage.given)
    priors = with_defaults(request.priors, n_blocks, network.density)
    plan = request.plan(request.settings(sizes), priors, n_blocks)
    chains = Chains(network, plan, _starts(seeds, network, plan, clustered), request.checkpoint)
    most = 0
    if request.may_run_longer and chains.draws_to_go >= 0:  # not part of a longer, saved run
        most = budget.most_doublings(plan.settings, sizes, network.n_ties)
    while True:
        chains.finish(**request.running)
        settings, left = chains.plan.settings, most - chains.doublings
        trace = deepcopy(chains.trace) if left > 0 else chains.trace  # aligning alters it
        posterior = from_chains(name_draws(trace, settings), network, settings.dim, stage.given)
        problems = find_problems(posterior, sampled_partition=plan.samples_partition)
        if not problems or left <= 0:
            break
        if not within_reach(posterior, 2**left, sampled_partition=plan.samples_partition):
            break
        chains.double()
    return MultiresolutionFit(network, settings, priors, posterior, problems)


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
    if request.checkpoint:
        request.checkpoint.require(blocks=digest(labels))
    arguments = chain_seed, network, labels, request.plan(settings, priors, len(counts.sizes))
    if settings.second_stage == "variational":
        from nx_multires._inference.variational import approximate_latent_spaces

        draws, failures = approximate_latent_spaces(*arguments, **request.running)
        problems = [f"the optimiser stopped short in {failures} blocks"] if failures else []
    else:
        draws, problems = (
            sample_latent_spaces(*arguments, request.checkpoint, **request.running),
            None,
        )
    draws.trace.log_likelihood[:] += between_log_likelihood(counts, priors.tau_a, priors.tau_b)
    posterior = from_latent_draws(draws, settings, labels)
    problems = find_problems(posterior) if problems is None else problems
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
        f"The largest block has {sizes[0]:,} nodes, above max_block_size={limit}, and stays whole "
        f"as asked. Cost grows with the square of a block's size: expect about "
        f"{max(budget.expected_seconds(sizes, settings), 1):,.0f} s of processor time. "
        "Use smaller blocks to save time, or raise max_block_size to silence this.",
        stacklevel=4,
    )
