"""Named analog filters. Frequencies come in hertz."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fbt_opt.convert.bessel import bessel_order
from fbt_opt.convert.curves import CURVES
from fbt_opt.convert.formulas import FORMULAS
from fbt_opt.convert.shape import Shape, checked_edges, checked_loss
from fbt_opt.model import checks
from fbt_opt.model.analog import MAX_ANALOG_ORDER, Analog
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError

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
        own = ("norm",) if name == "bessel" else needed
        shape.allow_only(f"for {name} by `order` and `cutoff`", "kind", "order", "cutoff", *own)
    levels = {key: checked_loss(key, getattr(shape, key)) for key in needed}
    if len(levels) == 2 and levels["ripple"] >= levels["attenuation"]:
        raise checks.refuse("attenuation", "be more than `ripple`", shape.attenuation)

    if shape.by_specification:
        passing, stopping = (
            checked_edges(key, getattr(shape, key)) for key in ("passband", "stopband")
        )
        kind = _kind_of(passing, stopping, shape.kind)
        edges = (np.squeeze(math.tau * warp(x)) for x in (passing, stopping))
        estimate: Any = getattr(signal, estimator) if estimator else bessel_order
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
    build = getattr(signal, design)
    if shape.norm is not None:
        build = partial(build, norm=checks.choice("norm", shape.norm, ("phase", "mag")))
    with np.errstate(all="ignore"):
        try:
            zpk = build(order, *shaping, np.squeeze(corner), kind, True, "zpk")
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
