"""E, the peak error and the complex error of many curves, and the gain that minimises each."""

from collections.abc import Callable

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.objective.batch_curves import Curves, at_points

_GOLDEN = (5**0.5 - 1) / 2
_GOLDEN_STEPS = 30
# These narrow any range of log gain to its rounding.
_BISECTIONS = 60
_LARGEST_LOG = 100.0


def extremes(band: Curves) -> tuple[Floats, Floats]:
    """Return the least and the largest ratio of each design."""
    ratio = at_points(band.ratio)
    return np.where(band.has_zero, 0, -band.largest(-ratio)), band.unbounded(band.largest(ratio))


def integrated_error(band: Curves, power: int, gain: Floats) -> Floats:
    """Return E. A step in which the error changes sign counts its smaller triangle twice more."""
    error = (band.spread(gain) * band.ratio - 1) * band.omega**power
    points, areas = at_points(error), np.abs(band.steps(error))
    panel, step = np.nonzero(points[:, :-1] * points[:, 1:] < 0)
    sides = np.abs([points[panel, step], points[panel, step + 1]])
    areas[panel, step] += band.step_width[panel, 0] * sides.min(axis=0) ** 2 / sides.sum(axis=0)
    return band.unbounded(band.total(areas))


def median_gain(band: Curves) -> Floats:
    """Return the gain with the least E: half of ∫|H| then lies where |H| is above the ideal."""
    count = len(band.has_pole)
    logs = np.log(np.fmax(at_points(band.ratio), np.exp(-_LARGEST_LOG)))
    areas = band.steps(band.gain)
    wanted, area = band.total(areas) / 2, areas.ravel()
    bottom, top = (end(logs[:, :-1], logs[:, 1:]).ravel() for end in (np.minimum, np.maximum))
    owner = np.repeat(band.owner, areas.shape[1])
    low, high = np.full(count, -_LARGEST_LOG), np.full(count, _LARGEST_LOG)
    # The first guesses are near a ratio of 1, so that most steps leave the bracket early.
    for _ in range(_BISECTIONS):
        middle = np.sinh((np.arcsinh(1e3 * low) + np.arcsinh(1e3 * high)) / 2) / 1e3
        share = np.clip((middle[owner] - bottom) / (top - bottom + 1e-300), 0, 1)
        is_below = np.bincount(owner, share * area, count) < wanted
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        below = top <= low[owner]
        wanted = wanted - np.bincount(owner, below * area, count)
        kept = np.flatnonzero(~below & (bottom < high[owner]))
        owner, bottom, top, area = owner[kept], bottom[kept], top[kept], area[kept]
    return np.exp(-(low + high) / 2)


def complex_error(band: Curves, delay: float) -> Callable[[Floats], Floats]:
    """Return the largest complex error of each design, as a function of its gain."""
    ratio = at_points(band.ratio)
    turned = 4 * np.sin(at_points(band.phase + delay * band.omega) / 2) ** 2

    def error(gain: Floats) -> Floats:
        size = band.spread(gain) * ratio
        return band.unbounded(np.sqrt(band.largest((size - 1) ** 2 + size * turned)))

    return error


def complex_gain(error: Callable[[Floats], Floats], guess: Floats) -> Floats:
    """Return the gain with the least `error`, by golden section over the precise scorer's range."""
    reach = guess * np.minimum(2 * error(guess), 0.9)
    near, far = guess - reach, guess + reach
    best = far + _GOLDEN * (near - far)
    least = error(best)
    for _ in range(_GOLDEN_STEPS):
        trial = near + _GOLDEN * (far - near)
        value = error(trial)
        better = value < least
        near, far = np.where(better, best, trial), np.where(better, far, near)
        best, least = np.where(better, trial, best), np.where(better, value, least)
    return best
