"""What an analog filter and a tabulated response share as targets."""

import dataclasses
from typing import Any

from fbt_opt.model import checks
from fbt_opt.model.arrays import DB_PER_NEPER
from fbt_opt.model.conversion_spec import ConversionSpec
from fbt_opt.model.words import both_edges
from fbt_opt.targets.target import Target


class ConversionTarget(Target):
    """The target of a ConversionSpec, whose gain is compared in dB down to a floor."""

    # A millionth of a dB is not worth more multiplies to improve.
    close_enough = 1e-6 / DB_PER_NEPER
    # Beside a root on the circle, the error bends where the gain meets the floor.
    least_gap = 1e-6
    # Coarser than the default, since `least_gap` already makes the mesh dense.
    phase_step = 0.06
    gain_scale = "decibels"
    report_columns = (
        *("max_error_db", "lower_bound", "mean_error_db"),
        *("phase_error", "delay", "pole_radius"),
    )

    #: The lowest frequency, in hertz, at which the response is known.
    start = 0.0
    #: The orders that a fit tries, unless the user gives a highest order or a tolerance.
    usual_orders: tuple[int, int]
    #: With neither, no order is added once the log ratio is within this.
    default_tolerance = 0.0
    #: The deviation of the log ratio that is noise of measurement, which a fit should not follow.
    noise = 0.0

    def __init__(self, spec: ConversionSpec) -> None:
        self.spec, self.metric = spec, spec.metric
        self.low, self.high = spec.edges
        self.delay = None if spec.delay == "free" else float(spec.delay)
        self.dead_samples = spec.dead_time * spec.fs

    def rescoped(self, **wanted: Any) -> ConversionSpec:
        others = {"target": wanted.get("target"), "metric": wanted.get("metric")}
        checks.unused(f"for a {self.name}", **others, power=wanted.get("exponent"))
        band = both_edges(wanted.get("band", self.spec.band), self.start)
        return dataclasses.replace(self.spec, band=band, delay=wanted.get("delay", self.spec.delay))

    def check_stable(self, method: str) -> None:
        """Refuse a response that `method`, whose result is always stable, cannot follow."""
