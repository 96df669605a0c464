"""When the samples were taken, if their stamps are too coarse to say.

The instrument sampled steadily, so time is a smooth function of the sample's number. It is fitted
as a line, or as a broken line where the rate drifts.
"""

from itertools import pairwise

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.clock.line import fit_line
from fbt_opt.signals.clock.spacing import STRAY_IN_QUANTA, Spacing
from fbt_opt.signals.clock.steps import Steps
from fbt_opt.signals.clock.timeline import Run
from fbt_opt.signals.spool import BLOCK, Spool

_FITTED_ROWS = 4 * BLOCK
# Averaging this many stamps for each corner of the broken line leaves about 0.1% in its slope.
_STAMPS_PER_KNOT = 64


def retime(times: Spool, runs: list[Run], steps: Steps) -> tuple[Spool, list[Run]] | None:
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


def sample_numbers(time: Floats, steps: Steps) -> Floats:
    """Return the number of each row's sample. A step too long for rounding has lost some."""
    if not steps.quantum:
        return np.arange(len(time), dtype=float)
    step = np.diff(time)
    is_single = (step > 0) & (step < steps.tick + 1.1 * steps.quantum)
    mean = step[is_single].mean() if is_single.any() else steps.tick
    return np.append(0, np.cumsum(np.where(is_single, 1, np.round(step / mean))))


def _fitted(time: Floats, steps: Steps) -> tuple[Floats, Spacing | None] | None:
    """Return smooth times for the rows of one run, and their spacing if it is even.

    Return None if rounding does not explain the stamps.
    """
    number, known = sample_numbers(time, steps), np.arange(len(time))
    if steps.shares_stamps:
        # Only the first row with each stamp says when the clock ticked.
        known = 1 + np.flatnonzero(np.diff(time) > steps.tie)
        known = np.append(0, known) if len(known) == 1 else known
    if len(known) < 2 or time[-1] == time[0]:
        return None

    points = number[known], time[known]
    line = fit_line(lambda: [points])
    smooth, none_lost = line.at(number), (np.diff(number) == 1).all()
    spacing = Spacing(line.step, line.uncertainty + 1e-12) if none_lost else None
    if len(known) >= 2 * _STAMPS_PER_KNOT:
        edges = np.linspace(0, len(known), len(known) // _STAMPS_PER_KNOT + 1).astype(int)
        knots, drift = (
            np.add.reduceat(values, edges[:-1]) / np.diff(edges)
            for values in (points[0], line.stray(*points))
        )
        if np.abs(drift).max() > (steps.quantum or steps.tick) / 4:
            from scipy.interpolate import make_interp_spline

            smooth, spacing = smooth + make_interp_spline(knots, drift, k=1)(number), None
    if steps.quantum and np.abs(time - smooth).max() > STRAY_IN_QUANTA * steps.quantum:
        return None
    return smooth, spacing
