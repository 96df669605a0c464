"""The scores of a filter against a target."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from fbt_opt.model.arrays import DB_PER_NEPER
from fbt_opt.model.filter import Filter, pole_radius
from fbt_opt.model.mesh import Mesh
from fbt_opt.model.sections import to_sections
from fbt_opt.objective import decibels
from fbt_opt.objective.complex_error import complex_error, matched_delay
from fbt_opt.objective.magnitude import MagnitudeCurve
from fbt_opt.objective.phase import phase_scores
from fbt_opt.objective.response import Response
from fbt_opt.objective.rms_error import rms_error
from fbt_opt.targets.target import Target

SETTLED_WITHIN = 0.01
_LARGEST_LEAK = 1e-3
_LONGEST_SIMULATION = 1_000_000


def score(filt: Filter, target: Target, names: Iterable[str] | None = None) -> dict[str, float]:
    """Return the named scores of the sections of `filt`, by default all that `target` lists."""
    card = _Scorecard(filt, target)
    return {
        name: float(getattr(card, name)) for name in (target.scores if names is None else names)
    }


def error_score(filt: Filter, target: Target) -> float:
    """Return the target's metric alone."""
    return score(filt, target, [target.metric])[target.metric]


class _Scorecard:
    """Each score is the property with its name, and is computed only when it is asked for."""

    def __init__(self, filt: Filter, target: Target) -> None:
        self._filter, self._target = filt, target
        self._unit_gain = (filt.fs or 1.0) ** target.unit_power
        self._response = Response.of(filt, self._unit_gain)

    @property
    def E(self) -> float:
        return self._curve.E()

    @property
    def peak(self) -> float:
        return self._curve.peak()

    @property
    def max_error_db(self) -> float:
        return decibels.largest_error(self._response, self._target)

    @property
    def mean_error_db(self) -> float:
        return decibels.mean_error(self._response, self._target)

    @property
    def dc_error_db(self) -> float:
        log_magnitude = self._response.log_ratio(self._target.dc_order, np.zeros(1))[0]
        return DB_PER_NEPER * (log_magnitude - self._target.dc_log_magnitude)

    @property
    def complex_error(self) -> float:
        return complex_error(self._sealed_response, self._target, self.matched_delay)

    @property
    def rms_error(self) -> float:
        if self._radius >= 1:
            return math.inf
        return self._unit_gain * rms_error(self._sealed_response, self._target)

    @cached_property
    def matched_delay(self) -> float:
        return matched_delay(self._sealed_response, self._target)

    @property
    def gain_below_band(self) -> float:
        return gain_below_band(self._response, self._target)

    @property
    def slope(self) -> float:
        return slope(self._sealed_response, self._target.dc_order)

    @property
    def noise_gain(self) -> float:
        return noise_gain(self._response) if self._radius < 1 else math.inf

    @property
    def attenuation(self) -> float:
        return attenuation(self._response, self._target)

    @property
    def overshoot(self) -> float:
        return overshoot(self._response, self._target)

    @property
    def delay(self) -> float:
        return self._phase_scores[0]

    @property
    def phase_error(self) -> float:
        return self._phase_scores[1]

    @property
    def settling(self) -> float:
        if self._radius >= 1:
            return math.inf
        return _settling(self._sealed, pole_radius(self._sealed, self._target.integrators))

    @cached_property
    def _curve(self) -> MagnitudeCurve:
        target = self._target
        return MagnitudeCurve(self._response, target.dc_order, target.low, target.high)

    @cached_property
    def _radius(self) -> float:
        return pole_radius(self._filter, self._target.integrators)

    @cached_property
    def _sealed(self) -> Filter:
        return without_leak(self._filter, self._target)

    @cached_property
    def _sealed_response(self) -> Response:
        if self._sealed is self._filter:
            return self._response
        return Response.of(self._sealed, self._unit_gain)

    @cached_property
    def _phase_scores(self) -> tuple[float, float]:
        return phase_scores(self._sealed_response, self._target)


def without_leak(filt: Filter, target: Target) -> Filter:
    """Return `filt` with the roots that rounding has just moved off z = 1 put back there.

    Left as they are, they would rule the slope and the phase from a sliver of band next to DC.
    """
    if not target.transform_power:
        return filt
    zeros, poles, gain = filt.zpk
    roots = zeros if target.transform_power > 0 else poles
    nearest = np.argsort(np.abs(roots - 1))[: abs(target.transform_power)]
    off = nearest[roots[nearest] != 1]
    if not len(off):
        return filt
    leak = np.abs(np.poly((roots[off] - 1) / target.high))[1:]
    if leak.max() > _LARGEST_LEAK or roots[off].imag.sum():
        return filt
    roots[off] = 1
    return Filter(zeros, poles, gain, filt.fs)


def slope(response: Response, power: float) -> float:
    """Return the gain on a slow signal, relative to the ideal."""
    return response.sign * math.exp(response.log_ratio(power, np.zeros(1))[0])


def noise_gain(response: Response) -> float:
    """Return the output RMS of a stable filter for white input of unit variance."""
    if response.dc_order < 0 or response.pole_distance(math.pi) == 0:
        return math.inf
    mesh = Mesh.graded(response.angle, response.gap, 0, math.pi)
    offset, weight = mesh.gauss()
    logs = response.log_ratio(0, mesh.anchor, offset)
    power = np.sum(weight * np.exp(2 * (logs - logs.max()))) / math.pi
    return math.exp(logs.max()) * math.sqrt(power)


def attenuation(response: Response, target: Target) -> float:
    """Return how far, in dB, the whole stopband lies below the ideal gain at the band's edge."""
    largest = MagnitudeCurve(response, 0, target.stop_edge or math.pi, math.pi).extremes()[1]
    return DB_PER_NEPER * (target.dc_order * math.log(target.high) - math.log(max(largest, 1e-300)))


def overshoot(response: Response, target: Target) -> float:
    """Return the largest gain above the band, relative to the ideal at the same frequency."""
    return MagnitudeCurve(response, target.dc_order, target.high, math.pi).extremes()[1]


def gain_below_band(response: Response, target: Target) -> float:
    """Return the largest gain below the band, relative to the ideal at its lower edge."""
    largest = MagnitudeCurve(response, 0, 0, target.low).extremes()[1]
    return float(largest / target.low**target.dc_order)


def _settling(filt: Filter, radius: float) -> float:
    """Return the samples that the output takes to stay within 1% of its final value.

    The input is the one whose ideal output is a step: a ramp for a differentiator.
    """
    from scipy.signal import sosfilt

    zeros, poles = ([root for root in side if root != 1] for side in (filt.zeros, filt.poles))
    zeros += [0] * (len(filt.zeros) - len(zeros))
    poles += [0] * (len(filt.poles) - len(poles))
    time_constant = -1 / math.log(radius) if radius > 0 else 0.0
    length = int(50 * time_constant) + 4 * filt.order + 8
    if length > _LONGEST_SIMULATION:
        return float(math.ceil(-math.log(SETTLED_WITHIN) * time_constant))
    step = sosfilt(to_sections(np.array(zeros), np.array(poles), 1.0), np.ones(length))
    unsettled = np.flatnonzero(np.abs(step - step[-1]) > SETTLED_WITHIN * abs(step[-1]))
    return float(unsettled[-1] + 1) if len(unsettled) else 0.0
