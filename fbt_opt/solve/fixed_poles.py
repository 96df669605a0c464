"""A start for a limit on pole radius: fix the poles that pass it there, and solve for the rest.

Merely moving such a pole would spoil an accurate fit beyond the reach of local refinement. With the
pole fixed at the limit the problem is convex again, and only its angle is left to search.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from fbt_opt.families.rational import within_radius
from fbt_opt.model.errors import InputError
from fbt_opt.solve.convex import convex_from_roots
from fbt_opt.solve.goal import Goal
from fbt_opt.solve.starts import Roots

_TOLERANCE = 1e-3
_ANGLE_STEPS = 8


def with_poles_at_limit(goal: Goal, roots: Roots) -> Roots | None:
    """Return the best roots found with no pole past the limit, or None if none was past it."""
    poles, radius = roots[1], goal.target.radius
    if np.abs(poles).max(initial=0) <= radius:
        return None
    found = [_fit_around_fixed_poles(goal, roots)]

    outermost = poles[np.abs(poles).argmax()]
    if outermost.imag and goal.target.aimed_constraints:
        angle = abs(np.angle(outermost))
        reach = min(1.5 * (1 - radius), angle / 2, (math.pi - angle) / 2)
        directions = np.where(np.abs(poles) == abs(outermost), 1j * np.sign(poles.imag), 0)

        def log_error(shift: float) -> float:
            found.append(
                _fit_around_fixed_poles(goal, (roots[0], poles * np.exp(shift * directions)))
            )
            return min(found[-1][0], 1e3)

        options = {"maxiter": _ANGLE_STEPS, "xatol": reach / 50}
        minimize_scalar(log_error, bounds=(-reach, reach), options=options)
    return min(found, key=lambda entry: entry[0])[1]


def _fit_around_fixed_poles(goal: Goal, roots: Roots) -> tuple[float, Roots | None]:
    """Return the merit and the roots, once every pole that goes past the limit is fixed."""
    (zeros, poles), target, merit = roots, goal.target, math.inf
    guess = float(goal.metric.residual(1e-4))
    while (outside := np.abs(poles) > target.radius).any():
        goal = replace(
            goal, fixed_poles=(*goal.fixed_poles, *within_radius(poles[outside], target.radius))
        )
        if (found := convex_from_roots(goal, (zeros, poles[~outside]), guess, _TOLERANCE)) is None:
            return math.inf, None
        try:
            zeros, poles, _ = found.ratio.factored(goal)
        except InputError:
            return math.inf, None
        merit = found.merit
    return merit, (zeros, np.append(poles, goal.fixed_poles))
