"""Which of a fit's results each failed check bears on."""

from enum import StrEnum, auto

from nx_multires._posterior.checking.problems import Check, Problem


class Result(StrEnum):
    """The rows of `fit.checks`."""

    COMMUNITIES = auto()
    PARAMETERS = auto()
    PREDICTIONS = auto()
    EFFECTS = auto()


Verdicts = dict[Result, list[Problem]]  # a result without problems can be used

_OF_COMMUNITIES = {
    Check.MODES,
    Check.PARTITION_GAP,
    Check.CO_MEMBERSHIP,
    Check.HALVES,
    Check.TWO_SCALES,
    Check.OTHER_CLUSTERING,
}
_OF_OTHERS = {
    Check.PREDICTIONS: {Result.PREDICTIONS},
    Check.SHORT_CHAINS: {Result.PARAMETERS, Result.EFFECTS},
    Check.OPTIMISER: {Result.PARAMETERS, Result.PREDICTIONS},
}


def _results_of(problem: Problem) -> set[Result]:
    """Return the results that a failed check puts in doubt."""
    if problem.check in _OF_COMMUNITIES:
        return {Result.COMMUNITIES}
    if problem.check in (Check.MONTE_CARLO_ERROR, Check.DRIFT):
        is_mu = problem.subject.removeprefix("the mean ").startswith("mu_")
        return {Result.PARAMETERS if is_mu else Result.EFFECTS}
    return _OF_OTHERS.get(problem.check, set(Result))


def verdicts_of(problems: list[Problem], *, has_effects: bool, samples_blocks: bool) -> Verdicts:
    """Group the failed checks by the result that they put in doubt.

    If the blocks were not sampled, only checks of the partition bear on the communities.
    """
    results = [result for result in Result if has_effects or result != Result.EFFECTS]
    found = {
        result: [problem for problem in problems if result in _results_of(problem)]
        for result in results
    }
    if not samples_blocks:
        of_blocks = found[Result.COMMUNITIES]
        found[Result.COMMUNITIES] = [one for one in of_blocks if one.check in _OF_COMMUNITIES]
    return found
