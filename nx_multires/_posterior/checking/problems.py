"""Failed checks and their remedies, as records. `wording.py` puts them in words."""

from dataclasses import replace
from enum import StrEnum, auto
from typing import Any, NamedTuple

from nx_multires._inference.effort import EFFORTS
from nx_multires._inference.plan import Plan


class Check(StrEnum):
    """The checks that a fit can fail. Saved fits store their values, so those must not change."""

    TOO_FEW_DRAWS = auto()
    ONE_CHAIN = auto()
    MODES = auto()
    PARTITION_GAP = auto()
    R_HAT = auto()
    EFFECTIVE_DRAWS = auto()
    R_HAT_OF_BLOCKS = auto()
    OPTIMISER = auto()
    CO_MEMBERSHIP = auto()
    HALVES = auto()
    TWO_SCALES = auto()
    MONTE_CARLO_ERROR = auto()
    DRIFT = auto()
    PREDICTIONS = auto()
    SHORT_CHAINS = auto()
    OTHER_CLUSTERING = auto()
    ONE_MODE = auto()
    RECORDED = auto()  # by a release that saved only its words


class Problem(NamedTuple):
    """A failed check, with what was checked, the value found and the limit that it missed."""

    check: Check
    subject: str = ""
    value: float = 0.0
    limit: float = 0.0


class Step(StrEnum):
    """The kinds of action that a warning can recommend."""

    MORE_EFFORT = auto()
    RUN_LONGER = auto()
    POOL_CHAINS = auto()
    SAMPLE_BLOCKS = auto()
    SAMPLE_LATENT_SPACES = auto()
    PICK_A_MODE = auto()
    PICK_A_SCALE = auto()
    NARROW_SIGMA = auto()


class Remedy(NamedTuple):
    """A recommended action, with the arguments that carry it out."""

    step: Step
    options: tuple[tuple[str, int | str], ...] = ()  # of the call


_NEED_LENGTH = {Check.DRIFT, Check.SHORT_CHAINS, Check.TOO_FEW_DRAWS}
_NEED_A_DECISION = {
    Check.OTHER_CLUSTERING: Step.SAMPLE_BLOCKS,
    Check.TWO_SCALES: Step.PICK_A_SCALE,
    Check.OPTIMISER: Step.SAMPLE_LATENT_SPACES,
}


def _longer_run(problems: list[Problem], plan: Plan) -> Remedy:
    """Recommend more effort, or else more chains if they disagree and longer if unsettled."""
    if plan.run.effort and (effort := EFFORTS[plan.run.effort].next_up):
        return Remedy(Step.MORE_EFFORT, (("effort", f'"{effort}"'),))
    short = [problem.check in _NEED_LENGTH for problem in problems]
    gaps = [gap.value / gap.limit for gap in problems if gap.check == Check.CO_MEMBERSHIP]
    longer = 4 if any(short) else 1
    more = 2 if all(short) else max(4, round(1.5 * max(gaps, default=1) ** 2))
    fewer = min(more, 4) if plan.run.draws >= 50 else 1  # so that the draws take little more memory
    options = {
        "chains": more * plan.run.chains,
        "warmup": -(-plan.run.warmup // fewer),
        "draws": plan.run.draws // fewer,
        "thin": plan.run.thin * fewer * longer,
    }
    return Remedy(Step.RUN_LONGER, tuple(options.items()))


def time_factor(remedy: Remedy, plan: Plan) -> float:
    """Estimate how many times as long a call takes with this remedy; 0 if it adds no sampling."""
    if remedy.step == Step.MORE_EFFORT:
        return EFFORTS[plan.run.effort].cost_of_next
    if remedy.step != Step.RUN_LONGER:
        return 0
    options: Any = dict(remedy.options)
    longer = replace(plan.run, **options)
    return longer.chains * longer.iterations / (plan.run.chains * plan.run.iterations)


def remedies_for_reproducibility(problems: list[Problem], plan: Plan) -> list[Remedy]:
    """Return the remedies for failed reproducibility checks."""
    checks = [problem.check for problem in problems]
    found = [Remedy(step) for check, step in _NEED_A_DECISION.items() if check in checks]
    if rest := [problem for problem in problems if problem.check not in _NEED_A_DECISION]:
        found.append(_longer_run(rest, plan))
    if Check.HALVES in checks and plan.kept.modes and Check.TWO_SCALES not in checks:
        found.append(Remedy(Step.PICK_A_MODE))
    return found


def remedies_for_convergence(problems: list[Problem], plan: Plan, *, flat: bool) -> list[Remedy]:
    """Return the remedies for failed convergence checks. `flat` means sigma is at times near 0."""
    checks = {problem.check for problem in problems}
    if Check.OPTIMISER in checks:
        return [Remedy(Step.SAMPLE_LATENT_SPACES)]
    if Check.MODES in checks:
        return [Remedy(Step.POOL_CHAINS)]
    if Check.ONE_CHAIN in checks:
        return [Remedy(Step.RUN_LONGER, (("chains", 4),))]
    remedies = [Remedy(Step.RUN_LONGER, (("thin", 4 * plan.run.thin),))]
    if flat:
        remedies.append(Remedy(Step.NARROW_SIGMA))
    return remedies
