"""The derivative of a noisy recording: fit its spectrum, smooth it, and check the fit.

Time is in samples, and a recording is one or more evenly sampled segments of one signal.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fbt_opt.model.arrays import EPS, Floats
from fbt_opt.model.spectrum import Spectrum
from fbt_opt.signals.estimate import chirp, cleaning
from fbt_opt.signals.estimate.faults import Fault
from fbt_opt.signals.estimate.fit import (
    OFFLINE,
    CandidateModel,
    Candidates,
    doubt,
    fit_signal,
    fit_spectrum,
)
from fbt_opt.signals.estimate.periodogram import Periodogram
from fbt_opt.signals.estimate.repair import offsets
from fbt_opt.signals.estimate.smoother import Smoothed, Smoother

LEAST_SAMPLES = 24

# The model is fitted again after each repair, until one moves no step by this share of the noise.
_MOST_REPAIRS, _SETTLED = 4, 0.3
# The stopband of the low-pass starts this far above the band, unless a line lies nearer.
_TRANSITION = 1.25
_LEAST_BINS = 8
# Noise does not fall this many times across the edge of the band, so what does is signal.
_STEP_AT_BAND = 10
# A chirp is fastest at an end of the recording, which the usual taper would hide.
_CHIRP_TAPER = 0.02


@dataclass(frozen=True)
class Fitted:
    """A recording's model, in units of `scale`, and the segments that it describes.

    Those are the `cleaned` segments: less their `trends` and their `repairs`, over `scale`.
    `model` is None if every segment is a parabola to rounding. `quantum` is in the signal's unit.
    `doubt` widens the model's own errors for that of the choice of model. `shelf` has the edges of
    a cut-off floor that was taken for the noise.
    """

    model: Spectrum | None
    scale: float
    trends: list[np.polynomial.Polynomial]
    cleaned: list[Floats]
    repairs: list[Floats]
    periodogram: Periodogram | None = None
    quantum: float = 0.0
    doubt: float = 1.0
    shelf: tuple[float, float] | None = None


def fit_recording(
    segments: Sequence[Floats],
    faults: Sequence[Sequence[Fault]],
    n: int,
    band: float | None,
    shapes: Sequence[CandidateModel] = OFFLINE,
) -> Fitted:
    """Fit a model that has an `n`th derivative. All above the frequency `band` is noise.

    The `faults` of each segment have had their first repair.
    """
    trends = [_trend(values, 2) for values in segments]
    size = max(float(np.abs(values).max()) for values in segments)
    if all(
        np.abs(_less(x, trend)).max() <= 256 * EPS * size
        for x, trend in zip(segments, trends, strict=True)
    ):
        nothing = [np.zeros(len(values)) for values in segments]
        return Fitted(None, 0.0, trends, nothing, nothing)

    trends = [_trend(values, 1) for values in segments]
    cleaned = [_less(values, trend) for values, trend in zip(segments, trends, strict=True)]
    scale = max(float(np.abs(values).max()) for values in cleaned)
    cleaned = [values / scale for values in cleaned]
    quantum = cleaning.quantum(max(segments, key=len))
    rounding = quantum / scale / math.sqrt(12)
    # The rounding of a signal that moves one way is a sawtooth, whose lines would pass for signal.
    is_sawtooth = bool(quantum) and all(map(cleaning.moves_one_way, segments))
    shapes = [shape for shape in shapes if shape.integrators + 2 * shape.resonances > n]

    repairs = [np.zeros(len(values)) for values in cleaned]
    for attempt in range(_MOST_REPAIRS + 1):
        periodogram, candidates, shelf = _fit(cleaned, shapes, n, band, rounding, is_sawtooth)
        model = candidates[0][0]
        if attempt == _MOST_REPAIRS or not any(faults):
            break
        smoother = Smoother(model, n)
        found = [offsets(*pair, smoother) for pair in zip(cleaned, faults, strict=True)]
        cleaned = [values - offset for values, offset in zip(cleaned, found, strict=True)]
        repairs = [total + scale * offset for total, offset in zip(repairs, found, strict=True)]
        if max(np.abs(np.diff(x)).max(initial=0) for x in found) < _SETTLED * model.noise_rms:
            break
    return Fitted(
        model, scale, trends, cleaned, repairs, periodogram, quantum, doubt(candidates, n), shelf
    )


def _fit(
    segments: Sequence[Floats],
    shapes: Sequence[CandidateModel],
    n: int,
    band: float | None,
    rounding: float,
    is_sawtooth: bool,
) -> tuple[Periodogram, Candidates, tuple[float, float] | None]:
    """Return the periodogram, the ranked models, and any shelf that was taken for the noise."""
    long_enough = [x for x in segments if len(x) >= LEAST_SAMPLES]
    periodogram = Periodogram.of(long_enough)
    if is_sawtooth:
        periodogram = periodogram.with_white_rounding(rounding**2)
    shelf = periodogram.shelf() if band is None else None
    if shelf is None:
        candidates = _candidates(periodogram, shapes, band, rounding**2)
    else:
        candidates = fit_spectrum(periodogram.below(shelf[1]), shapes)
    top = max(band or math.pi, periodogram.omega[_LEAST_BINS])
    if (noise := _noise_under_chirp(segments, candidates[0][0], n, band)) is not None:
        inside = Periodogram.of(long_enough, _CHIRP_TAPER).below(top)
        candidates, shelf = fit_signal(inside, shapes, max(noise, rounding**2)), None
    elif (noise := _noise_above_band(periodogram, candidates[0][0], band)) is not None:
        candidates = fit_signal(periodogram.below(top), shapes, max(noise, rounding**2))
    return periodogram, candidates, shelf


def smoothed(fitted: Fitted, n: int, band: float | None) -> list[Smoothed]:
    """Return each segment smoothed, in the signal's unit. One that is too short for that is NaN."""
    smoother = None if fitted.model is None else Smoother(fitted.model, n)
    results = []
    for values, trend in zip(fitted.cleaned, fitted.trends, strict=True):
        time, scale = np.arange(len(values)), fitted.scale
        if len(values) < (n + 2 if smoother is None else smoother.least_length):
            results.append(Smoothed(*np.full((4, len(values)), np.nan)))
            continue
        found = Smoothed(*np.zeros((4, len(values))))
        if smoother is not None and fitted.periodogram is not None:
            if band is not None and band < math.pi / _TRANSITION:
                values = cleaning.low_passed(values, *_transition(fitted.periodogram, band))
            found = smoother.run(values)
        results.append(
            Smoothed(
                signal=scale * found.signal + trend(time),
                derivative=scale * found.derivative + trend.deriv(n)(time),
                error=scale * fitted.doubt * found.error,
                innovations=found.innovations,
            )
        )
    return results


