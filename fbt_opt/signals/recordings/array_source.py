"""Arrays in memory as signals with their clock."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fbt_opt.model import checks
from fbt_opt.signals.recordings.clock_reading import ClockOptions, timeline_of
from fbt_opt.signals.recordings.column_names import TIME_UNITS
from fbt_opt.signals.recordings.recording import Column
from fbt_opt.signals.recordings.source import Rows, Source
from fbt_opt.signals.recordings.spool import Spool
from fbt_opt.signals.recordings.timeline import Timeline


class ArraySource(Source):
    """One row of `values` for each signal, taken at `time` (in seconds by default) or evenly."""

    _overrule = ", or leave out `time`"

    def __init__(self, values: np.ndarray, time: Any, options: ClockOptions) -> None:
        self._values, timeline = values, Timeline()
        if time is not None:
            if getattr(getattr(time, "dtype", None), "kind", "") in ("m", "M"):
                checks.unused("when `time` holds dates or durations", time_unit=options.time_unit)
                time = _seconds(time)
            stamps = checks.number_array("time", time)
            if stamps.shape != values.shape[1:] or stamps.imag.any():
                raise checks.refuse("time", f"be {values.shape[1]} real numbers", time)
            times = Spool()
            times.append(stamps.real)
            timeline = timeline_of(times, "sample {}".format, options.strict)
            timeline = timeline.in_unit(TIME_UNITS[options.time_unit or "s"], "time")
        signals = [
            Column(index, f"signal {index}", "", "number", ()) for index in range(len(values))
        ]
        super().__init__(signals, timeline, options)

    def _read(self) -> Iterator[Rows]:
        yield Rows(range(self._values.shape[1]), list(self._values))


def _seconds(time: Any) -> np.ndarray:
    """Return NumPy's or pandas' dates or durations as seconds from the first."""
    import pandas as pd

    try:
        stamps = pd.Series(time)
        return np.asarray((stamps - stamps.iloc[0]) / pd.Timedelta(seconds=1), float)
    except (TypeError, ValueError, IndexError):
        raise checks.refuse("time", "be one row of dates, or of fixed durations", time) from None
