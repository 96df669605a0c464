"""A recording's rows in time: its unbroken runs, and the even grid that they are brought to."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError
from fbt_opt.signals.recordings.rate import SAME_RATE, Rate
from fbt_opt.signals.recordings.retiming import continues_across, jitter_is_in_the_stamps, retimed
from fbt_opt.signals.recordings.spacing import JITTER, Spacing, UnevenError, measure_spacing
from fbt_opt.signals.recordings.spool import BLOCK, Spool
from fbt_opt.signals.recordings.steps import LOST, Steps, find_breaks, sampled_steps, survey

WITHOUT_THE_CLOCK = "give `time_column` none and `fs`"

# The fraction by which the grid's rate may be moved to suit a design or `fs`.
_LATITUDE, _VARIABLE_LATITUDE = 0.05, 0.5
# However fine the steps are in places, the grid has no more points than the larger of these.
_POINTS_PER_ROW, _POINTS = 8, 2_000_000
# Packets come within this many seconds of each other.
_LONGEST_PACKET_WAIT = 2.0
_FEW_TICKS = 2
_RETIMED_ROWS = 4 * BLOCK


@dataclass(frozen=True)
class Run:
    """Rows with no pause among them, and their spacing if it is even."""

    rows: range
    spacing: Spacing | None = None


@dataclass(frozen=True)
class Timeline:
    """The `runs` of a recording, the `times` of its rows, and the `spacing` of the grid.

    With no runs, all the rows are one even run. With no times, each run is even. Times and steps
    are in the clock's own unit, which is `seconds` long if that is known. `only_jitter` says that
    the stamps are uneven, but neither coarse nor with samples lost. `as_packets` reads regular
    pauses as the waits between packets of one stream.
    """

    rate: Rate | None = None
    spacing: Spacing = field(default_factory=lambda: Spacing(1.0, 0.0))
    runs: Sequence[Run] = ()
    times: Spool | None = None
    seconds: float | None = None
    latitude: float = 0.0
    step_range: tuple[float, float] = (1.0, 1.0)
    findings: tuple[str, ...] = ()
    doubt: str = ""
    only_jitter: bool = False
    as_packets: Callable[[], Timeline] | None = None

    def in_unit(self, seconds: float, source: str) -> Timeline:
        """Return the timeline with the rate that follows from the length of its unit."""
        rate = self.spacing.rate(seconds, source)
        rate = replace(rate, uncertainty=max(rate.uncertainty, self.latitude))
        return replace(self, seconds=seconds).at(rate)

    def at(self, rate: Rate | None) -> Timeline:
        """Return the timeline with its grid at `rate`, which must agree with any that it has."""
        if rate is None or self.seconds is None:
            return replace(self, rate=rate)
        return replace(self, rate=rate, spacing=Spacing(1 / (rate.hertz * self.seconds), 0.0))

    def checked_against(self, signals: Sequence[np.ndarray]) -> Timeline:
        """Return the timeline without jitter or pauses that the signals' first rows lack."""
        assert self.times is not None
        starts = [run.rows.start for run in self.runs[1:]]
        wait = _at(self.times, starts[0]) - _at(self.times, 0) if starts else 0
        may_be_packets = wait * (self.seconds or 0) < _LONGEST_PACKET_WAIT
        if self.as_packets and may_be_packets and continues_across(starts, signals):
            joined = self.as_packets()
            if self.rate and self.seconds:
                return joined.in_unit(self.seconds, self.rate.source)
            return joined
        first = self.times.read(0, min(len(self.runs[0].rows), len(signals[0]), BLOCK))
        if not (self.only_jitter and jitter_is_in_the_stamps(first, signals)):
            return self
        every_stamp = Steps("coarse", self.spacing.step, tie=-1)
        times, runs, _ = _retime(self.times, list(self.runs), every_stamp)
        low, high = (step / self.spacing.step for step in self.step_range)
        note = (
            f"The stamps jitter, with steps of {low:.3g} to {high:.3g} times the usual one, but "
            "the signals show that the sampling did not. The rows were spread evenly in time."
        )
        return replace(self, times=times, runs=runs, findings=(note, *self.findings))

    def is_on_grid(self, run: Run) -> bool:
        """Return whether the rows of a run can be taken as they are."""
        if self.times is None or len(run.rows) < 2:
            return True
        if run.spacing is None:
            return False
        allowed = SAME_RATE + min(run.spacing.uncertainty, JITTER)
        return abs(run.spacing.step / self.spacing.step - 1) <= allowed

    @property
    def notes(self) -> list[str]:
        """What was done about the clock, in sentences."""
        if all(map(self.is_on_grid, self.runs)):
            return list(self.findings)
        low, high = self.step_range
        unit = self.seconds
        sizes = f", from {low * unit:.3g} to {high * unit:.3g} s" if unit else ""
        grid = f" at {self.rate.hertz:.6g} Hz" if self.rate else ""
        return [
            f"The steps vary{sizes}: {low / self.spacing.step:.3g} to "
            f"{high / self.spacing.step:.3g} times that of an even grid{grid}. The signals were "
            "interpolated onto that grid, and the results back to their own rows.",
            *self.findings,
        ]


