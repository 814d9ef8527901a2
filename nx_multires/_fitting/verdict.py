"""Making a fit of a sample, with what can be said for it."""

from dataclasses import replace

import numpy as np

from nx_multires._fitting.request import Request
from nx_multires._models.priors import Priors
from nx_multires._posterior.checking.convergence import check_convergence
from nx_multires._posterior.checking.problems import Check, Problem
from nx_multires._posterior.checking.reproducibility import Agreement, check_estimates
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires._posterior.summarising.assemble import Sample, summarise


def _typical_priors(request: Request, sample: Sample) -> Priors:
    """Return the first chain's priors, with the median prior of tau if the chains learn it."""
    priors = request.starts[0].priors
    if not (request.plan.model.learns_rates and sample.forecast):
        return priors
    views = sample.forecast.of_chains(np.arange(request.plan.run.chains)).views
    tau_a, tau_b = np.median([view["law"] for view in views], axis=0).tolist()
    return replace(priors, tau_a=tau_a, tau_b=tau_b)


def judged_fit(
    seed: np.random.SeedSequence, request: Request, sample: Sample, agreement: Agreement | None
) -> MultiresolutionFit:
    """Summarise a sample, check its convergence and reproducibility, and return the fit.

    `agreement` is that of two halves of the chains, if they sampled the partition.
    """
    network, plan, priors = request.network, request.plan, _typical_priors(request, sample)
    posterior = summarise(np.random.default_rng(seed), sample, network, plan, priors)
    by_scale = request.chains_by_scale() if agreement and agreement.has_two_scales else None
    if by_scale is not None:
        posterior = replace(posterior, mode_of_chain=2 * np.argsort(by_scale) // plan.run.chains)
    problems = request.notes.unreproducible + check_estimates(network, posterior)
    if agreement:
        problems += agreement.problems()
    # Chains that are too short can agree with each other, and even with their own past.
    if plan.run.iterations < request.usual_iterations / 2:
        problems.append(Problem(Check.SHORT_CHAINS, value=plan.run.iterations))
    unconverged = check_convergence(network, posterior, sampled=sample.fixed is None)
    notes = replace(request.notes, unconverged=unconverged, unreproducible=problems)
    return MultiresolutionFit(network, plan, priors, posterior, notes)
