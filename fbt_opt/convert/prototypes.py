"""Named analog filters. Frequencies come in hertz."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fbt_opt.convert.bessel import Warp, bessel_order
from fbt_opt.convert.curves import CURVES
from fbt_opt.convert.formulas import FORMULAS
from fbt_opt.convert.prototype_options import PrototypeOptions, checked_edges, checked_loss
from fbt_opt.model import checks
from fbt_opt.model.analog import MAX_ANALOG_ORDER, Analog
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError

KINDS = ("lowpass", "highpass", "bandpass", "bandstop")


class _Classical(NamedTuple):
    """SciPy's names for the filter and its order estimator, and the losses that shape it."""

    design: str
    estimator: str | None
    losses: tuple[str, ...]


_CLASSICAL = {
    "butterworth": _Classical("butter", "buttord", ()),
    "chebyshev1": _Classical("cheby1", "cheb1ord", ("ripple",)),
    "chebyshev2": _Classical("cheby2", "cheb2ord", ("attenuation",)),
    "elliptic": _Classical("ellip", "ellipord", ("ripple", "attenuation")),
    "bessel": _Classical("bessel", None, ()),
}

PROTOTYPES = (*_CLASSICAL, *FORMULAS, *CURVES)


def prototype(name: Any, options: PrototypeOptions, warp: Warp = np.asarray) -> Analog:
    """Return the named filter. `warp` moves the cutoffs or band edges of a classical one."""
    checks.choice("prototype", name, PROTOTYPES)
    if name in CURVES:
        options.allow_only(f"for {name}")
        return CURVES[name]()
    if name in FORMULAS:
        build, taken = FORMULAS[name]
        options.allow_only(f"for {name}", *taken)
        return build(options)
    return _classical(name, options, warp)


def _classical(name: str, options: PrototypeOptions, warp: Warp) -> Analog:
    from scipy import signal

    read = _by_specification if options.by_specification else _by_order
    kind, order, corner = read(name, options, warp)
    build = getattr(signal, _CLASSICAL[name].design)
    if options.norm is not None:
        build = partial(build, norm=checks.choice("norm", options.norm, ("phase", "mag")))
    losses = _losses(options, _CLASSICAL[name].losses)
    with np.errstate(all="ignore"):
        try:
            zpk = build(order, *losses, np.squeeze(corner), kind, True, "zpk")
        except (ValueError, OverflowError) as error:
            raise InputError(f"SciPy cannot design this {name} filter: {error}") from None
    return Analog(*zpk)


def _by_order(name: str, options: PrototypeOptions, warp: Warp) -> tuple[str, int, Floats]:
    """Return the kind, the order and the corners in rad/s, as the user gave them."""
    own = ("norm",) if name == "bessel" else _CLASSICAL[name].losses
    options.allow_only(f"for {name} by `order` and `cutoff`", "kind", "order", "cutoff", *own)
    corner = math.tau * warp(options.cutoffs)
    kind = checks.choice("kind", options.kind or KINDS[2 * len(corner) - 2], KINDS)
    if len(corner) != 1 + kind.startswith("band"):
        wanted = "LOW:HIGH" if len(corner) == 1 else "one frequency"
        raise checks.refuse("cutoff", f"be {wanted} for a {kind} filter", options.cutoff)
    return kind, checks.whole("order", options.order, 1, MAX_ANALOG_ORDER // len(corner)), corner


def _by_specification(name: str, options: PrototypeOptions, warp: Warp) -> tuple[str, int, Floats]:
    """Return the kind, the least order and its corners in rad/s, for a passband and a stopband."""
    from scipy import signal

    reason, needed = f"for {name} by `passband` and `stopband`", ("ripple", "attenuation")
    options.allow_only(reason, "kind", "passband", "stopband", *needed)
    losses = _losses(options, needed)
    passing = checked_edges("passband", options.passband)
    stopping = checked_edges("stopband", options.stopband)
    kind, estimator = _kind_of(passing, stopping, options.kind), _CLASSICAL[name].estimator
    estimate: Any = getattr(signal, estimator) if estimator else bessel_order
    edges = (np.squeeze(math.tau * warp(x)) for x in (passing, stopping))
    order, corner = estimate(*edges, *losses, analog=True)
    if order * len(passing) > MAX_ANALOG_ORDER:
        raise InputError(
            f"`passband`, `stopband`, `ripple` and `attenuation` must allow a {name} filter "
            f"of order at most {MAX_ANALOG_ORDER}; these need more"
        )
    return kind, order, corner


def _losses(options: PrototypeOptions, names: tuple[str, ...]) -> list[float]:
    losses = [checked_loss(name, getattr(options, name)) for name in names]
    if len(losses) == 2 and losses[0] >= losses[1]:
        raise checks.refuse("attenuation", "be more than `ripple`", options.attenuation)
    return losses


def _kind_of(passing: Floats, stopping: Floats, given: Any) -> str:
    sides = tuple(np.sign(stopping - passing)) if len(passing) == len(stopping) else ()
    kind = dict(zip([(1,), (-1,), (-1, 1), (1, -1)], KINDS, strict=True)).get(sides)
    if kind is None:
        raise checks.refuse("stopband", "lie wholly outside the `passband`", stopping)
    if given not in (None, kind):
        raise checks.refuse("kind", f"be {kind} for this `passband` and `stopband`", given)
    return kind
