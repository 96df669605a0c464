"""What is wanted of a design: the target, the band, the metric and the limits."""

import math
from dataclasses import dataclass
from typing import Any

from fbt_opt.model import checks

# The power of s that each target stands for.
TARGETS = {"differentiator": 1, "second-derivative": 2, "integrator": -1}
METRICS = ("E", "peak")
NARROWEST_BAND = 1e-6


@dataclass(frozen=True, kw_only=True)
class Spec:
    """A differentiator, second derivative or integrator to design or to score.

    `band` and `stopband` are fractions of Nyquist, or hertz once `fs` is given; the band
    defaults to all of it. `metric` defaults to "E", or to "peak" for the integrator.
    `max_noise_gain` is stated at T = 1, `max_phase_error` in degrees and `attenuation` in dB.
    `guard` keeps a search from hiding a resonance or a large gain above the band.

    >>> Spec(fs=360, band=45).edge == math.pi / 4
    True
    """

    target: str = "differentiator"
    band: float | None = None
    fs: float | None = None
    metric: str | None = None
    unit_slope: bool = False
    max_pole_radius: float | None = None
    max_noise_gain: float | None = None
    max_phase_error: float | None = None
    stopband: float | None = None
    attenuation: float | None = None
    guard: bool = True

    def __post_init__(self) -> None:
        checks.choice("target", self.target, TARGETS)
        if isinstance(self.band, tuple | list):
            raise checks.refuse("band", "be one upper edge, since it starts at DC", self.band)
        for name in ("band", "max_noise_gain", "max_phase_error", "stopband", "attenuation"):
            if getattr(self, name) is not None:
                self._set(name, checks.positive(name, getattr(self, name)))
        for name in ("unit_slope", "guard"):
            self._set(name, checks.flag(name, getattr(self, name)))
        if self.fs is not None:
            self._set("fs", checks.sample_rate(self.fs))
        if self.max_pole_radius is not None:
            if not 0 <= checks.real("max_pole_radius", self.max_pole_radius) <= 1:
                raise checks.refuse("max_pole_radius", "be from 0 to 1", self.max_pole_radius)
            self._set("max_pole_radius", float(self.max_pole_radius))
        self._check_metric()
        self._check_bands()

    @property
    def power(self) -> int:
        """The ideal response is (jω) to this power."""
        return TARGETS[self.target]

    @property
    def integrators(self) -> int:
        """How many poles at z = 1 the target calls for."""
        return max(0, -self.power)

    @property
    def nyquist(self) -> float:
        """The Nyquist frequency in the unit of `band`."""
        return 1.0 if self.fs is None else self.fs / 2

    @property
    def edge(self) -> float:
        """The band's edge in radians per sample."""
        return math.pi * ((self.band or self.nyquist) / self.nyquist)

    @property
    def stop_edge(self) -> float | None:
        """The stopband's edge in radians per sample."""
        return None if self.stopband is None else math.pi * (self.stopband / self.nyquist)

    @property
    def unit_gain(self) -> float:
        """The factor that turns a filter stated at T = 1 into one that works per second."""
        return float((self.fs or 1.0) ** self.power)

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _check_metric(self) -> None:
        if self.metric is None:
            self._set("metric", "peak" if self.integrators else "E")
        checks.choice("metric", self.metric, METRICS)
        if self.integrators:
            if self.metric == "E":
                raise checks.refuse("metric", "be peak for the integrator, whose E diverges", "E")
            reason = "for the integrator, whose noise gain is infinite"
            checks.unused(reason, max_noise_gain=self.max_noise_gain)

    def _check_bands(self) -> None:
        top = "1, as a fraction of Nyquist" if self.fs is None else f"{self.nyquist:g} Hz"
        band = self.nyquist if self.band is None else self.band
        self._set("band", band)
        if band > self.nyquist:
            hint = " (give `fs` to use hertz)" if self.fs is None else ", the Nyquist frequency"
            raise checks.refuse("band", f"be at most {top}{hint}", band)
        if band < NARROWEST_BAND * self.nyquist:
            raise checks.refuse("band", f"be at least {NARROWEST_BAND:g} of Nyquist", band)
        if self.stopband is None:
            checks.unused("unless `stopband` is given", attenuation=self.attenuation)
        elif self.attenuation is None:
            raise checks.refuse("attenuation", "be given, in dB, along with `stopband`", None)
        elif self.attenuation > 300:
            raise checks.refuse("attenuation", "be at most 300 dB", self.attenuation)
        elif band == self.nyquist:
            raise checks.refuse("stopband", "come with a `band` that ends below it", self.stopband)
        elif not band < self.stopband <= self.nyquist:
            rule = f"lie above the band's edge, {band:g}, and be at most {top}"
            raise checks.refuse("stopband", rule, self.stopband)
