"""The straight line that fits time stamps against the numbers of their samples."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from fbt_opt.model.arrays import Floats

# The numbers of some samples, and their stamps.
Points = tuple[Floats, Floats]


@dataclass(frozen=True)
class Line:
    """Time is `origin + offset + step * number`, give or take `scatter`.

    The `origin` is kept apart, since it may be far larger than the rest. The `uncertainty` of the
    step is a fraction of it, and is four standard errors.
    """

    origin: float
    offset: float
    step: float
    scatter: float = 0.0
    uncertainty: float = 0.0

    def at(self, number: Floats) -> Floats:
        return self.origin + (self.offset + self.step * number)

    def stray(self, number: Floats, time: Floats) -> Floats:
        """Return how much later than the line each stamp is."""
        return (time - self.origin) - self.offset - self.step * number


def fit_line(blocks: Callable[[], Iterable[Points]]) -> Line:
    """Fit a line by least squares. The first of the `blocks` has two points or more."""
    number, time = next(iter(blocks()))
    # Sums of what a rough line leaves lose less to rounding than sums of the stamps would.
    rough = Line(float(time[0]), 0.0, float((time[-1] - time[0]) / (number[-1] - number[0])))
    sums = np.zeros(5)
    for number, time in blocks():
        stray = rough.stray(number, time)
        sums += np.array([len(number), number.sum(), stray.sum(), number @ number, number @ stray])
    count = sums[0]
    mean_number, mean_stray = sums[1:3] / count
    spread = sums[3] - count * mean_number**2
    slope = float((sums[4] - count * mean_number * mean_stray) / spread)
    line = Line(rough.origin, float(mean_stray - slope * mean_number), rough.step + slope)
    scatter = math.sqrt(sum(np.square(line.stray(*points)).sum() for points in blocks()) / count)
    return replace(line, scatter=scatter, uncertainty=4 * scatter / math.sqrt(spread) / line.step)
