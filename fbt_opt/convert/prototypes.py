"""Named analog filters. Frequencies come in hertz."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fbt_opt.model import checks
from fbt_opt.model.analog import MAX_ANALOG_ORDER, Analog
from fbt_opt.model.arrays import DB_PER_NEPER, Floats
from fbt_opt.model.errors import InputError
from fbt_opt.targets.analog import log_distances

KINDS = ("lowpass", "highpass", "bandpass", "bandstop")

# SciPy's name for each classical filter, its order estimator, and what shapes it besides order.
_CLASSICAL = {
    "butterworth": ("butter", "buttord", ()),
    "chebyshev1": ("cheby1", "cheb1ord", ("ripple",)),
    "chebyshev2": ("cheby2", "cheb2ord", ("attenuation",)),
    "elliptic": ("ellip", "ellipord", ("ripple", "attenuation")),
    "bessel": ("bessel", "", ()),
}

# Zeros and poles in hertz, from IEC 61672-1 and from the RIAA playback time constants.
_C_POLES = (20.598997, 20.598997, 12194.217148, 12194.217148)
_CURVES = {
    "a-weighting": ((0, 0, 0, 0), (*_C_POLES, 107.652649, 737.862231)),
    "c-weighting": ((0, 0), _C_POLES),
    "riaa": ((1 / (math.tau * 318e-6),), (1 / (math.tau * 3180e-6), 1 / (math.tau * 75e-6))),
}

PROTOTYPES = (*_CLASSICAL, *_CURVES, "peaking")


@dataclass(frozen=True)
class Shape:
    """The options that describe a prototype; `discretize` documents them."""

    kind: Any = None
    order: Any = None
    cutoff: Any = None
    passband: Any = None
    stopband: Any = None
    ripple: Any = None
    attenuation: Any = None
    boost: Any = None
    q: Any = None

    def allow_only(self, reason: str, *names: str) -> None:
        """Refuse every option that is given and not among `names`."""
        checks.unused(reason, **{k: v for k, v in vars(self).items() if k not in names})

    @property
    def edges(self) -> list[float]:
        """Every frequency that the options name."""
        named = (self.cutoff, self.passband, self.stopband)
        return [edge for value in named if value is not None for edge in np.ravel(value)]

    @property
    def cutoffs(self) -> Floats:
        """The cutoff, or both of a band filter's."""
        return _edges("cutoff", self.cutoff)

    @property
    def by_specification(self) -> bool:
        """Whether the order is to follow from pass and stop bands."""
        return self.passband is not None or self.stopband is not None


