"""Finding outliers, bursts and jumps. Each is an outlier of the first difference, or a few of them.

The detector needs no model, since a fault would spoil that. It also gives a first repair, which
`repair.py` makes exact once there is a model.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import binary_opening

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.estimate.steps import LEAST_STEPS, SIDE, Steps, steps_of

#: The most samples in a row that count as outliers. More are two jumps.
LONGEST_BURST = 10

# Outlying steps this near each other are one event.
_NEAR = 3
# The correlation of neighbouring steps is about −0.5 in garbage, and 0.5 in a jump with one sample
# half way up. Past the first of these, an event is resolved. Past the second, one of several steps
# is probably a pulse. Past the third, so is one with a gentle end, like a heartbeat at 100 Hz.
_RESOLVED, _PULSE, _SHARP_PULSE = 0.55, 0.25, -0.15
# The steps beside a fault are this many times smaller, or within so many times the scatter.
_ISOLATION, _QUIET = 6.0, 2.2
# An offset within this share of whole turns is a slip of the unwrapping.
_SLIP = 0.01
# A burst comes back to within this share of its largest step.
_RETURN = 0.3
# The step by which a weak burst comes back need only be this many times the scatter.
_WEAK = 3.0
# A burst of garbage takes in the steps at its edges that are this many times the scatter.
_RAGGED = 2.5
# If more of the samples than this lie in bursts, they are the signal's own pulses.
_MOST_OUTLIERS = 0.3
# An event is at most two bursts, with a few sound samples between them.
_LONGEST_EVENT = 2 * (LONGEST_BURST + 1) + _NEAR
# Ringing has at least this many outlying steps, and each follows from the two before it, all but
# for this share of their power. With fewer steps, garbage would often do so by chance.
_LEAST_RINGING, _UNPREDICTED = 6, 0.03
# So many jumps can make a staircase. A fault in that is this many times a tall stair.
_LEAST_STAIRS, _OVER_STAIRS = 10, 3.0


@dataclass(frozen=True)
class Fault:
    """The samples from `start` up to `stop` are wrong. With `has_step`, all later ones are offset.

    That is a jump if the offset proves larger than `least_jump`. A smaller one is left from a
    burst, and so is any next to an end of the recording.
    """

    start: int
    stop: int
    has_step: bool = False
    least_jump: float = math.inf


def find_faults(
    values: Floats, spacing: Floats, period: float | None
) -> tuple[list[Fault], Floats]:
    """Return the faults in order, and the values with the signal's slope carried across each.

    If the values were unwrapped by a `period`, a burst may have slipped by a multiple of that.
    """
    if len(spacing) < LEAST_STEPS:
        return [], values
    steps = steps_of(values, spacing)
    faults = _suspects(steps, period)
    if stair := _stair(values, faults, steps):
        steps = steps._replace(limit=np.maximum(steps.limit, _OVER_STAIRS * stair))
        faults = _suspects(steps._replace(scatter=np.maximum(steps.scatter, stair)), period)
    if not (faults := _isolated(faults, steps)):
        return [], values
    removed = np.zeros(len(spacing))
    for fault in faults:
        excess = steps.excess[fault.start - 1 : fault.stop]
        closing = 0.0 if fault.has_step else _without_turns(excess.sum(), period) / len(excess)
        removed[fault.start - 1 : fault.stop] = excess - closing
    return faults, values - np.append(0, np.cumsum(removed))


def _suspects(steps: Steps, period: float | None) -> list[Fault]:
    events = _unresolved(_events(steps), steps, period)
    faults = _faults(events, steps, period)
    if sum(x.stop - x.start for x in faults) > _MOST_OUTLIERS * len(steps.excess):
        return [_jump(event, steps) for event in events]
    return faults


def _stair(values: Floats, faults: list[Fault], steps: Steps) -> float:
    """Return the height of a tall stair if the signal moves only by its jumps, or else 0.

    A slow sensor in a fast log does, and so does a count of pulses. A square wave goes nowhere.
    """
    jumps = [x for x in faults if x.has_step]
    if len(jumps) < _LEAST_STAIRS:
        return 0.0
    heights = np.array([values[x.stop] - values[x.start - 1] for x in jumps])
    spreads = [np.ptp(values[a.stop : b.start]) for a, b in pairwise(jumps) if a.stop < b.start]
    is_flat = bool(spreads) and np.median(spreads) < np.median(steps.limit)
    goes_on = np.mean(np.diff(np.sign(heights)) == 0) > 0.5
    return float(np.quantile(np.abs(heights), 0.75)) if is_flat and goes_on else 0.0


def _events(steps: Steps) -> list[range]:
    """Return each range of steps that are outlying or near to it, or are of a value that sticks."""
    is_outlying = steps.is_outlying
    if not is_outlying.any():
        return []
    is_stuck = (steps.differences == 0) & (np.mean(steps.differences == 0) < _MOST_OUTLIERS)
    is_stuck = binary_opening(is_stuck, np.ones(2))
    is_weak = np.abs(steps.excess) > _RAGGED * steps.scatter
    places, events = np.flatnonzero(is_outlying | is_weak | is_stuck), []
    for group in np.split(places, np.flatnonzero(np.diff(places) > _NEAR) + 1):
        if len(outlying := group[is_outlying[group]]):
            # A plain jump or outlier has no ragged edge: there, a weak step is noise.
            is_ragged = len(outlying) > 2 or is_stuck[group].any()
            first, last = (group if is_ragged else outlying)[[0, -1]].tolist()
            events.append(range(max(first - int(is_stuck[first]), 0), last + 1))
    return events


def _unresolved(events: list[range], steps: Steps, period: float | None) -> list[range]:
    """Return the events that are not too long for a fault, nor a resolved edge, pulse or ring."""
    correlations, ragged, pulses = {}, set(), set()
    for event in (x for x in events if len(x) <= _LONGEST_EVENT and not _rings(x, steps)):
        rest = steps.over_line(steps.around(event, 2), 1)
        rest /= np.abs(rest).max() or 1.0
        # Garbage that is unwrapped can look like a smooth edge, but of whole turns.
        offset = steps.over_line(event, 0).sum()
        is_slip = abs(_without_turns(offset, period)) < abs(offset) * _SLIP
        correlations[event] = -1.0 if is_slip else rest[1:] @ rest[:-1] / (rest @ rest or 1.0)
        if len(sizes := np.abs(steps.outlying(event))) > 2:
            ragged.add(event)
            is_gentle = min(sizes[0], sizes[-1]) < sizes.max() / 2
            if correlations[event] > (_SHARP_PULSE if is_gentle else _PULSE):
                pulses.add(event)
    # One burst of garbage may look like a pulse by chance, so several events are judged together.
    if len(pulses) > max(1, len(ragged) / 2):
        return [x for x, value in correlations.items() if x not in pulses and value <= _RESOLVED]
    most = _RESOLVED if len(ragged) > 2 else _PULSE
    return [x for x, value in correlations.items() if value <= (most if x in ragged else _RESOLVED)]


def _rings(event: range, steps: Steps) -> bool:
    """Return whether the event is a damped oscillation, as after an impact."""
    if len(steps.outlying(event)) < _LEAST_RINGING:
        return False
    # The first step may hold only a part of the onset.
    rest = steps.over_line(steps.around(event, 2), 1)[min(event.start, 2) + 1 :]
    rest /= np.abs(rest).max() or 1.0
    earlier, later = np.column_stack([rest[:-2], rest[1:-1]]), rest[2:]
    unpredicted = later - earlier @ np.linalg.lstsq(earlier, later)[0]
    return bool(np.linalg.norm(unpredicted) < math.sqrt(_UNPREDICTED) * np.linalg.norm(later))


def _isolated(faults: list[Fault], steps: Steps) -> list[Fault]:
    """Return the faults with quiet steps beside them, which the flank of a sharp pulse lacks."""
    is_sound, kept = np.ones(len(steps.excess), bool), []
    for fault in faults:
        is_sound[fault.start - 1 : fault.stop] = False
    for fault in faults:
        span = range(fault.start - 1, fault.stop)
        around = steps.around(span, SIDE)
        beside = steps.over_line(around, 0)[is_sound[around.start : around.stop]]
        largest = np.abs(steps.excess[span.start : span.stop]).max()
        allowed = max(largest / _ISOLATION, _QUIET * steps.scatter[span.start])
        if np.sum((beside / allowed) ** 2) <= len(beside):
            kept.append(fault)
    return kept


def _faults(events: list[range], steps: Steps, period: float | None) -> list[Fault]:
    """Join each event to the one by which the signal comes back, or else call it a jump."""
    faults: list[Fault] = []
    for index, event in enumerate(events):
        free = faults[-1].stop if faults else 0
        if event.start < free:
            continue
        later = events[index + 1 : index + 1 + LONGEST_BURST]
        ends = [event.stop, *(x.stop for x in later if x.stop - event.start <= LONGEST_BURST + 1)]
        spans = (range(event.start, end) for end in reversed(ends))
        burst = next((span for span in spans if _comes_back(span, steps, period)), None)
        room = range(free, later[0].start if later else len(steps.excess))
        if burst := burst or _two_bursts(event, later, steps, period):
            faults.append(_burst(burst, steps, period))
        elif burst := _weak_burst(event, steps, room):
            faults.append(Fault(burst.start + 1, burst.stop))
        else:
            faults.append(_jump(event, steps))
    return faults


def _two_bursts(
    event: range, later: list[range], steps: Steps, period: float | None
) -> range | None:
    """Return the span of two bursts so near that one event ends the first and starts the second."""
    for span in (range(event.start, x.stop) for x in later[:2]):
        inside = slice(span.start, span.stop)
        apart = np.diff(np.flatnonzero(np.abs(steps.excess[inside]) > steps.limit[inside]))
        if len(apart) > 2 and apart.max() <= LONGEST_BURST and _comes_back(span, steps, period):
            return span
    return None


def _burst(span: range, steps: Steps, period: float | None) -> Fault:
    """Return the fault of a span that comes back, though perhaps with a smaller jump in it."""
    # The longer the span, the less sure is the slope across it.
    least_jump = len(span) * float(steps.limit[span.start])
    if _offset_after(span, steps, period) > least_jump:
        return Fault(span.start + 1, span.stop, True, least_jump)
    return Fault(span.start + 1, span.stop)


def _comes_back(span: range, steps: Steps, period: float | None) -> bool:
    largest = np.abs(steps.excess[span.start : span.stop]).max()
    return len(span) > 1 and _offset_after(span, steps, period) < _RETURN * largest


def _offset_after(span: range, steps: Steps, period: float | None) -> float:
    # The sum of all suits a value that sticks. That of the outlying ones has less noise.
    return min(
        abs(_without_turns(x.sum(), period))
        for x in (steps.over_line(span, 0), steps.outlying(span))
    )


def _weak_burst(event: range, steps: Steps, room: range) -> range | None:
    """Return the span of a burst whose other step is just within the limit, if there is one."""
    offset = steps.excess[event.start : event.stop].sum()
    first = max(event.stop - 1 - LONGEST_BURST, room.start)
    places = np.arange(first, min(event.start + LONGEST_BURST + 1, room.stop))
    places = places[(places < event.start) | (places >= event.stop)]
    left = np.abs(offset + steps.excess[places])
    fits = (left < abs(offset) / 2) & (np.abs(steps.excess[places]) > _WEAK * steps.scatter[places])
    if not fits.any():
        return None
    other = int(places[fits][left[fits].argmin()])
    return range(min(other, event.start), max(other + 1, event.stop))


def _jump(event: range, steps: Steps) -> Fault:
    largest = float(np.abs(steps.excess[event.start : event.stop]).max())
    least = max(_RETURN * largest, float(steps.limit[event.start]) / 2)
    is_near_end = min(event.stop, len(steps.excess) - event.start) <= LONGEST_BURST
    return Fault(event.start + 1, event.stop, True, math.inf if is_near_end else least)


def _without_turns(offset: float, period: float | None) -> float:
    return offset - period * round(offset / period) if period else offset
