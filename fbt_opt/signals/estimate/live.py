"""The model that a live filter is designed for. It must hold for a signal that is yet to come."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.model.spectrum import Spectrum
from fbt_opt.signals.estimate.derivative import Fitted, fit_recording, smoothed
from fbt_opt.signals.estimate.faults import Fault
from fbt_opt.signals.estimate.fit import CandidateModel
from fbt_opt.signals.estimate.periodogram import Periodogram

_QUICKER = 1.3
_MOST_LINES = 8
_LINE_REACH = 4


def fit_live(
    segments: Sequence[Floats], faults: Sequence[Sequence[Fault]], n: int, band: float | None
) -> Fitted:
    """Fit the models that survive a change in the signal.

    Each follows a steady `n`th derivative and has no sharp resonance, and one that leans harder on
    the past than the plainest must fit clearly better. A signal that is getting quicker has only
    the plainest, whose error grows least above the frequencies that were seen.
    """
    plainest = CandidateModel(n + 1)
    others = (
        CandidateModel(n + 2, price=2.0),
        CandidateModel(n + 1, 1, least_damping=0.15, price=1.5),
    )
    fitted = fit_recording(segments, faults, n, band, (plainest, *others))
    if fitted.model is not None and fitted.model.degree > n + 1 and _quickens(fitted, band):
        return fit_recording(segments, faults, n, band, (plainest,))
    return fitted


def _quickens(fitted: Fitted, band: float | None) -> bool:
    """Return whether the slope is higher in frequency in the second half, and no weaker."""
    slope = max((result.derivative for result in smoothed(fitted, 1, band)), key=len)
    early, late = np.array_split(slope, 2)
    early_turn, late_turn = np.diff(early).std(), np.diff(late).std()
    is_higher = late_turn * early.std() > _QUICKER * early_turn * late.std()
    return bool(is_higher and late_turn > early_turn)


def spectrum_of(fitted: Fitted, band: float | None) -> Spectrum | None:
    """Return the model in the signal's unit, with the lines above `band` as hum."""
    model, periodogram, power = fitted.model, fitted.periodogram, fitted.scale**2
    if model is None or periodogram is None:
        return None
    return replace(
        model,
        drive=float(power * model.drive),
        noise=float(power * model.noise),
        coloured=float(power * model.coloured),
        hum=tuple((centre, power * size) for centre, size in _lines(periodogram, band or math.pi)),
    )


def _lines(periodogram: Periodogram, above: float) -> list[tuple[float, float]]:
    """Return the frequency and the variance of the strongest lines."""
    variance, lines = periodogram.power * periodogram.count / periodogram.count.sum(), []
    for top in periodogram.lines():
        near = slice(top - _LINE_REACH, top + _LINE_REACH + 1)
        centre = float(np.average(periodogram.omega[near], weights=variance[near]))
        if centre > above:
            lines.append((centre, float(variance[near].sum())))
    return sorted(sorted(lines, key=lambda line: -line[1])[:_MOST_LINES])
