"""H(s) = sⁿ: a differentiator, a second derivative, an integrator, or any other real power."""

import dataclasses
import math
from functools import cached_property
from typing import Any

import numpy as np

from fbt_opt.families import FIR, TRANSFORMS
from fbt_opt.model import checks
from fbt_opt.model.arrays import DB_PER_NEPER, Floats
from fbt_opt.model.constraint import Constraint
from fbt_opt.model.filter import Filter
from fbt_opt.model.limits import LIMIT_KEYWORDS, LIMITS
from fbt_opt.model.scores import SCORES, Trait
from fbt_opt.model.spec import Spec
from fbt_opt.model.words import both_edges
from fbt_opt.targets.target import GUARD_OVERSHOOT, Target

GUARD_RADIUS = 0.98

# Where no limit says otherwise. A pole nearer the circle than this takes 50,000 samples to settle.
_LARGEST_RADIUS = 0.9999
# Rounding splits a double pole by about the square root of the machine's precision.
_RADIUS_MARGIN = 1e-7
# Roots that are within this share of the band's edge from z = 1 were meant to be there.
_LARGEST_LEAK = 1e-3


class PowerTarget(Target):
    """The target of a Spec.

    The roots at s = 0 of a whole power become roots exactly at z = 1. But on a band with a lower
    edge an integrator's do not, so that it leaks, and nor do any with `band_only`.
    """

    spec: Spec
    tunes_gain = True
    # Errors below this are rounding.
    close_enough = 1e-14
    gain_scale = "linear"
    report_columns = (
        *("E", "peak", "lower_bound", "I", "d", "N", "multiplier"),
        *("slope", "noise_gain", "pole_radius"),
    )

    def __init__(self, spec: Spec, keeps_notches: bool = False) -> None:
        power = spec.power
        self.spec, self.metric = spec, str(spec.metric)
        self.name = spec.target if spec.exponent is None else f"s^{power:g} filter"
        self.ideal = power, spec.fs
        self.low, self.high, self.stop_edge = spec.low_edge, spec.edge, spec.stop_edge
        self.dc_order = self.unit_power = power
        self.fixes_dc_gain = spec.unit_slope
        self.delay = None if spec.delay == "free" else float(spec.delay or 0)
        self._notches = int(power) if power > 0 and power % 1 == 0 else 0
        is_free_below = spec.band_only and self.low > 0
        self._dc_roots = 0 if is_free_below else self._notches - spec.integrators
        zero_count = self._notches if keeps_notches or not is_free_below else 0
        self.fixed_zeros = np.zeros(max(zero_count, int(spec.block_dc)))
        self.fixed_poles = np.zeros(spec.integrators)
        # Linear phase suits only a whole power, and an FIR filter has no poles at z = 1.
        has_fir = power % 1 == 0 and not spec.integrators
        self.families = (*(TRANSFORMS if self._dc_roots else ()), "rational", *[FIR] * has_fir)
        if self.low and not spec.band_only:
            zeros = ["the zeros at DC"] if self._notches else []
            self.beyond_band = (*zeros, "the cap on gain below the band")
        self.constraints = _constraints(spec)

        loosest = max(_LARGEST_RADIUS, 1 - (self.low or self.high) / 1000)
        allowed = self.limit_on("pole_radius")
        radius = loosest if allowed is None else min(loosest, allowed)
        self.radius = max(0.0, radius - _RADIUS_MARGIN)

        has = {
            Trait.POWER_OF_S: True,
            Trait.PHASE: True,
            Trait.MATCHED_DELAY: spec.delay is not None,
            Trait.DC_ROOTS: self._dc_roots != 0,
            Trait.STOPBAND: spec.stopband is not None,
            Trait.ABOVE_BAND: self.high < math.pi,
            Trait.BELOW_BAND: self.low > 0,
        }
        self.traits = {trait for trait, holds in has.items() if holds}
        for keyword, limit in LIMIT_KEYWORDS.items():
            if (score := SCORES[limit.score]).needs not in (None, Trait.ANY, *self.traits):
                reason = f"for this target and band, which have no {score.label}"
                checks.unused(reason, **{keyword: getattr(spec, keyword)})

    @property
    def power_of_F(self) -> int:
        return self._dc_roots or super().power_of_F

    @cached_property
    def with_notches(self) -> Target | None:
        is_without = len(self.fixed_zeros) < self._notches
        return PowerTarget(self.spec, keeps_notches=True) if is_without else None

    def with_exact_dc_roots(self, filt: Filter) -> Filter:
        """Return `filt` with the roots that rounding has just moved off z = 1 put back there.

        Left as they are, they would decide the slope and the phase from a tiny range next to DC.
        """
        zeros, poles, gain = filt.zpk
        roots = zeros if self._dc_roots > 0 else poles
        nearest = np.argsort(np.abs(roots - 1))[: abs(self._dc_roots)]
        off = nearest[roots[nearest] != 1]
        if not len(off):
            return filt
        leak = np.abs(np.poly((roots[off] - 1) / self.high))[1:]
        if leak.max() > _LARGEST_LEAK or roots[off].imag.sum():
            return filt
        roots[off] = 1
        return Filter(zeros, poles, gain, filt.fs)

    def log_magnitude(self, omega: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return self.dc_order * np.log(omega)

    def phase(self, omega: Floats) -> Floats:
        return np.full(len(omega), self.dc_order * math.pi / 2)

    def free_log_magnitude(self, omega: Floats) -> Floats:
        if self._dc_roots:
            return -self.dc_order * np.log(np.sinc(omega / math.tau))
        # Below the band only the scale matters, and it must stay finite.
        omega = np.maximum(omega, self.low)
        return self.log_magnitude(omega) - self.fixed_log_magnitude(omega)

    def free_phase(self, omega: Floats) -> Floats:
        # Each root at z = 1 turns the phase by 90°, but is half a sample late.
        count = len(self.fixed_zeros) - len(self.fixed_poles)
        return count * omega / 2 + (self.dc_order - count) * math.pi / 2

    def exact_gain(self, mp: Any, omega: Any) -> Any:
        return omega**self.dc_order

    def gain_mask(self, omega: Floats) -> Floats:
        gain_mask = np.full(len(omega), np.inf)
        if (below := self.limit_on("gain_below_band")) is not None:
            gain_mask[omega < self.low] = self.dc_order * math.log(self.low) + math.log(below)
        if (overshoot := self.limit_on("overshoot")) is not None:
            above = omega > self.high
            gain_mask[above] = self.log_magnitude(omega[above]) + math.log(overshoot)
        if self.stop_edge is not None and self.spec.attenuation is not None:
            stopped = self.dc_order * math.log(self.high) - self.spec.attenuation / DB_PER_NEPER
            gain_mask = np.where(omega >= self.stop_edge, np.minimum(gain_mask, stopped), gain_mask)
        return gain_mask

    @property
    def bound_conditions(self) -> list[str]:
        in_force = {
            # On a band from DC, no filter without these roots has a useful error.
            "the target's zeros at DC": self.low > 0 and len(self.fixed_zeros) > 0,
            "an exact slope": self.fixes_dc_gain,
            "the stopband": self.stop_edge is not None,
            "the cap on gain below the band": self.limit_on("gain_below_band") is not None,
            "the guard's cap on gain above the band": self.limit_on("overshoot") is not None,
        }
        return [condition for condition, holds in in_force.items() if holds]

    def rescoped(self, **wanted: Any) -> Spec:
        spec, fields = self.spec, dataclasses.asdict(self.spec)
        asked = [wanted.pop(key, fields[key]) for key in ("target", "exponent")]
        if asked != [spec.target, spec.exponent]:
            raise checks.refuse("target", f"be the design's own, {self.name}", asked[1] or asked[0])
        if spec.fs is None and "fs" in wanted:
            nyquist = checks.sample_rate(wanted["fs"]) / 2
            edges = ("band_low", "band", "stopband")
            fields |= {key: fields[key] * nyquist for key in edges if fields[key]}
        edge = checks.real("band", both_edges(wanted.get("band", 0))[-1])
        if fields["stopband"] and edge >= fields["stopband"]:
            fields |= {"stopband": None, "attenuation": None}
        if "band" in wanted and not both_edges(wanted["band"], fields["band_low"])[0]:
            fields["block_dc"] = False
        if wanted.get("metric", spec.metric) in ("E", "peak"):
            fields["delay"] = None
        return Spec(**fields | wanted)


def _constraints(spec: Spec) -> tuple[Constraint, ...]:
    """Return the user's limits, and those that guard the gain outside the band."""
    found = [
        Constraint(limit, value)
        for keyword, limit in LIMIT_KEYWORDS.items()
        if (value := getattr(spec, keyword)) is not None
    ]
    if spec.low_edge and not spec.band_only:
        description = "the limit on gain below the band"
        found.append(Constraint(LIMITS["gain_below_band"], GUARD_OVERSHOOT, description))
    if spec.guard and spec.edge < math.pi:
        # A design needs poles about as near z = 1 as the lowest edge of its band is to DC.
        radius = max(GUARD_RADIUS, 1 - (spec.low_edge or spec.edge) / 20)
        guards = [
            (LIMITS["pole_radius"], radius, "the guard on pole radius"),
            (LIMITS["overshoot"], GUARD_OVERSHOOT, "the guard on gain above the band"),
        ]
        found += [Constraint(*guard, is_guard=True) for guard in guards]
    return tuple(found)
