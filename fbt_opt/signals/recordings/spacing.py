"""The sample rate that a column of time stamps shows, or the row where it shows none."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fbt_opt.model.arrays import EPS, Floats
from fbt_opt.model.errors import InputError
from fbt_opt.signals.recordings.rate import Rate
from fbt_opt.signals.recordings.spool import Spool

# Beyond their rounding, stamps may stray by this fraction of a step.
JITTER = 0.02


class UnevenError(InputError):
    """Stamps are not evenly spaced, first at `row`. `fault` is the message without its advice."""

    row, fault = 0, ""


@dataclass(frozen=True)
class Spacing:
    """The step between stamps, in their own unit, and the fraction by which it may be off."""

    step: float
    uncertainty: float
    double_steps: int = 0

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


def measure_spacing(
    times: Spool, rows: range, place: Callable[[int], str], exact: bool = False
) -> Spacing:
    """Fit a line to two or more stamps, and refuse any that stray from it.

    `place` names a row in a message. `exact` stamps, as a counter's are, were not rounded.
    """
    return _Stamps(times, rows, place).spacing(exact)


class _Stamps:
    def __init__(self, times: Spool, rows: range, place: Callable[[int], str]) -> None:
        self._times, self._rows, self._place, self._count = times, rows, place, len(rows)
        start = next(self._blocks())[1]
        self._origin, self._typical = float(start[0]), float(np.median(np.diff(start)))

    @cached_property
    def _places(self) -> int:
        return max(_decimal_places(time) for _, time, _ in self._blocks())

    @cached_property
    def _digits(self) -> int:
        return max(_significant_digits(time) for _, time, _ in self._blocks())

    def spacing(self, exact: bool) -> Spacing:
        self._check_order()
        middle, mean, moment = (self._count - 1) / 2, 0.0, 0.0
        for index, time, _ in self._blocks(overlap=False):
            offset = time - self._origin - index * self._typical
            mean += offset.sum() / self._count
            moment += float(offset @ (index - middle))
        spread = self._count * (self._count**2 - 1) / 12
        step = self._typical + moment / spread
        doubled = self._check_steps(step, exact)

        squares, worst = 0.0, (1.0, 0)
        for index, time, rows in self._blocks(overlap=False):
            stray = time - self._origin - mean - middle * self._typical - (index - middle) * step
            squares += float(stray @ stray)
            if np.abs(stray).max() > JITTER * step:
                excess = np.abs(stray) / (0.8 * self._rounding(time, step) + JITTER * step)
                worst = max(worst, (excess.max(), rows[excess.argmax()]))
        if worst[0] > 1:
            raise self._refusal(worst[1], "the sampling is uneven: the rate drifts or changes here")
        error = 4 * math.sqrt(squares / self._count / spread) / step
        # Rounding to single precision is not random, and does not average out.
        error += min(4 * math.sqrt(squares / self._count) / (step * self._count), 2.0**-23)
        return Spacing(step, error + 1e-14, doubled)

    def _blocks(self, overlap: bool = True) -> Iterator[tuple[Floats, Floats, Any]]:
        """Yield indices, stamps and rows; with `overlap`, no step falls between two blocks."""
        for start, time in self._times.blocks(self._rows, overlap):
            index = np.arange(len(time), dtype=float) + (start - self._rows.start)
            yield index, time, range(start, start + len(time))

    def _rounding(self, time: Floats, step: float) -> Floats:
        """Return the unit in the last place of each stamp, however it was rounded."""
        size = np.maximum(np.abs(time), 1e-300)
        printed = np.maximum(
            10.0**-self._places, 10 ** (np.floor(np.log10(size)) + 1 - self._digits)
        )
        # Instruments often hold time in single precision before they print it.
        single = np.where(size < 1e6 * step, size * 2.0**-23, 0)
        return np.minimum(printed + single + 2 * EPS * size, step)

    def _check_order(self) -> None:
        for _, time, rows in self._blocks():
            steps = np.diff(time)
            if (steps <= 0).any():
                at = int(np.argmax(steps <= 0))
                problem = "the time stamp is repeated" if steps[at] == 0 else "time runs backwards"
                raise self._refusal(rows[at + 1], problem)

    def _check_steps(self, step: float, exact: bool) -> int:
        """Refuse the first step that rounding does not explain; count those of twice the usual."""
        doubled = sum(int((np.diff(t) > 1.75 * self._typical).sum()) for _, t, _ in self._blocks())
        # Stamps as coarse as the step double it all the time. A rare double step is a lost sample.
        doubling_is_rounding = not exact and doubled >= max(4, self._count / 10)
        for _, time, rows in self._blocks():
            steps = np.diff(time)
            if np.abs(steps - self._typical).max() <= 2 * JITTER * self._typical:
                continue
            rounding = self._rounding(np.maximum(np.abs(time[1:]), np.abs(time[:-1])), step)
            wrong = np.abs(steps - self._typical) > 1.01 * rounding + 2 * JITTER * self._typical
            wrong |= (steps > 1.75 * self._typical) & (not doubling_is_rounding)
            if wrong.any():
                at = int(np.argmax(wrong))
                ratio = steps[at] / self._typical
                problem = "there is a gap" if ratio > 1.75 else "the sampling is uneven"
                raise self._refusal(
                    rows[at + 1], f"{problem}: this step is {ratio:.3g} times the usual one"
                )
        return doubled

    def _refusal(self, row: int, problem: str) -> UnevenError:
        error = UnevenError(
            f"{self._place(int(row))}: {problem}. Samples must be evenly spaced in time"
        )
        error.row = int(row)
        return error


def is_whole(values: Floats) -> bool:
    return bool((np.abs(values - np.round(values)) <= 8 * EPS * np.abs(values)).all())


def _decimal_places(time: Floats) -> int:
    return next((places for places in range(24) if is_whole(time * 10.0**places)), 24)


def _significant_digits(time: Floats) -> int:
    size = np.abs(time[time != 0])
    mantissa = size / 10 ** np.floor(np.log10(size))
    return 1 + _decimal_places(mantissa)
