"""The periodogram of a recording, pooled into logarithmic bins.

It is taken of the tapered first difference and then divided by that difference's gain, which keeps
a strong slow signal from leaking over the noise floor.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage
from scipy.signal.windows import tukey

from fbt_opt.model.arrays import Floats

_MOST_BINS = 1500
# The share of a segment that is tapered.
_TAPER = 0.5
# A line stands this many times above the median of its neighbours.
_LINE_HEIGHT = 100
# Rounding can seem this many times its variance.
_OVER_ROUNDING = 1.25


@dataclass(frozen=True)
class Periodogram:
    """The mean `power` at each `omega`, and the `count` of ordinates in that mean."""

    omega: Floats
    power: Floats
    count: Floats
    samples: int

    @classmethod
    def of(cls, segments: Sequence[Floats], taper: float = _TAPER) -> "Periodogram":
        """Pool the periodograms of evenly sampled segments."""
        longest = max(map(len, segments))
        lowest = math.pi / longest
        totals = np.zeros((3, _MOST_BINS + 1))
        for values in segments:
            omega, power = _ordinates(values, taper)
            bins = (_MOST_BINS * np.log(omega / lowest) / math.log(longest)).astype(int)
            for total, weights in zip(totals, (omega, power, None), strict=True):
                total += np.bincount(bins, weights, _MOST_BINS + 1)
        omega, power, count = totals[:, totals[2] > 0]
        return cls(omega / count, power / count, count, longest)

    def below(self, edge: float) -> "Periodogram":
        """Return the bins up to the frequency `edge`."""
        kept = self.omega <= edge
        return Periodogram(self.omega[kept], self.power[kept], self.count[kept], self.samples)

    def with_white_rounding(self, variance: float) -> "Periodogram":
        """Return it level from Nyquist down, as far as a rounding of that variance explains it."""
        above = np.cumsum((self.count * self.power)[::-1])[::-1] / self.count.sum()
        is_rounding = above < _OVER_ROUNDING * variance
        return replace(self, power=np.where(is_rounding, variance, self.power))

    def lines(self) -> np.ndarray:
        """Return the bins at the tops of narrow lines that stand far above both of their sides."""
        reach = 12
        level = np.log(self.power + 1e-300)
        around = ndimage.median_filter(level, 2 * reach + 1, mode="mirror")
        is_top = level == ndimage.maximum_filter1d(level, reach + 1)
        tall = np.flatnonzero(is_top & (level > around + math.log(_LINE_HEIGHT)))
        return tall[tall >= reach // 2]

    def coarse(self, least_count: int) -> "Periodogram":
        """Return the bins pooled to a third of an octave, or to `least_count` ordinates if more."""
        firsts, total = [0], np.cumsum(self.count)
        for i in range(1, len(total)):
            seen = total[i - 1] - total[firsts[-1]] + self.count[firsts[-1]]
            is_wide = self.omega[i] > 1.26 * self.omega[firsts[-1]]
            if is_wide and min(seen, total[-1] - total[i - 1]) >= least_count:
                firsts.append(i)
        count = np.add.reduceat(self.count, firsts)
        omega, power = (
            np.add.reduceat(self.count * x, firsts) / count for x in (self.omega, self.power)
        )
        return Periodogram(omega, power, count, self.samples)

    def shelf(self) -> tuple[float, float] | None:
        """Return where a floor of noise starts and ends, if a low-pass has cut it off.

        That is a flat, ragged part far below the signal and far above the highest frequencies.
        """
        coarse = self.coarse(16)
        omega, power = coarse.omega, coarse.power
        for first in range(1, len(power)):
            last = first
            while last + 1 < len(power) and np.ptp(np.log(power[first : last + 2] + 1e-300)) < 1.1:
                last += 1
            level = float(np.median(power[first : last + 1]))
            inside = (self.omega >= omega[first]) & (self.omega <= omega[last])
            # A gentler fall is coloured noise, which the model can describe.
            fall = max(30, 5 * (omega[-1] / omega[last]) ** 2 if omega[last] > 0.05 else 2e4)
            if (
                omega[last] < 2.2 * omega[first]
                or not fall * power[-1] < level < power[:first].max() / 30
            ):
                continue
            # Noise scatters about its level; the flat spectrum of a chirp or a pulse is smooth.
            if 0.6 < np.mean(self.count[inside] * (self.power[inside] / level - 1) ** 2) < 4:
                return float(omega[first]), float(omega[last])
        return None


def _ordinates(values: Floats, taper: float) -> tuple[Floats, Floats]:
    steps = np.diff(values)
    window = tukey(len(steps) + 2, taper)[1:-1]
    steps -= steps @ window / window.sum()
    steps *= window
    length = fft.next_fast_len(len(steps), real=True) if len(steps) > 10_000 else len(steps)
    omega = math.tau * np.arange(1, length // 2 + 1) / length
    power = np.abs(fft.rfft(steps, length)[1:]) ** 2 / (window @ window)
    return omega, power / (2 * np.sin(omega / 2)) ** 2
