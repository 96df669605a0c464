"""Warning of a peak or a notch that a method moves by a good part of its width.

Roots and frequencies are stated at T = 1.
"""

import cmath
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from fbt_opt.families.bilinear import warp_scale
from fbt_opt.model.arrays import DB_PER_NEPER, Complexes
from fbt_opt.model.design import Design
from fbt_opt.model.notes import MISSED_PEAK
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
# A pole belongs to a notch if the zero is within this many times the pole's distance from the axis.
_PAIRED = 1.5

# From an analog root to the root in s that acts as its digital image does.
RootMap = Callable[[complex], complex]

# These change the damping more than the frequency, and both count as a move.
_EULER_MAPS: dict[str, RootMap] = {
    "forward-euler": lambda root: cmath.log(1 + root),
    "backward-euler": lambda root: -cmath.log(1 - root),
}


@dataclass(frozen=True)
class _Feature:
    """A peak or a notch, with the root in s that makes it."""

    kind: str
    root: complex
    width: float

    @property
    def omega(self) -> float:
        return abs(self.root)

    def shift(self, moved: RootMap) -> float:
        """Return by how many widths the root moves."""
        return abs(moved(self.root) - self.root) / self.width


def moved_peak_notes(design: Design) -> list[str]:
    """Return a warning if the bilinear transform or an Euler rule has moved a peak or a notch."""
    target, fs = target_of(design.spec), design.spec.fs or 1.0
    if design.family == "bilinear":
        moved = _bilinear_map(fs, design.params.get("prewarp"))
    elif design.family in _EULER_MAPS:
        moved = _EULER_MAPS[design.family]
    else:
        return []
    features = [feature for feature in _candidates(target) if _stands_out(feature, target)]
    worst = max(features, key=lambda feature: feature.shift(moved), default=None)
    if worst is None or worst.shift(moved) < _SERIOUS_SHIFT:
        return []

    hertz, landed = (abs(root) * fs / math.tau for root in (worst.root, moved(worst.root)))
    at = np.array([worst.omega])
    got, wanted = np.exp([Response.of(design.filter).log_ratio(0, at)[0], target.level(at)[0]])
    ideal = "infinite" if math.isinf(wanted) else f"{wanted:.3g}"
    return [
        f"{MISSED_PEAK} {design.family} moves the {worst.kind} at {hertz:.6g} Hz to "
        f"{landed:.6g} Hz. The gain at {hertz:.6g} Hz is {got:.3g}, and should be "
        f"{ideal}. {_remedy(features, worst, design.family, fs)}"
    ]


def _candidates(target: Target) -> Iterator[_Feature]:
    """Yield each complex root in the band, with the width that its peak or notch would have."""

    def in_band(roots: Complexes) -> Complexes:
        return roots[(roots.imag > 0) & target.in_band(np.abs(roots)) & (np.abs(roots) < math.pi)]

    for pole in in_band(target.poles):
        yield _Feature("peak", pole, max(2 * abs(pole.real), _LEAST_WIDTH * abs(pole)))
    for zero in in_band(target.zeros):
        # The pole beside a notch sets its width. A null in a stopband has no such pole.
        distances = np.abs(target.poles - complex(-abs(zero.real), zero.imag))
        paired = distances[distances < _PAIRED * np.abs(target.poles.real)]
        if len(paired) and paired.min() < _PAIRED * abs(zero):
            yield _Feature("notch", zero, max(2 * paired.min(), _LEAST_WIDTH * abs(zero)))


def _stands_out(feature: _Feature, target: Target) -> bool:
    """Return whether the gain shows it. The poles that make a passband's edge do not."""
    ratios = 1 + _SIDES * feature.width / feature.omega
    sign = 1 if feature.kind == "peak" else -1
    centre = target.level(np.array([feature.omega]))
    sides = (target.level(feature.omega * x) for x in (ratios, 1 / ratios))
    return all((sign * (centre - side)).max() > _PROMINENCE for side in sides)


def _bilinear_map(fs: float, prewarp: float | None) -> RootMap:
    """Return the warp of frequency, which keeps the height of a peak and the depth of a notch."""
    scale = warp_scale(fs, prewarp)
    return lambda root: root / abs(root) * 2 * math.atan(abs(root) / scale)


def _remedy(features: list[_Feature], worst: _Feature, method: str, fs: float) -> str:
    def largest_shift(prewarp: float) -> float:
        return max(feature.shift(_bilinear_map(fs, prewarp)) for feature in features)

    def options(prewarp: float) -> str:
        flag = "" if method == "bilinear" else "--method bilinear "
        return f"{flag}--prewarp {prewarp:.6g}"

    places = [feature.omega * fs / math.tau for feature in features]
    best = min([*places, math.sqrt(min(places) * max(places))], key=largest_shift)
    if largest_shift(best) < _SERIOUS_SHIFT:
        return f"To keep it in place, use {options(best)}."
    return (
        f"With {options(worst.omega * fs / math.tau)} it stays in place, but no one prewarp "
        "keeps every peak and notch in place. The complex and magnitude methods do."
    )
