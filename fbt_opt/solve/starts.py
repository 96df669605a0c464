"""Structured starting points for the rational family, as zeros and poles."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from fbt_opt.model.arrays import Complexes
from fbt_opt.solve.goal import Goal

Roots = tuple[Complexes, Complexes]

CUTOFFS = (0.7, 6.0)
DAMPINGS = (0.2, 1.5)

# Zeros this near the circle also start from the second radius.
_ON_CIRCLE, _OFF_CIRCLE = 0.01, 0.85


def low_pass(goal: Goal, cutoff: float, damping: float, notches: int) -> Roots:
    """Return a low-pass shape with its corner at `cutoff` times the band's edge.

    The poles are Butterworth's, with their damping scaled. Up to `notches` zeros lie next to the
    circle, spread over the stopband. The other zeros are real, from the corner upwards.
    """
    zero_count, pole_count = goal.counts
    corner = math.tan(min(cutoff * goal.target.high, 2.8) / 2)
    angle = np.pi * (np.arange(pole_count // 2) + 0.5) / max(pole_count, 1)
    upper: Complexes = corner * (-damping * np.sin(angle) + 1j * np.cos(angle))
    poles = np.concatenate([upper, upper.conj(), [-damping * corner] * (pole_count % 2)])

    notches = min(notches, zero_count)
    stop = math.tan(min(goal.target.stop_edge or 2 * cutoff * goal.target.high, 2.9) / 2)
    angle = np.pi * (np.arange(notches // 2) + 0.5) / max(notches + 1, 1)
    upper = stop / np.cos(angle) * (1j - 0.03)
    spare = -corner * 1.5 ** np.arange(zero_count - notches)
    zeros = np.concatenate([upper, upper.conj(), [-20 * stop] * (notches % 2), spare])
    return (1 + zeros) / (1 - zeros), (1 + poles) / (1 - poles)


def low_pass_family(goal: Goal) -> Iterator[Roots]:
    """Yield a spread of low-pass shapes."""
    for notches in sorted({goal.counts[0], max(goal.counts[0] - 1, 0), max(goal.counts[0] - 2, 0)}):
        for cutoff, damping in ((1.1, 0.4), (1.3, 1.0), (2.5, 0.7)):
            yield low_pass(goal, cutoff, damping, notches)


def extended(roots: Roots, goal: Goal) -> Iterator[Roots]:
    """Yield a design of lower order, filled up with poles and zeros that all but cancel."""
    zeros, poles = roots
    missing = goal.counts[0] - len(zeros), goal.counts[1] - len(poles)
    if min(missing) < 0:
        return
    near_edge = math.exp(-goal.target.high)
    places = [[0.0] * 2, [-0.7, -0.5], [near_edge, 0.9 * near_edge]]
    if missing == (2, 2):
        pairs = (math.exp(-0.2 * angle) * np.exp(1j * angle) for angle in _pair_angles(goal))
        places = [[pair, pair.conjugate()] for pair in pairs]
    for place in places if any(missing) else places[:1]:
        extra = np.resize(place, max(missing))
        yield (
            np.append(zeros, extra[: missing[0]]),
            np.append(poles, (1 - 1e-3) * extra[: missing[1]]),
        )


def mirrored(roots: Roots) -> Iterator[Roots]:
    """Yield the same magnitude with other phases: some zeros moved across the circle."""
    zeros, poles = roots
    zeros = np.where(zeros == 0, 1e-3, zeros)
    groups = [(zeros == zero) | (zeros == zero.conjugate()) for zero in zeros[zeros.imag >= 0]]
    choices = [
        *groups,
        *(first | second for first, second in pairwise(groups)),
    ]
    if len(groups) > 2:
        choices.append(np.ones(len(zeros), bool))
    for chosen in choices:
        yield np.where(chosen, 1 / zeros.conj(), zeros), poles
    # A pair on the circle is its own image, and the gain gives it no reason to leave.
    for pair in groups:
        if zeros[pair].imag.any() and abs(abs(zeros[pair][0]) - 1) < _ON_CIRCLE:
            yield np.where(pair, _OFF_CIRCLE * zeros, zeros), poles


def linear_phase(goal: Goal) -> Iterator[Roots]:
    """Yield least-squares FIR designs with no phase error at all, of this length and one less."""
    omega = np.linspace(0, goal.target.high, 60)
    wanted = np.exp(goal.target.free_log_magnitude(omega))
    for degree in range(max(goal.counts[0] - 1, 1), goal.counts[0] + 1):
        basis = np.cos(np.outer(omega, np.arange(degree + 1) - degree / 2))
        zeros = np.roots(np.linalg.lstsq(basis, wanted, rcond=1e-9)[0]).astype(complex)
        yield (
            np.append(zeros, [0] * (goal.counts[0] - len(zeros))),
            np.zeros(goal.counts[1], complex),
        )


def _pair_angles(goal: Goal) -> list[float]:
    return [min(ratio * goal.target.high, 2.8) for ratio in (0.6, 1.2, 2.5)]
