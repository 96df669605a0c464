"""The first differences of a recording, and which of them are outlying.

Step k lies between the samples k and k + 1.
"""

import math
import statistics
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation, median_filter

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.estimate.cleaning import quantum

#: Fewer steps say too little of their scatter.
LEAST_STEPS = 12
#: The steps to either side of a span that give the slope there.
SIDE = 5

_SLOPE_WINDOW, _SCATTER_WINDOW = 7, 31
# White noise gives its second difference this many times the scatter of its first.
_BEND = math.sqrt(3)
# The median and the upper quartile of the sizes of Gaussian values, over their RMS.
_MEDIAN, _QUARTILE = 0.674, 1.150
# Below this share of the signal, a difference is the rounding of arithmetic.
_ROUNDING = 1e-11


class Steps(NamedTuple):
    """The first `differences` of samples that lie `spacing` apart, which is 1 for even ones.

    The `excess` of each is over what its neighbours suggest, and is outlying past its `limit`.
    """

    differences: Floats
    spacing: Floats
    excess: Floats
    scatter: Floats
    limit: Floats

    @property
    def is_outlying(self) -> np.ndarray:
        return np.abs(self.excess) > self.limit

    def around(self, span: range, margin: int) -> range:
        """Return the span with a margin on each side, as far as there are steps."""
        return range(max(span.start - margin, 0), min(span.stop + margin, len(self.excess)))

    def outlying(self, span: range) -> Floats:
        """Return the excess of each outlying step of the span."""
        excess = self.excess[span.start : span.stop]
        return excess[np.abs(excess) > self.limit[span.start : span.stop]]

    def over_line(self, span: range, apart: int) -> Floats:
        """Return the steps of a span less the slope that runs from one side of it to the other."""
        before = slice(max(span.start - apart - SIDE, 0), max(span.start - apart, 0))
        after = slice(span.stop + apart, span.stop + apart + SIDE)
        slopes = (
            (self.differences[side] / self.spacing[side]).tolist() for side in (before, after)
        )
        sides = [statistics.median(side) for side in slopes if side] or [0.0]
        middles = span.start - apart - (SIDE + 1) / 2, span.stop + apart + (SIDE - 1) / 2
        inside = slice(span.start, span.stop)
        line = np.interp(span, middles, [sides[0], sides[-1]])
        return self.differences[inside] - line * self.spacing[inside]


def steps_of(values: Floats, spacing: Floats) -> Steps:
    """Measure the steps twice: the second time, without those near an outlying one."""
    differences = np.diff(values)
    steps = _measured(values, differences, spacing, np.ones(len(differences), bool))
    is_sound = ~binary_dilation(steps.is_outlying) if steps.is_outlying.any() else None
    if is_sound is None or is_sound.sum() < max(LEAST_STEPS, len(is_sound) / 3):
        return steps
    return _measured(values, differences, spacing, is_sound)


def _measured(values: Floats, differences: Floats, spacing: Floats, is_sound: np.ndarray) -> Steps:
    def running_median(series: Floats, used: np.ndarray, window: int) -> Floats:
        medians = median_filter(series[used], window, mode="mirror")
        if len(medians) == len(differences):
            return np.asarray(medians)
        return np.interp(np.arange(len(differences)), np.flatnonzero(used), medians)

    slope = running_median(differences / spacing, is_sound, _SLOPE_WINDOW)
    excess = differences - slope * spacing
    # Second differences tell both the noise and how sharply the signal itself bends.
    bend = np.abs(np.diff(differences) - slope[1:] * np.diff(spacing))
    bend = np.append(bend, bend[-1]) / _BEND
    # Coloured noise bends less for its steps than white noise does, so the steps count too.
    quartile = max(np.quantile(np.abs(x[is_sound]), 0.75) for x in (bend, excess))
    overall = max(quartile / _QUARTILE, _least_scatter(values, bend))
    nearby = running_median(bend, is_sound, _SCATTER_WINDOW) / _MEDIAN
    # Over a gap, the slope is less sure.
    scatter = np.maximum(overall, nearby) * np.maximum(spacing, 1) ** 1.5
    # Gaussian noise passes this once in several thousand recordings.
    limit = (math.sqrt(2 * math.log(len(values))) + 1.5) * scatter
    return Steps(differences, spacing, excess, scatter, limit)


def _least_scatter(values: Floats, bend: Floats) -> float:
    """Return the scatter that rounding gives, even where most steps are exactly alike."""
    rounding = _ROUNDING * float(np.abs(values).max())
    moves = bend[bend > rounding]
    least = float(moves.min()) if 0 < len(moves) < len(bend) / 2 else 0.0
    # A ramp that is written to a few digits steps by one more of the last, now and then.
    last_digit = least if least < 0.01 * np.ptp(values) and len(moves) > 4 else 0.0
    return max(rounding, quantum(values) / 2, last_digit, 1e-300)
