"""An analog filter, and what is wanted of its digital copy."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fbt_opt.model import checks
from fbt_opt.model.arrays import Complexes
from fbt_opt.model.filter import real_roots
from fbt_opt.model.spec import NARROWEST_BAND, check_delay

MAX_ANALOG_ORDER = 32
MAX_DEAD_SAMPLES = 200
DEFAULT_BAND = 0.9
DEFAULT_FLOOR = 80.0

# Roots this near the imaginary axis, relative to their size, are rounded images of roots on it.
_ON_AXIS = 1e-12


@dataclass(frozen=True, init=False)
class Analog:
    """H(s) = gain · ∏(s − zero) / ∏(s − pole), with s in radians per second."""

    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]
    gain: float

    def __init__(self, zeros: Any, poles: Any, gain: float) -> None:
        sides = []
        for name, value in (("zeros", zeros), ("poles", poles)):
            if (count := checks.number_array(name, value).size) > MAX_ANALOG_ORDER:
                raise checks.refuse(
                    f"the number of {name}", f"be at most {MAX_ANALOG_ORDER}", count
                )
            roots = real_roots(name, value)
            roots.real[np.abs(roots.real) <= _ON_AXIS * np.abs(roots)] = 0
            sides.append([complex(root) for root in roots])
        for root in list(sides[0]):
            if root in sides[1] and root.real <= 0:
                sides[0].remove(root)
                sides[1].remove(root)
        if checks.real("gain", gain) == 0:
            raise checks.refuse("gain", "not be zero", gain)
        self.__dict__.update(zeros=tuple(sides[0]), poles=tuple(sides[1]), gain=float(gain))

    @property
    def order(self) -> int:
        """The larger of the numbers of zeros and poles."""
        return max(len(self.zeros), len(self.poles))


@dataclass(frozen=True, kw_only=True)
class ConversionSpec:
    """An analog filter to copy at the rate `fs`, over `band` (low, high) in hertz.

    Gains more than `floor` dB below the filter's passband count as equal to that level.
    The filter has a pure delay of `dead_time` seconds. The complex error is measured against it
    delayed by `delay` samples more, or by the best delay if that is "free".
    """

    analog: Analog
    fs: float
    band: tuple[float, float]
    floor: float = DEFAULT_FLOOR
    metric: str = "max_error_db"
    delay: float | str = 0.0
    dead_time: float = 0.0

    def __post_init__(self) -> None:
        fs = checks.sample_rate(self.fs)
        if not isinstance(self.band, tuple | list | np.ndarray) or len(self.band) != 2:
            raise checks.refuse("band", "be a low and a high edge in hertz", self.band)
        low, high = (checks.real("band", edge) for edge in self.band)
        if not 0 <= low < high <= fs / 2:
            rule = f"have 0 <= low < high <= {fs / 2:g} Hz, the Nyquist frequency"
            raise checks.refuse("band", rule, (low, high))
        if high < NARROWEST_BAND * fs / 2:
            raise checks.refuse("band", f"reach {NARROWEST_BAND:g} of Nyquist", (low, high))
        if checks.positive("floor", self.floor) > 300:
            raise checks.refuse("floor", "be at most 300 dB", self.floor)
        checks.choice("metric", self.metric, ("max_error_db", "complex_error"))
        if not 0 <= checks.real("dead_time", self.dead_time) * fs <= MAX_DEAD_SAMPLES:
            rule = f"be from 0 to {MAX_DEAD_SAMPLES / fs:g} s, which is {MAX_DEAD_SAMPLES} samples"
            raise checks.refuse("dead_time", rule, self.dead_time)
        self.__dict__.update(fs=fs, band=(low, high), floor=float(self.floor))
        self.__dict__.update(delay=check_delay(self.delay), dead_time=float(self.dead_time))

    @property
    def integrators(self) -> int:
        """How many poles at z = 1 the analog filter calls for."""
        return self.analog.poles.count(0)

    @property
    def edges(self) -> tuple[float, float]:
        """The band's edges in radians per sample."""
        low, high = self.band
        return math.pi * (2 * low / self.fs), math.pi * (2 * high / self.fs)

    @property
    def roots(self) -> tuple[Complexes, Complexes]:
        """The analog zeros and poles in radians per sample, that is, at T = 1."""
        zeros, poles = self.analog.zeros, self.analog.poles
        return np.array(zeros, complex) / self.fs, np.array(poles, complex) / self.fs

    @property
    def log_gain(self) -> float:
        """The logarithm of the size of the gain that goes with `roots`."""
        excess = len(self.analog.zeros) - len(self.analog.poles)
        return math.log(abs(self.analog.gain)) + excess * math.log(self.fs)