def uneven_timeline(
    times: Spool, place: Callable[[int], str], counts: bool, steps: Steps | None = None
) -> Timeline:
    """Cut uneven stamps into runs, and choose a grid. `counts` says that they number samples."""
    sampled = sampled_steps(times)
    _check_direction(sampled, place)
    if not counts:
        _check_ticks(times, sampled, place)
    steps = steps or survey(sampled, counts)
    packets = None if counts else steps.packets
    as_packets = partial(uneven_timeline, times, place, counts, packets) if packets else None
    pauses, restarts = find_breaks(times, steps)
    findings = _break_notes(times, steps, pauses, restarts, place)
    edges = sorted([0, *pauses, *restarts, len(times)])
    runs = [_run(times, range(*ends), counts) for ends in pairwise(edges)]
    step_range = _step_range(times, runs)
    changed = False
    if steps.shares_stamps or steps.quantum:
        times, runs, changed = _retime(times, runs, steps)
        if changed:
            findings.insert(0, _coarse_note(steps, sampled))

    inside = _inner_steps(times, runs)
    if not len(inside):
        raise InputError(f"{place(1)}: time never advances between its jumps; {WITHOUT_THE_CLOCK}")
    spacing = _grid(times, runs, inside, steps)
    gaps = _count_gaps(times, runs, spacing.step) if steps.kind == "steady" else 0
    if gaps:
        count = "1 short gap was" if gaps == 1 else f"{gaps:,} short gaps were"
        findings.insert(0, f"{count} bridged.")
    doubt = ""
    crowded = float((inside < spacing.step / _POINTS_PER_ROW).mean())
    if steps.kind == "variable" and crowded > 0.01:
        doubt = (
            f"{crowded:.0%} of the steps are under 1/{_POINTS_PER_ROW} of the grid's, so the "
            "results miss what happens that fast. To see it, filter that part by itself."
        )
    latitude = _VARIABLE_LATITUDE if steps.kind == "variable" else _LATITUDE
    return Timeline(
        spacing=spacing,
        runs=runs,
        times=times,
        latitude=latitude,
        step_range=step_range,
        findings=tuple(findings),
        doubt=doubt,
        only_jitter=steps.kind == "steady" and not (gaps or changed),
        as_packets=as_packets,
    )


def _check_direction(steps: Floats, place: Callable[[int], str]) -> None:
    forward, backward = int((steps > 0).sum()), int((steps < 0).sum())
    if not (forward or backward):
        raise InputError(f"{place(1)}: the time stamp is repeated throughout; {WITHOUT_THE_CLOCK}")
    if 3 * backward > forward:
        raise InputError(
            f"{place(1 + int(np.argmax(steps < 0)))}: time runs backwards, here and in "
            f"{backward / len(steps):.0%} of the steps. Sort the rows by time or, if they are in "
            f"order and evenly sampled, {WITHOUT_THE_CLOCK}"
        )


def _check_ticks(times: Spool, sampled: Floats, place: Callable[[int], str]) -> None:
    """Refuse stamps so coarse that they show next to nothing of the rate."""
    if np.count_nonzero(sampled) > _FEW_TICKS:
        return
    ticks = sum(np.count_nonzero(np.diff(time)) for _, time in times.blocks(overlap=1))
    if ticks <= _FEW_TICKS and ticks < len(times) - 1:
        raise InputError(
            f"{place(1)}: the time stamp changes only {'once' if ticks == 1 else 'twice'} in "
            f"{len(times):,} rows, which gives no rate; {WITHOUT_THE_CLOCK}"
        )


def _run(times: Spool, rows: range, counts: bool) -> Run:
    if len(rows) in (1, len(times)):
        return Run(rows)
    try:
        return Run(rows, measure_spacing(times, rows, str, exact=counts))
    except UnevenError:
        return Run(rows)


