"""The step of evenly spaced stamps, or the row at which they stop being even."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fbt_opt.model.arrays import EPS, Floats
from fbt_opt.signals.clock.line import Points, fit_line
from fbt_opt.signals.clock.rate import Rate
from fbt_opt.signals.spool import Spool

# Beyond their rounding, stamps may stray by this fraction of a step.
JITTER = 0.02
# A step of more than this many usual ones has lost a sample.
LOST = 1.75
# Rounding moves a stamp by half a quantum; a fit has some error of its own.
STRAY_IN_QUANTA = 0.8


@dataclass(frozen=True)
class Uneven:
    """The first `row` at which stamps are not evenly spaced, and what is wrong there."""

    row: int
    problem: str


@dataclass(frozen=True)
class Spacing:
    """The step between stamps, in their own unit, and the fraction by which it may be off."""

    step: float
    uncertainty: float
    double_steps: int = 0
    # Whether the stamps are even only because they may have been rounded.
    is_rounded: bool = False

    def rate(self, seconds_per_unit: float, source: str) -> Rate:
        """Return the rate, with a word on any steps that may be lost samples."""
        if self.double_steps:
            source += f", whose {self.double_steps:,} double steps were taken as rounding, not gaps"
        return Rate(self._hertz(seconds_per_unit), source, self.uncertainty)

    def _hertz(self, seconds_per_unit: float) -> float:
        """Return the roundest rate, or that of the roundest period, that the stamps allow."""
        period = self.step * seconds_per_unit
        for digits in range(15):
            for rate in (float(f"{1 / period:.{digits}e}"), 1 / float(f"{period:.{digits}e}")):
                if abs(rate * period - 1) <= self.uncertainty:
                    return float(f"{rate:.15g}")
        return 1 / period


def measure_spacing(times: Spool, rows: range, is_exact: bool = False) -> Spacing | Uneven:
    """Fit a line to two or more stamps. Those that are exact, as a counter's, were not rounded."""
    return _Run(times, rows, is_exact).spacing()


def doubles_are_rounding(doubles: int, steps: int) -> bool:
    """Stamps as coarse as the step double it all the time. A rare double step is a lost sample."""
    return doubles >= max(4, steps / 10)


def is_whole(values: Floats) -> bool:
    return bool((np.abs(values - np.round(values)) <= 8 * EPS * np.abs(values)).all())


class _Run:
    def __init__(self, times: Spool, rows: range, is_exact: bool) -> None:
        self._times, self._rows, self._is_exact = times, rows, is_exact
        self._typical = float(np.median(np.diff(next(self._points())[1])))

    def spacing(self) -> Spacing | Uneven:
        if fault := self._first_step_back():
            return fault
        line = fit_line(self._points)
        doubles = sum(int((steps > LOST * self._typical).sum()) for _, _, steps in self._steps())
        if fault := self._first_wrong_step(line.step, doubles):
            return fault
        is_rounded, worst, row = False, 1.0, 0
        for number, time in self._points():
            stray = np.abs(line.stray(number, time))
            if stray.max() > JITTER * line.step:
                allowed = STRAY_IN_QUANTA * self._rounding(time, line.step) + JITTER * line.step
                at, is_rounded = (stray / allowed).argmax(), True
                worst, row = max((worst, row), (stray[at] / allowed[at], int(number[at])))
        if worst > 1:
            return Uneven(
                self._rows[row], "the sampling is uneven: the rate drifts or changes here"
            )
        # Rounding to single precision is not random, and does not average out.
        bias = min(4 * line.scatter / (line.step * len(self._rows)), 2.0**-23)
        return Spacing(line.step, line.uncertainty + bias + 1e-14, doubles, is_rounded)

    def _points(self) -> Iterator[Points]:
        for start, time in self._times.blocks(self._rows):
            yield np.arange(len(time), dtype=float) + (start - self._rows.start), time

    def _steps(self) -> Iterator[tuple[int, Floats, Floats]]:
        """Yield the row at which a block's first step ends, its stamps, and its steps."""
        for start, time in self._times.blocks(self._rows, overlap=1):
            yield start + 1, time, np.diff(time)

    def _first_step_back(self) -> Uneven | None:
        for row, _, steps in self._steps():
            if (steps <= 0).any():
                at = int(np.argmax(steps <= 0))
                problem = "the time stamp is repeated" if steps[at] == 0 else "time runs backwards"
                return Uneven(row + at, problem)
        return None

    def _first_wrong_step(self, step: float, doubles: int) -> Uneven | None:
        """Return the first step that neither jitter nor rounding explains."""
        typical, jitter = self._typical, 2 * JITTER * self._typical
        may_double = not self._is_exact and doubles_are_rounding(doubles, len(self._rows))
        for row, time, steps in self._steps():
            # Where steps alternate, the median is one of the two, and the mean lies between.
            is_off = np.minimum(np.abs(steps - typical), np.abs(steps - step)) > jitter
            if not is_off.any():
                continue
            rounding = self._rounding(np.maximum(np.abs(time[1:]), np.abs(time[:-1])), step)
            wrong = is_off & (np.abs(steps - typical) > 1.01 * rounding + jitter)
            wrong |= (steps > LOST * typical) & (not may_double)
            if wrong.any():
                at = int(np.argmax(wrong))
                ratio = steps[at] / typical
                problem = "there is a gap" if ratio > LOST else "the sampling is uneven"
                return Uneven(row + at, f"{problem}: this step is {ratio:.3g} times the usual one")
        return None

    def _rounding(self, time: Floats, step: float) -> Floats:
        """Return the unit in the last place of each stamp, however it was rounded."""
        size = np.maximum(np.abs(time), 1e-300)
        if self._is_exact:
            return 2 * EPS * size
        places, digits = self._precision
        printed = np.maximum(10.0**-places, 10 ** (np.floor(np.log10(size)) + 1 - digits))
        # Instruments often hold time in single precision before they print it.
        single = np.where(size < 1e6 * step, size * 2.0**-23, 0)
        return np.minimum(printed + single + 2 * EPS * size, step)

    @cached_property
    def _precision(self) -> tuple[int, int]:
        """The most decimal places, and the most significant digits, that any stamp has."""
        places = max(_decimal_places(time) for _, time in self._points())
        return places, max(_significant_digits(time) for _, time in self._points())


def _decimal_places(time: Floats) -> int:
    return next((places for places in range(24) if is_whole(time * 10.0**places)), 24)


def _significant_digits(time: Floats) -> int:
    size = np.abs(time[time != 0])
    mantissa = size / 10 ** np.floor(np.log10(size))
    return 1 + _decimal_places(mantissa)
