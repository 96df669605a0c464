"""Named analog filters. Frequencies come in hertz."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fbt_opt.convert.curves import CURVES
from fbt_opt.convert.formulas import FORMULAS
from fbt_opt.convert.shape import Shape, checked_edges, checked_loss
from fbt_opt.model import checks
from fbt_opt.model.analog import MAX_ANALOG_ORDER, Analog
from fbt_opt.model.arrays import DB_PER_NEPER, Floats
from fbt_opt.model.errors import InputError
from fbt_opt.targets.analog import log_distances

__all__ = ["KINDS", "PROTOTYPES", "Shape", "prototype"]

KINDS = ("lowpass", "highpass", "bandpass", "bandstop")

# SciPy's name for each classical filter, its order estimator, and what shapes it besides order.
_CLASSICAL = {
    "butterworth": ("butter", "buttord", ()),
    "chebyshev1": ("cheby1", "cheb1ord", ("ripple",)),
    "chebyshev2": ("cheby2", "cheb2ord", ("attenuation",)),
    "elliptic": ("ellip", "ellipord", ("ripple", "attenuation")),
    "bessel": ("bessel", "", ()),
}

PROTOTYPES = (*_CLASSICAL, *FORMULAS, *CURVES)


def prototype(name: Any, shape: Shape, warp: Callable[[Floats], Floats] = np.asarray) -> Analog:
    """Return the named filter. `warp` moves the cutoffs or band edges of a classical one."""
    checks.choice("prototype", name, PROTOTYPES)
    if name in CURVES:
        shape.allow_only(f"for {name}")
        return CURVES[name]()
    if name in FORMULAS:
        build, options = FORMULAS[name]
        shape.allow_only(f"for {name}", *options)
        return build(shape)
    from scipy import signal

    design, estimator, needed = _CLASSICAL[name]
    if shape.by_specification:
        needed = ("ripple", "attenuation")
        shape.allow_only(
            f"for {name} by `passband` and `stopband`", "kind", "passband", "stopband", *needed
        )
    else:
        shape.allow_only(f"for {name} by `order` and `cutoff`", "kind", "order", "cutoff", *needed)
    levels = {key: checked_loss(key, getattr(shape, key)) for key in needed}
    if len(levels) == 2 and levels["ripple"] >= levels["attenuation"]:
        raise checks.refuse("attenuation", "be more than `ripple`", shape.attenuation)

    if shape.by_specification:
        passing, stopping = (
            checked_edges(key, getattr(shape, key)) for key in ("passband", "stopband")
        )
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


def _kind_of(passing: Floats, stopping: Floats, given: Any) -> str:
    sides = tuple(np.sign(stopping - passing)) if len(passing) == len(stopping) else ()
    kind = dict(zip([(1,), (-1,), (-1, 1), (1, -1)], KINDS, strict=True)).get(sides)
    if kind is None:
        raise checks.refuse("stopband", "lie wholly outside the `passband`", stopping)
    if given not in (None, kind):
        raise checks.refuse("kind", f"be {kind} for this `passband` and `stopband`", given)
    return kind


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
