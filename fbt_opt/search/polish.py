"""Minimising without derivatives, from a point that the scan or a trial has found."""

import math
from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from fbt_opt.model.arrays import Floats
from fbt_opt.search.scan import LocalMinimum

Candidate = TypeVar("Candidate")


class Leader(Generic[Candidate]):
    """The best candidate that a minimiser has tried. A newcomer must win by the fraction `tie`."""

    def __init__(self, tie: float = 0.0) -> None:
        self.candidate: Candidate | None = None
        self._merit, self._tie = math.inf, tie

    def offer(self, candidate: Candidate | None, merit: float) -> float:
        """Keep the candidate if it leads, and return its merit."""
        if candidate is not None and merit < self._merit * (1 - self._tie):
            self.candidate, self._merit = candidate, merit
        return merit


def polish_d(minimum: LocalMinimum, merit: Callable[[float], float]) -> None:
    """Search around a minimum over d by Brent's method. `merit` keeps the best that it sees."""
    centre = merit(minimum.d)
    if not math.isfinite(centre):
        return

    def relative(share: float) -> float:
        value = merit(float(minimum.low + share * (minimum.high - minimum.low)))
        # Brent's parabolas cope with the jump at a limit only if it is of modest height.
        return math.asinh(min(value, 1e200) / (abs(centre) or 1))

    minimize_scalar(
        relative, bounds=(0, 1), method="bounded", options={"xatol": 2e-4, "maxiter": 22}
    )


def simplex(
    merit: Callable[[Floats], float],
    start: Floats,
    step: float,
    tolerance: float,
    calls: int,
    spread: float = math.inf,
) -> Floats:
    """Return Nelder and Mead's minimum, shrinking the simplex from `step` to `tolerance`.

    It goes on until the merits of its corners are within `spread` too.
    """
    options = {
        "initial_simplex": [start, *(start + step * np.eye(len(start)))],
        "maxfev": calls,
        "xatol": tolerance,
        "fatol": spread,
        "adaptive": len(start) > 1,
    }
    found = minimize(lambda x: min(merit(x), 1e200), start, method="Nelder-Mead", options=options)
    return np.asarray(found.x)
