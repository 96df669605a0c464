"""Finding outliers, bursts and jumps. Each is an outlier of the first difference, or a few of them.

The detector needs no model, since a fault would spoil that. It also gives a first repair, which
`repair.py` makes exact once there is a model. Step k lies between the samples k and k + 1.
"""

import math
import statistics
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation, binary_opening, median_filter

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.estimate.cleaning import quantum

#: The most samples in a row that count as outliers. More are two jumps.
LONGEST_BURST = 10

_LEAST_STEPS = 12
_SLOPE_WINDOW, _SCATTER_WINDOW, _SIDE = 7, 31, 5
# White noise gives its second difference this many times the scatter of its first.
_BEND = math.sqrt(3)
# The median and the upper quartile of the sizes of Gaussian values, over their RMS.
_MEDIAN, _QUARTILE = 0.674, 1.150
# Below this share of the signal, a difference is the rounding of arithmetic.
_ROUNDING = 1e-11
# Outlying steps this near each other are one event.
_NEAR = 3
# The correlation of neighbouring steps is about −0.5 in garbage, and 0.5 in a jump with one sample
# half way up. Past the first of these, an event is resolved. Past the second, one of several steps
# is probably a pulse. Past the third, so is one with a gentle end, like a heartbeat at 100 Hz.
_RESOLVED, _PULSE, _SHARP_PULSE = 0.55, 0.25, -0.15
# The steps beside a fault are this many times smaller, or within so many times the scatter.
_ISOLATION, _QUIET = 6.0, 2.2
_SLIP = 0.01
# A burst comes back to within this share of its largest step.
_RETURN = 0.3
# The step by which a weak burst comes back need only be this many times the scatter.
_WEAK = 3.0
# A burst of garbage takes in the steps at its edges that are this many times the scatter.
_RAGGED = 2.5
# If more of the samples than this lie in bursts, they are the signal's own pulses.
_MOST_OUTLIERS = 0.3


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


class Steps(NamedTuple):
    """The first `differences` of samples that lie `spacing` apart, which is 1 for even ones.

    The `excess` of each is over what its neighbours suggest, and is outlying past its `limit`.
    """

    differences: Floats
    spacing: Floats
    excess: Floats
    scatter: Floats
    limit: Floats

    @property
    def is_outlying(self) -> np.ndarray:
        return np.abs(self.excess) > self.limit

    def around(self, span: range, margin: int) -> range:
        """Return the span with a margin on each side, as far as there are steps."""
        return range(max(span.start - margin, 0), min(span.stop + margin, len(self.excess)))

    def outlying(self, span: range) -> Floats:
        """Return the excess of each outlying step of the span."""
        excess = self.excess[span.start : span.stop]
        return excess[np.abs(excess) > self.limit[span.start : span.stop]]

    def over_line(self, span: range, apart: int) -> Floats:
        """Return the steps of a span less the slope that runs from one side of it to the other."""
        before = slice(max(span.start - apart - _SIDE, 0), max(span.start - apart, 0))
        after = slice(span.stop + apart, span.stop + apart + _SIDE)
        slopes = (
            (self.differences[side] / self.spacing[side]).tolist() for side in (before, after)
        )
        sides = [statistics.median(side) for side in slopes if side] or [0.0]
        middles = span.start - apart - (_SIDE + 1) / 2, span.stop + apart + (_SIDE - 1) / 2
        inside = slice(span.start, span.stop)
        line = np.interp(span, middles, [sides[0], sides[-1]])
        return self.differences[inside] - line * self.spacing[inside]


def steps_of(values: Floats, spacing: Floats) -> Steps:
    """Measure the steps twice: the second time, without those near an outlying one."""
    differences = np.diff(values)
    steps = _measured(values, differences, spacing, np.ones(len(differences), bool))
    is_sound = ~binary_dilation(steps.is_outlying) if steps.is_outlying.any() else None
    if is_sound is None or is_sound.sum() < max(_LEAST_STEPS, len(is_sound) / 3):
        return steps
    return _measured(values, differences, spacing, is_sound)


