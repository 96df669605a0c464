"""What the steps between stamps show of an uneven clock, and where it pauses or starts again.

Each rule stands under its own thresholds.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.clock.spacing import JITTER, LOST, doubles_are_rounding
from fbt_opt.signals.spool import BLOCK, Spool


@dataclass(frozen=True)
class StepPattern:
    """How a clock steps. Its `kind` is one of four.

    steady: most steps are within a factor of 2 of the median. variable: they are not.
    coarse: stamps repeat. bursts: they nearly do. For these two, a step up to `short_step` is none.
    `tick` is the median of the rest. `quantum` is the rounding, if steps take only two values.
    """

    kind: str
    tick: float
    short_step: float = 0.0
    quantum: float = 0.0

    @property
    def shares_stamps(self) -> bool:
        return self.kind in ("coarse", "bursts")


_SAMPLED_STEPS = 1 << 20


def sampled_steps(times: Spool) -> Floats:
    """Return the steps, or for a long recording those at the start of each block."""
    share = max(1024, _SAMPLED_STEPS * BLOCK // len(times))
    return np.concatenate([np.diff(time[: share + 1]) for _, time in times.blocks(overlap=1)])


_STEADY_SHARE, _STEADY_FACTOR = 0.8, 2.05


def as_stamped(steps: Floats, is_exact: bool) -> StepPattern:
    """Return the clock as steady or variable. Some of its steps must be positive."""
    moving = steps[steps > 0]
    tick = float(np.median(moving))
    if _share_near(moving, tick, _STEADY_FACTOR) < _STEADY_SHARE:
        return StepPattern("variable", tick)
    return StepPattern("steady", tick, quantum=0.0 if is_exact else _quantum(moving))


_FEWEST_REPEATS, _REPEATED_SHARE, _LIKE_TICKS = 3, 0.01, 2.2


def as_coarse(steps: Floats) -> StepPattern | None:
    """Return the clock as coarse, if stamps often repeat and move on by like steps."""
    repeats, moving = np.count_nonzero(steps == 0), steps[steps > 0]
    tick = float(np.median(moving))
    often = repeats >= max(_FEWEST_REPEATS, _REPEATED_SHARE * (repeats + len(moving)))
    is_steady = _share_near(moving, tick, _LIKE_TICKS) >= _STEADY_SHARE
    return StepPattern("coarse", tick) if often and is_steady else None


# Rows this much closer than the mean step are in one burst.
_WITHIN_BURST = 0.25
_FEWEST_WAITS, _MOST_WAITS, _LIKE_BURSTS = 6, 0.7, 0.9


def as_bursts(steps: Floats) -> StepPattern | None:
    """Return the clock as one of bursts, if rows come in groups of like size at like intervals."""
    steps = steps[steps >= 0]
    # The longest steps are left out of the mean, as they may be pauses.
    usual = np.sort(steps)[: len(steps) - 1 - len(steps) // 1000]
    short_step = _WITHIN_BURST * float(usual.mean()) if len(usual) else 0.0
    waits = steps[steps > short_step]
    if not _FEWEST_WAITS <= len(waits) <= _MOST_WAITS * len(steps):
        return None
    sizes = np.diff(np.flatnonzero(steps > short_step))
    alike = min(_share_near(each, np.median(each), _LIKE_TICKS) for each in (sizes, waits))
    return (
        StepPattern("bursts", float(np.median(waits)), short_step)
        if alike >= _LIKE_BURSTS
        else None
    )


# The smallest quantum that is looked for, in steps; the share of steps that must take the two
# values; and how near, in quanta, those values and their ratio must be.
_FINEST_QUANTUM, _ROUNDED_SHARE, _NEAR_VALUE, _NEAR_MULTIPLE = 0.01, 0.95, 0.1, 0.15


def _quantum(steps: Floats) -> float:
    """Return q if nearly all steps are m*q or (m + 1)*q, as those of rounded stamps are."""
    low, high = np.quantile(steps, [0.02, 0.98], method="nearest")
    quantum = float(high - low)
    if not _FINEST_QUANTUM * low < quantum < 1.2 * low:
        return 0.0
    is_low, is_high = (np.abs(steps - value) < _NEAR_VALUE * quantum for value in (low, high))
    multiple = low / quantum
    if (is_low | is_high).mean() < _ROUNDED_SHARE or abs(
        multiple - round(multiple)
    ) > _NEAR_MULTIPLE:
        return 0.0
    fewer = int(min(is_low.sum(), is_high.sum()))
    is_often = doubles_are_rounding(fewer, len(steps)) if round(multiple) == 1 else fewer > 1
    return quantum if is_often else 0.0


# The share of steps that must be this near a multiple, and the most that the median step may be.
_MULTIPLE_SHARE, _NEAR_WHOLE, _MOST_LOST = 0.95, 0.2, 4


def sampling_step(steps: Floats) -> float | None:
    """Return the step of which all are multiples, as they are when samples have been lost."""
    moving = steps[steps > 0]
    if not len(moving):
        return None
    shortest = np.quantile(moving, 1 - _MULTIPLE_SHARE, method="lower")
    step = float(np.median(moving[moving < 1.5 * shortest]))
    multiple = moving / step
    # An error in the step adds up over a long gap.
    is_whole = (np.abs(multiple - np.round(multiple)) < _NEAR_WHOLE) | (multiple > 2 * _MOST_LOST)
    fits = is_whole.mean() >= _MULTIPLE_SHARE and np.median(multiple) < _MOST_LOST + _NEAR_WHOLE
    return step if fits else None


_PARTS, _SHORTEST_PART = 8, 8


def keeps_pace(steps: Floats) -> bool:
    """Return whether the mean step is the same throughout, as a clock's is and a shaft's is not."""
    count = min(_PARTS, len(steps) // _SHORTEST_PART)
    if count < 2:
        return True
    means = np.array([part.mean() for part in np.array_split(steps, count)])
    size = len(steps) // count
    # Rounding moves a part's end by up to the range of the steps. Random steps add up, though
    # slowly, and changes between neighbouring sums of four show by how much.
    sums = steps[: len(steps) // 4 * 4].reshape(-1, 4).sum(axis=1)
    chance = 2 * np.ptp(steps) / size + 3 * np.diff(sums).std() / np.sqrt(8 * size)
    return bool(np.abs(means - steps.mean()).max() <= JITTER * steps.mean() + chance)


# A pause is a step this many times those around it, unless stamps repeat or steps are variable.
PAUSE = 5.5
_PAUSE_BY_KIND = {"coarse": 2.6, "variable": 20.0}
_NEIGHBOURS, _ROWS_TO_A_PAUSE = 5, 8


def find_breaks(times: Spool, steps: StepPattern, is_exact: bool) -> tuple[list[int], list[int]]:
    """Return the first row after each pause, and after each step back in time."""
    pauses: list[int] = []
    restarts: list[int] = []
    # Where rows share an exact count, a skip has lost a whole packet of them.
    ratio = LOST if is_exact and steps.shares_stamps else _PAUSE_BY_KIND.get(steps.kind, PAUSE)
    for start, time in times.blocks(overlap=1):
        step = np.diff(time)
        restarts += (start + 1 + np.flatnonzero(step < 0)).tolist()
        moving = np.flatnonzero(step > steps.short_step)
        long = np.flatnonzero(step[moving] > ratio * steps.tick)
        if not len(long):
            continue
        # Where the rate falls and stays low, or a simulator's steps grow, there is no pause.
        padded = np.pad(step[moving], _NEIGHBOURS, constant_values=steps.tick)
        around = sliding_window_view(padded, 2 * _NEIGHBOURS + 1)[long]
        before = np.median(around[:, :_NEIGHBOURS], axis=1)
        after = np.median(around[:, -_NEIGHBOURS:], axis=1)
        is_pause = step[moving[long]] > ratio * np.maximum(before, after)
        pauses += (start + 1 + moving[long[is_pause]]).tolist()
    # Where long steps are this common, they belong to the clock, and runs between would be no use.
    are_steps = steps.kind == "variable" and len(times) < _ROWS_TO_A_PAUSE * len(pauses)
    return [] if are_steps else pauses, restarts


def _share_near(values: np.ndarray, middle: float, factor: float) -> float:
    return float(((values >= middle / factor) & (values <= middle * factor)).mean())
