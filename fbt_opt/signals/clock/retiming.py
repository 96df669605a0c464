"""When the samples were taken, if their stamps are too coarse to say.

The instrument sampled steadily, so time is a smooth function of the sample's number. It is fitted
as a line, or as a broken line where the rate drifts.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.clock.line import fit_line
from fbt_opt.signals.clock.spacing import STRAY_IN_QUANTA, Spacing
from fbt_opt.signals.clock.steps import StepPattern
from fbt_opt.signals.clock.timeline import Run
from fbt_opt.signals.spool import BLOCK, Spool

_FITTED_ROWS = 4 * BLOCK
# Averaging this many stamps for each corner of the broken line leaves about 0.1% in its slope.
# Where the rate changes, fewer are taken, until the rows stay within so many ticks of their stamps.
_STAMPS_PER_KNOT, _FURTHEST_TICKS = (64, 32, 16, 8, 4), 1.5


def retime(times: Spool, runs: list[Run], steps: StepPattern) -> tuple[Spool, list[Run]] | None:
    """Return smooth stamps and their runs, or None if no run can be fitted."""
    smooth, fitted, changed = Spool(), [], False
    for run in runs:
        rows, spacing, last = run.rows, run.spacing, None
        parts = 1 + len(rows) // _FITTED_ROWS
        for start, stop in pairwise(np.linspace(rows.start, rows.stop, parts + 1).astype(int)):
            # A part starts on the last row of the one before, and is shifted to meet it there.
            time = times.read(start - (last is not None), stop)
            fit = _fitted(time, steps) if len(time) > 1 else None
            if fit:
                time, spacing, changed = fit[0], fit[1] if parts == 1 else spacing, True
            if last is not None:
                time = time[1:] + (last - time[0])
            smooth.append(time)
            last = time[-1]
        fitted.append(Run(rows, spacing))
    return (smooth, fitted) if changed else None


def sample_numbers(time: Floats, steps: StepPattern) -> Floats:
    """Return the number of each row's sample. A step too long for rounding has lost some."""
    if not steps.quantum:
        return np.arange(len(time), dtype=float)
    step = np.diff(time)
    is_single = (step > 0) & (step < steps.tick + 1.1 * steps.quantum)
    mean = step[is_single].mean() if is_single.any() else steps.tick
    return np.append(0, np.cumsum(np.where(is_single, 1, np.round(step / mean))))


def _fitted(time: Floats, steps: StepPattern) -> tuple[Floats, Spacing | None] | None:
    """Return smooth times for the rows of one run, and their spacing if it is even.

    Return None if rounding does not explain the stamps.
    """
    number, known = sample_numbers(time, steps), np.arange(len(time))
    if steps.shares_stamps:
        # Only the first row with each stamp says when the clock ticked.
        known = 1 + np.flatnonzero(np.diff(time) > steps.short_step)
        known = np.append(0, known) if len(known) == 1 else known
    if len(known) < 2 or time[-1] == time[0]:
        return None

    points = number[known], time[known]
    line = fit_line(lambda: [points])
    smooth, none_lost = line.at(number), (np.diff(number) == 1).all()
    spacing = Spacing(line.step, line.uncertainty + 1e-12) if none_lost else None
    if drift := _drift(points[0], line.stray(*points), steps):
        smooth, spacing = smooth + drift(number), None
    if steps.quantum and np.abs(time - smooth).max() > STRAY_IN_QUANTA * steps.quantum:
        return None
    return smooth, spacing


def _drift(number: Floats, stray: Floats, steps: StepPattern) -> Callable[[Floats], Floats] | None:
    """Return the broken line that the stamps follow about a straight one, if they follow any."""
    from scipy.interpolate import make_interp_spline

    def means(values: Floats, size: int) -> Floats:
        edges = np.linspace(0, len(values), max(1, len(values) // size) + 1).astype(int)
        return np.add.reduceat(values, edges[:-1]) / np.diff(edges)

    drift, left = None, stray
    for size in _STAMPS_PER_KNOT:
        if size == _STAMPS_PER_KNOT[0]:
            is_needed = np.abs(means(stray, size)).max() > (steps.quantum or steps.tick) / 4
        else:
            is_needed = (
                np.abs(means(left, _STAMPS_PER_KNOT[-1])).max() > _FURTHEST_TICKS * steps.tick
            )
        if is_needed and len(number) >= 2 * size:
            drift = make_interp_spline(means(number, size), means(stray, size), k=1)
            left = stray - drift(number)
    return drift
