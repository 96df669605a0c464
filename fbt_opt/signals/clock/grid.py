"""The even grid for rows whose times are settled, but uneven."""

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.clock.spacing import JITTER, LOST, Spacing
from fbt_opt.signals.clock.steps import sampling_step
from fbt_opt.signals.clock.timeline import RATE_TOLERANCE, Run, Timeline
from fbt_opt.signals.spool import BLOCK, Spool

_VARIABLE_TOLERANCE = 0.5
# However fine the steps are in places, the grid has no more points than the larger of these.
_POINTS_PER_ROW, _POINTS = 8, 2_000_000
# The share of steps that may be far under the grid's, with no warning.
_CROWDED_SHARE = 0.01


def on_grid(times: Spool, runs: list[Run], kind: str) -> Timeline | None:
    """Return the timeline of a `kind` of clock, or None if time never advances within a run."""
    inside = _inner_steps(times, runs)
    if not len(inside):
        return None
    spacing = _spacing(runs, inside, kind)
    duration = sum(times.at(run.rows[-1]) - times.at(run.rows[0]) for run in runs)
    finest = duration / max(_POINTS, _POINTS_PER_ROW * len(times))
    spacing = spacing if spacing.step >= finest else Spacing(finest, JITTER)
    rate_tolerance = _VARIABLE_TOLERANCE if kind == "variable" else RATE_TOLERANCE
    shown = step_range(times, runs)
    timeline = Timeline(None, spacing, runs, times, rate_tolerance=rate_tolerance, step_range=shown)

    gaps = _count_gaps(times, runs, spacing.step) if kind == "steady" else 0
    if gaps:
        count = "1 short gap was" if gaps == 1 else f"{gaps:,} short gaps were"
        timeline = timeline.noting(f"{count} bridged.")
    crowded = float((inside < spacing.step / _POINTS_PER_ROW).mean())
    if kind == "variable" and crowded > _CROWDED_SHARE:
        timeline = timeline.doubting(
            f"{crowded:.0%} of the steps are under 1/{_POINTS_PER_ROW} of the grid's, so the "
            "results miss what happens that fast. To see it, filter that part by itself."
        )
    return timeline


def _spacing(runs: list[Run], inside: Floats, kind: str) -> Spacing:
    """Return the usual step, and how far it may be rounded."""
    typical = float(np.median(inside))
    # If most samples were lost, the instrument's own step is shorter than the usual one.
    own = sampling_step(inside)
    mostly_lost = own is not None and typical > 1.25 * own
    typical = own if own and mostly_lost else typical
    usual = inside[(inside < LOST * typical) & (inside > (2 - LOST) * typical)]
    longest = max(runs, key=lambda run: len(run.rows))
    if longest.spacing and abs(longest.spacing.step / typical - 1) < 0.5:
        return Spacing(longest.spacing.step, min(longest.spacing.uncertainty, JITTER))
    if (kind == "variable" and not mostly_lost) or not len(usual):
        return Spacing(min(typical, float(inside.mean())), JITTER)
    error = 2 * usual.std() / usual.mean() / np.sqrt(len(usual))
    return Spacing(float(usual.mean()), float(np.clip(error, 1e-9, JITTER / 2)))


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


def step_range(times: Spool, runs: list[Run]) -> tuple[float, float]:
    """Return the shortest and the longest step within the runs."""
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
