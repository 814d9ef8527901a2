"""The rows of `fit.selection`: what each candidate scored, and what became of it."""

from typing import Any

import numpy as np

from nx_multires._selection.choice import Choice


def selection_rows(choice: Choice, *, sociality: bool) -> list[dict[str, Any]]:
    """Return a row of `fit.selection` for each candidate."""
    tried = np.array([candidate.resolution for candidate in choice.candidates])
    logs, used = (np.log(values.clip(1e-99)) for values in (tried, choice.resolutions))
    nearest = abs(used[:, None] - logs).argmin(axis=1)
    chosen = nearest[len(nearest) // 2]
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
            "close_call": None,  # it depends on the communities that the fit ends with
        }
        for index, candidate in enumerate(choice.candidates)
    ]
