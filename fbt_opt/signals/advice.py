"""Refusals that name only the options that work.

Code that meets a fault raises a Refusal with the remedies that might get past it, and names no
option itself. `advise` reads the input again with each remedy, and words those that succeed.
"""

import shlex
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from fbt_opt.model.errors import InputError

# One file may need a sheet, a decimal mark, a unit and a rate, which are asked for in turn.
_MOST_OPTIONS = 5


@dataclass(frozen=True)
class AnyValue:
    """A value that only the user knows. The option is tried with `example`, and named alone."""

    example: Any


@dataclass(frozen=True)
class Remedy:
    """Values of options, where None leaves one out. It is right only `when` that is so."""

    options: Mapping[str, Any]
    when: str = ""
    remark: str = ""


class Refusal(InputError):
    """A `fault` in the input, the `remedies` to try, and how to `repair` the input itself."""

    def __init__(self, fault: str, *remedies: Remedy, repair: str = "") -> None:
        super().__init__(f"{fault}. {_capitalised(repair)}" if repair else fault)
        self.fault, self.remedies, self.repair = fault, list(remedies), repair


class Doubt(Refusal):
    """The input is sound, but can be read in several ways, and the user must choose."""


# Reads the whole input with some options changed, or raises InputError. Returns what it found.
Attempt = Callable[[dict[str, Any]], str]


def advise(refusal: Refusal, given: Mapping[str, Any], attempt: Attempt) -> InputError:
    """Return the error for the user. `given` has each option that they can set, with its value."""
    faults: list[InputError] = []
    working = list(_working(refusal, Remedy({}), given, attempt, faults))
    if working:
        return InputError(_message(refusal, working))
    if isinstance(refusal, Doubt) and faults:
        return InputError(f"{refusal.fault}. There is also a fault: {faults[0].marked}")
    return InputError(refusal.marked)


def _working(
    refusal: Refusal,
    so_far: Remedy,
    given: Mapping[str, Any],
    attempt: Attempt,
    faults: list[InputError],
) -> Iterator[Remedy]:
    """Yield each remedy that reads the input, along with those `so_far`. Collect other `faults`."""
    named: list[set[str]] = []
    for remedy in refusal.remedies:
        changes = _changes(remedy.options, {**given, **so_far.options})
        if not changes or changes.keys() & so_far.options.keys() or set(changes) in named:
            continue
        # A later choice that has no condition to tell it by is left to the user.
        is_left_to_user = bool(so_far.options) and not remedy.when
        if is_left_to_user:
            changes = {
                name: x if x is None else AnyValue(_example(x)) for name, x in changes.items()
            }
        options = {**so_far.options, **changes}
        when = " and ".join(filter(None, [so_far.when, remedy.when]))
        try:
            outcome = attempt({name: _example(value) for name, value in options.items()})
        except Doubt as doubt:
            more = _working(doubt, Remedy(options, when), given, attempt, faults)
            found = list(more) if len(options) < _MOST_OPTIONS else []
        except InputError as error:
            faults.append(error)
            continue
        else:
            is_definite = not any(isinstance(value, AnyValue) for value in options.values())
            shown = f", which gives {outcome}" if outcome and is_definite else ""
            found = [Remedy(options, when, remedy.remark or shown)]
        yield from found
        if found and is_left_to_user:
            return
        if found and all(isinstance(value, AnyValue) for value in changes.values()):
            named.append(set(changes))  # One value that works is enough to name the option.


def _changes(options: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that the user has not set so already; none if one cannot be set."""
    if any(name not in given and value is not None for name, value in options.items()):
        return {}

    def is_new(name: str, value: Any) -> bool:
        if value is None:
            return given.get(name) not in (None, False)
        return given[name] is None if isinstance(value, AnyValue) else given[name] != value

    return {name: value for name, value in options.items() if is_new(name, value)}


def _example(value: Any) -> Any:
    return value.example if isinstance(value, AnyValue) else value


def _message(refusal: Refusal, remedies: list[Remedy]) -> str:
    plain = [_instruction(remedy.options) for remedy in remedies if not remedy.when]
    either = " or ".join(plain).replace(" or give ", " or ")
    sentences = [f"{refusal.fault}; {either}" if plain else refusal.fault]
    for remedy in remedies:
        if remedy.when:
            sentences.append(f"If {remedy.when}, {_instruction(remedy.options)}{remedy.remark}")
    if refusal.repair and not isinstance(refusal, Doubt):
        sentences.append(f"Or {refusal.repair}")
    return ". ".join(sentences)


def _instruction(options: Mapping[str, Any]) -> str:
    """Return what to do, with values that can be pasted into a command line."""
    left_out = [f"`{name}`" for name, value in options.items() if value is None]
    unsettled = [f"`{name}`" for name, value in options.items() if isinstance(value, AnyValue)]
    settled = " ".join(
        _setting(name, value)
        for name, value in options.items()
        if value is not None and not isinstance(value, AnyValue)
    )
    verbs = {"leave out": left_out, "give": [settled] * bool(settled) + unsettled}
    return " and ".join(f"{verb} {' and '.join(names)}" for verb, names in verbs.items() if names)


def _setting(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return f"`{name}`" if value else f"`{name}` as false (--no-{name})"
    # A bare mark would be lost in the sentence.
    text = shlex.quote(str(value))
    return f"`{name}` {text!r}" if text in (".", ",") else f"`{name}` {text}"


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
