"""Asking the signals whether their rows were sampled when they are stamped, or evenly.

A signal can tell only if it is smooth enough. Where none can, or they disagree, the answer is None.
"""

from collections.abc import Iterable, Sequence
from enum import Enum, auto

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.clock.spacing import JITTER, LOST
from fbt_opt.signals.clock.steps import PAUSE


class Sampled(Enum):
    AS_STAMPED = auto()
    EVENLY = auto()


# A lost sample leaves no trace at a signal's peak, so a few smooth long steps show nothing.
_FEWEST_LONG_STEPS = 6


def gap_evidence(time: Floats, short_step: float, signals: Sequence[Floats]) -> Sampled | None:
    """Return whether time really passed in the steps over `short_step`, and little in the others.

    The long steps may be waits between packets, or a counter's skips.
    """
    steps = np.diff(time)
    long, short = (
        np.flatnonzero(steps > short_step),
        np.flatnonzero((steps >= 0) & (steps <= short_step)),
    )
    if not len(long) or len(short) < 2:
        return None
    long = long[steps[long] < PAUSE * np.median(steps[long])]
    # A value that changes only from packet to packet may describe the packet, not the samples.
    changing = [x for x in signals if np.nansum(np.abs(np.diff(x)[short])) > 0] or signals
    telling = [x for x in changing if not _counts_rows(x)] or changing
    rows_in_long_step = max(2, round(steps[long].mean() / steps[np.append(long, short)].mean()))
    even = np.arange(len(time), dtype=float)
    usable = np.isin(np.arange(len(steps)), np.append(long, short))

    def answer(x: Floats) -> Sampled | None:
        both = _by_change(x, long, short, rows_in_long_step), _by_roughness(x, time, even, usable)
        if Sampled.AS_STAMPED in both:
            return Sampled.AS_STAMPED
        return (
            Sampled.EVENLY if Sampled.EVENLY in both and len(long) >= _FEWEST_LONG_STEPS else None
        )

    return _unanimous(map(answer, telling))


def jitter_evidence(time: Floats, even: Floats, signals: Sequence[Floats]) -> Sampled | None:
    """Return whether the signals share the jitter or rounding by which `time` and `even` differ."""
    steps, even_steps = np.diff(time), np.diff(even)
    usable = (steps >= 0) & (even_steps > 0) & (even_steps < LOST * np.median(even_steps))
    return _unanimous(_by_roughness(x, time, even, usable) for x in signals)


def _counts_rows(x: Floats) -> bool:
    """A count of the rows is as smooth as can be, whenever they were taken."""
    return bool((x % 1 == 0).all() and np.ptp(np.diff(x)) == 0)


def _unanimous(answers: Iterable[Sampled | None]) -> Sampled | None:
    given = set(answers) - {None}
    return given.pop() if len(given) == 1 else None


# A difference of this many standard errors is no chance, and one of this factor is large.
_STANDARD_ERRORS, _LARGE_FACTOR = 4, 2
# A real gap adds at least 3/8 of what that many rows do, even in noise. This leaves a margin.
_SHARE_OF_EXPECTED = 0.25


@np.errstate(over="ignore", invalid="ignore")
def _by_change(x: Floats, long: np.ndarray, short: np.ndarray, rows: int) -> Sampled | None:
    """Compare a signal's change over each long step with that over a short step before it.

    If a long step is real, it lasts as long as `rows` rows do, and the change must show that.
    """
    change = np.abs(np.diff(x))
    long = long[np.isin(long - 1, short)]
    first = np.clip(long - rows // 2, 0, max(0, len(x) - 1 - rows))
    over_rows = np.abs(x[np.minimum(first + rows, len(x) - 1)] - x[first])
    changes = np.array([change[long], change[long - 1], over_rows])
    changes = changes[:, np.isfinite(changes).all(axis=0)]
    chance = np.diff(change[short])
    chance = chance[np.isfinite(chance)]
    if not changes.size or not len(chance):
        return None
    across, usual, expected = changes.mean(axis=1)
    margin = _STANDARD_ERRORS * chance.std() / np.sqrt(changes.shape[1]) + JITTER * usual
    is_large = not usual / _LARGE_FACTOR <= across <= usual * _LARGE_FACTOR
    is_as_expected = across - usual > _SHARE_OF_EXPECTED * abs(expected - usual)
    if abs(across - usual) > margin and (is_large or is_as_expected):
        return Sampled.AS_STAMPED
    would_show = expected - usual > 2 * margin
    return Sampled.EVENLY if would_show and not is_as_expected else None


_FEWEST_ROWS, _CLEARLY_LESS = 16, 0.4


def _by_roughness(x: Floats, stamped: Floats, even: Floats, usable: np.ndarray) -> Sampled | None:
    """Return on which of two time axes a signal is clearly the smoother, in the `usable` steps.

    A sample that is misplaced by e is off by slope * e. Fourth differences take away a smooth
    signal, and leave that error.
    """
    if len(x) < _FEWEST_ROWS:
        return None
    with np.errstate(all="ignore"):
        wobble = [np.diff(time, 4) / (time[4:] - time[:-4]) for time in (stamped, even)]
        errors = np.abs([np.diff(x, 4) - (x[4:] - x[:-4]) * each for each in wobble])
        # Only where the two axes differ can one of them be the better.
        weight = np.abs(wobble[0] - wobble[1])
    is_whole = np.convolve(~usable, np.ones(4), "valid") == 0
    known = is_whole & np.isfinite(errors).all(axis=0) & (weight > JITTER)
    if not known.any():
        return None
    as_stamped, evenly = errors[:, known] @ weight[known]
    if as_stamped < _CLEARLY_LESS * evenly:
        return Sampled.AS_STAMPED
    return Sampled.EVENLY if evenly < _CLEARLY_LESS * as_stamped and not _counts_rows(x) else None
