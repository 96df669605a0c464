"""An analog filter, and the specification of its discretisation."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fbt_opt.model import checks
from fbt_opt.model.arrays import Complexes
from fbt_opt.model.conversion_spec import ConversionSpec
from fbt_opt.model.filter import real_roots

MAX_ANALOG_ORDER = 32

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
class AnalogSpec(ConversionSpec):
    """An analog filter to discretise."""

    analog: Analog

    @property
    def integrators(self) -> int:
        """How many poles at z = 1 the analog filter calls for."""
        return self.analog.poles.count(0)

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
