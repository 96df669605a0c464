"""From stamps to a timeline: whether they are even, and if not, whether they are believed.

Rows are moved from their stamps only on evidence:

    the stamps          the rows are spread evenly
    repeat              unless the rows are copies of each other
    look rounded        unless the signals follow the stamps
    come in bursts      if the signals run on evenly, or cannot tell and the stamps are of arrival
    jitter              if the signals run on evenly, and each late stamp is made up for
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.advice import Doubt, Refusal, Remedy
from fbt_opt.signals.clock import evidence
from fbt_opt.signals.clock.evidence import Sampled
from fbt_opt.signals.clock.grid import on_grid, step_range
from fbt_opt.signals.clock.options import EVEN_ROWS
from fbt_opt.signals.clock.retiming import retime, sample_numbers
from fbt_opt.signals.clock.spacing import JITTER, LOST, Spacing, Uneven, measure_spacing
from fbt_opt.signals.clock.stamps import Stamps
from fbt_opt.signals.clock.steps import StepPattern, as_bursts, as_coarse, as_stamped, find_breaks
from fbt_opt.signals.clock.timeline import Run, Timeline
from fbt_opt.signals.spool import Spool


def timeline_of(
    stamps: Stamps, strict: bool, seconds: float | None, is_exact: bool = False
) -> Timeline:
    """Return the timeline of two or more stamps, whose unit is `seconds` long if that is known."""
    times, rows = stamps.times, range(len(stamps.times))
    spacing = measure_spacing(times, rows, is_exact)
    if isinstance(spacing, Spacing) and spacing.is_rounded and _follow_stamps(stamps, None):
        spacing, is_exact = measure_spacing(times, rows, is_exact=True), True
    if isinstance(spacing, Spacing):
        return Timeline(spacing=spacing)
    if strict:
        raise Refusal(unevenness(stamps, spacing), Remedy({"strict": None}), EVEN_ROWS)
    _check_direction(stamps)
    if not is_exact:
        _check_ticks(stamps)
    return _uneven_timeline(stamps, seconds, is_exact)


def unevenness(stamps: Stamps, fault: Uneven) -> str:
    return f"{stamps.place(fault.row)}: {fault.problem}. Samples must be evenly spaced in time"


def _uneven_timeline(stamps: Stamps, seconds: float | None, is_exact: bool) -> Timeline:
    times, steps = stamps.times, _classify(stamps, seconds, is_exact)
    if steps.quantum and _follow_stamps(stamps, steps):
        steps, is_exact = replace(steps, quantum=0.0), True
    pauses, restarts = find_breaks(times, steps, is_exact)
    edges = sorted([0, *pauses, *restarts, len(times)])
    runs = [_run(times, range(*ends), is_exact) for ends in pairwise(edges)]

    spread = retime(times, runs, steps) if steps.shares_stamps or steps.quantum else None
    timeline = on_grid(*(spread or (times, runs)), steps.kind)
    if timeline is None:
        raise Refusal(f"{stamps.place(1)}: time never advances between its jumps", EVEN_ROWS)
    if steps.kind == "coarse" and stamps.rows_are_copies():
        timeline = replace(timeline, times=times, runs=runs, step_range=step_range(times, runs))
        timeline = timeline.noting("Rows that share a stamp are copies, and count as one sample.")
    elif spread:
        timeline = timeline.noting(_coarse_note(steps, stamps.steps))
    elif steps.kind == "steady" and _only_stamps_jitter(stamps, timeline):
        timeline = _without_jitter(timeline)
    breaks = _break_notes(times, steps, pauses, restarts, stamps.place)
    return replace(timeline, findings=(*timeline.findings, *breaks))


def _classify(stamps: Stamps, seconds: float | None, is_exact: bool) -> StepPattern:
    """Return the kind of clock that the stamps and the signals show."""
    coarse, plain = as_coarse(stamps.steps), as_stamped(stamps.steps, is_exact)
    bursts = None if is_exact else as_bursts(stamps.steps)
    # The stamps within a burst may be coarse too. If they all repeat, it is only a coarse clock.
    if bursts is None or (coarse and coarse.tick > bursts.short_step):
        return coarse or plain
    return bursts if _arrived_in_packets(stamps, bursts, plain, seconds) else coarse or plain


# Packets come within this many seconds of each other. A logger that sleeps waits longer.
_LONGEST_WAIT = 2.0
# So many steady rows together are a run in their own right.
_SHORTEST_RUN = 8
# With no word from the signals, rows must be this much closer than the mean step to be a packet.
_TIGHT_BURST = 0.1


def _arrived_in_packets(
    stamps: Stamps, bursts: StepPattern, plain: StepPattern, seconds: float | None
) -> bool:
    """Return whether bursts of rows were sampled evenly, and stamped as each packet came."""
    steps = stamps.steps[stamps.steps >= 0]
    within, waits = steps[steps <= bursts.short_step], steps[steps > bursts.short_step]
    sleeps = bursts.tick * (seconds or 0) >= _LONGEST_WAIT
    are_runs = plain.kind == "steady" and len(steps) >= _SHORTEST_RUN * len(waits)
    shown = evidence.gap_evidence(stamps.first_times, bursts.short_step, stamps.first_values)
    if shown is not None:
        return shown is Sampled.EVENLY and not (are_runs and sleeps)
    if are_runs or sleeps or within.mean() > _TIGHT_BURST * steps.mean():
        return False
    # A schedule repeats its steps exactly, and arrivals do not.
    if within.std() > JITTER * within.mean():
        return True
    if stamps.trust_remedy is None:
        return False
    raise Doubt(
        f"{stamps.table.name}: the stamps come in bursts of {len(steps) / len(waits):.3g} rows, "
        "and the signals do not show whether the sampling did",
        stamps.trust_remedy,
        EVEN_ROWS,
    )


def _follow_stamps(stamps: Stamps, steps: StepPattern | None) -> bool:
    """Return whether the signals show that stamps which look rounded are exact."""
    time = stamps.first_times
    numbers = sample_numbers(time, steps) if steps else np.arange(len(time), dtype=float)
    return evidence.jitter_evidence(time, numbers, stamps.first_values) is Sampled.AS_STAMPED


# Neighbouring steps have a correlation of -0.5 if stamps are late at random, and of 0 if the rows
# themselves come at random.
_JITTER_CORRELATION = -0.2


def _only_stamps_jitter(stamps: Stamps, timeline: Timeline) -> bool:
    """Return whether rows were sampled evenly, with none lost, and only stamped unevenly."""
    if timeline.step_range[1] > LOST * timeline.spacing.step:
        return False
    count = min(len(timeline.runs[0].rows), len(stamps.first_times))
    time, signals = stamps.first_times[:count], [x[:count] for x in stamps.first_values]
    if count < 5 or np.median(np.abs(np.diff(time, 4))) < JITTER * np.median(time[4:] - time[:-4]):
        return False
    late = np.diff(time) - np.diff(time).mean()
    if late[1:] @ late[:-1] > _JITTER_CORRELATION * (late @ late):
        return False
    even = np.arange(count, dtype=float)
    return evidence.jitter_evidence(time, even, signals) is Sampled.EVENLY


def _without_jitter(timeline: Timeline) -> Timeline:
    assert timeline.times is not None
    step = timeline.spacing.step
    spread = retime(timeline.times, list(timeline.runs), StepPattern("steady", step))
    times, runs = spread or (timeline.times, timeline.runs)
    low, high = (each / step for each in timeline.step_range)
    return replace(timeline, times=times, runs=runs).noting(
        f"The stamps jitter, with steps of {low:.3g} to {high:.3g} times the usual one, but "
        "the signals show that the sampling did not. The rows were spread evenly in time."
    )


_FORWARD_FOR_EACH_BACK = 3


def _check_direction(stamps: Stamps) -> None:
    steps, place = stamps.steps, stamps.place
    forward, backward = int((steps > 0).sum()), int((steps < 0).sum())
    if not (forward or backward):
        raise Refusal(f"{place(1)}: the time stamp is repeated throughout", EVEN_ROWS)
    if _FORWARD_FOR_EACH_BACK * backward > forward:
        raise Refusal(
            f"{place(1 + int(np.argmax(steps < 0)))}: time runs backwards, here and in "
            f"{backward / len(steps):.0%} of the steps",
            replace(EVEN_ROWS, when="the rows are in order, and were sampled evenly"),
            repair="sort the rows by time",
        )


_FEW_TICKS = 2


def _check_ticks(stamps: Stamps) -> None:
    """Refuse stamps so coarse that they show next to nothing of the rate."""
    if np.count_nonzero(stamps.steps) > _FEW_TICKS:
        return
    times = stamps.times
    ticks = sum(np.count_nonzero(np.diff(time)) for _, time in times.blocks(overlap=1))
    if ticks <= _FEW_TICKS and ticks < len(times) - 1:
        raise Refusal(
            f"{stamps.place(1)}: the time stamp changes only {'once' if ticks == 1 else 'twice'} "
            f"in {len(times):,} rows, which gives no rate",
            EVEN_ROWS,
        )


def _run(times: Spool, rows: range, is_exact: bool) -> Run:
    spacing = measure_spacing(times, rows, is_exact) if 1 < len(rows) < len(times) else None
    return Run(rows, spacing if isinstance(spacing, Spacing) else None)


def _coarse_note(steps: StepPattern, sampled: Floats) -> str:
    if not steps.shares_stamps:
        return (
            f"The stamps are rounded, so that steps vary by {steps.quantum / steps.tick:.0%}. "
            "The rows were spread evenly between them."
        )
    how = "repeat" if steps.kind == "coarse" else "come in bursts"
    share = (np.abs(sampled) <= steps.short_step).mean()
    return (
        f"The stamps are coarse: they {how}, in {share:.0%} of the steps. The rows were taken as "
        "samples of one steady instrument, and spread evenly between the stamps."
    )


def _break_notes(
    times: Spool,
    steps: StepPattern,
    pauses: list[int],
    restarts: list[int],
    place: Callable[[int], str],
) -> list[str]:
    notes = []
    if pauses:
        length, row = max((times.at(row) - times.at(row - 1), row) for row in pauses)
        count = "is a pause," if len(pauses) == 1 else f"are {len(pauses):,} pauses, the longest"
        notes.append(
            f"There {count} of {length / steps.tick:,.0f} usual steps, before {place(row)}. "
            "The filter starts afresh after a pause."
        )
    if restarts:
        more = f" and at {len(restarts) - 1:,} more rows" if len(restarts) > 1 else ""
        notes.append(f"Time starts again at {place(restarts[0])}{more}, and so does the filter.")
    return notes
