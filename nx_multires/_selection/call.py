"""A checked call, and the blocks that it leads to.

Companions are extra chains that serve only to predict. Short chains are brief extra chains that
count for communities and predictions, but not for mu.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from nx_multires._arrays import Floats, Integers
from nx_multires._fitting.request import Initial, Model, Run
from nx_multires._models.priors import Priors
from nx_multires._models.within_kind import Within
from nx_multires._partition.given import Named
from nx_multires._posterior.record import Notes

_KINDS_OF_STARTS = "starts", "short_starts", "companions"


@dataclass(frozen=True, kw_only=True)
class Call:
    """The checked options of `multiresolution_fit`, for any network on the same nodes."""

    method: str = "auto"
    first_stage: str = "auto"
    n_blocks: int | None = None
    partition: Integers | None = None
    named: Named | None = None
    max_block_size: int | None = None
    resolution: float | None = None
    model: Model = field(default_factory=Model)
    run: Run = field(default_factory=Run)
    checkpoint: Path | None = None
    seed_given: bool = True  # if not, a checkpoint's seed is taken
    sociality_open: bool = False  # left unset, so it is on if the library chooses the blocks

    @property
    def is_bare(self) -> bool:
        """Whether the library is to choose the blocks. Options of a two-stage fit ask for one."""
        return (
            self.method == self.first_stage == "auto"
            and all(value is None for value in (self.n_blocks, self.partition, self.max_block_size))
            and self.run.second_stage == "sampling"
        )


def plain_starts(starts: Sequence[Initial]) -> list[dict[str, Any]]:
    """Return the starts as dicts and arrays, for a checkpoint."""
    return [start._asdict() | {"priors": asdict(start.priors)} for start in starts]


def _with_priors(fields: dict[str, Any]) -> dict[str, Any]:
    """Return a record's fields with the dict under "priors" turned back into `Priors`."""
    return fields | {"priors": Priors(**fields["priors"])}


def restored_starts(plain: list[dict[str, Any]]) -> list[Initial]:
    """Rebuild the starts that `plain_starts` turned into dicts."""
    return [Initial(**_with_priors(start)) for start in plain]


class FoundBlocks(NamedTuple):
    """Where the chains of one network start, and what finding that has settled."""

    method: str
    source: str  # "posterior", "partition", or the name of a clustering method
    model: Model
    starts: list[Initial]
    sizes: Integers  # of the blocks, as far as the cost of an iteration goes
    notes: Notes = Notes()
    panel: int = 0  # above this size, a block's non-ties are sampled; 0 for never
    faint: bool = False  # the blocks are so weakly separated that two clusterings disagree
    short_starts: Sequence[Initial] = ()
    companions: Sequence[Initial] = ()
    resolutions: Floats | None = None  # as in `Choice`, if the library chose the blocks
    halvings: int = 0  # how often the weaker half of the ties is dropped before clustering
    scale_given: bool = False  # the call has set the resolution

    def plain(self) -> dict[str, Any]:
        """Return the fields as lists, dicts and arrays, for a checkpoint."""
        starts = {name: plain_starts(getattr(self, name)) for name in _KINDS_OF_STARTS}
        return self._asdict() | starts | {"model": asdict(self.model), "notes": vars(self.notes)}

    @classmethod
    def restored(cls, plain: dict[str, Any]) -> "FoundBlocks":
        """Rebuild the record that `FoundBlocks.plain` turned into a dict."""
        records: dict[str, Any] = {name: restored_starts(plain[name]) for name in _KINDS_OF_STARTS}
        model = _with_priors(plain["model"])
        model["within"] = Within(model["within"])
        records["model"] = Model(**model)
        records["notes"] = Notes.restored(**plain["notes"])
        return cls(**plain | records)
