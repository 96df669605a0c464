"""Bessel filters: the order that a specification needs, and where a cutoff puts −3 dB.

By default they are normalised by phase, as in SciPy and MATLAB. The gain then has the asymptotes of
a Butterworth filter of the same cutoff, and is well below −3 dB at the cutoff itself.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from fbt_opt.convert.prototype_options import PrototypeOptions
from fbt_opt.model.analog import MAX_ANALOG_ORDER
from fbt_opt.model.arrays import DB_PER_NEPER, Complexes, Floats
from fbt_opt.model.notes import Code, Note
from fbt_opt.model.words import hertz_text
from fbt_opt.targets.analog import log_distances

Warp = Callable[[Floats], Floats]

_HALF_POWER_DB = 10 * math.log10(2)


def bessel_order(
    passing: Floats, stopping: Floats, ripple: float, attenuation: float, analog: bool
) -> tuple[int, Floats]:
    """Do for Bessel filters what `scipy.signal.buttord` does for Butterworth's."""
    # Each kind is a low-pass in a mapped frequency, on which the passband's edge is at 1.
    if passing.ndim:
        width, centre_squared = passing[1] - passing[0], passing.prod()
        mapped = np.abs(stopping - centre_squared / stopping) / width
    else:
        mapped = stopping / passing
    power = 1 if np.min(mapped) > 1 else -1
    for order in range(1, MAX_ANALOG_ORDER + 1):
        edge = _edge(order, ripple)
        if _loss(order, edge * np.min(mapped**power)) >= attenuation:
            return order, _widened(passing, 1 / edge**power)
    return MAX_ANALOG_ORDER + 1, passing


def bessel_notes(options: PrototypeOptions, warp: Warp, to_digital: Warp | None) -> list[Note]:
    """Return a note on where −3 dB lies, unless the user chose the normalisation.

    `warp` took the cutoffs to the analog filter's. `to_digital` is the bilinear transform's warp,
    if that is the method.
    """
    if options.by_specification or options.norm is not None or options.order == 1:
        return []
    edge = _edge(options.order, _HALF_POWER_DB)
    factor = 1 / edge if options.kind in ("highpass", "bandstop") else edge
    half_power = _widened(warp(options.cutoffs), factor)
    places = hertz_text(half_power, 5)
    if to_digital is not None:
        places += f", which bilinear moves to {hertz_text(to_digital(half_power), 5)}"
    text = (
        "The analog Bessel filter is normalised by phase, as SciPy's is by default: it is "
        f"{-_loss(options.order, 1):.3g} dB at its cutoff, and -3 dB at {places}. "
        'For -3 dB at the cutoff, use --norm mag (in Python, norm="mag").'
    )
    return [Note(Code.INPUT, text)]


@cache
def _poles(order: int) -> Complexes:
    from scipy.signal import besselap

    return np.asarray(besselap(order)[1])


def _loss(order: int, omega: float) -> float:
    """Return the loss in dB of the low-pass whose cutoff is 1."""
    return DB_PER_NEPER * float(log_distances(np.array(1j * omega), _poles(order)))


def _edge(order: int, loss: float) -> float:
    """Return the frequency at which that low-pass has this loss."""
    from scipy.optimize import brentq

    return math.exp(brentq(lambda x: _loss(order, math.exp(x)) - loss, -40, 40))


def _widened(edges: Floats, factor: float) -> Floats:
    """Multiply one edge by `factor`, or a band's width about its geometric centre."""
    if edges.size == 1:
        return edges * factor
    half = factor * (edges[1] - edges[0]) / 2
    return np.asarray(np.sqrt(half**2 + edges.prod()) + np.array([-half, half]))
