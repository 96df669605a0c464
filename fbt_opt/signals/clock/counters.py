"""Columns that count samples, and how to tell them from signals that rise."""

import math
from collections.abc import Sequence

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.advice import Doubt
from fbt_opt.signals.clock.dates import first_readings
from fbt_opt.signals.clock.evidence import Sampled, gap_evidence
from fbt_opt.signals.clock.options import EVEN_ROWS
from fbt_opt.signals.clock.spacing import LOST
from fbt_opt.signals.clock.stamps import Stamps
from fbt_opt.signals.clock.steps import PAUSE, keeps_pace, sampling_step
from fbt_opt.signals.spool import Spool
from fbt_opt.signals.tables.column import Column

# A counter rises by its own step in at least this share of the rows, even if it wraps or skips.
_USUAL_SHARE = 0.7
# Skips in under this share of the steps are lost samples. More may have another cause.
_RARE_SKIPS = 0.05


def steps_by_one(values: Floats) -> bool:
    """Return whether the values nearly always rise by 1."""
    values = values[~np.isnan(values)]
    return len(values) > 2 and bool((np.diff(values) == 1).mean() >= _USUAL_SHARE)


def tally_counts_rows(tally: Column, times: Sequence[Column], signals: Sequence[Column]) -> bool:
    """Return whether a column such as `ticks` may count samples, and is not an encoder's signal.

    It must rise by 1 in every row, or by one step but for skips like those of lost samples.
    """
    steps = np.diff(tally.values)
    own = sampling_step(steps)
    if own is None or (steps == 0).any() or (times and own != 1):
        return False
    skips = np.flatnonzero(steps > LOST * own)
    if not len(skips) or not (times or signals):
        return own == 1 and not len(skips)
    witnesses = [first_readings(column) for column in times or signals]
    if shown := gap_evidence(tally.values, LOST * own, witnesses):
        return shown is Sampled.AS_STAMPED
    return not times and _are_at_random(skips, len(steps)) and keeps_pace(steps[steps > 0])


def how_sampled(stamps: Stamps, column: Column) -> Sampled | None:
    """Return whether rows were sampled as a column says, which is not named as time.

    None means that it probably skips lost samples, though the signals cannot confirm that.
    """
    steps = stamps.steps[stamps.steps >= 0]
    if stamps.trust_remedy is None or not steps.any():
        return Sampled.AS_STAMPED
    own = sampling_step(steps)
    short_step = LOST * own if own else PAUSE * float(np.median(steps[steps > 0]))
    skips = np.flatnonzero(steps > short_step)
    if not keeps_pace(steps[steps <= short_step]):
        problem = "rises at a changing pace"
    else:
        shown = (
            gap_evidence(stamps.first_times, short_step, stamps.first_values)
            if len(skips)
            else None
        )
        if shown is Sampled.EVENLY:
            return shown
        if len(skips) < _RARE_SKIPS * len(steps):
            return Sampled.AS_STAMPED
        # A signal may be computed from an encoder's count, and then follows it.
        may_be_encoder = column.meaning.is_tally and "counter" not in column.meaning.words
        if not may_be_encoder and (shown or _are_at_random(skips, len(steps))):
            return shown
        problem = f"skips in {len(skips) / len(steps):.0%} of its steps"
    raise Doubt(
        f"{stamps.table.name}: {column.label!r} {problem}, so it may or may not show when the "
        "rows were sampled",
        stamps.trust_remedy,
        EVEN_ROWS,
    )


def _are_at_random(skips: np.ndarray, steps: int) -> bool:
    """Losses come at random. Other packets, or an encoder's extra counts, come regularly."""
    between = np.diff(skips)
    if len(between) < 2:
        return True
    return bool(np.ptp(between) > 2 or max(skips[0], steps - skips[-1]) > 2 * between.max())


# Fewer values than this in one turn of a counter are more likely to label channels.
_SMALLEST_MODULUS = 4
_FALLS_FROM_ONE_TOP = 3


def wrap_modulus(counts: Spool) -> float | None:
    """Return how many values a counter has, if it wraps rather than starts a new trial."""
    tops: set[float] = set()
    low, high, falls = math.inf, -math.inf, 0
    for _, count in counts.blocks(overlap=1):
        before_fall = count[:-1][np.diff(count) < 0]
        tops.update(np.unique(before_fall)[:2].tolist())
        low, high, falls = min(low, count.min()), max(high, count.max()), falls + len(before_fall)
    modulus = high - low + 1
    if not falls or modulus < _SMALLEST_MODULUS:
        return None
    full_register = math.log2(modulus) % 1 == 0 or (low == 0 and math.log10(modulus) % 1 == 0)
    has_one_top = falls >= _FALLS_FROM_ONE_TOP and tops == {high}
    return float(modulus) if full_register or has_one_top else None


def unwrap_counter(counts: Spool, modulus: float) -> Spool:
    total, last = Spool(), counts.read(0, 1)
    for _, count in counts.blocks():
        count = np.unwrap(np.append(last, count), period=modulus)[1:]
        total.append(count)
        last = count[-1:]
    return total
