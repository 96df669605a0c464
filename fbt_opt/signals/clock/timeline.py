"""A recording's rows in time: its unbroken runs, and the even grid that they are brought to."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from fbt_opt.signals.clock.rate import SAME_RATE, Rate
from fbt_opt.signals.clock.spacing import JITTER, Spacing
from fbt_opt.signals.spool import Spool

# The fraction by which the grid's rate may be moved from the stamps', to suit a design or `fs`.
RATE_TOLERANCE = 0.05


@dataclass(frozen=True)
class Run:
    """Rows with no pause among them, and their spacing if it is even."""

    rows: range
    spacing: Spacing | None = None


@dataclass(frozen=True)
class Timeline:
    """The `runs` of a recording, the `times` of its rows, and the `spacing` of the grid.

    With no runs, all the rows are one even run. With no times, each run is even. Times and steps
    are in the clock's own unit, which is `seconds` long if that is known. `findings` say what was
    done about the clock, and `doubts` what may make the results wrong.
    """

    rate: Rate | None = None
    spacing: Spacing = field(default_factory=lambda: Spacing(1.0, 0.0))
    runs: Sequence[Run] = ()
    times: Spool | None = None
    seconds: float | None = None
    rate_tolerance: float = 0.0
    step_range: tuple[float, float] = (1.0, 1.0)
    findings: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    def in_unit(self, seconds: float, source: str) -> Timeline:
        """Return the timeline with the rate that follows from the length of its unit."""
        rate = self.spacing.rate(seconds, source)
        rate = replace(rate, uncertainty=max(rate.uncertainty, self.rate_tolerance))
        return replace(self, seconds=seconds).at(rate)

    def at(self, rate: Rate | None) -> Timeline:
        """Return the timeline with its grid at `rate`, which must agree with any that it has."""
        if rate is None or self.seconds is None:
            return replace(self, rate=rate)
        return replace(self, rate=rate, spacing=Spacing(1 / (rate.hertz * self.seconds), 0.0))

    def noting(self, finding: str) -> Timeline:
        return replace(self, findings=(finding, *self.findings))

    def doubting(self, doubt: str) -> Timeline:
        return replace(self, doubts=(*self.doubts, doubt))

    def is_on_grid(self, run: Run) -> bool:
        """Return whether the rows of a run can be taken as they are."""
        if self.times is None or len(run.rows) < 2:
            return True
        if run.spacing is None:
            return False
        allowed = SAME_RATE + min(run.spacing.uncertainty, JITTER)
        return abs(run.spacing.step / self.spacing.step - 1) <= allowed

    @property
    def is_even(self) -> bool:
        """Whether all the rows can be taken as they are."""
        return all(map(self.is_on_grid, self.runs))

    @property
    def notes(self) -> list[str]:
        """What was done about the clock, in sentences."""
        if self.is_even:
            return list(self.findings)
        (low, high), step, unit = self.step_range, self.spacing.step, self.seconds
        if math.isclose(low, high, rel_tol=1e-3):
            steps = f"The steps are {low / step:.6g}"
        else:
            sizes = f", from {low * unit:.3g} to {high * unit:.3g} s" if unit else ""
            steps = f"The steps vary{sizes}: {low / step:.3g} to {high / step:.3g}"
        grid = f" at {self.rate.hertz:.6g} Hz" if self.rate else ""
        return [
            f"{steps} times that of an even grid{grid}. The signals were interpolated onto that "
            "grid, and the results back to their own rows.",
            *self.findings,
        ]
