"""The batched evaluator: the formula of each score, for many designs at once.

The formulas work on any Curves. A sweep uses Gauss panels, which are right to about ten digits,
and the scan of a search a plain grid, which is three to twenty times quicker.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from fbt_opt.model.arrays import DB_PER_NEPER, Floats
from fbt_opt.objective.curves import Curves
from fbt_opt.targets.target import Target

_GOLDEN = (5**0.5 - 1) / 2
_GOLDEN_STEPS = 30


class BatchedScores(ABC):
    """Each score is the method with its name. Its `gain` multiplies the designs at unit slope."""

    def __init__(self, target: Target) -> None:
        self.target = target

    @abstractmethod
    def curves(self, low: float, high: float) -> Curves:
        """Return the responses from `low` to `high`."""

    @abstractmethod
    def pole_radius(self, gain: Floats) -> Floats:
        """Return the largest radius of a pole, after reflection."""

    @classmethod
    def knows(cls, name: str) -> bool:
        """Return whether the score has a formula here. Any other needs the precise evaluator."""
        return hasattr(cls, name)

    def score(self, name: str, gain: Floats) -> Floats:
        """Return the named score of each design."""
        return np.asarray(getattr(self, name)(gain))

    def best_gain(self) -> Floats:
        """Return the gain with the least error of the target's metric."""
        by_metric = {
            "E": self.median_gain,
            "peak": self.midrange_gain,
            "complex_error": self.complex_gain,
        }
        return by_metric[self.target.metric]()

    def E(self, gain: Floats) -> Floats:
        band = self.band
        if self.target.integrators:
            return np.full(len(gain), np.inf)
        error = (band.per_row(gain) * band.ratio - 1) * band.omega**band.power
        return band.unbounded(band.absolute_integral(error))

    def peak(self, gain: Floats) -> Floats:
        least, largest = self._extremes
        return np.maximum(gain * largest - 1, 1 - gain * least)

    def complex_error(self, gain: Floats) -> Floats:
        band, (ratio, squared_chord) = self.band, self._polar
        size = band.per_row(gain) * ratio
        return band.unbounded(np.sqrt(band.largest((size - 1) ** 2 + size * squared_chord)))

    def slope(self, gain: Floats) -> Floats:
        return gain

    def noise_gain(self, gain: Floats) -> Floats:
        if self.target.integrators:
            return np.full(len(gain), np.inf)
        parts = [part for part in (self.band, self._below, self._above) if part is not None]
        return gain * np.sqrt(sum(part.integral(part.gain**2) for part in parts) / math.pi)

    def delay(self, gain: Floats) -> Floats:
        return self._phase_scores[0]

    def phase_error(self, gain: Floats) -> Floats:
        return self._phase_scores[1]

    def attenuation(self, gain: Floats) -> Floats:
        target = self.target
        stopband = self.curves(target.stop_edge or math.pi, math.pi)
        largest = gain * _largest(stopband, stopband.gain)
        return DB_PER_NEPER * np.log(target.high**stopband.power / largest)

    def overshoot(self, gain: Floats) -> Floats:
        assert self._above is not None
        return gain * _largest(self._above, self._above.ratio)

    def gain_below_band(self, gain: Floats) -> Floats:
        assert self._below is not None
        return gain * _largest(self._below, self._below.gain) / self.target.low**self.band.power

    def median_gain(self) -> Floats:
        """Return the gain with the least E."""
        return self.band.median_gain()

    def midrange_gain(self) -> Floats:
        """Return the gain with the least peak error."""
        return 2 / np.add(*self._extremes)

    def complex_gain(self) -> Floats:
        """Return the gain with the least complex error, by golden section.

        SciPy's `elementwise.find_minimum` needs a bracket with its middle point the lowest, which
        most designs lack, and is slower even without the search for one.
        """
        guess = self.midrange_gain()
        reach = guess * np.minimum(2 * self.complex_error(guess), 0.9)
        near, far = guess - reach, guess + reach
        best = far + _GOLDEN * (near - far)
        least = self.complex_error(best)
        for _ in range(_GOLDEN_STEPS):
            trial = near + _GOLDEN * (far - near)
            value = self.complex_error(trial)
            better = value < least
            near, far = np.where(better, best, trial), np.where(better, far, near)
            best, least = np.where(better, trial, best), np.where(better, value, least)
        return best

    @cached_property
    def band(self) -> Curves:
        """The responses in the band."""
        return self.curves(self.target.low, self.target.high)

    @cached_property
    def _below(self) -> Curves | None:
        return self.curves(0, self.target.low) if self.target.low > 0 else None

    @cached_property
    def _above(self) -> Curves | None:
        return self.curves(self.target.high, math.pi) if self.target.high < math.pi else None

    @cached_property
    def _extremes(self) -> tuple[Floats, Floats]:
        return self.band.least_ratio(), _largest(self.band, self.band.ratio)

    @cached_property
    def _polar(self) -> tuple[Floats, Floats]:
        """The ratio, and |e^jφ − 1|² for its phase φ. A free delay is taken as the fitted one."""
        band, delay = self.band, self.target.delay
        late = band.per_row(self._phase_scores[0]) if delay is None else delay
        phase = band.at_points(band.phase + late * band.omega)
        return band.at_points(band.ratio), 4 * np.sin(phase / 2) ** 2

    @cached_property
    def _phase_scores(self) -> Floats:
        """The delay and the phase error in degrees, as `phase.phase_scores` defines them."""
        band, low = self.band, self.target.low

        def fit(phase: Floats) -> Floats:
            delay = -band.integral(phase * band.omega) / band.integral(band.omega**2)
            left = band.at_points(phase + band.per_row(delay) * band.omega)
            worst = np.maximum(band.largest(left), band.largest(-left))
            return np.array([delay, np.degrees(worst)])

        plain = fit(band.phase)
        if not low:
            return plain
        # Roots below the band can add whole turns. Half a turn could be rounded either way.
        turns = self.curves(low, low).phase[:, 0] / math.tau
        sums = [band.integral(band.omega**power) for power in range(3)]
        at_dc = sums[2] * band.integral(band.phase) - sums[1] * band.integral(
            band.phase * band.omega
        )
        best, both = plain, np.array([turns, at_dc / (sums[0] * sums[2] - sums[1] ** 2) / math.tau])
        for whole in both:
            shifted = fit(band.phase - band.per_row(math.tau * whole.round()))
            best = np.where(shifted[1] < best[1], shifted, best)
        return np.where((np.abs(both % 1 - 0.5) < 1e-6).any(axis=0), np.nan, best)


def _largest(curves: Curves, at_nodes: Floats) -> Floats:
    return curves.unbounded(curves.largest(curves.at_points(at_nodes)))
