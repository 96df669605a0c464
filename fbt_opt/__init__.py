"""Find the cheapest digital filter that behaves like an analog one.

The names in `__all__` are the public API. They load on first use, which keeps `--help` instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fbt_opt.model.version import __version__ as __version__

if TYPE_CHECKING:
    from fbt_opt.commands.apply import apply
    from fbt_opt.commands.differentiate import Derivative, differentiate
    from fbt_opt.commands.discretize import discretize
    from fbt_opt.commands.evaluate import evaluate, lagrange, thiran
    from fbt_opt.commands.explore import explore
    from fbt_opt.commands.export import export
    from fbt_opt.commands.integrate import Integral, integrate
    from fbt_opt.commands.optimize import optimize
    from fbt_opt.commands.plot import plot
    from fbt_opt.commands.sweep import sweep
    from fbt_opt.convert.bilinear import analog_frequency, digital_frequency, inverse_bilinear
    from fbt_opt.designs.comparison import Comparison
    from fbt_opt.designs.design import Design
    from fbt_opt.designs.design_file import load
    from fbt_opt.experiment.run import run
    from fbt_opt.families.family import Family
    from fbt_opt.families.transform import fractional_bilinear
    from fbt_opt.model.errors import FbtError, FbtWarning, InputError, NoDesignError, PrecisionError
    from fbt_opt.model.filter import Filter
    from fbt_opt.model.spec import Spec
    from fbt_opt.search.result import SearchResult
    from fbt_opt.signals.filter.files import ApplyReport
    from fbt_opt.signals.filter.stream import Stream

_HOMES = {
    "commands.apply": ("apply",),
    "commands.differentiate": ("Derivative", "differentiate"),
    "commands.discretize": ("discretize",),
    "commands.evaluate": ("evaluate", "lagrange", "thiran"),
    "commands.explore": ("explore",),
    "commands.export": ("export",),
    "commands.integrate": ("Integral", "integrate"),
    "commands.optimize": ("optimize",),
    "commands.plot": ("plot",),
    "convert.bilinear": ("analog_frequency", "digital_frequency", "inverse_bilinear"),
    "signals.filter.files": ("ApplyReport",),
    "signals.filter.stream": ("Stream",),
    "experiment.run": ("run",),
    "designs.comparison": ("Comparison",),
    "designs.design": ("Design",),
    "designs.design_file": ("load",),
    "families.family": ("Family",),
    "families.transform": ("fractional_bilinear",),
    "model.errors": ("FbtError", "FbtWarning", "InputError", "NoDesignError", "PrecisionError"),
    "model.filter": ("Filter",),
    "model.spec": ("Spec",),
    "search.result": ("SearchResult",),
    "commands.sweep": ("sweep",),
}

__all__ = [
    "ApplyReport",
    "Comparison",
    "Derivative",
    "Design",
    "Family",
    "FbtError",
    "FbtWarning",
    "Filter",
    "InputError",
    "Integral",
    "NoDesignError",
    "PrecisionError",
    "SearchResult",
    "Spec",
    "Stream",
    "analog_frequency",
    "apply",
    "differentiate",
    "digital_frequency",
    "discretize",
    "evaluate",
    "explore",
    "export",
    "fractional_bilinear",
    "integrate",
    "inverse_bilinear",
    "lagrange",
    "load",
    "optimize",
    "plot",
    "run",
    "sweep",
    "thiran",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"fbt_opt.{home}"), name)
    raise AttributeError(f"module 'fbt_opt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
