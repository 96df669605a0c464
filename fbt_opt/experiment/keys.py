"""The keys of a step in an experiment file: those of its command, and those of the report."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import fields
from typing import Any, TypeVar

from fbt_opt.commands.discretize import discretize
from fbt_opt.commands.evaluate import evaluate
from fbt_opt.commands.optimize import optimize
from fbt_opt.commands.sweep import sweep
from fbt_opt.model import checks
from fbt_opt.model.errors import InputError
from fbt_opt.model.limits import LIMIT_KEYWORDS
from fbt_opt.model.spec import Spec
from fbt_opt.model.spec_options import SpecOptions, spec_arguments
from fbt_opt.model.words import parsed
from fbt_opt.search.request import SearchOptions, checked_request
from fbt_opt.signals.options import SignalOptions
from fbt_opt.sweeps.grid import Grid
from fbt_opt.sweeps.options import GridOptions, grid_of

COMMANDS: dict[str, Callable[..., Any]] = {
    "evaluate": evaluate,
    "optimize": optimize,
    "sweep": sweep,
    "discretize": discretize,
}

# The run decides where files go and how many jobs work. TOML holds no Python objects or signals.
_NOT_IN_FILES = {
    *("out", "row", "plot", "pareto_plot", "force", "storage", "csv", "load"),
    *("jobs", "scheduler", "progress", "objective", "sampler", "system", "compare"),
    *("signal", "free_slope", "unwrap", *(field.name for field in fields(SignalOptions))),
} - {"fs"}

Record = TypeVar("Record", SpecOptions, SearchOptions, GridOptions)


def defaults_of(command: str) -> dict[str, Any]:
    """Return the command's keys with their defaults; a required key has None."""
    parameters = inspect.signature(COMMANDS[command]).parameters
    return {
        name: None if parameter.default is parameter.empty else parameter.default
        for name, parameter in parameters.items()
        if name not in _NOT_IN_FILES
    }


def known_keys(table: Any, known: Collection[str]) -> dict[str, Any]:
    """Return `table` with its keys spelled as in Python, refusing any that is not `known`."""
    if not isinstance(table, dict):
        raise checks.refuse("it", "be a table of keys and values", table)
    spelled: dict[str, Any] = {}
    for typed, value in table.items():
        key = typed.replace("-", "_")
        if key not in known:
            by_case = [name for name in known if name.lower() == key.lower()]
            hint = checks.suggestion(key, known)
            hint = f" (did you mean {by_case[0]!r}?)" if by_case else hint
            raise InputError(f"unknown key {typed!r}{hint or '; the keys are ' + ', '.join(known)}")
        if key in spelled:
            raise InputError(f"the key {key!r} stands twice")
        spelled[key] = value
    return spelled


def as_arguments(command: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return a step's options with their text parsed, as the command line's is."""
    # For a sweep such text is an axis, which it reads itself.
    return dict(options) if command == "sweep" else parsed(options)


def check_search(options: Mapping[str, Any]) -> None:
    """Refuse what `optimize` would, without running it."""
    spec = Spec(**spec_arguments(_spec_options(options).keywords()))
    checked_request(spec, _record(SearchOptions, options))


def step_grid(options: Mapping[str, Any]) -> Grid:
    """Return the grid of a sweep, without running it."""
    return grid_of(_record(GridOptions, {**options, "specs": _spec_options(options)}))


def _spec_options(options: Mapping[str, Any]) -> SpecOptions:
    limits = {keyword: options[keyword] for keyword in LIMIT_KEYWORDS}
    return _record(SpecOptions, {**options, "limits": limits})


def _record(kind: type[Record], options: Mapping[str, Any]) -> Record:
    return kind(**{x.name: options[x.name] for x in fields(kind) if x.name in options})
