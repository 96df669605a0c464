"""A sample rate, and how well it is known."""

import math
from dataclasses import dataclass

from fbt_opt.model import checks
from fbt_opt.model.errors import InputError

# Two rates this close are the same one, to the tolerance of a crystal.
SAME_RATE = 1e-4


@dataclass(frozen=True)
class Rate:
    """A sample rate in hertz, where it came from, and the fraction by which it may be off."""

    hertz: float
    source: str
    uncertainty: float = 0.0


def is_same_rate(first: Rate, second: Rate) -> bool:
    """Return whether two rates agree, within the uncertainty of the first."""
    return math.isclose(first.hertz, second.hertz, rel_tol=SAME_RATE + first.uncertainty)


def given_or_measured(
    given: float | None, measured: Rate | None, overrule: str = ""
) -> Rate | None:
    """Return the user's rate if the data allow it. `overrule` says how to insist on it."""
    if given is None:
        return measured
    stated = Rate(checks.sample_rate(given), "fs")
    if measured and not is_same_rate(measured, stated):
        raise InputError(
            f"`fs` must agree with {measured.source}, which gives {measured.hertz:.9g} Hz; "
            f"got {given:g}. Leave it out{overrule}"
        )
    return stated
