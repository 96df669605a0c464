"""Scoring a rounded filter again, and refusing one that is no longer the design."""

from dataclasses import dataclass

import numpy as np

from fbt_opt.firmware.rounding import Rounded, Unfit
from fbt_opt.model.design import Design, metric_of
from fbt_opt.model.filter import Filter, pole_radius, scaled
from fbt_opt.model.mesh import Mesh
from fbt_opt.objective.response import Response
from fbt_opt.objective.scores import error_score
from fbt_opt.targets import target_of

# As fractions of the passband's gain: past the first a format is refused, past the second flagged.
REFUSED_CHANGE = 0.1
FLAGGED_CHANGE = 0.01


@dataclass(frozen=True)
class Audit:
    """What rounding did. The rounded filter's output, times `output_scale`, is the design's."""

    rounded: Rounded
    output_scale: float
    change: float
    noise: float
    pole_radius: float
    metric: str
    error: float
    design_error: float

    @property
    def is_clean(self) -> bool:
        """Whether the rounded filter is as good as the design, for most purposes."""
        keeps_score = self.error <= 1.5 * self.design_error + (
            0.1 if self.metric.endswith("db") else 0.01
        )
        return keeps_score and max(self.change, self.noise) <= FLAGGED_CHANGE


def audit(design: Design, filt: Filter, rounded: Rounded) -> Audit:
    """Compare `rounded` with `filt`, which is the design at the rate it will run at."""
    spec, target = design.spec, target_of(design.spec)
    actual = Filter.from_sos(rounded.sos)
    radius = pole_radius(actual, spec.integrators)
    if (
        radius > 1
        or (radius == 1 and design.stable)
        or actual.poles.count(1) != filt.poles.count(1)
    ):
        raise Unfit(f"rounding moves a pole to radius {radius:.6g}, which makes it unstable")

    wanted, got = Response.of(filt), Response.of(actual)
    low, high = target.low, target.high
    mesh = Mesh.graded(
        np.append(wanted.angle, got.angle), np.append(wanted.gap, got.gap), low, high
    )
    omega = mesh.anchor + (mesh.low + mesh.high) / 2
    exact, near = (np.exp(r.log_ratio(0, omega) + 1j * r.phase(omega)) for r in (wanted, got))
    size = np.abs(exact)
    passband = size.max() if pole_radius(filt) < 1 else np.median(size)
    weight = 1 / np.maximum(size, passband)
    scale = 1.0
    if rounded.bits:
        scale = float(np.vdot(near, exact).real / np.vdot(near, near).real)
    change = float((np.abs(scale * near - exact) * weight).max())
    noise = rounded.noise * abs(scale) / passband
    if not change <= REFUSED_CHANGE:
        raise Unfit(f"rounding changes its response by {change:.0%} of the passband's gain")
    if noise > REFUSED_CHANGE:
        raise Unfit(f"it is all but silent: truncation noise is {noise:.0%} of the largest output")
    errors = [error_score(f, target) for f in (scaled(actual, scale, filt.fs), filt)]
    return Audit(rounded, scale, change, noise, radius, metric_of(design), *errors)
