"""Whether a difference between two fits is one between their networks."""

import warnings
from typing import Any

import numpy as np

from nx_multires._models.between import estimate_beta_prior
from nx_multires._models.priors import Priors, with_defaults
from nx_multires._posterior.checking.convergence import ConvergenceWarning
from nx_multires._posterior.checking.verdicts import Result
from nx_multires._posterior.joint import warn_of_lost_isolates
from nx_multires._posterior.result import MultiresolutionFit


def check_comparable(first: MultiresolutionFit, second: MultiresolutionFit) -> None:
    """Refuse fits whose parameters mean different things, and warn of those that may mislead."""
    fits = first, second
    # A bare call of an earlier release chose sociality itself, so nobody asked for a difference.
    refused = ["within", "dim", "n_groups"]
    if not any(fit._notes.selection for fit in fits):
        refused.append("sociality")
    for option in refused:
        if len(values := {getattr(fit._plan.model, option) for fit in fits}) > 1:
            raise ValueError(
                f"The fits differ in {option} ({' and '.join(sorted(map(str, values)))}), so their "
                f"parameters do not mean the same. Refit with one {option}."
            )
    if first is not second and (differences := _differences(first, second)):
        warnings.warn(
            f"The fits differ in {', and in '.join(differences)}. That alone can move their "
            "parameters, even on one network. Refit both with the same options and priors.",
            stacklevel=3,
        )
    named = {"The fit": first} if first is second else {"first": first, "second": second}
    warn_of_lost_isolates(dict(named.items()))
    shaky = [name for name, fit in named.items() if not _has_steady_estimates(fit)]
    if shaky:
        warnings.warn(
            f"{' and '.join(shaky)} may be unreliable: another seed or a longer run could give "
            "other parameters, and the intervals leave that out. Refit with more draws, or compare "
            "fits from several seeds.",
            ConvergenceWarning,
            stacklevel=3,
        )


def _has_steady_estimates(fit: MultiresolutionFit) -> bool:
    """Return whether the parameters, effects and any fixed communities pass their checks.

    Doubt about sampled communities is in the intervals already.
    """
    results = {Result.PARAMETERS, Result.EFFECTS}
    if not fit._plan.model.samples_blocks:
        results.add(Result.COMMUNITIES)
    return not any(fit._verdicts.get(result) for result in results)


def _differences(first: MultiresolutionFit, second: MultiresolutionFit) -> list[str]:
    """Describe each option or prior in which the two fits differ."""
    left, right = _choices(first), _choices(second)
    found = [name for name in left if name in right and left[name] != right[name]]
    if (first.priors.tau_a, first.priors.tau_b) == (second.priors.tau_a, second.priors.tau_b):
        found = [name for name in found if name != "the prior of tau"]
    if first.priors.concentration == second.priors.concentration:
        found = [name for name in found if name != "the prior's concentration"]
    return [f"{name} ({left[name]} and {right[name]})" for name in found]


def _choices(fit: MultiresolutionFit) -> dict[str, Any]:
    """Return a fit's options and priors, naming by its rule a prior that follows from the data."""
    plan, priors = fit._plan, fit.priors
    choices: dict[str, Any] = {
        # The library's own choice samples alike at every size, whatever it keeps of the draws.
        "method": "chosen by the library" if fit._notes.selection else fit.method,
        "second_stage": "variational" if plan.run.variational else "sampling",
        "where their blocks come from": plan.model.blocks_from,
    }
    choices["the model's sociality"] = plan.model.sociality
    attributes = fit._network.attributes
    choices["what is modelled"] = ", ".join(attributes.named()) or "ties alone"
    choices["covariates"] = sorted(
        f"{covariate.name}: {covariate.kind}" for covariate in attributes.covariates
    )
    fixed = ["mu0", "s0", "psi0", "nu0"]
    if plan.model.sociality:
        fixed += ["sociality_a", "sociality_b"]
    choices |= {f"the prior's {name}": getattr(priors, name) for name in fixed}
    choices["the prior of tau"] = _kind_of_tau_prior(fit)
    if plan.model.samples_blocks and not fit._notes.selection:
        usual = priors.concentration == fit.n_blocks
        choices["the prior's concentration"] = "the default" if usual else priors.concentration
    return choices


def _kind_of_tau_prior(fit: MultiresolutionFit) -> str:
    """Name the rule that gave tau's prior, or else its Beta parameters."""
    if fit._notes.selection:
        return "a bare call's"
    used: Any = fit.priors.tau_a, fit.priors.tau_b
    usual: Any = with_defaults(Priors(), fit.n_blocks, fit._network.density)
    if np.allclose(used, (usual.tau_a, usual.tau_b), atol=0):
        return "the default"
    if fit.method == "two_stage" and np.allclose(used, estimate_beta_prior(fit._counts), 1e-3, 0):
        return "estimated from the data"
    return "Beta({:.4g}, {:.4g})".format(*used)
