"""The overall gain that gives one filter its least error, on the precise scores."""

import math
from collections.abc import Callable

import numpy as np

from fbt_opt.objective.complex_error import relative_responses
from fbt_opt.objective.constraints import ROUNDING_ROOM, max_useful_error
from fbt_opt.objective.metrics import METRICS
from fbt_opt.objective.precise import PreciseScores
from fbt_opt.objective.rms_error import rms_error_by_gain

# The error as a function of the gain, and the gain that minimises it if any makes it finite.
_ErrorByGain = tuple[Callable[[float], float], float | None]


def choose_gain(scores: PreciseScores, capped: bool = False) -> float | None:
    """Return the factor on the scored filter with the least error, or None if none is finite.

    With `capped`, the factor also respects the constraints that cap the gain, as far as that does
    not lose the signal.
    """
    target = scores.target
    if target.fixes_dc_gain and "slope" in target.scores:
        return 1 / scores.slope if scores.slope else None
    error, best = _ERROR_BY_GAIN[target.metric](scores)
    if best is None or not capped:
        return best
    cap = _largest_gain(scores)
    if not 0 < cap < best:
        return best
    if not METRICS[target.metric].can_lose_signal:
        return cap

    def spare(gain: float) -> float:
        return max_useful_error(target) - error(gain)

    if spare(cap) >= 0:
        return cap
    if spare(best) <= 0:
        return best
    from scipy.optimize import brentq

    return float(brentq(spare, cap, best, xtol=1e-300, rtol=1e-12))


def _largest_gain(scores: PreciseScores) -> float:
    caps = [x for x in scores.target.constraints if x.limit.caps_gain]
    # The violation of such a constraint is log(gain / largest allowed gain).
    return math.exp(-max([-600.0, *(x.violation(scores[x.score]) for x in caps)]) - ROUNDING_ROOM)


def _complex_error_by_gain(scores: PreciseScores) -> _ErrorByGain:
    from scipy.optimize import minimize_scalar

    omega = scores.target.grid(0.02, scores.response)
    ratio = relative_responses(scores.response, scores.target, omega)[0]
    ratio *= np.exp(1j * scores.matched_delay * omega)

    def error(gain: float) -> float:
        return float(np.abs(gain * ratio - 1).max())

    guess = 2 / (np.abs(ratio).min() + np.abs(ratio).max())
    if not 0 < guess < math.inf:
        return error, None
    reach = min(2 * error(guess), 0.9)
    best = minimize_scalar(lambda x: error(guess * (1 + x * reach)), bounds=(-1, 1))
    return error, float(guess * (1 + best.x * reach))


_ERROR_BY_GAIN: dict[str, Callable[[PreciseScores], _ErrorByGain]] = {
    "E": lambda scores: (scores.curve.E, scores.curve.median_gain()),
    "peak": lambda scores: (scores.curve.peak, scores.curve.midrange_gain()),
    "complex_error": _complex_error_by_gain,
    "rms_error": lambda scores: rms_error_by_gain(scores.response, scores.target),
}
