"""What kind of uneven clock a column of stamps shows, and where it pauses or starts again."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.recordings.spool import BLOCK, Spool

# A step of more than this many usual ones has lost a sample.
LOST = 1.75

_SURVEYED = 1 << 20
# A pause is a step this many times those around it, for each kind of clock.
_PAUSE = {"coarse": 2.6, "bursts": 5.5, "steady": 5.5, "variable": 20.0}
_NEIGHBOURS = 5
# Rows this much closer than the mean step were stamped on arrival, in one packet.
_BURST = 0.1
# Groups of this many steady rows are runs between pauses, unless the signals say otherwise.
_SHORTEST_RUN = 8


@dataclass(frozen=True)
class Steps:
    """The habits of a clock, whose `kind` is one of four.

    steady: most steps are within a factor of 2 of the median. variable: they are not.
    coarse: stamps repeat. bursts: they nearly do. For these two, a step up to `tie` is no step.
    `tick` is the median of the rest. `quantum` is the rounding, if steps take only two values.
    `packets` is another reading of a steady clock that pauses regularly.
    """

    kind: str
    tick: float
    tie: float = 0.0
    quantum: float = 0.0
    packets: Steps | None = None

    @property
    def shares_stamps(self) -> bool:
        return self.kind in ("coarse", "bursts")


def sampled_steps(times: Spool) -> Floats:
    """Return the steps, or for a long recording those at the start of each block."""
    share = max(1024, _SURVEYED * BLOCK // len(times))
    return np.concatenate([np.diff(time[: share + 1]) for _, time in times.blocks(overlap=1)])


def survey(steps: Floats, counts: bool) -> Steps:
    """Classify a clock by its steps, of which some are positive. One that `counts` is exact."""
    forward, moving = steps[steps >= 0], steps[steps > 0]
    tick = float(np.median(moving))
    repeats = len(forward) - len(moving)
    if repeats >= max(3, len(forward) / 100) and _share_near(moving, tick, 2.2) >= 0.8:
        return Steps("coarse", tick)
    packets = _packets(forward)
    is_steady = _share_near(moving, tick, 2.05) >= 0.8
    if packets and not (is_steady and (forward <= packets.tie).mean() >= 1 - 1 / _SHORTEST_RUN):
        return packets
    if not is_steady:
        return Steps("variable", tick)
    return Steps("steady", tick, quantum=0.0 if counts else _quantum(moving), packets=packets)


def find_breaks(times: Spool, steps: Steps) -> tuple[list[int], list[int]]:
    """Return the first row after each pause, and after each step back in time."""
    pauses: list[int] = []
    restarts: list[int] = []
    ratio = _PAUSE[steps.kind]
    for start, time in times.blocks(overlap=1):
        step = np.diff(time)
        restarts += (start + 1 + np.flatnonzero(step < 0)).tolist()
        moving = np.flatnonzero(step > steps.tie)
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
    return pauses, restarts


def _packets(steps: Floats) -> Steps | None:
    """Return the clock as one of bursts, if rows come in groups of like size at like intervals."""
    # The longest steps are left out of the mean, as they may be pauses.
    usual = np.sort(steps)[: len(steps) - 1 - len(steps) // 1000]
    tie = _BURST * float(usual.mean()) if len(usual) else 0.0
    long = steps[steps > tie]
    if not _NEIGHBOURS < len(long) <= 0.7 * len(steps):
        return None
    sizes, between = np.diff(np.flatnonzero(steps > tie)), float(np.median(long))
    alike = min(_share_near(sizes, float(np.median(sizes)), 2.2), _share_near(long, between, 2.2))
    return Steps("bursts", between, tie) if alike >= 0.9 else None


def _share_near(values: np.ndarray, middle: float, factor: float) -> float:
    return float(((values >= middle / factor) & (values <= middle * factor)).mean())


def _quantum(steps: Floats) -> float:
    """Return q if nearly all steps are m*q or (m + 1)*q, as those of rounded stamps are."""
    low, high = np.quantile(steps, [0.02, 0.98], method="nearest")
    quantum = float(high - low)
    if not 0.01 * low < quantum < 1.2 * low:
        return 0.0
    is_low, is_high = (np.abs(steps - value) < 0.1 * quantum for value in (low, high))
    multiple = low / quantum
    if (is_low | is_high).mean() < 0.95 or abs(multiple - round(multiple)) > 0.15:
        return 0.0
    # A double step now and then is a lost sample.
    enough = max(4, len(steps) / 10) if round(multiple) == 1 else 2
    return quantum if min(is_low.sum(), is_high.sum()) >= enough else 0.0
