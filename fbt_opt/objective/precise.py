"""The precise evaluator: the formula of each score, for one filter."""

import math
from functools import cached_property

import numpy as np

from fbt_opt.model.arrays import DB_PER_NEPER, Floats
from fbt_opt.model.filter import Filter, cost_of, pole_radius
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
_LONGEST_SIMULATION = 1_000_000
# For symmetric taps, a phase error in degrees or a shift in samples below this is rounding.
_LINEAR_PHASE = 1e-6


def error_score(filt: Filter, target: Target) -> float:
    """Return the target's metric alone."""
    return PreciseScores(filt, target)[target.metric]


class PreciseScores:
    """Each score is the property with its name, and is computed only when it is asked for.

    `response` is that of the filter's sections at T = 1, unless another is given.
    """

    def __init__(self, filt: Filter, target: Target, response: Response | None = None) -> None:
        self.filter, self.target = filt, target
        self._unit_gain = (filt.fs or 1.0) ** target.unit_power
        self.response = response or Response.of(filt, self._unit_gain)

    def __getitem__(self, name: str) -> float:
        return float(getattr(self, name))

    def of_target(self) -> dict[str, float]:
        """Return every score that the target lists."""
        return {name: self[name] for name in self.target.scores}

    @property
    def rms_error(self) -> float:
        if self.pole_radius >= 1:
            return math.inf
        return self._unit_gain * rms_error(self._exact_response, self.target)

    @property
    def E(self) -> float:
        return self.curve.E()

    @property
    def peak(self) -> float:
        return self.curve.peak()

    @property
    def max_error_db(self) -> float:
        return decibels.largest_error(self.response, self.target)

    @property
    def mean_error_db(self) -> float:
        return decibels.mean_error(self.response, self.target)

    @property
    def dc_error_db(self) -> float:
        at_dc = self.response.log_ratio(self.target.dc_order, np.zeros(1))[0]
        return DB_PER_NEPER * (at_dc - self.target.dc_log_magnitude)

    @property
    def complex_error(self) -> float:
        return complex_error(self._exact_response, self.target, self.matched_delay)

    @property
    def slope(self) -> float:
        """The gain on a slow signal, relative to the ideal."""
        response = self._exact_response
        return response.sign * math.exp(response.log_ratio(self.target.dc_order, np.zeros(1))[0])

    @property
    def noise_gain(self) -> float:
        """The output RMS for white input of unit variance."""
        response = self.response
        if response.dc_order < 0 or response.pole_distance(math.pi) == 0 or self.pole_radius >= 1:
            return math.inf
        mesh = Mesh.graded(response.angle, response.gap, 0, math.pi)
        offset, weight = mesh.gauss()
        logs = response.log_ratio(0, mesh.anchor, offset)
        power = np.sum(weight * np.exp(2 * (logs - logs.max()))) / math.pi
        return math.exp(logs.max()) * math.sqrt(power)

    @property
    def delay(self) -> float:
        return self._phase_scores[0]

    @property
    def phase_error(self) -> float:
        return self._phase_scores[1]

    @property
    def settling(self) -> float:
        if self.pole_radius >= 1:
            return math.inf
        return _settling(self.exact_filter, pole_radius(self.exact_filter, self.target.integrators))

    @property
    def attenuation(self) -> float:
        """How far, in dB, the whole stopband lies below the ideal gain at the band's edge."""
        target = self.target
        largest = self._largest_ratio(0, target.stop_edge or math.pi, math.pi)
        at_edge = target.dc_order * math.log(target.high)
        return DB_PER_NEPER * (at_edge - math.log(max(largest, 1e-300)))

    @property
    def overshoot(self) -> float:
        """The largest gain above the band, relative to the ideal at the same frequency."""
        return self._largest_ratio(self.target.dc_order, self.target.high, math.pi)

    @property
    def gain_below_band(self) -> float:
        """The largest gain below the band, relative to the ideal at its lower edge."""
        target = self.target
        return float(self._largest_ratio(0, 0, target.low) / target.low**target.dc_order)

    @property
    def multiplies(self) -> float:
        return cost_of(self.filter).multiplies

    @property
    def additions(self) -> float:
        return cost_of(self.filter).additions

    @cached_property
    def pole_radius(self) -> float:
        return pole_radius(self.filter, self.target.integrators)

    @cached_property
    def matched_delay(self) -> float:
        """The delay at which the complex error is measured."""
        if self.target.delay is None and self.filter.taps is not None and self.phase_error == 0:
            return self.delay
        return matched_delay(self._exact_response, self.target)

    @cached_property
    def curve(self) -> MagnitudeCurve:
        """The gain over the ideal one, in the band."""
        target = self.target
        return MagnitudeCurve(self.response, target.dc_order, target.low, target.high)

    def _largest_ratio(self, power: float, low: float, high: float) -> float:
        return MagnitudeCurve(self.response, power, low, high).extremes()[1]

    @cached_property
    def exact_filter(self) -> Filter:
        """The filter, with any roots that rounding has moved off z = 1 put back there."""
        return self.target.with_exact_dc_roots(self.filter)

    @cached_property
    def _exact_response(self) -> Response:
        if self.exact_filter is self.filter:
            return self.response
        return Response.of(self.exact_filter, self._unit_gain)

    @cached_property
    def _phase_scores(self) -> tuple[float, float]:
        delay, degrees = phase_scores(self._exact_response, self.target)
        is_linear = max(degrees, abs(delay - self.filter.order / 2)) < _LINEAR_PHASE
        if self.filter.taps is not None and is_linear:
            # The taps make both exact, so that no limit is missed by the rounding of the roots.
            return self.filter.order / 2, 0.0
        return delay, degrees


def _settling(filt: Filter, radius: float) -> float:
    """Return the samples that the output takes to stay within 1% of its final value.

    The input is the one whose ideal output is a step: a ramp for a differentiator.
    """
    from scipy.signal import sosfilt

    if (taps := filt.taps) is not None:
        for _ in range(1 + filt.zeros.count(1)):
            taps = np.cumsum(taps)
        return _last_unsettled(taps)
    zeros, poles = ([root for root in side if root != 1] for side in (filt.zeros, filt.poles))
    zeros += [0] * (len(filt.zeros) - len(zeros))
    poles += [0] * (len(filt.poles) - len(poles))
    time_constant = -1 / math.log(radius) if radius > 0 else 0.0
    length = int(50 * time_constant) + 4 * filt.order + 8
    if length > _LONGEST_SIMULATION:
        return float(math.ceil(-math.log(SETTLED_WITHIN) * time_constant))
    step = sosfilt(to_sections(np.array(zeros), np.array(poles), 1.0), np.ones(length))
    return _last_unsettled(step)


def _last_unsettled(step: Floats) -> float:
    unsettled = np.flatnonzero(np.abs(step - step[-1]) > SETTLED_WITHIN * abs(step[-1]))
    return float(unsettled[-1] + 1) if len(unsettled) else 0.0