def _measured(values: Floats, differences: Floats, spacing: Floats, is_sound: np.ndarray) -> Steps:
    def running_median(series: Floats, used: np.ndarray, window: int) -> Floats:
        medians = median_filter(series[used], window, mode="mirror")
        if len(medians) == len(differences):
            return np.asarray(medians)
        return np.interp(np.arange(len(differences)), np.flatnonzero(used), medians)

    slope = running_median(differences / spacing, is_sound, _SLOPE_WINDOW)
    excess = differences - slope * spacing
    # Second differences tell both the noise and how sharply the signal itself bends.
    bend = np.abs(np.diff(differences) - slope[1:] * np.diff(spacing))
    bend = np.append(bend, bend[-1]) / _BEND
    # Coloured noise bends less for its steps than white noise does, so the steps count too.
    quartile = max(np.quantile(np.abs(x[is_sound]), 0.75) for x in (bend, excess))
    overall = max(quartile / _QUARTILE, _least_scatter(values, bend))
    nearby = running_median(bend, is_sound, _SCATTER_WINDOW) / _MEDIAN
    # Over a gap, the slope is less sure.
    scatter = np.maximum(overall, nearby) * np.maximum(spacing, 1) ** 1.5
    # Gaussian noise passes this once in several thousand recordings.
    limit = (math.sqrt(2 * math.log(len(values))) + 1.5) * scatter
    return Steps(differences, spacing, excess, scatter, limit)


def find_faults(
    values: Floats, spacing: Floats, period: float | None
) -> tuple[list[Fault], Floats]:
    """Return the faults in order, and the values with the signal's slope carried across each.

    If the values were unwrapped by a `period`, a burst may have slipped by a multiple of that.
    """
    if len(spacing) < _LEAST_STEPS:
        return [], values
    steps = steps_of(values, spacing)
    events = _unresolved(_events(steps), steps, period)
    faults = _faults(events, steps, period)
    if sum(x.stop - x.start for x in faults) > _MOST_OUTLIERS * len(values):
        faults = [_jump(event, steps) for event in events]
    if not (faults := _isolated(faults, steps)):
        return [], values
    removed = np.zeros(len(spacing))
    for fault in faults:
        excess = steps.excess[fault.start - 1 : fault.stop]
        closing = 0.0 if fault.has_step else _without_turns(excess.sum(), period) / len(excess)
        removed[fault.start - 1 : fault.stop] = excess - closing
    return faults, values - np.append(0, np.cumsum(removed))


def _least_scatter(values: Floats, bend: Floats) -> float:
    """Return the scatter that rounding gives, even where most steps are exactly alike."""
    rounding = _ROUNDING * float(np.abs(values).max())
    moves = bend[bend > rounding]
    least = float(moves.min()) if 0 < len(moves) < len(bend) / 2 else 0.0
    # A ramp that is written to a few digits steps by one more of the last, now and then.
    last_digit = least if least < 0.01 * np.ptp(values) and len(moves) > 4 else 0.0
    return max(rounding, quantum(values) / 2, last_digit, 1e-300)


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
    """Return the events that are not too long for a fault, nor a resolved edge or pulse."""
    correlations, ragged, pulses = {}, set(), set()
    for event in (x for x in events if len(x) <= 2 * (LONGEST_BURST + 1)):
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


def _isolated(faults: list[Fault], steps: Steps) -> list[Fault]:
    """Return the faults with quiet steps beside them, which the flank of a sharp pulse lacks."""
    is_sound, kept = np.ones(len(steps.excess), bool), []
    for fault in faults:
        is_sound[fault.start - 1 : fault.stop] = False
    for fault in faults:
        span = range(fault.start - 1, fault.stop)
        around = steps.around(span, _SIDE)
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
        if burst := burst or _weak_burst(event, steps, room):
            faults.append(Fault(burst.start + 1, burst.stop))
        else:
            faults.append(_jump(event, steps))
    return faults


def _comes_back(span: range, steps: Steps, period: float | None) -> bool:
    excess = steps.excess[span.start : span.stop]
    # The sum of all suits a value that sticks. That of the outlying ones has less noise.
    left = min(
        abs(_without_turns(x.sum(), period))
        for x in (steps.over_line(span, 0), steps.outlying(span))
    )
    return len(span) > 1 and left < _RETURN * np.abs(excess).max()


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
