"""Checking, in 60-digit arithmetic, that no filter of given degrees reaches an error.

A filter with the target's fixed roots has |H|² = |fixed part|² · P(x)/Q(x), with x = sin²(ω/2).
Write P and Q by their values y at some nodes in [0, 1]: none of those is negative, and not all are
zero. A filter that reaches the error within the gain limits meets each of a list of linear
conditions, a_i·y ≤ 0. If some multipliers λ_i ≥ 0 make every entry of Σ λ_i·a_i positive, no such y
exists (Farkas's lemma).

The solver only suggests the nodes and the conditions. Each a_i is rebuilt here from the target's
own formula, and the multipliers are found here, so a fault in the solver can lose a bound but not
forge one.
"""

import math
from collections.abc import Sequence
from enum import Enum, auto
from functools import cache
from typing import Any

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.objective.decibels import AT_RESONANCE, at_resonance
from fbt_opt.objective.metrics import METRICS
from fbt_opt.targets.target import Target

_DIGITS = 60
# A sum counts as positive only if it is this far above the rounding of its terms.
_CERTAIN = 1e-40
# The gain mask and the floor come in double precision, so they are eased by this fraction.
EASING = 1e-11
# The gains at DC are limits, which this frequency gives to every digit.
NEXT_TO_DC = 1e-50
_REFINEMENTS = 8


class Condition(Enum):
    """What a row of the linear program asks at its frequency."""

    NOT_TOO_HIGH = auto()
    NOT_TOO_LOW = auto()
    UNDER_MASK = auto()
    TOP_POSITIVE = auto()
    BOTTOM_POSITIVE = auto()
    NOT_OVER_DC_GAIN = auto()
    NOT_UNDER_DC_GAIN = auto()
    WITHIN_RADIUS = auto()


def is_unreachable(
    target: Target,
    counts: tuple[int, int],
    error: float,
    conditions: Sequence[tuple[Condition, float]],
    nodes: Sequence[tuple[Floats, np.ndarray]],
    sizes: Floats,
) -> bool:
    """Return whether these conditions, each at its frequency, prove `error` out of reach.

    `counts` has the degrees of P and of Q, and `nodes` their nodes, each with a power of two that
    scales its basis function.
    `sizes` is roughly what each entry of Σ λ_i·a_i should come to.
    """
    mp = exact_context()
    for (points, _), count in zip(nodes, counts, strict=True):
        inside = ((points >= 0) & (points <= 1)).all()
        if not inside or not len(set(points)) == len(points) == count + 1:
            return False
    bases = [_LagrangeBasis(mp, *side) for side in nodes]
    rows = []
    for condition, suggested in conditions:
        omega = _beside_resonance(target, suggested)
        if (factors := _factors(mp, target, error, condition, omega)) is not None:
            x = mp.sin(mp.mpf(omega) / 2) ** 2
            row = np.concatenate(
                [basis.at(x, by) for basis, by in zip(bases, factors, strict=True)]
            )
            rows.append(row * (1 / max(map(abs, row))))
    return bool(rows) and _has_positive_combination(mp, np.array(rows).T, np.abs(sizes))


def _beside_resonance(target: Target, omega: float) -> float:
    """Move a frequency into the band from an undamped resonance, where no error is scored."""
    if not at_resonance(target, np.array([omega]))[0]:
        return omega
    return omega * (1 + math.copysign(3 * AT_RESONANCE, (target.low + target.high) / 2 - omega))


@cache
def exact_context() -> Any:
    """Return the mpmath context in which proofs are checked."""
    import mpmath

    mp = mpmath.mp.clone()
    mp.dps = _DIGITS
    return mp


class _LagrangeBasis:
    """The polynomials that are positive at one node and zero at the others."""

    def __init__(self, mp: Any, nodes: Floats, shifts: np.ndarray) -> None:
        self._nodes = np.array([mp.mpf(node) for node in nodes])
        signs = (-1) ** (nodes[:, None] < nodes).sum(axis=1)
        scales = zip(signs.tolist(), shifts.tolist(), strict=True)
        self._scales = np.array([mp.ldexp(sign, shift) for sign, shift in scales])

    def at(self, x: Any, factor: Any) -> np.ndarray:
        differences = -self._nodes + x
        before = np.cumprod([factor, *differences[:-1]])
        after = np.cumprod([1, *differences[:0:-1]])[::-1]
        return self._scales * before * after


def _factors(
    mp: Any, target: Target, error: float, condition: Condition, omega: float
) -> tuple[Any, Any] | None:
    """Return (p, q) such that p·P + q·Q ≤ 0 at `omega`, or None if the condition need not hold."""
    if condition is Condition.TOP_POSITIVE:
        return -1, 0
    if condition is Condition.BOTTOM_POSITIVE:
        return 0, -1

    at = mp.mpf(omega or NEXT_TO_DC)
    ideal, floor = target.exact_gain(mp, at), mp.exp(target.floor) * (1 + EASING)
    zeros, poles = (
        mp.fprod(abs(2 * mp.sin((at - angle) / 2)) for angle in angles.tolist())
        for angles in (target.fixed_zeros, target.fixed_poles)
    )
    lowest, highest = METRICS[target.metric].exact_range(mp, mp.mpf(error))
    in_band, is_fixed_dc = target.low <= omega <= target.high, target.fixes_dc_gain and omega == 0
    gain_mask = float(target.gain_mask(np.array([omega]))[0])
    if condition is Condition.NOT_TOO_HIGH and in_band:
        side, gain = 1, highest * max(ideal, floor)
    elif condition is Condition.NOT_TOO_LOW and in_band and lowest * ideal > floor:
        side, gain = -1, lowest * ideal
    elif condition is Condition.UNDER_MASK and math.isfinite(gain_mask) and omega <= math.pi:
        side, gain = 1, mp.exp(gain_mask) * (1 + EASING)
    elif condition in (Condition.NOT_OVER_DC_GAIN, Condition.NOT_UNDER_DC_GAIN) and is_fixed_dc:
        side, gain = 1 if condition is Condition.NOT_OVER_DC_GAIN else -1, ideal
    else:
        return None
    return side * zeros**2, -side * (gain * poles) ** 2


def _has_positive_combination(mp: Any, columns: np.ndarray, wanted: Floats) -> bool:
    """Solve columns·λ = wanted by iterative refinement, and test the result with λ ≥ 0."""
    rough = columns.astype(float)
    multipliers = np.array([mp.zero] * columns.shape[1])
    residual = wanted
    for _ in range(_REFINEMENTS):
        multipliers = multipliers + np.linalg.lstsq(rough, residual, rcond=1e-18)[0]
        total = np.array([mp.fdot(row, multipliers) for row in columns])
        residual = (wanted - total).astype(float)
        if np.abs(residual / wanted).max() < 0.1:
            break
    multipliers = np.array([max(value, mp.zero) for value in multipliers])
    rounding = _CERTAIN * mp.fsum(multipliers)
    return all(mp.fdot(row, multipliers) > rounding for row in columns)
