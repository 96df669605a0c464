"""Warning of a peak or a notch that a method moves by a good part of its width.

Roots and frequencies are stated at T = 1.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from fbt_opt.designs.design import Design
from fbt_opt.families.bilinear import warp_scale
from fbt_opt.model.arrays import DB_PER_NEPER, Complexes
from fbt_opt.model.filter import Filter
from fbt_opt.model.notes import Code, Note
from fbt_opt.objective.response import Response
from fbt_opt.targets import target_of
from fbt_opt.targets.target import Target

# A shift of this share of the width leaves a notch only 14 dB deep at its own frequency.
_SERIOUS_SHIFT = 0.1
# An undamped resonance has no width, so it is given this share of its frequency.
_LEAST_WIDTH = 1e-4
# A peak or a notch differs by 3 dB from the gain on each side, somewhere within these widths.
_PROMINENCE = 3 / DB_PER_NEPER
_SIDES = np.array([0.5, 1, 2, 4])
# A pole whose gain is this far below that half a width away is on a flank, not at a peak.
_ON_A_FLANK = 1 / DB_PER_NEPER
_SAME_GAIN = 0.5 / DB_PER_NEPER
# A pole belongs to a notch if the zero is within this many times the pole's distance from the axis.
_PAIRED = 1.5


@dataclass(frozen=True)
class _Feature:
    """A peak or a notch, with the root in s that makes it, mirrored into the left half-plane."""

    kind: str
    root: complex
    width: float

    @property
    def omega(self) -> float:
        return abs(self.root)

    def warped(self, fs: float, prewarp: float | None) -> float:
        """Return the frequency at which the bilinear transform puts it."""
        return 2 * math.atan(self.omega / warp_scale(fs, prewarp))

    def warp_shift(self, fs: float, prewarp: float | None) -> float:
        """Return by how many widths the bilinear transform moves it."""
        return abs(self.warped(fs, prewarp) - self.omega) / self.width

    def root_shift(self, filt: Filter) -> float:
        """Return how many widths away the nearest digital root is, in frequency and damping."""
        roots = np.array(filt.poles if self.kind == "peak" else filt.zeros, complex)
        distances = np.abs(_mirrored(np.log(roots[roots != 0])) - self.root)
        return float(distances.min(initial=math.inf)) / self.width


def moved_peak_notes(design: Design) -> list[Note]:
    """Return a warning if a method that maps roots has not kept a peak or a notch."""
    target, fs, prewarp = target_of(design.spec), design.fs or 1.0, design.params.get("prewarp")
    is_bilinear = design.family == "bilinear"
    if is_bilinear:
        # It keeps the height of a peak and the depth of a notch, so only the frequency counts.
        shift = partial(_Feature.warp_shift, fs=fs, prewarp=prewarp)
    else:
        shift = partial(_Feature.root_shift, filt=design.filter)
    features = [feature for feature in _candidates(target) if _stands_out(feature, target)]
    # Another method may have other roots that give the same gain, as a tuned one does.
    missed = [x for x in features if is_bilinear or _misses_gain(x, design.filter, target)]
    worst = max(missed, key=shift, default=None)
    if worst is None or shift(worst) < _SERIOUS_SHIFT:
        return []

    place = f"{worst.omega * fs / math.tau:.6g} Hz"
    if is_bilinear:
        landed = worst.warped(fs, prewarp) * fs / math.tau
        fault = f"bilinear moves the {worst.kind} at {place} to {landed:.6g} Hz"
    else:
        fault = f"this method moves the {worst.kind} at {place}, or changes its damping"
    got, wanted = map(math.exp, _log_magnitudes(worst, design.filter, target))
    ideal = "infinite" if math.isinf(wanted) else f"{wanted:.3g}"
    text = (
        f"This filter misses a peak or a notch: {fault}. The gain at {place} is {got:.3g}, "
        f"and should be {ideal}. {_remedy(features, worst, is_bilinear, fs)}"
    )
    return [Note(Code.MISSED_PEAK, text)]


def _log_magnitudes(feature: _Feature, filt: Filter, target: Target) -> tuple[float, float]:
    """Return the digital and the analog log-magnitude at the feature's frequency."""
    at = np.array([feature.omega])
    return float(Response.of(filt).log_ratio(0, at)[0]), float(target.log_magnitude(at)[0])


def _misses_gain(feature: _Feature, filt: Filter, target: Target) -> bool:
    return not math.isclose(*_log_magnitudes(feature, filt, target), abs_tol=_SAME_GAIN)


def _mirrored(roots: Complexes) -> Complexes:
    return -np.abs(roots.real) + 1j * roots.imag


def _candidates(target: Target) -> Iterator[_Feature]:
    """Yield each complex root in the band, with the width that its peak or notch would have."""
    zeros, poles = _mirrored(target.zeros), _mirrored(target.poles)
    for kind, roots in (("peak", poles), ("notch", zeros)):
        omega = np.abs(roots)
        for root in roots[(roots.imag > 0) & target.in_band(omega) & (omega < math.pi)]:
            width = -2 * root.real if kind == "peak" else _notch_width(root, poles)
            if width is not None:
                yield _Feature(kind, root, max(width, _LEAST_WIDTH * abs(root)))


def _notch_width(zero: complex, poles: Complexes) -> float | None:
    """Return the width of a zero's notch, or None for a null in a stopband."""
    omega, distances = abs(zero), np.abs(poles - zero)
    nearest = distances[distances < -_PAIRED * poles.real].min(initial=math.inf)
    if 2 * nearest < omega / 2:
        # A sharp pole beside the zero sets the width, as in a notch filter.
        return float(2 * nearest)
    if zero.real:
        # Otherwise the zero's own damping does, as at an antiresonance.
        return -2 * zero.real
    return float(min(2 * nearest, omega)) if nearest < _PAIRED * omega else None


def _stands_out(feature: _Feature, target: Target) -> bool:
    """Return whether the gain shows it. The poles that make a passband's edge do not."""
    ratios = 1 + _SIDES * feature.width / feature.omega
    sign = 1 if feature.kind == "peak" else -1
    centre = target.log_magnitude(np.array([feature.omega]))
    heights = [
        sign * (centre - target.log_magnitude(feature.omega * x)) for x in (ratios, 1 / ratios)
    ]
    return all(side.max() > _PROMINENCE and side[0] > -_ON_A_FLANK for side in heights)


def _remedy(features: list[_Feature], worst: _Feature, is_bilinear: bool, fs: float) -> str:
    def largest_shift(prewarp: float) -> float:
        return max(feature.warp_shift(fs, prewarp) for feature in features)

    flag = "--prewarp" if is_bilinear else "--method bilinear --prewarp"
    places = [feature.omega * fs / math.tau for feature in features]
    best = min([*places, math.sqrt(min(places) * max(places))], key=largest_shift)
    if largest_shift(best) < _SERIOUS_SHIFT:
        return f"To keep it in place, use {flag} {best:.6g}."
    return (
        f"With {flag} {worst.omega * fs / math.tau:.6g} it stays in place, but no one prewarp "
        "keeps every peak and notch in place. The complex and magnitude methods do."
    )
