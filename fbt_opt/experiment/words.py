"""The keys of a step in an experiment file: those of its command, and those of the report."""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

from fbt_opt.commands.discretize import discretize
from fbt_opt.commands.evaluate import evaluate
from fbt_opt.commands.optimize import SIGNAL_OPTIONS, optimize
from fbt_opt.commands.sweep import sweep
from fbt_opt.model import checks
from fbt_opt.model.errors import InputError
from fbt_opt.model.words import band_edges, delay_samples, number_list

COMMANDS: dict[str, Callable[..., Any]] = {
    "evaluate": evaluate,
    "optimize": optimize,
    "sweep": sweep,
    "discretize": discretize,
}

# The run decides where files go and how many jobs work; TOML cannot hold Python objects.
_NOT_IN_FILES = frozenset(
    [
        "out",
        "row",
        "plot",
        "pareto_plot",
        "force",
        "storage",
        "csv",
        "jobs",
        "scheduler",
        "progress",
        "load",
        "objective",
        "sampler",
        "system",
        "compare",
        *SIGNAL_OPTIONS,
    ]
)
_LISTS = frozenset(["b", "a", "num", "den", "zeros", "poles"])
_EDGES = frozenset(["band", "cutoff", "passband", "stopband"])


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
    fields: dict[str, Any] = {}
    for typed, value in table.items():
        key = typed.replace("-", "_")
        if key not in known:
            by_case = [name for name in known if name.lower() == key.lower()]
            hint = checks.suggestion(key, known)
            hint = f" (did you mean {by_case[0]!r}?)" if by_case else hint
            raise InputError(f"unknown key {typed!r}{hint or '; the keys are ' + ', '.join(known)}")
        if key in fields:
            raise InputError(f"the key {key!r} stands twice")
        fields[key] = value
    return fields


def as_arguments(command: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return options with text such as "1,-1" and "20:20000" parsed, as the command line does."""
    if command == "sweep":
        # There such text is an axis, which the sweep reads itself.
        return dict(options)
    parsers = dict.fromkeys(_LISTS, number_list) | dict.fromkeys(_EDGES, band_edges)
    parsers["delay"] = delay_samples
    return {key: parsers[key](key, x) if key in parsers else x for key, x in options.items()}
