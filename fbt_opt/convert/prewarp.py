"""The prewarp frequency that gives the bilinear transform its least complex error."""

import math
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize_scalar

from fbt_opt.model.errors import InputError
from fbt_opt.objective.complex_error import complex_errors, matched_delay
from fbt_opt.objective.response import Response
from fbt_opt.targets.target import Target

# Fewer points miss the best of several dips for a sharp band-pass.
_SCANNED = 24
# The best frequency can lie a little above the band.
_PAST_BAND = 1.2


@lru_cache(maxsize=8)
def best_prewarp(target: Target) -> float:
    """Return that frequency in hertz, for a target that has a `baseline`."""
    fs = target.spec.fs

    def error(hertz: float) -> float:
        try:
            filt = target.baseline(hertz)
            found = math.inf if filt is None else _error_on_grid(Response.of(filt), target)
        except InputError:
            found = math.inf
        return float(np.nan_to_num(found, nan=1e100, posinf=1e100))

    top = min(_PAST_BAND * target.spec.band[1], 0.499 * fs)
    # The error has a narrow dip where a notch or a resonance falls in its place.
    features = np.concatenate([target.zeros, target.poles]).imag / math.tau * fs
    scanned = np.union1d(
        np.linspace(0, top, _SCANNED + 1)[1:], features[(features > 0) & (features < top)]
    )
    least, best = min((error(hertz), hertz) for hertz in scanned)
    step = top / _SCANNED
    bounds = (max(best - step, step / 1000), min(best + step, top))
    refined = minimize_scalar(error, bounds=bounds, options={"xatol": 1e-5 * top})
    return float(refined.x if refined.fun < least else best)


def _error_on_grid(response: Response, target: Target) -> float:
    """Return the complex error without closing in on its peaks, which takes most of its time."""
    omega = target.grid(0.02, response)
    return float(complex_errors(response, target, omega, matched_delay(response, target)).max())
