"""Multiresolution network models for NetworkX.

A block model between communities and a latent space inside each, with parameters that stay
comparable across networks of different sizes. Start with `multiresolution_fit`.

The names in `__all__` are the public interface. Modules that start with an underscore are private.
"""

# NetworkX imports this file while it is itself being imported, so names load on first use.
from importlib import import_module as _import_module

__version__ = "0.1.0"

_HOMES = {
    "AssortativityWarning": "_posterior.assortativity",
    "BlockSelection": "_selection",
    "ConvergenceWarning": "_posterior.convergence",
    "MultiresolutionFit": "_posterior.result",
    "Priors": "_models.priors",
    "generate_lssbm": "_generators",
    "load_fit": "_posterior.storage",
    "multiresolution_fit": "_fit",
    "read_karnataka": "_karnataka",
    "select_n_blocks": "_selection",
}

__all__ = [*_HOMES, "plot"]


def __getattr__(name: str) -> object:
    if name == "plot":
        return _import_module(f"{__name__}.plot")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
