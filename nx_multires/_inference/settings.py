"""What a fit was asked to do."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A fit's options, with every default resolved."""

    method: str
    blocks_from: str  # "posterior", "partition", or the name of a clustering method
    dim: int
    chains: int
    draws: int
    warmup: int
    thin: int
    second_stage: str = "sampling"
