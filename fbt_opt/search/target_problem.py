"""A Spec as a Problem for the solver, and the solver's answer as a Design."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from fbt_opt.families.rational import Cascade, within_radius
from fbt_opt.model.arrays import DB_PER_NEPER, Complexes, Floats
from fbt_opt.model.design import Design
from fbt_opt.model.filter import Filter, scaled
from fbt_opt.model.mesh import trapezoid_weights
from fbt_opt.model.spec import Spec
from fbt_opt.objective.designs import scored_design
from fbt_opt.objective.limits import choose_gain, trades_signal, useful_error
from fbt_opt.objective.response import Response
from fbt_opt.search.problem import Problem
from fbt_opt.targets import target_of

# Where no limit says otherwise. A pole nearer the circle than this takes 50,000 samples to settle.
_LARGEST_RADIUS = 0.9999
# Rounding splits a double pole by about the square root of the machine's precision.
_RADIUS_MARGIN = 1e-7


def band_grid(edge: float, count: int) -> Floats:
    """Return points from 0 to `edge` that crowd towards it, as the ripples of an optimum do."""
    crowding = 1 + (edge / math.pi) ** 20
    return edge * (1 - (1 - np.sin(np.linspace(0, np.pi / 2, count))) ** crowding)


def outer_grid(spec: Spec, count: int) -> Floats:
    """Return points above the band, closest together after its edge and after the stopband's."""
    edges = sorted({spec.edge, spec.stop_edge or spec.edge, math.pi})
    parts = [np.empty(0)]
    for low, high in pairwise(edges):
        growth = math.log(high / low) + 1.5
        steps = np.linspace(0, 1, count if high == math.pi else count // 2)[1:-1]
        parts += [
            low + (high - low) * np.expm1(growth * steps) / math.expm1(growth),
            np.array([high]),
        ]
    return np.concatenate(parts)


def radius_limit(spec: Spec) -> float:
    """Return the radius within which the solver keeps the poles."""
    bounds = [limit.bound for limit in target_of(spec).limits if limit.score == "pole_radius"]
    loosest = max(_LARGEST_RADIUS, 1 - spec.edge / 1000)
    return max(0.0, min([loosest, *bounds]) - _RADIUS_MARGIN)


def free_roots(spec: Spec, order: int) -> tuple[int, int]:
    """Return how many zeros and poles a design of `order` leaves to the solver."""
    poles = order - spec.integrators if radius_limit(spec) > 0 else 0
    return order - max(spec.power, 0), poles


def target_problem(
    spec: Spec, order: int, density: int = 1, margins: Mapping[str, float] | None = None
) -> Problem:
    """Return the problem on a grid to suit `order`. `margins` tightens limits, by score name."""
    inner = band_grid(spec.edge, density * (40 + 14 * order))
    limits = target_of(spec).limits
    outer = outer_grid(spec, density * (40 + 6 * order)) if limits else np.empty(0)
    omega = np.concatenate([inner, outer])
    # The fixed roots at z = 1 give (2·sin(ω/2))^power; the cascade must supply the rest.
    ideal = -spec.power * np.log(np.sinc(omega / (2 * np.pi)))

    ceiling, noise_weight, max_phase = np.full(len(outer), np.inf), None, None
    for limit in limits:
        margin = (margins or {}).get(limit.score, 0.0)
        if limit.score == "overshoot":
            ceiling = np.minimum(ceiling, ideal[len(inner) :] + math.log(limit.bound) - margin)
        elif limit.score == "attenuation":
            level = spec.power * np.log(spec.edge / (2 * np.sin(outer / 2)))
            level -= limit.bound / DB_PER_NEPER + margin
            ceiling = np.minimum(ceiling, np.where(outer >= (spec.stop_edge or 0), level, np.inf))
        elif limit.score == "noise_gain":
            noise_weight = trapezoid_weights(omega) * (2 * np.sin(omega / 2)) ** (2 * spec.power)
            noise_weight /= math.pi * (limit.bound * math.exp(-margin)) ** 2
        elif limit.score == "phase_error":
            max_phase = math.radians(limit.bound) * math.exp(-margin)
    return Problem(
        omega=omega,
        wanted=ideal[: len(inner)],
        weight=inner**spec.power if spec.metric == "E" else np.ones_like(inner),
        metric=str(spec.metric),
        pinned=spec.unit_slope,
        radius=radius_limit(spec),
        ceiling=ceiling[np.isfinite(ceiling)],
        noise_weight=noise_weight,
        max_phase=max_phase,
        max_error=0.97 * useful_error(target_of(spec)) if trades_signal(target_of(spec)) else None,
    )


def cascade_filter(cascade: Cascade, spec: Spec) -> Filter:
    """Return the whole filter at T = 1: the cascade, and the target's roots at z = 1."""
    zeros, poles = cascade.roots()
    poles = within_radius(poles, radius_limit(spec))
    gain = math.exp(cascade.x[0]) * (np.prod(1 - poles) / np.prod(1 - zeros)).real
    zeros, poles = np.append(zeros, [1] * spec.power), np.append(poles, [1] * spec.integrators)
    return Filter(zeros, np.append(poles, [0] * (len(zeros) - len(poles))), float(gain))


def rational_design(filt: Filter, spec: Spec, solve_gain: bool = True) -> Design:
    """Score a filter stated at T = 1, by default with the best gain that the limits allow."""
    gain = choose_gain(Response.of(filt), target_of(spec), capped=True) if solve_gain else 1.0
    return scored_design(
        scaled(filt, (gain or 1.0) * spec.unit_gain, spec.fs), target_of(spec), "rational"
    )


def free_roots_of(filt: Filter, spec: Spec) -> tuple[Complexes, Complexes]:
    """Return the zeros and poles of `filt` that the solver may move."""
    zeros, poles, _ = filt.zpk
    return zeros[zeros != 1], poles[poles != 1][: free_roots(spec, filt.order)[1]]
