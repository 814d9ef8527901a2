"""The rows of `fit.selection`: what each candidate scored, and what became of it."""

from typing import Any

import numpy as np

from nx_multires._selection.choice import Candidate, Choice

# Another scale has this many times more or fewer blocks than the chains start with, and Leiden
# finds them again. Its score is within so many nats per node, and this share, of the best.
_OTHER_SCALE_RATIO, _OTHER_SCALE_STABILITY = 1.25, 0.98
_NEARLY_IN_NATS, _NEARLY_AS_A_SHARE = 0.1, 0.05


def _other_scale(candidates: list[Candidate], n_blocks: float) -> Candidate | None:
    """Return the best stable candidate at a clearly different scale, if it scores nearly best."""
    several = [candidate for candidate in candidates if candidate.n_blocks >= 2]
    best = max((candidate.score for candidate in several), default=0.0)
    least_score = max(best - _NEARLY_IN_NATS - _NEARLY_AS_A_SHARE * best, 0)
    rivals = [
        candidate
        for candidate in several
        if abs(np.log(candidate.n_blocks / n_blocks)) >= np.log(_OTHER_SCALE_RATIO)
        and candidate.stability >= _OTHER_SCALE_STABILITY
        and candidate.score >= least_score
    ]
    return max(rivals, key=lambda candidate: candidate.score, default=None)


def selection_rows(choice: Choice, n_blocks: float, *, sociality: bool) -> list[dict[str, Any]]:
    """Return a row of `fit.selection` for each candidate. The chains start with `n_blocks`."""
    tried = np.array([candidate.resolution for candidate in choice.candidates])
    logs, used = (np.log(values.clip(1e-99)) for values in (tried, choice.resolutions))
    nearest = abs(used[:, None] - logs).argmin(axis=1)
    chosen = nearest[len(nearest) // 2]
    rival = _other_scale(choice.candidates, n_blocks)
    return [
        {
            "blocks": "leiden" if candidate.resolution else "one block",
            "resolution": float(f"{candidate.resolution:.3g}") or None,
            "sociality": sociality,
            "n_blocks": round(candidate.n_blocks),
            "score": candidate.score,
            "error": candidate.error,
            "fit_score": candidate.score,
            "stability": candidate.stability,
            "share": float(np.mean(nearest == index)),
            "chosen": bool(index == chosen),
            "close_call": candidate is rival and bool(index != chosen),
        }
        for index, candidate in enumerate(choice.candidates)
    ]