def _candidates(
    periodogram: Periodogram, shapes: Sequence[CandidateModel], band: float | None, rounding: float
) -> Candidates:
    # A coarse quantiser leaves less at high frequencies than its error is worth.
    periodogram = replace(periodogram, power=np.maximum(periodogram.power, rounding))
    if band is None or band >= periodogram.omega[-1]:
        return fit_spectrum(periodogram, shapes)
    inside = periodogram.below(max(band, periodogram.omega[_LEAST_BINS]))
    # The floor above the band tells of the noise inside it, unless it is higher than that can be.
    rest = slice(len(inside.omega), None)
    above = np.median(periodogram.power[rest] / (1 - 0.31 / periodogram.count[rest]))
    top = inside.power[-max(len(inside.power) // 5, 4) :].mean()
    weight = min(periodogram.count[rest].sum(), inside.count.sum())
    return fit_spectrum(inside, shapes, (float(min(above, top)), float(weight)))


def _noise_above_band(
    periodogram: Periodogram, model: Spectrum, band: float | None
) -> float | None:
    """Return the floor just above the band, if the model's noise is far higher than that."""
    if band is None:
        return None
    # Only the nearest bins count, since a low-pass may have cut the noise off further up.
    near = periodogram.below(_TRANSITION * band)
    power = near.power[near.omega > band]
    if len(power) < _LEAST_BINS:
        return None
    floor = float(np.median(power)) / math.log(2)
    return floor if model.noise_density(np.array([band]))[0] > _STEP_AT_BAND * floor else None


def _noise_under_chirp(
    segments: Sequence[Floats], model: Spectrum, n: int, band: float | None
) -> float | None:
    """Return the true variance of the noise, if the model has taken a chirp for noise."""
    values = max(segments, key=len)
    residual = values - Smoother(model, n).run(values).signal
    if chirp.lost_chirp(values, residual, band) is None:
        return None
    return chirp.noise_beside(values)


def _transition(periodogram: Periodogram, band: float) -> tuple[float, float]:
    lines = periodogram.omega[periodogram.lines()]
    stop = min([_TRANSITION * band, *(0.98 * lines[lines > band])])
    return min(band, stop / 1.15), stop


def _trend(values: Floats, degree: int) -> np.polynomial.Polynomial:
    """Return the least-squares polynomial, through a few thousand evenly spread samples."""
    places = np.unique(np.linspace(0, len(values) - 1, 5000).astype(int))
    if len(places) <= degree:
        return np.polynomial.Polynomial([values[0]])
    # Fitting the differences from one sample keeps a constant exact.
    return np.polynomial.Polynomial.fit(places, values[places] - values[0], degree) + values[0]


def _less(values: Floats, trend: np.polynomial.Polynomial) -> Floats:
    return np.asarray(values - trend(np.arange(len(values))))
