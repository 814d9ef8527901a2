"""Problems and remedies in words.

A community is firm if both halves of the chains find nearly the same one.
"""

from nx_multires._inference.plan import Plan
from nx_multires._posterior.checking.problems import (
    Check,
    Problem,
    Remedy,
    Step,
    remedies_for_convergence,
    remedies_for_reproducibility,
    time_factor,
)
from nx_multires._posterior.checking.verdicts import Result, Verdicts
from nx_multires._support.rounding import decimals_to_tell_apart

_PROBLEMS = {
    Check.TOO_FEW_DRAWS: "there are too few draws to judge",
    Check.ONE_CHAIN: "one chain cannot be checked",
    Check.MODES: "the chains sit in different modes of the partition ({subject} chains)",
    Check.PARTITION_GAP: (
        "the chains disagree on the partition by {value:.{places}f} (limit {limit:g})"
    ),
    Check.R_HAT: "R-hat of {subject} is {value:.{places}f} (limit {limit:g})",
    Check.EFFECTIVE_DRAWS: (
        "{subject} has {value:.{places}f} effective draws (at least {limit:g} needed)"
    ),
    Check.R_HAT_OF_BLOCKS: "R-hat of beta or sigma is above {limit:g} in {value:.0%} of blocks",
    Check.OPTIMISER: "the optimiser stopped short in {value:.0f} blocks",
    Check.CO_MEMBERSHIP: (
        "another seed would change some pairs' chance of sharing a community by "
        "{value:.{places}f} (limit {limit:g})"
    ),
    Check.HALVES: (
        "two halves of the chains agree on communities only at {value:.{places}f} "
        "(at least {limit:g} needed)"
    ),
    Check.TWO_SCALES: (
        "coarser and finer communities fit about equally well, and agree only at "
        "{value:.{places}f} (at least {limit:g} needed)"
    ),
    Check.MONTE_CARLO_ERROR: (
        "{subject} has a Monte Carlo error of {value:.{places}f} (limit {limit:.{places}f})"
    ),
    Check.DRIFT: (
        "{subject} moves by {value:+.{places}f} from early to late draws (limit {limit:.{places}f})"
    ),
    Check.PREDICTIONS: (
        "predictions have a Monte Carlo error of {value:.{places}f} (limit {limit:g})"
    ),
    Check.SHORT_CHAINS: "chains of {value:,.0f} iterations are under half the usual length",
    Check.OTHER_CLUSTERING: "another seed finds blocks that agree with these only at {value:.2f}",
    Check.ONE_MODE: "these chains are one mode among several",
    Check.RECORDED: "{subject}",
}
_USUAL_PLACES = {Check.R_HAT: 3, Check.EFFECTIVE_DRAWS: 0}  # the others have two
_REMEDIES = {
    Step.MORE_EFFORT: "Use {options}.",
    Step.RUN_LONGER: "Run longer, with {options}.",
    Step.POOL_CHAINS: (
        "So few chains cannot cover the modes. Leave chains, draws, warmup and thin open, so that "
        "many chains are pooled, or fix the blocks with partition=. See also fit.modes."
    ),
    Step.SAMPLE_BLOCKS: (
        "Call multiresolution_fit(G) with no options, which samples the blocks, or settle on these "
        "with partition=fit.communities."
    ),
    Step.SAMPLE_LATENT_SPACES: "Use second_stage='sampling'.",
    Step.PICK_A_MODE: (
        "If two partitions are about equally good, see fit.modes and pass one as partition=."
    ),
    Step.PICK_A_SCALE: (
        "The network has communities at two scales: fit.mode(0) gives the coarser, and fit.mode(1) "
        "the finer. resolution= settles the scale, and fit.selection lists the values tried."
    ),
    Step.NARROW_SIGMA: (
        "In some draws sigma is nearly 0, so the data may not tell a latent space from none. "
        "priors=nxm.Priors(s0=1) keeps sigma nearer 1, and within='erdos_renyi' drops it."
    ),
}


def _describe_one(problem: Problem) -> str:
    """Word one problem, with enough decimals to tell its value from its limit."""
    usual = _USUAL_PLACES.get(problem.check, 2)
    places = decimals_to_tell_apart(problem.value, problem.limit, usual)
    return _PROBLEMS[problem.check].format(places=places, **problem._asdict())


def describe(problems: list[Problem]) -> str:
    """Return the problems in words, separated by semicolons."""
    return "; ".join(map(_describe_one, problems))


def advise(remedies: list[Remedy]) -> str:
    """Return the remedies as sentences."""
    return " ".join(
        _REMEDIES[step].format(options=", ".join(f"{name}={value}" for name, value in options))
        for step, options in remedies
    )


def _listed(words: list[str]) -> str:
    """Join words as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def usable_results(verdicts: Verdicts, firm: str = "") -> str:
    """Say what can be used. `firm` describes the firm communities, if only those can be."""
    usable = [f"the {result}" for result, problems in verdicts.items() if not problems]
    if firm and verdicts.get(Result.COMMUNITIES):
        usable.append(firm)
    return f"You can use {_listed(usable)}." if usable else "No result is ready to use yet."


def doubtful_results(verdicts: Verdicts) -> str:
    """Return a phrase that lists the results with a failed check."""
    return _listed([f"the {result}" for result, problems in verdicts.items() if problems])


def remedy_with_cost(problems: list[Problem], plan: Plan) -> str:
    """Return advice on failed reproducibility checks, with the cost in time of a longer run."""
    remedies = remedies_for_reproducibility(problems, plan)
    if factor := max(time_factor(remedy, plan) for remedy in remedies):
        return f"More work would help, at about {factor:.0f} times the time. {advise(remedies)}"
    return advise(remedies)


def not_reproducible(
    problems: list[Problem], verdicts: Verdicts, plan: Plan, firm: str = ""
) -> str:
    """Word the warning of an unreproducible fit: what is usable, what is not, and what to do."""
    return (
        f"{usable_results(verdicts, firm)} Another seed, or a longer run, might change "
        f"{doubtful_results(verdicts)}: {describe(problems)}. {remedy_with_cost(problems, plan)}"
    )


def not_converged(problems: list[Problem], plan: Plan, *, flat: bool) -> str:
    """Word the warning of an unconverged fit: the failed checks, and what to do."""
    remedies = advise(remedies_for_convergence(problems, plan, flat=flat))
    return f"The fit has not converged: {describe(problems)}. {remedies}"


def lost_isolates(expected: float) -> str:
    """Return the phrase on missing isolates that follows "has" or the heading "isolates"."""
    return (
        f"none, where the fit expects about {expected:,.0f}. An edge list leaves them out, which "
        "biases mu: if any were in the study, add them with G.add_nodes_from(everyone)"
    )
