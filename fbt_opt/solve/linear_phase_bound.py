"""A lower bound on the peak error of every linear-phase FIR filter of one length.

The gain is a known factor times a polynomial P in cos ω, with m terms. At any m + 1 points, the
weights w_i = 1/∏(x_i − x_j) make Σ w_i·P(x_i) zero. Within the error ε, P is u_i·(1 ± ε) at a point
in the band, and within ±v_i under the gain mask. So

    ε ≥ (|Σ w_i·u_i| − Σ |w_i|·v_i) / Σ |w_i|·u_i,

which is the dual of the linear program. The solver only suggests the points, and the sums are taken
here in 60 digits, so a fault in the solver can lose a bound but not forge one.
"""

import math

import numpy as np

from fbt_opt.objective.metrics import METRICS
from fbt_opt.solve.linear_phase import dc_zero_count, minimax_fit
from fbt_opt.solve.proof import EASING, NEXT_TO_DC, exact_context
from fbt_opt.targets.target import Target


def taps_bound(target: Target, count: int) -> float | None:
    """Return an error that no such filter of `count` taps gets below, or None if none is proved."""
    zeros, mp = dc_zero_count(target), exact_context()
    if not METRICS[target.metric].minimax or count <= zeros:
        return None
    length, fit = count - zeros, minimax_fit(target, count)
    if fit is None or len(fit.binding) <= (length + 1) // 2:
        return None
    points = [mp.mpf(omega or NEXT_TO_DC) for omega in fit.binding.tolist()]
    x = [mp.sin(point / 2) ** 2 for point in points]
    signed = room = by_error = mp.zero
    for omega, point, own in zip(fit.binding, points, x, strict=True):
        factor = (2 * mp.sin(point / 2)) ** zeros * mp.cos(point / 2) ** ((length + 1) % 2)
        weight = 1 / factor / mp.fprod(own - other for other in x if other is not own)
        if target.low <= omega <= target.high:
            ideal = weight * target.exact_gain(mp, point)
            signed += ideal
            by_error += 0 if omega == 0 and target.fixes_dc_gain else abs(ideal)
        else:
            room += abs(weight) * mp.exp(target.gain_mask(np.array([omega]))[0]) * (1 + EASING)
    bound = float((abs(signed) - room) / by_error) if by_error else 0.0
    # With an error of 1 the gain may change its sign in the band, which the sums rule out.
    return min(bound, 1) * (1 - EASING) if 0 < bound < math.inf else None
