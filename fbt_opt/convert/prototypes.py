"""Named analog filters. Frequencies come in hertz."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fbt_opt.convert.bessel import bessel_order
from fbt_opt.convert.curves import CURVES
from fbt_opt.convert.formulas import FORMULAS
from fbt_opt.convert.prototype_options import PrototypeOptions, checked_edges, checked_loss
from fbt_opt.model import checks
from fbt_opt.model.analog import MAX_ANALOG_ORDER, Analog
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError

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


def prototype(
    name: Any, options: PrototypeOptions, warp: Callable[[Floats], Floats] = np.asarray
) -> Analog:
    """Return the named filter. `warp` moves the cutoffs or band edges of a classical one."""
    checks.choice("prototype", name, PROTOTYPES)
    if name in CURVES:
        options.allow_only(f"for {name}")
        return CURVES[name]()
    if name in FORMULAS:
        build, taken = FORMULAS[name]
        options.allow_only(f"for {name}", *taken)
        return build(options)
    from scipy import signal

    design, estimator, needed = _CLASSICAL[name]
    if options.by_specification:
        needed = ("ripple", "attenuation")
        options.allow_only(
            f"for {name} by `passband` and `stopband`", "kind", "passband", "stopband", *needed
        )
    else:
        own = ("norm",) if name == "bessel" else needed
        options.allow_only(f"for {name} by `order` and `cutoff`", "kind", "order", "cutoff", *own)
    losses = {key: checked_loss(key, getattr(options, key)) for key in needed}
    if len(losses) == 2 and losses["ripple"] >= losses["attenuation"]:
        raise checks.refuse("attenuation", "be more than `ripple`", options.attenuation)

    if options.by_specification:
        passing, stopping = (
            checked_edges(key, getattr(options, key)) for key in ("passband", "stopband")
        )
        kind = _kind_of(passing, stopping, options.kind)
        edges = (np.squeeze(math.tau * warp(x)) for x in (passing, stopping))
        estimate: Any = getattr(signal, estimator) if estimator else bessel_order
        order, corner = estimate(*edges, *losses.values(), analog=True)
        if order * len(passing) > MAX_ANALOG_ORDER:
            raise InputError(
                f"`passband`, `stopband`, `ripple` and `attenuation` must allow a {name} filter "
                f"of order at most {MAX_ANALOG_ORDER}; these need more"
            )
    else:
        corner = math.tau * warp(options.cutoffs)
        kind = checks.choice("kind", options.kind or KINDS[2 * len(corner) - 2], KINDS)
        if len(corner) != 1 + kind.startswith("band"):
            wanted = "LOW:HIGH" if len(corner) == 1 else "one frequency"
            raise checks.refuse("cutoff", f"be {wanted} for a {kind} filter", options.cutoff)
        order = checks.whole("order", options.order, 1, MAX_ANALOG_ORDER // len(corner))
    shaping = [losses[key] for key in _CLASSICAL[name][2]]
    build = getattr(signal, design)
    if options.norm is not None:
        build = partial(build, norm=checks.choice("norm", options.norm, ("phase", "mag")))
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
