"""The one way to fit. A single fit is a joint fit of one network, without the level above.

A round runs all chains to their planned lengths, and a later one doubles the work. A batch is a set
of blocks that one job samples: all of them, or some fixed ones.
"""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from nx_multires._arrays import Arrays
from nx_multires._fitting.jobs import Outputs, chain_of, lay_out, sample_of
from nx_multires._fitting.request import Order, Request, SideChains
from nx_multires._fitting.stopping import Round
from nx_multires._inference.batches import Batch
from nx_multires._inference.cost import LARGE_GRAPH
from nx_multires._inference.driver import Driver, Job
from nx_multires._inference.exchange import Exchange
from nx_multires._inference.passage import Passage
from nx_multires._inference.variational import approximate_latent_spaces
from nx_multires._posterior.checking.problems import Check, Problem
from nx_multires._posterior.joint import JointFit
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires._posterior.summarising.assemble import summarise
from nx_multires._support.memory import give_back_memory
from nx_multires._support.parallel import Monitor, run_tasks
from nx_multires._support.progress import stage

# Of what is left of the progress display. A round costs as much as all before it.
_SHARE_OF_A_ROUND, _SHARE_OF_LAST_ROUND, _SHARE_OF_STARTS = 0.55, 0.9, 0.08
_CHAINS, _COMPANIONS, _LEVELS, _SUMMARIES, _SHORT_CHAINS = range(5)  # uses of the seed
_SETTLING_PARTS = 4  # of warm-up, in the first of which waves are held to be much alike


def _seed(order: Order, *key: int) -> np.random.SeedSequence:
    """Return the seed for this key, which does not depend on how many rounds have gone before."""
    return np.random.SeedSequence(order.seed.entropy, spawn_key=(*order.seed.spawn_key, *key))


