"""A limit with its value, and how far a score is past that."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fbt_opt.model.arrays import DB_PER_NEPER
from fbt_opt.model.limits import Limit, Scale
from fbt_opt.model.quantities import Better
from fbt_opt.model.scores import SCORES

# A delay below this many samples counts as none.
_NO_DELAY = 1e-6
# A violation of a limit on delay is divided by the limit, but by at least this many samples.
SMALL_DELAY = 0.01


@dataclass(frozen=True)
class Constraint:
    """A `limit` at `value`. One that the user did not set has a `description` for messages."""

    limit: Limit
    value: float
    description: str | None = None
    is_guard: bool = False

    @property
    def score(self) -> str:
        """The name of the score that is limited."""
        return self.limit.score

    @property
    def is_option(self) -> bool:
        """Whether the user set it."""
        return self.description is None

    @property
    def label(self) -> str:
        """What the user knows it as."""
        return self.description or str(self.limit.keyword)

    def violation(self, reached: Any) -> Any:
        """Return how far a score is past the limit, roughly as a fraction; 0 or less meets it."""
        better, value = SCORES[self.score].better, self.value
        if better is Better.SMALL:
            reached = np.abs(reached)
        match self.limit.scale:
            case Scale.RATIO:
                with np.errstate(divide="ignore"):
                    above = np.log(reached / value)
            case Scale.DECIBELS:
                above = (reached - value) / DB_PER_NEPER
            case Scale.DISTANCE_TO_CIRCLE:
                above = (reached - value) / max(1 - value, 1e-6)
            case Scale.SAMPLES:
                above = (reached - max(value, _NO_DELAY)) / max(value, SMALL_DELAY)
        return -above if better is Better.HIGH else above
