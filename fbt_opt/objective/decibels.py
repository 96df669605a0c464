"""The magnitude error in dB, in which gains below the target's floor count as equal to it."""

import math
from collections.abc import Callable

import numpy as np

from fbt_opt.model.arrays import DB_PER_NEPER, Bools, Floats
from fbt_opt.model.filter import Filter, pole_radius
from fbt_opt.objective.response import Response
from fbt_opt.targets.target import Target

# Within this fraction of an undamped resonance, rounding decides the gain.
AT_RESONANCE = 1e-6
# How far a log-magnitude may pass the gain mask between the points of a search's grid.
_MASK_SLACK = 0.1


def at_resonance(target: Target, omega: Floats) -> Bools:
    """Return which frequencies are too near an undamped resonance to be scored."""
    return np.asarray((np.abs(omega[:, None] / target.resonances - 1) < AT_RESONANCE).any(axis=1))


def error_db(log_magnitude: Floats, target: Target, omega: Floats) -> Floats:
    """Return the signed error of a digital filter's `log_magnitude` at `omega`."""
    with np.errstate(invalid="ignore"):
        error = np.maximum(log_magnitude, target.floor) - np.maximum(
            target.log_magnitude(omega), target.floor
        )
    return DB_PER_NEPER * np.where(at_resonance(target, omega), 0, error)


def floored_log_ratio(log_ratio: Floats, below_floor: Floats) -> Floats:
    """Return log(D/H) with both held at the floor, given how far log|H| is `below_floor`."""
    return np.maximum(log_ratio, below_floor) - np.maximum(below_floor, 0)


def mean_error(response: Response, target: Target) -> float:
    """Return the mean size of the error over log frequency."""
    omega, weight = target.mesh(target.lowest, target.high, 0.06, response).samples()
    error = np.abs(error_db(response.log_ratio(0, omega), target, omega))
    counted = weight > 0
    return float(np.average(error[counted], weights=(weight / omega)[counted]))


def largest_error(response: Response, target: Target) -> float:
    """Return the largest size of the error over the band."""
    if has_stray_resonance(response, target):
        return math.inf

    def size(omega: Floats) -> Floats:
        return np.abs(error_db(response.log_ratio(0, omega), target, omega))

    return largest_value(size, target.grid(0.02, response))


def has_stray_resonance(response: Response, target: Target) -> bool:
    """Return whether a pole lies on the circle, in the band, where the target has none."""
    undamped = np.abs(response.angle[(response.gap == 0) & (response.weight < 0)])
    return not at_resonance(target, undamped[target.in_band(undamped)]).all()


def exceeds_gain_mask(response: Response, target: Target) -> bool:
    """Return whether the gain outside the band is clearly past the target's gain mask."""
    spans = [(low, high) for low, high in ((0, target.low), (target.high, math.pi)) if low < high]
    if not spans or len(target.resonances):
        return False
    meshes = [target.mesh(low, high, 0.1, response) for low, high in spans]
    omega = np.concatenate([mesh.anchor + mesh.ends()[0] for mesh in meshes])
    return bool((response.log_ratio(0, omega) > target.gain_mask(omega) + _MASK_SLACK).any())


def is_safe(filt: Filter, target: Target) -> bool:
    """Return whether the filter is stable once rounded, and hides no large gain above the band."""
    radius = pole_radius(filt, target.spec.integrators)
    if radius > 1 or (radius == 1 and not len(target.resonances)):
        return False
    return not exceeds_gain_mask(Response.of(filt), target)


def largest_value(size: Callable[[Floats], Floats], omega: Floats) -> float:
    """Return the maximum of a function that is not negative, by closing in on its sampled peaks."""
    error = size(omega)
    padded = np.pad(error, 1, constant_values=-1)
    peaks = np.flatnonzero((error >= padded[:-2]) & (error >= padded[2:]))
    peaks = peaks[np.argsort(-error[peaks])[:40]]
    low, high = omega[np.maximum(peaks - 1, 0)], omega[np.minimum(peaks + 1, len(omega) - 1)]
    largest = error.max()
    for _ in range(4):
        closer = np.linspace(low, high, 21, axis=1)
        error = size(closer.ravel()).reshape(closer.shape)
        largest = max(largest, error.max())
        best, rows = error.argmax(axis=1), np.arange(len(peaks))
        low, high = closer[rows, np.maximum(best - 1, 0)], closer[rows, np.minimum(best + 1, 20)]
    return float(largest)