def prototype(name: Any, shape: Shape, warp: Callable[[Floats], Floats] = np.asarray) -> Analog:
    """Return the named filter. `warp` moves the cutoffs or band edges of a classical one."""
    checks.choice("prototype", name, PROTOTYPES)
    if name in _CURVES:
        shape.allow_only(f"for {name}")
        zeros, poles = (-math.tau * np.array(hertz, complex) for hertz in _CURVES[name])
        s = np.array(1000j * math.tau)
        return Analog(zeros, poles, math.exp(log_distances(s, poles) - log_distances(s, zeros)))
    if name == "peaking":
        return _peaking(shape)
    from scipy import signal

    design, estimator, needed = _CLASSICAL[name]
    if shape.by_specification:
        needed = ("ripple", "attenuation")
        shape.allow_only(
            f"for {name} by `passband` and `stopband`", "kind", "passband", "stopband", *needed
        )
    else:
        shape.allow_only(f"for {name} by `order` and `cutoff`", "kind", "order", "cutoff", *needed)
    levels = {key: _decibels(key, getattr(shape, key)) for key in needed}
    if len(levels) == 2 and levels["ripple"] >= levels["attenuation"]:
        raise checks.refuse("attenuation", "be more than `ripple`", shape.attenuation)

    if shape.by_specification:
        passing, stopping = (_edges(key, getattr(shape, key)) for key in ("passband", "stopband"))
        kind = _kind_of(passing, stopping, shape.kind)
        edges = (np.squeeze(math.tau * warp(x)) for x in (passing, stopping))
        estimate: Any = getattr(signal, estimator) if estimator else _bessel_order
        order, corner = estimate(*edges, *levels.values(), analog=True)
        if order * len(passing) > MAX_ANALOG_ORDER:
            raise InputError(
                f"`passband`, `stopband`, `ripple` and `attenuation` must allow a {name} filter "
                f"of order at most {MAX_ANALOG_ORDER}; these need more"
            )
    else:
        corner = math.tau * warp(shape.cutoffs)
        kind = checks.choice("kind", shape.kind or KINDS[2 * len(corner) - 2], KINDS)
        if len(corner) != 1 + kind.startswith("band"):
            wanted = "LOW:HIGH" if len(corner) == 1 else "one frequency"
            raise checks.refuse("cutoff", f"be {wanted} for a {kind} filter", shape.cutoff)
        order = checks.whole("order", shape.order, 1, MAX_ANALOG_ORDER // len(corner))
    shaping = [levels[key] for key in _CLASSICAL[name][2]]
    with np.errstate(all="ignore"):
        try:
            zpk = getattr(signal, design)(order, *shaping, np.squeeze(corner), kind, True, "zpk")
        except (ValueError, OverflowError) as error:
            raise InputError(f"SciPy cannot design this {name} filter: {error}") from None
    return Analog(*zpk)


def _decibels(name: str, value: Any) -> float:
    if not 1e-6 <= checks.real(name, value) <= 300:
        raise checks.refuse(name, "be from 1e-6 to 300 dB", value)
    return float(value)


def _edges(name: str, value: Any) -> Floats:
    listed = list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
    edges = np.array([checks.positive(name, edge) for edge in listed])
    if len(edges) not in (1, 2) or (np.diff(edges) <= 0).any():
        raise checks.refuse(name, "be one frequency, or a lower and a higher one", value)
    return edges


def _kind_of(passing: Floats, stopping: Floats, given: Any) -> str:
    sides = tuple(np.sign(stopping - passing)) if len(passing) == len(stopping) else ()
    kind = dict(zip([(1,), (-1,), (-1, 1), (1, -1)], KINDS, strict=True)).get(sides)
    if kind is None:
        raise checks.refuse("stopband", "lie wholly outside the `passband`", stopping)
    if given not in (None, kind):
        raise checks.refuse("kind", f"be {kind} for this `passband` and `stopband`", given)
    return kind


def _peaking(shape: Shape) -> Analog:
    shape.allow_only("for peaking", "cutoff", "boost", "q")
    centre = math.tau * checks.positive("cutoff", shape.cutoff)
    if abs(checks.real("boost", shape.boost)) > 300:
        raise checks.refuse("boost", "be within 300 dB either way", shape.boost)
    if not 1e-6 <= checks.real("q", shape.q) <= 1e9:
        raise checks.refuse("q", "be from 1e-6 to 1e9", shape.q)
    amplitude = 10 ** (shape.boost / 40)
    zeros, poles = (centre * np.roots([1, x / shape.q, 1]) for x in (amplitude, 1 / amplitude))
    return Analog(zeros, poles, 1)


def _bessel_order(
    passing: Floats, stopping: Floats, ripple: float, attenuation: float, analog: bool
) -> tuple[int, Floats]:
    """Do for Bessel filters what `scipy.signal.buttord` does for Butterworth's."""
    from scipy.optimize import brentq
    from scipy.signal import besselap

    # Each kind is a low-pass in a mapped frequency, on which the passband's edge is at 1.
    if passing.ndim:
        width, centre_squared = passing[1] - passing[0], passing.prod()
        mapped = np.abs(stopping - centre_squared / stopping) / width
    else:
        mapped = stopping / passing
    power = 1 if np.min(mapped) > 1 else -1
    for order in range(1, MAX_ANALOG_ORDER + 1):
        poles = besselap(order)[1]

        def loss(omega: float, poles: Any = poles) -> float:
            return DB_PER_NEPER * float(log_distances(np.array(1j * omega), poles))

        edge = math.exp(brentq(lambda x: loss(math.exp(x)) - ripple, -40, 40))
        if loss(edge * np.min(mapped**power)) >= attenuation:
            if not passing.ndim:
                return order, passing / edge**power
            half = width / edge**power / 2
            return order, np.sqrt(half**2 + centre_squared) + np.array([-half, half])
    return MAX_ANALOG_ORDER + 1, passing
