"""Choosing whether a column's dates have the day, the month or the year first."""

import math
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from fbt_opt.signals.advice import Doubt, Remedy
from fbt_opt.signals.clock.dates import DAY, DateReading, date_readings, dates_in, has_one_order
from fbt_opt.signals.clock.timeline import RATE_TOLERANCE
from fbt_opt.signals.tables.column import Column
from fbt_opt.signals.tables.table import Table

_YEAR = 365


@dataclass(frozen=True)
class DateOrder:
    """Which field comes `first`, and any `note` or `doubt` on that for the user."""

    first: str = "day"
    note: str = ""
    doubt: str = ""


def date_order(table: Table, column: Column, fs: float | None) -> DateOrder:
    """Return the order in which all the dates are real and their steps the most regular."""
    if column.kind != "stamp" or has_one_order(column.first_cell):
        return DateOrder()
    dates, rows = list[str](), 0
    for block in table.blocks():
        dates += dates_in(table.cells(block, column))
        rows += len(block)
    dates = [each for each, _ in groupby(dates)]
    best, *others = readings = date_readings(dates)
    # With several rows a day, a change of date is a short step or a pause, whichever is likelier.
    if others and rows < 2 * len(dates):
        fitting = [each for each in readings if fs and _has_rate(each, fs)]
        if fitting:
            best = fitting[0]
        elif rival := next((each for each in others if _is_as_likely(each, best)), None):
            return _in_doubt(table.name, column, best, rival)
    note = f"The dates in {column.label!r} were read with the year first."
    return DateOrder(best.first, note if best.first == "year" and len(dates) > 1 else "")


def _rate(reading: DateReading) -> float:
    """Return the mean rate in hertz, to six digits. Years differ in length."""
    step = np.polyfit(np.arange(len(reading.days)), reading.days, 1)[0]
    is_even = math.isclose(step, reading.step, rel_tol=RATE_TOLERANCE)
    return float(f"{1 / ((step if is_even else reading.step) * DAY):.6g}")


def _has_rate(reading: DateReading, fs: float) -> bool:
    return math.isclose(reading.step * DAY * fs, 1, rel_tol=RATE_TOLERANCE)


def _is_as_likely(rival: DateReading, best: DateReading) -> bool:
    """Return whether a rival reading is as regular as the best, in a way that data often are."""
    if rival.faults > best.faults:
        return False
    return "year" not in (rival.first, best.first) or rival.is_on_month_boundaries


def _in_doubt(name: str, column: Column, best: DateReading, rival: DateReading) -> DateOrder:
    """Refuse days that may be years. Days that may be months get the shorter step, and a doubt."""
    both = sorted([best.first, rival.first])
    fault = (
        f"dates in {column.label!r} are regular with the {both[0]} first and with the "
        f"{both[1]} first"
    )
    if rival.step >= _YEAR > best.step:
        remedies = (
            Remedy({"fs": _rate(each)}, f"the {each.first} is first") for each in (best, rival)
        )
        raise Doubt(f"{name}: the {fault}", *remedies, repair="write the years in four digits")
    doubt = (
        f"The {fault}. They were read with the {best.first} first, as steps of {best.step:.3g} d. "
        "To settle it, give `fs`, or write the year first and in four digits."
    )
    return DateOrder(best.first, doubt=doubt)
