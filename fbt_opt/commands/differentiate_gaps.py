"""Bridging short runs of missing values, so that the smoother need not start afresh at each."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fbt_opt.signals.resampling import interpolant
from fbt_opt.signals.segments import Segment
from fbt_opt.signals.source import Source
from fbt_opt.signals.spool import Spool

LONGEST_BRIDGE = 3


def joined_rows(parts: Sequence[Segment], source: Source) -> list[range]:
    """Return the rows of one signal's segments, joined across short runs of missing values."""
    starts = [run.rows.start for run in source.timeline.runs]
    runs = np.searchsorted(starts, [part.rows.start for part in parts], side="right")
    joined = [parts[0].rows]
    for part, is_same_run in zip(parts[1:], np.diff(runs) == 0, strict=True):
        if is_same_run and part.rows.start - joined[-1].stop <= LONGEST_BRIDGE:
            joined[-1] = range(joined[-1].start, part.rows.stop)
        else:
            joined.append(part.rows)
    return joined


def bridged(parts: Sequence[Segment], source: Source) -> list[Segment]:
    """Return one signal's segments, joined across short runs of missing values but not pauses."""
    joined = joined_rows(parts, source)
    if len(joined) == len(parts):
        return list(parts)

    first_parts = {part.rows.start: part for part in parts}
    values, filled = parts[0].values.read(0, source.samples).astype(float), Spool()
    whole = [replace(first_parts[rows.start], rows=rows, values=filled) for rows in joined]
    for part in whole:
        start, stop = part.rows.start, part.rows.stop
        inside = values[start:stop]
        if (missing := np.isnan(inside)).any():
            time = np.arange(start, stop) if part.times is None else part.positions(start, stop)
            inside[missing] = interpolant(time[~missing], inside[~missing])(time[missing])
    filled.append(values)
    return whole
