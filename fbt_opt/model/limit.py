"""A bound on one score of a design."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fbt_opt.model.arrays import DB_PER_NEPER

# In samples: a delay that counts as none, and the least unit in which its excess is counted.
_NO_DELAY = 1e-6
SMALL_DELAY = 0.01


@dataclass(frozen=True)
class Limit:
    """A bound on the score called `score`, which the user knows as `label`."""

    label: str
    score: str
    bound: float
    is_option: bool = True
    is_guard: bool = False

    @property
    def caps_gain(self) -> bool:
        """Whether turning the gain down moves a design towards this limit."""
        return self.score in ("noise_gain", "attenuation", "overshoot", "gain_below_band")

    def violation(self, value: Any) -> Any:
        """Return how far `value` is past the bound, roughly as a fraction; 0 or less meets it."""
        if self.score == "attenuation":
            return (self.bound - value) / DB_PER_NEPER
        if self.score == "pole_radius":
            return (value - self.bound) / max(1 - self.bound, 1e-6)
        if self.score == "delay":
            return (np.abs(value) - max(self.bound, _NO_DELAY)) / max(self.bound, SMALL_DELAY)
        with np.errstate(divide="ignore"):
            return np.log(value / self.bound)
