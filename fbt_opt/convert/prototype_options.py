"""The options that describe a prototype, and the checks that prototypes share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fbt_opt.convert.optional_keywords import OptionalKeywords
from fbt_opt.model import checks
from fbt_opt.model.arrays import Floats


@dataclass(frozen=True)
class PrototypeOptions(OptionalKeywords):
    """The options that describe a prototype; `discretize` documents them."""

    kind: Any = None
    order: Any = None
    cutoff: Any = None
    passband: Any = None
    stopband: Any = None
    ripple: Any = None
    attenuation: Any = None
    norm: Any = None
    boost: Any = None
    q: Any = None
    time_constants: Any = None
    kp: Any = None
    ki: Any = None
    kd: Any = None

    @property
    def edges(self) -> list[float]:
        """Every frequency that the options name."""
        named = (self.cutoff, self.passband, self.stopband)
        return [edge for value in named if value is not None for edge in np.ravel(value)]

    @property
    def cutoffs(self) -> Floats:
        """The cutoff, or both of a band filter's."""
        return checked_edges("cutoff", self.cutoff)

    @property
    def by_specification(self) -> bool:
        """Whether the order is to follow from pass and stop bands."""
        return self.passband is not None or self.stopband is not None


def checked_loss(name: str, value: Any) -> float:
    """Return a ripple or an attenuation."""
    if not 1e-6 <= checks.real(name, value) <= 300:
        raise checks.refuse(name, "be from 1e-6 to 300 dB", value)
    return float(value)


def checked_edges(name: str, value: Any) -> Floats:
    """Return one frequency, or a rising pair."""
    listed = list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
    edges = np.array([checks.positive(name, edge) for edge in listed])
    if len(edges) not in (1, 2) or (np.diff(edges) <= 0).any():
        raise checks.refuse(name, "be one frequency, or a lower and a higher one", value)
    return edges
