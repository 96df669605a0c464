"""From the free roots that a solver finds to the whole filter, and back."""

import math

import numpy as np

from fbt_opt.families.rational import within_radius
from fbt_opt.model.arrays import Complexes
from fbt_opt.model.errors import InputError
from fbt_opt.model.filter import Filter
from fbt_opt.objective.metrics import METRICS
from fbt_opt.solve.goal import Goal
from fbt_opt.solve.starts import Roots
from fbt_opt.targets.target import Target


def whole_filter(
    target: Target, zeros: Complexes, poles: Complexes, dc_log_magnitude: float
) -> Filter:
    """Return the filter at T = 1 with these free roots, which have this log-magnitude at DC."""
    inside = target.all_pass
    if not METRICS[target.metric].minds_phase:
        zeros = _with_target_phase(target, zeros)
    zeros = np.append(zeros, 1 / np.where(inside == 0, 1e-16, inside))
    poles = np.append(within_radius(poles, target.radius), inside)
    gain = target.sign * math.exp(dc_log_magnitude) * (np.prod(1 - poles) / np.prod(1 - zeros)).real
    zeros = np.append(zeros, np.exp(1j * target.fixed_zeros))
    poles = np.append(poles, np.exp(1j * target.fixed_poles))
    order = max(len(zeros), len(poles))
    return Filter(
        np.pad(zeros, (0, order - len(zeros))), np.pad(poles, (0, order - len(poles))), float(gain)
    )


def assembled(
    target: Target, zeros: Complexes, poles: Complexes, dc_log_magnitude: float
) -> Filter | None:
    """Return `whole_filter` with any fixed gain at DC, or None if a double cannot hold it."""
    if target.fixes_dc_gain:
        dc_log_magnitude = float(target.free_log_magnitude(np.zeros(1))[0])
    try:
        return whole_filter(target, zeros, poles, dc_log_magnitude)
    except (InputError, OverflowError):
        return None


def free_roots(filt: Filter, target: Target) -> Roots:
    """Return the roots of `filt` less those nearest the fixed ones, as many as its order leaves."""
    sides = []
    counts = Goal(target, filt.order).counts
    for roots, angles, count in zip(
        filt.zpk[:2], (target.fixed_zeros, target.fixed_poles), counts, strict=True
    ):
        for angle in angles[: len(roots)]:
            roots = np.delete(roots, np.abs(roots - np.exp(1j * angle)).argmin())
        sides.append(roots[:count])
    return sides[0], sides[1]


def _with_target_phase(target: Target, zeros: Complexes) -> Complexes:
    """Move the image of each right-half-plane zero outside the circle, as in the original."""
    zeros = zeros.astype(complex)
    for root in target.free_zeros[(target.free_zeros.real > 0) & (target.free_zeros.imag >= 0)]:
        wanted = 2 if root.imag else 1
        while abs(root) < math.tau and wanted > 0:
            distance = np.abs(zeros - np.exp(-root.conjugate()))
            distance[(np.abs(zeros) >= 1) | (zeros == 0) | (zeros.imag < 0)] = np.inf
            if not np.isfinite(distance).any():
                break
            nearest = zeros[np.argmin(distance)]
            chosen = [np.argmin(distance)]
            if nearest.imag:
                chosen.append(np.argmax(zeros == nearest.conjugate()))
            zeros[chosen] = 1 / zeros[chosen].conj()
            wanted -= len(chosen)
    return zeros
