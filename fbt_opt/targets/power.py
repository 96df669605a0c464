"""H(s) = sⁿ: a differentiator, a second derivative or an integrator."""

import dataclasses
import math
from typing import Any

import numpy as np

from fbt_opt.model import checks
from fbt_opt.model.arrays import DB_PER_NEPER, Floats
from fbt_opt.model.limit import Limit
from fbt_opt.model.spec import Spec
from fbt_opt.targets.target import GUARD_OVERSHOOT, Target

GUARD_RADIUS = 0.98

# Where no limit says otherwise. A pole nearer the circle than this takes 50,000 samples to settle.
_LARGEST_RADIUS = 0.9999
# Rounding splits a double pole by about the square root of the machine's precision.
_RADIUS_MARGIN = 1e-7


class PowerTarget(Target):
    """The target of a Spec. Its roots at s = 0 become roots exactly at z = 1."""

    spec: Spec

    def __init__(self, spec: Spec) -> None:
        self.spec, self.name, self.metric = spec, spec.target, str(spec.metric)
        self.ideal = spec.target, spec.fs
        self.low, self.high, self.stop_edge = 0.0, spec.edge, spec.stop_edge
        self.dc_order = self.unit_power = spec.power
        self.pinned = spec.unit_slope
        self.fixed_zeros = np.zeros(max(spec.power, 0))
        self.fixed_poles = np.zeros(spec.integrators)
        self.limits = _limits(spec)

        loosest = max(_LARGEST_RADIUS, 1 - spec.edge / 1000)
        allowed = self.bound_on("pole_radius")
        radius = loosest if allowed is None else min(loosest, allowed)
        self.radius = max(0.0, radius - _RADIUS_MARGIN)

        self.scores = ("E", "peak", "slope", "noise_gain", "delay", "phase_error", "settling")
        if spec.stopband is not None:
            self.scores += ("attenuation",)
        if spec.edge < math.pi:
            self.scores += ("overshoot",)

    def level(self, omega: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return self.dc_order * np.log(omega)

    def phase(self, omega: Floats) -> Floats:
        return np.full(len(omega), self.dc_order * math.pi / 2)

    def free_level(self, omega: Floats) -> Floats:
        return -self.dc_order * np.log(np.sinc(omega / math.tau))

    def free_phase(self, omega: Floats) -> Floats:
        # Each root at z = 1 turns the phase by 90°, but is half a sample late.
        return self.dc_order * omega / 2

    def exact_gain(self, mp: Any, omega: Any) -> Any:
        return omega**self.dc_order

    def ceiling(self, omega: Floats) -> Floats:
        ceiling = np.full(len(omega), np.inf)
        if (overshoot := self.bound_on("overshoot")) is not None:
            above = omega > self.high
            ceiling[above] = self.level(omega[above]) + math.log(overshoot)
        if self.stop_edge is not None and self.spec.attenuation is not None:
            stopped = self.dc_order * math.log(self.high) - self.spec.attenuation / DB_PER_NEPER
            ceiling = np.where(omega >= self.stop_edge, np.minimum(ceiling, stopped), ceiling)
        return ceiling

    def rescoped(self, **wanted: Any) -> Spec:
        spec, fields = self.spec, dataclasses.asdict(self.spec)
        if wanted.get("target", spec.target) != spec.target:
            raise checks.refuse("target", f"be the design's own, {spec.target}", wanted["target"])
        if spec.fs is None and "fs" in wanted:
            nyquist = checks.sample_rate(wanted["fs"]) / 2
            fields |= {key: fields[key] * nyquist for key in ("band", "stopband") if fields[key]}
        if fields["stopband"] and checks.real("band", wanted.get("band", 0)) >= fields["stopband"]:
            fields |= {"stopband": None, "attenuation": None}
        return Spec(**fields | wanted)


def _limits(spec: Spec) -> tuple[Limit, ...]:
    """Return the user's limits, and the guard's above the band."""
    given = {
        "max_pole_radius": ("pole_radius", spec.max_pole_radius),
        "max_noise_gain": ("noise_gain", spec.max_noise_gain),
        "max_phase_error": ("phase_error", spec.max_phase_error),
        "attenuation": ("attenuation", spec.attenuation),
    }
    limits = [Limit(label, name, at) for label, (name, at) in given.items() if at is not None]
    if spec.guard and spec.edge < math.pi:
        # A low-pass design for a narrow band needs poles about as near z = 1 as the band is wide.
        radius = max(GUARD_RADIUS, 1 - spec.edge / 20)
        limits += [
            Limit("the guard on pole radius", "pole_radius", radius, is_guard=True),
            Limit("the guard on gain above the band", "overshoot", GUARD_OVERSHOOT, is_guard=True),
        ]
    return tuple(limits)
