"""A sample rate, and how well it is known."""

import math
from dataclasses import dataclass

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
