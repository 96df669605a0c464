"""The declaration of each score, which the evaluators, tables, figures and explorer all read.

A score's formula has the same name in `objective/precise.py`, and in `objective/batched.py` if it
is to be quick in a sweep.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from enum import Enum, auto

from fbt_opt.model.accuracy import Accuracy
from fbt_opt.model.quantities import Better, Quantity, Unit


class Trait(Enum):
    """What a target may have, and a score may need."""

    #: Every target has this one.
    ANY = auto()
    POWER_OF_S = auto()
    GAIN_IN_DECIBELS = auto()
    PHASE = auto()
    #: A delay at which the phase is compared.
    MATCHED_DELAY = auto()
    #: The roots at z = 1 of a whole power of s.
    DC_ROOTS = auto()
    #: A known gain in dB at or towards DC.
    DC_GAIN = auto()
    STOPBAND = auto()
    #: Frequencies above the band, or below it, at which the gain is compared with a power of s.
    ABOVE_BAND = auto()
    BELOW_BAND = auto()
    SPECTRUM = auto()


@dataclass(frozen=True, kw_only=True)
class Score(Quantity):
    """A design gets the score if its target has the trait that it `needs`.

    Text shows it to `digits` significant digits. An error that a good design takes down to the
    rounding of its own sum has an `accuracy`, past which no digit is shown.
    """

    needs: Trait | None
    digits: int = 5
    accuracy: Accuracy | None = None
    as_percent: bool = False


_DECLARED = (
    Score(
        "rms_error",
        "expected RMS error",
        Unit.OUTPUT,
        Better.LOW,
        log_axis=True,
        needs=Trait.SPECTRUM,
        digits=4,
    ),
    Score(
        "E",
        "E",
        Unit.AT_UNIT_PERIOD,
        Better.LOW,
        log_axis=True,
        long_label="integrated error E",
        needs=Trait.POWER_OF_S,
        digits=8,
        accuracy=Accuracy(8, 1e-12),
    ),
    Score(
        "peak",
        "peak error",
        Unit.FRACTION,
        Better.LOW,
        log_axis=True,
        long_label="peak relative error",
        needs=Trait.POWER_OF_S,
        accuracy=Accuracy(8, 1e-14),
        as_percent=True,
    ),
    Score(
        "max_error_db",
        "largest gain error",
        "dB",
        Better.LOW,
        log_axis=True,
        needs=Trait.GAIN_IN_DECIBELS,
    ),
    Score("mean_error_db", "mean gain error", "dB", Better.LOW, needs=Trait.GAIN_IN_DECIBELS),
    Score("dc_error_db", "error towards DC", "dB", Better.SMALL, needs=Trait.DC_GAIN),
    Score(
        "complex_error",
        "complex error",
        Unit.FRACTION,
        Better.LOW,
        log_axis=True,
        needs=Trait.MATCHED_DELAY,
        accuracy=Accuracy(8, 1e-14),
    ),
    Score("slope", "slope", needs=Trait.DC_ROOTS, digits=7),
    Score(
        "noise_gain",
        "noise gain",
        Unit.AT_UNIT_PERIOD,
        Better.LOW,
        log_axis=True,
        needs=Trait.POWER_OF_S,
    ),
    Score("delay", "delay", Unit.SAMPLES, Better.SMALL, needs=Trait.PHASE),
    Score(
        "phase_error",
        "phase error",
        "degrees",
        Better.LOW,
        long_label="phase error after delay",
        needs=Trait.PHASE,
        digits=4,
    ),
    Score(
        "settling", "settling to 1%", Unit.SAMPLES, Better.LOW, log_axis=True, needs=Trait.DC_ROOTS
    ),
    Score("attenuation", "attenuation", "dB", Better.HIGH, needs=Trait.STOPBAND),
    Score(
        "overshoot",
        "gain above band",
        "x ideal",
        Better.LOW,
        log_axis=True,
        needs=Trait.ABOVE_BAND,
        digits=4,
    ),
    Score(
        "gain_below_band",
        "gain below band",
        "x ideal at the edge",
        Better.LOW,
        needs=Trait.BELOW_BAND,
        digits=4,
    ),
    Score("multiplies", "multiplies", "per sample", Better.LOW, needs=Trait.ANY),
    Score("additions", "additions", "per sample", Better.LOW, needs=Trait.ANY),
    # Every Design has this one as an attribute, and not among its `scores`.
    Score("pole_radius", "pole radius", better=Better.LOW, needs=None, digits=8),
)
SCORES = {score.name: score for score in _DECLARED}

#: A conversion also has each score of plain bilinear, under its name with this in front.
BILINEAR = "bilinear_"
_OWN_NAMES = tuple(score.name for score in _DECLARED if score.needs)
#: The traits of an analog filter, which is the one target that plain bilinear can be scored on.
ANALOG_TRAITS = (Trait.ANY, Trait.GAIN_IN_DECIBELS, Trait.DC_GAIN, Trait.MATCHED_DELAY, Trait.PHASE)
#: Every key that `Design.scores` can have.
SCORE_NAMES = (
    *_OWN_NAMES,
    *(BILINEAR + score.name for score in _DECLARED if score.needs in ANALOG_TRAITS),
)

#: The accuracy of each score that has one: from the precise evaluator, and in a sweep.
PRECISE = {score.name: score.accuracy for score in _DECLARED if score.accuracy}
BATCHED = dict.fromkeys(PRECISE, Accuracy(4, 1e-10))


def scores_for(traits: Collection[Trait]) -> tuple[str, ...]:
    """Return the names of the scores that apply to a target with these traits."""
    return tuple(score.name for score in _DECLARED if score.needs in (Trait.ANY, *traits))


def error_text(name: str, value: float, digits: int = 6) -> str:
    """Return the precise evaluator's value of the score `name`, with at most `digits` digits."""
    if name in PRECISE and math.isfinite(value):
        return PRECISE[name].text(value, digits)
    return f"{value:.{digits}g}"


def equation(name: str, value: float, digits: int = 6, equals: str = " = ") -> str:
    """Return "E = 0.0156", or "E < 1e-12"."""
    text = error_text(name, value, digits)
    return f"{name} {text}" if text.startswith("<") else f"{name}{equals}{text}"
