"""Multiresolution network models for NetworkX.

A block model between communities and a latent space inside each, with parameters that stay
comparable across networks of different sizes. Start with `multiresolution_fit`.

The names in `__all__` are the public interface. Modules that start with an underscore are private.
"""

# NetworkX imports this file while it is itself being imported, so names load on first use.
from importlib import import_module as _import_module

__version__ = "0.1.0"

_HOMES = {
    "AssortativityWarning": "_posterior.checking.assortativity",
    "BlockSelection": "_selection.n_blocks",
    "CommunityComparison": "_api.compare_communities",
    "ConvergenceWarning": "_posterior.checking.convergence",
    "ERGM": "_models.ergm",
    "ExchangeabilityResult": "_api.projectivity.results",
    "GoodnessOfFit": "_api.evaluation.goodness",
    "JointFit": "_posterior.joint",
    "LSSBM": "_models.multiresolution",
    "LocalERGM": "_models.multiresolution",
    "LongitudinalFit": "_posterior.longitudinal",
    "MultiresolutionFit": "_posterior.result",
    "MultiresolutionModel": "_models.multiresolution",
    "Priors": "_models.priors",
    "ProjectivityResult": "_api.projectivity.results",
    "StabilityResult": "_api.projectivity.stability",
    "check_exchangeability": "_api.projectivity.checks",
    "check_projectivity": "_api.projectivity.checks",
    "compare_communities": "_api.compare_communities",
    "compare_fits": "_api.projectivity.comparison",
    "evaluate_models": "_api.evaluation.held_out",
    "benchmark_graph": "_api.benchmark",
    "generate_lssbm": "_api.generators",
    "goodness_of_fit": "_api.evaluation.goodness",
    "joint_fit": "_api.joint",
    "load_fit": "_posterior.storing.storage",
    "longitudinal_fit": "_api.longitudinal",
    "multiplex_fit": "_api.multiplex",
    "multiresolution_fit": "_api.fit",
    "read_karnataka": "_api.karnataka",
    "SamplingLesson": "_explorer.lesson",
    "sampling_lesson": "_explorer.lesson",
    "select_n_blocks": "_api.select",
    "subsample_stability": "_api.projectivity.stability",
}
_MODULES = ["models", "plot"]

__all__ = [*_HOMES, *_MODULES]


def __getattr__(name: str) -> object:
    if name in _MODULES:
        return _import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
