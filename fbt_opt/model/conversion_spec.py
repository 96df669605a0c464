"""What is wanted of a digital filter that stands in for an analog filter or a tabulated one."""

import math
from dataclasses import dataclass

import numpy as np

from fbt_opt.model import checks
from fbt_opt.model.spec import NARROWEST_BAND, check_delay

MAX_DEAD_SAMPLES = 200
DEFAULT_BAND = 0.9
DEFAULT_FLOOR = 80.0


@dataclass(frozen=True, kw_only=True)
class ConversionSpec:
    """A response to match at the rate `fs`, over `band` (low, high) in hertz.

    Gains more than `floor` dB below the passband count as equal to that level. The response has a
    pure delay of `dead_time` seconds. The complex error is measured against it delayed by `delay`
    samples more, or by the best delay if that is "free". With `band_only`, a fit need match nothing
    outside the band, nor the exact gain at DC.
    """

    fs: float
    band: tuple[float, float]
    floor: float = DEFAULT_FLOOR
    metric: str = "max_error_db"
    delay: float | str = 0.0
    dead_time: float = 0.0
    band_only: bool = False

    def __post_init__(self) -> None:
        fs = checks.sample_rate(self.fs)
        if not isinstance(self.band, tuple | list | np.ndarray) or len(self.band) != 2:
            raise checks.refuse("band", "be a low and a high edge in hertz", self.band)
        low, high = (checks.real("band", edge) for edge in self.band)
        if not 0 <= low < high <= fs / 2:
            rule = f"have 0 <= low < high <= {fs / 2:g} Hz, the Nyquist frequency"
            raise checks.refuse("band", rule, (low, high))
        if high < NARROWEST_BAND * fs / 2:
            raise checks.refuse("band", f"reach {NARROWEST_BAND:g} of Nyquist", (low, high))
        if checks.positive("floor", self.floor) > 300:
            raise checks.refuse("floor", "be at most 300 dB", self.floor)
        checks.choice("metric", self.metric, ("max_error_db", "complex_error"))
        if not 0 <= checks.real("dead_time", self.dead_time) * fs <= MAX_DEAD_SAMPLES:
            rule = f"be from 0 to {MAX_DEAD_SAMPLES / fs:g} s, which is {MAX_DEAD_SAMPLES} samples"
            raise checks.refuse("dead_time", rule, self.dead_time)
        checks.flag("band_only", self.band_only)
        self.__dict__.update(fs=fs, band=(low, high), floor=float(self.floor))
        self.__dict__.update(delay=check_delay(self.delay), dead_time=float(self.dead_time))

    @property
    def minds_phase(self) -> bool:
        """Whether the metric is the complex error."""
        return self.metric == "complex_error"

    @property
    def integrators(self) -> int:
        """How many poles at z = 1 the response calls for."""
        return 0

    @property
    def edges(self) -> tuple[float, float]:
        """The band's edges in radians per sample."""
        low, high = self.band
        return math.pi * (2 * low / self.fs), math.pi * (2 * high / self.fs)
