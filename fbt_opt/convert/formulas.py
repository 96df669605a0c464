"""Prototypes that a short formula gives: equalisers, crossovers, controllers and emphasis.

In the formulas, p = s/(2π·cutoff) and A = 10^(boost/40).
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fbt_opt.convert.prototype_options import PrototypeOptions, checked_loss
from fbt_opt.convert.systems import from_polynomials
from fbt_opt.model import checks
from fbt_opt.model.analog import MAX_ANALOG_ORDER, Analog
from fbt_opt.model.arrays import Complexes, Floats
from fbt_opt.model.errors import InputError
from fbt_opt.model.words import number_list

_MOST_TIME_CONSTANTS = 8
# No standard's emphasis has a longer time constant, so a longer one was meant in microseconds.
_LONGEST_EMPHASIS = 1.0


def _peaking(options: PrototypeOptions) -> Analog:
    """(p² + p·A/q + 1) / (p² + p/(A·q) + 1)."""
    centre, amplitude, q = _corner(options), _amplitude(options), _q(options.q)
    return Analog(centre * _pair(amplitude / q), centre * _pair(1 / amplitude / q), 1)


def _notch(options: PrototypeOptions) -> Analog:
    """(p² + p·depth/q + 1) / (p² + p/q + 1), where depth is the gain at the centre."""
    centre, q, depth = _corner(options), _q(options.q), 0.0
    if options.attenuation is not None:
        depth = 10 ** (-checked_loss("attenuation", options.attenuation) / 20)
    return Analog(centre * _pair(depth / q), centre * _pair(1 / q), 1)


def _shelf(options: PrototypeOptions, side: str | None = None) -> Analog:
    """A Butterworth-like step of `boost` dB, half of which is reached at the cutoff."""
    side = side or checks.choice("kind", options.kind, ("low", "high"))
    centre, amplitude = _corner(options), _amplitude(options)
    order = 2 if options.order is None else checks.whole("order", options.order, 1, 2)
    if order == 1:
        checks.unused("for a shelf of `order` 1", q=options.q)
        roots = np.array([-centre], complex)
    else:
        roots = centre * _pair(math.sqrt(2) if options.q is None else 1 / _q(options.q))
    spread = amplitude ** (1 / order)
    if side == "low":
        return Analog(roots * spread, roots / spread, 1)
    return Analog(roots / spread, roots * spread, amplitude**2)


def _lead_lag(options: PrototypeOptions) -> Analog:
    """(1 + p·A) / (1 + p/A), or (1 + s·T₁) / (1 + s·T₂)."""
    if options.time_constants is None:
        if options.cutoff is None:
            raise InputError("lead-lag must be given `cutoff` and `boost`, or `time_constants`")
        return _shelf(replace(options, order=1), "high")
    options.allow_only("for lead-lag by `time_constants`", "time_constants")
    times = _times(options)
    if len(times) != 2:
        rule = "be two for lead-lag, the zero's and then the pole's"
        raise checks.refuse("time_constants", rule, options.time_constants)
    return _of_times(times[:1], times[1:])


def _emphasis(options: PrototypeOptions, inverse: bool = False) -> Analog:
    """(1 + s·T₁)(1 + s·T₃)… / (1 + s·T₂)(1 + s·T₄)…, or its inverse."""
    times = _times(options)
    if times.max() > _LONGEST_EMPHASIS:
        raise checks.refuse("time_constants", "be in seconds, as 50e-6 is", options.time_constants)
    if (np.diff(times) >= 0).any():
        raise checks.refuse(
            "time_constants", "run from longest to shortest", options.time_constants
        )
    odd, even = times[::2], times[1::2]
    return _of_times(even, odd) if inverse else _of_times(odd, even)


def _pid(options: PrototypeOptions) -> Analog:
    """kp + ki/s + kd·s/(1 + p), or kp + ki/s + kd·s with no cutoff."""
    given = {"kp": options.kp, "ki": options.ki, "kd": options.kd}
    kp, ki, kd = (0.0 if x is None else checks.real(name, x) for name, x in given.items())
    if not (kp or ki or kd):
        raise InputError("pid must be given a `kp`, `ki` or `kd` that is not zero")
    if not kd:
        checks.unused("without `kd`, since it filters the derivative", cutoff=options.cutoff)
    if options.cutoff is None:
        return from_polynomials([kd, kp, ki], [1, 0])[0]
    corner = _corner(options)
    return from_polynomials([kp + kd * corner, kp * corner + ki, ki * corner], [1, corner, 0])[0]


def _linkwitz_riley(options: PrototypeOptions) -> Analog:
    """The square of a Butterworth filter of half the order."""
    from scipy.signal import buttap

    kind = checks.choice("kind", options.kind or "lowpass", ("lowpass", "highpass"))
    order = checks.whole("order", options.order, 2, MAX_ANALOG_ORDER)
    if order % 2:
        raise checks.refuse("order", "be even for linkwitz-riley", options.order)
    corner = _corner(options)
    poles = corner * np.tile(buttap(order // 2)[1], 2)
    if kind == "highpass":
        # At orders 2, 6, 10… the halves would cancel at the cutoff unless one is inverted.
        return Analog(np.zeros(order), poles, (-1) ** (order // 2))
    if abs(order * math.log10(corner)) > 300:
        raise checks.refuse("cutoff", "give a gain that double precision holds", options.cutoff)
    return Analog([], poles, corner**order)


def _corner(options: PrototypeOptions) -> float:
    if not 1e-30 <= checks.positive("cutoff", options.cutoff) <= 1e30:
        raise checks.refuse("cutoff", "be from 1e-30 to 1e30 Hz", options.cutoff)
    return math.tau * float(options.cutoff)


def _amplitude(options: PrototypeOptions) -> float:
    if abs(checks.real("boost", options.boost)) > 300:
        raise checks.refuse("boost", "be within 300 dB either way", options.boost)
    return float(10 ** (options.boost / 40))


def _q(value: Any) -> float:
    if not 1e-6 <= checks.real("q", value) <= 1e9:
        raise checks.refuse("q", "be from 1e-6 to 1e9", value)
    return float(value)


def _pair(damping: float) -> Complexes:
    """Return the roots of p² + damping·p + 1."""
    return np.roots([1, damping, 1]).astype(complex)


def _times(options: PrototypeOptions) -> Floats:
    name, value = "time_constants", options.time_constants
    if value is None:
        raise checks.refuse(name, "be given, in seconds", value)
    times = checks.coefficients(name, number_list(name, value))
    if len(times) > _MOST_TIME_CONSTANTS or not ((times >= 1e-30) & (times <= 1e30)).all():
        rule = f"be at most {_MOST_TIME_CONSTANTS} times, each from 1e-30 to 1e30 seconds"
        raise checks.refuse(name, rule, value)
    return times


def _of_times(zeros: Floats, poles: Floats) -> Analog:
    """Return ∏(1 + s·zero) / ∏(1 + s·pole)."""
    return Analog(-1 / zeros, -1 / poles, float(zeros.prod() / poles.prod()))


_SHELF = ("cutoff", "boost", "q", "order")

# Each prototype's builder, and the options that it takes.
FORMULAS: dict[str, tuple[Callable[[PrototypeOptions], Analog], tuple[str, ...]]] = {
    "linkwitz-riley": (_linkwitz_riley, ("kind", "order", "cutoff")),
    "peaking": (_peaking, ("cutoff", "boost", "q")),
    "low-shelf": (partial(_shelf, side="low"), _SHELF),
    "high-shelf": (partial(_shelf, side="high"), _SHELF),
    "shelf": (_shelf, (*_SHELF, "kind")),
    "notch": (_notch, ("cutoff", "q", "attenuation")),
    "lead-lag": (_lead_lag, ("cutoff", "boost", "time_constants")),
    "pid": (_pid, ("kp", "ki", "kd", "cutoff")),
    "emphasis": (_emphasis, ("time_constants",)),
    "de-emphasis": (partial(_emphasis, inverse=True), ("time_constants",)),
}