def _jobs_of_chain(order: Order, layouts: list[list[Batch]], chain: int) -> list[Job]:
    """Return the jobs of one main chain: one for each batch, or one for all of several networks."""
    parts = [
        chain_of(
            _seed(order, _CHAINS, chain, network, number),
            request.starts[chain % len(request.starts)],
            request.plan,
            batch,
        )
        for network, (request, batches) in enumerate(zip(order.requests, layouts, strict=True))
        for number, batch in enumerate(batches)
    ]
    plan, seed = order.requests[0].plan, _seed(order, _LEVELS, chain)
    if order.roster:
        roster = order.roster.reordered([batch.nodes for [batch] in layouts])
        return [Job(parts, partial(Passage, seed, roster, plan.run.warmup // _SETTLING_PARTS))]
    if plan.model.joint:
        return [Job(parts, partial(Exchange, seed))]
    return [Job([part], may_go_on=order.requests[0].doublings > 0) for part in parts]


def _side_jobs(order: Order, use: int, side: SideChains | None, batch: Batch) -> list[Job]:
    """Return a job for each start of the side chains. `use` is their key for `_seed`."""
    if side is None:
        return []
    return [
        Job([chain_of(_seed(order, use, number), initial, side.plan, batch)])
        for number, initial in enumerate(side.starts)
    ]


def _sample(order: Order, layouts: list[list[Batch]], driver: Driver) -> Outputs:
    """Run one round of all the order's chains, and return their outputs by kind of chain."""
    first, batch = order.requests[0], layouts[0][0]
    plan = first.plan
    companions = _side_jobs(order, _COMPANIONS, first.companions, batch)
    short = _side_jobs(order, _SHORT_CHAINS, first.short_chains, batch)
    jobs = [
        job for chain in range(plan.run.chains) for job in _jobs_of_chain(order, layouts, chain)
    ]
    is_large = len(first.network) > LARGE_GRAPH
    if is_large:
        give_back_memory()
    count = plan.run.chains + len(short)
    title = f"Sampling {count} chain{'s' if count > 1 else ''}"
    found = driver.run(companions + short + jobs, title)
    if is_large:
        give_back_memory()
    beside = [parts[0] for parts in found[: len(companions) + len(short)]]
    outputs = [output for parts in found[len(beside) :] for output in parts]
    each = len(outputs) // plan.run.chains
    by_chain = [outputs[start : start + each] for start in range(0, len(outputs), each)]
    return Outputs(by_chain, beside[len(companions) :], beside[: len(companions)])


def _fit_in_rounds(order: Order) -> MultiresolutionFit:
    """Fit one network by sampling, doubling the work for as long as the stopping rule asks."""
    [request] = order.requests
    driver = Driver(order.checkpoint, order.workers)
    batches = lay_out(request)
    seed = _seed(order, _SUMMARIES)
    growth: Sequence[str] = driver.history
    while True:
        left = request.doublings - len(growth)
        with stage(None, _SHARE_OF_A_ROUND if left > 0 else _SHARE_OF_LAST_ROUND, own_pace=True):
            for step in growth:
                with stage(None, _SHARE_OF_STARTS):
                    request = request.grown(step)
            outputs = _sample(order._replace(requests=[request]), [batches], driver)
        found = Round(seed, request, batches, outputs)
        growth = found.next_growth() if request.doublings > 0 else []
        if not growth:
            return found.fit
        driver.history = [*driver.history, *growth]


def _fit_variationally(order: Order) -> MultiresolutionFit:
    """Fit one network with fixed blocks by the variational approximation."""
    [request] = order.requests
    seed = _seed(order, _SUMMARIES)
    data = request.network, request.starts[0].labels, request.plan
    draws, positions, failures = approximate_latent_spaces(
        _seed(order, _CHAINS), *data, order.workers
    )
    sample = sample_of(seed, request, draws, None, pool=True)
    priors = request.starts[0].priors
    posterior = summarise(
        np.random.default_rng(seed), sample, request.network, request.plan, priors
    )
    problems = [Problem(Check.OPTIMISER, value=failures)] if failures else []
    notes = replace(
        request.notes, unconverged=problems, unreproducible=request.notes.unreproducible + problems
    )
    return MultiresolutionFit(
        request.network, request.plan, priors, replace(posterior, positions=positions), notes
    )


def _with_labels(fit: MultiresolutionFit, request: Request) -> MultiresolutionFit:
    """Return the fit with the user's own node labels, and any names of its communities."""
    names = request.named.of_communities(fit._posterior.labels) if request.named else []
    names = names if any(name is not None for name in names) else []
    parts = fit._plan, fit._priors, fit._posterior, replace(fit._notes, names=names)
    return MultiresolutionFit(request.network, *parts)


def fit_alone(order: Order) -> MultiresolutionFit:
    """Fit the order's one network, by sampling or variationally as its plan says."""
    [request] = order.requests
    fit = _fit_variationally(order) if request.plan.run.variational else _fit_in_rounds(order)
    return _with_labels(fit, request)


def sample_together(order: Order) -> tuple[list[Round], Arrays]:
    """Run the chains of several networks, and return each one's outputs and their level's draws.

    Each chain is one task for the workers.
    """
    layouts = list(map(lay_out, order.requests))
    with stage(None, _SHARE_OF_LAST_ROUND, own_pace=True):
        outputs = _sample(order, layouts, Driver(order.checkpoint, order.workers)).main
    names = outputs[0][-1].draws
    level = {name: np.array([parts[-1].draws[name] for parts in outputs]) for name in names}
    rounds = [
        Round(
            _seed(order, _SUMMARIES, index),
            request.numbered(),
            batches,
            Outputs([[parts[index]] for parts in outputs]),
        )
        for index, (request, batches) in enumerate(zip(order.requests, layouts, strict=True))
    ]
    return rounds, level


def _finish_network(_: Monitor, found: Round) -> MultiresolutionFit:
    """Summarise and check the chains of one network of a joint fit, as a worker's task."""
    return found.fit


def fit_jointly(order: Order, names: Iterable[Hashable]) -> JointFit:
    """Fit the order's networks under a shared top level, and return their fits by name."""
    rounds, level = sample_together(order)
    fits = run_tasks(_finish_network, zip(rounds), len(rounds), "Summarising", order.workers)
    labelled = [_with_labels(*pair) for pair in zip(fits, order.requests, strict=True)]
    return JointFit(dict(zip(names, labelled, strict=True)), level)
