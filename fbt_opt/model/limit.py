"""A bound on one score of a design."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fbt_opt.model.arrays import DB_PER_NEPER


@dataclass(frozen=True)
class Limit:
    """A bound on the score called `score`, which the user knows as `label`."""

    label: str
    score: str
    bound: float
    is_guard: bool = False

    @property
    def caps_gain(self) -> bool:
        """Whether turning the gain down moves a design towards this limit."""
        return self.score in ("noise_gain", "attenuation", "overshoot")

    def excess(self, value: Any) -> Any:
        """Return how far `value` is past the bound, roughly as a fraction; 0 or less meets it."""
        if self.score == "attenuation":
            return (self.bound - value) / DB_PER_NEPER
        if self.score == "pole_radius":
            return (value - self.bound) / max(1 - self.bound, 1e-6)
        with np.errstate(divide="ignore"):
            return np.log(value / self.bound)