def _retime(times: Spool, runs: list[Run], steps: Steps) -> tuple[Spool, list[Run], bool]:
    """Replace coarse stamps with smooth ones, and say whether any were replaced."""
    smooth, fitted, changed = Spool(), [], False
    for run in runs:
        rows, spacing, last = run.rows, run.spacing, None
        parts = 1 + len(rows) // _RETIMED_ROWS
        for start, stop in pairwise(np.linspace(rows.start, rows.stop, parts + 1).astype(int)):
            # A part starts on the last row of the one before, and is shifted to meet it there.
            time = times.read(start - (last is not None), stop)
            fit = retimed(time, steps) if len(time) > 1 else None
            if fit:
                time, spacing, changed = fit[0], fit[1] if parts == 1 else spacing, True
            if last is not None:
                time = time[1:] + (last - time[0])
            smooth.append(time)
            last = time[-1]
        fitted.append(Run(rows, spacing))
    return smooth, fitted, changed


def _step_range(times: Spool, runs: list[Run]) -> tuple[float, float]:
    low, high = np.inf, 0.0
    for run in runs:
        for _, time in times.blocks(run.rows, overlap=1):
            step = np.diff(time)
            low, high = min(low, step.min()), max(high, step.max())
    return float(low), float(high)


def _count_gaps(times: Spool, runs: list[Run], step: float) -> int:
    uneven = (run.rows for run in runs if run.spacing is None)
    blocks = (time for rows in uneven for _, time in times.blocks(rows, overlap=1))
    return sum(int((np.diff(time) > LOST * step).sum()) for time in blocks)


def _inner_steps(times: Spool, runs: list[Run]) -> Floats:
    """Return a sample of the positive steps within runs, with each block given its share."""
    share = min(1, 4 * BLOCK / len(times))
    parts = [
        np.diff(time[: 2 + int(share * len(time))])
        for run in runs
        for _, time in times.blocks(run.rows, overlap=1)
    ]
    steps = np.concatenate([np.empty(0), *parts])
    return steps[steps > 0]


def _grid(times: Spool, runs: list[Run], inside: Floats, steps: Steps) -> Spacing:
    """Return the usual step, and how far it may be rounded."""
    median = float(np.median(inside))
    usual = inside[(inside < LOST * median) & (inside > (2 - LOST) * median)]
    longest = max(runs, key=lambda run: len(run.rows))
    if longest.spacing and abs(longest.spacing.step / median - 1) < 0.5:
        spacing = Spacing(longest.spacing.step, min(longest.spacing.uncertainty, JITTER))
    elif steps.kind == "variable" or not len(usual):
        spacing = Spacing(min(median, float(inside.mean())), JITTER)
    else:
        error = 2 * usual.std() / usual.mean() / np.sqrt(len(usual))
        spacing = Spacing(float(usual.mean()), float(np.clip(error, 1e-9, JITTER / 2)))
    duration = sum(_at(times, run.rows[-1]) - _at(times, run.rows[0]) for run in runs)
    finest = duration / max(_POINTS, _POINTS_PER_ROW * len(times))
    return spacing if spacing.step >= finest else Spacing(finest, JITTER)


def _at(times: Spool, row: int) -> float:
    return float(times.read(row, row + 1)[0])


def _coarse_note(steps: Steps, sampled: Floats) -> str:
    if not steps.shares_stamps:
        return (
            f"The stamps are rounded, so that steps vary by {steps.quantum / steps.tick:.0%}. "
            "The rows were spread evenly between them."
        )
    how = "repeat" if steps.kind == "coarse" else "come in bursts"
    share = (np.abs(sampled) <= steps.tie).mean()
    return (
        f"The stamps are coarse: they {how}, in {share:.0%} of the steps. The rows were taken as "
        "samples of one steady instrument, and spread evenly between the stamps."
    )


def _break_notes(
    times: Spool, steps: Steps, pauses: list[int], restarts: list[int], place: Callable[[int], str]
) -> list[str]:
    notes = []
    if pauses:
        length, row = max((_at(times, row) - _at(times, row - 1), row) for row in pauses)
        count = "is a pause," if len(pauses) == 1 else f"are {len(pauses):,} pauses, the longest"
        notes.append(
            f"There {count} of {length / steps.tick:,.0f} usual steps, before {place(row)}. "
            "The filter starts afresh after a pause."
        )
    if restarts:
        more = f" and at {len(restarts) - 1:,} more rows" if len(restarts) > 1 else ""
        notes.append(f"Time starts again at {place(restarts[0])}{more}, and so does the filter.")
    return notes
