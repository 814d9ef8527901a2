"""What a joint fit and a longitudinal fit share: each is a mapping of ordinary fits."""

from collections.abc import Hashable, Iterator, Mapping
from html import escape
from typing import ClassVar

from nx_multires._posterior.result import MultiresolutionFit


class NamedFits(Mapping[Hashable, MultiresolutionFit]):
    """Several graphs' fits by name. Like a single fit, it equals only itself."""

    _PLURAL: ClassVar[str]  # what messages call the graphs
    _fits: dict[Hashable, MultiresolutionFit]

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __getitem__(self, name: Hashable) -> MultiresolutionFit:
        if name not in self._fits:
            known = list(self._fits)
            raise KeyError(f"{name!r} is none of the {self._PLURAL}, which are {known!r:.200}.")
        return self._fits[name]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore mathjax_ignore">{escape(repr(self))}</pre>'
