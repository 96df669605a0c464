"""H(s) = sⁿ: a differentiator, a second derivative, an integrator, or any other real power."""

import dataclasses
import math
from typing import Any

import numpy as np

from fbt_opt.model import checks
from fbt_opt.model.arrays import DB_PER_NEPER, Floats
from fbt_opt.model.limit import Limit
from fbt_opt.model.spec import Spec
from fbt_opt.model.words import both_edges
from fbt_opt.targets.target import GUARD_OVERSHOOT, Target

GUARD_RADIUS = 0.98

# Where no limit says otherwise. A pole nearer the circle than this takes 50,000 samples to settle.
_LARGEST_RADIUS = 0.9999
# Rounding splits a double pole by about the square root of the machine's precision.
_RADIUS_MARGIN = 1e-7


class PowerTarget(Target):
    """The target of a Spec.

    The roots at s = 0 of a whole power become roots exactly at z = 1. But on a band with a lower
    edge an integrator's do not, so that it leaks.
    """

    spec: Spec

    def __init__(self, spec: Spec) -> None:
        power = spec.power
        self.spec, self.metric = spec, str(spec.metric)
        self.name = spec.target if spec.exponent is None else f"s^{power:g} filter"
        self.ideal = power, spec.fs
        self.low, self.high, self.stop_edge = spec.low_edge, spec.edge, spec.stop_edge
        self.dc_order = self.unit_power = power
        self.fixes_dc_gain = spec.unit_slope
        self.delay = None if spec.delay == "free" else float(spec.delay or 0)
        self.fixed_zeros = np.zeros(int(power) if power > 0 and power % 1 == 0 else 0)
        self.fixed_poles = np.zeros(spec.integrators)
        self.transform_power = len(self.fixed_zeros) - len(self.fixed_poles)
        self.limits = _limits(spec)

        loosest = max(_LARGEST_RADIUS, 1 - (self.low or self.high) / 1000)
        allowed = self.bound_on("pole_radius")
        radius = loosest if allowed is None else min(loosest, allowed)
        self.radius = max(0.0, radius - _RADIUS_MARGIN)

        applies = {
            "E": True,
            "peak": True,
            "complex_error": spec.metric == "complex_error",
            "slope": self.transform_power != 0,
            "noise_gain": True,
            "delay": True,
            "phase_error": True,
            "settling": self.transform_power != 0,
            "attenuation": spec.stopband is not None,
            "overshoot": spec.edge < math.pi,
            "gain_below_band": self.low > 0,
        }
        self.scores = tuple(name for name, is_given in applies.items() if is_given)

    def log_magnitude(self, omega: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return self.dc_order * np.log(omega)

    def phase(self, omega: Floats) -> Floats:
        return np.full(len(omega), self.dc_order * math.pi / 2)

    def free_log_magnitude(self, omega: Floats) -> Floats:
        if self.transform_power:
            return -self.dc_order * np.log(np.sinc(omega / math.tau))
        # Below the band only the scale matters, and it must stay finite.
        return self.log_magnitude(np.maximum(omega, self.low))

    def free_phase(self, omega: Floats) -> Floats:
        # Each root at z = 1 turns the phase by 90°, but is half a sample late.
        return self.dc_order * omega / 2 if self.transform_power else self.phase(omega)

    def exact_gain(self, mp: Any, omega: Any) -> Any:
        return omega**self.dc_order

    def gain_mask(self, omega: Floats) -> Floats:
        gain_mask = np.full(len(omega), np.inf)
        if (below := self.bound_on("gain_below_band")) is not None:
            gain_mask[omega < self.low] = self.dc_order * math.log(self.low) + math.log(below)
        if (overshoot := self.bound_on("overshoot")) is not None:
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
            "the cap on gain below the band": self.low > 0,
            "the guard's cap on gain above the band": self.bound_on("overshoot") is not None,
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
        if wanted.get("metric", spec.metric) in ("E", "peak"):
            fields["delay"] = None
        return Spec(**fields | wanted)


def _limits(spec: Spec) -> tuple[Limit, ...]:
    """Return the user's limits, and those that guard the gain outside the band."""
    given = {
        "max_pole_radius": ("pole_radius", spec.max_pole_radius),
        "max_noise_gain": ("noise_gain", spec.max_noise_gain),
        "max_phase_error": ("phase_error", spec.max_phase_error),
        "max_delay": ("delay", spec.max_delay),
        "attenuation": ("attenuation", spec.attenuation),
    }
    limits = [Limit(label, name, at) for label, (name, at) in given.items() if at is not None]
    if spec.low_edge:
        label = "the limit on gain below the band"
        limits.append(Limit(label, "gain_below_band", GUARD_OVERSHOOT, is_option=False))
    if spec.guard and spec.edge < math.pi:
        # A design needs poles about as near z = 1 as the lowest edge of its band is to DC.
        radius = max(GUARD_RADIUS, 1 - (spec.low_edge or spec.edge) / 20)
        limits += [
            Limit("the guard on pole radius", "pole_radius", radius, False, is_guard=True),
            Limit(
                "the guard on gain above the band",
                "overshoot",
                GUARD_OVERSHOOT,
                False,
                is_guard=True,
            ),
        ]
    return tuple(limits)
