"""E and the best multiplier of many neighbouring designs. Each column is one design.

A few probe designs choose a mesh and a first guess of the multiplier for all. Every design then
checks its own quadrature and rounding error on that mesh, and those that fail become a batch of
their own, which gets a finer one.
"""

import numpy as np

from fbt_opt.model.arrays import EPS, Floats
from fbt_opt.objective.magnitude import weighted_median
from fbt_opt.objective.panels import Panels, Samples

_RELATIVE, _ABSOLUTE = 8e-5, 5e-11
_PROBES = 24
_MOST_PANELS = 400
_BLOCK_SAMPLES = 300_000

# The search for k ends once |dE/dk| / ∫|F/k| is below this. E is then within twice that fraction of
# its least value, and in practice within the fraction's square.
_FLAT = 3e-4


def batch_error(
    b: Floats, a: Floats, lossless: bool, edge: float, scale: Floats, multiplier: Floats | None
) -> tuple[Floats, Floats]:
    """Return the multiplier and E of each k·b/a; E is NaN where it cannot be vouched for.

    `scale` is roughly each design's best multiplier, or at least follows it from one to the next.
    """
    b = b * scale
    k = np.full(len(scale), np.nan) if multiplier is None else multiplier / scale
    E = np.full(len(scale), np.nan)
    pending = [(np.arange(len(scale)), Panels.initial(edge, len(b), lossless))]
    while pending:
        rows, coarse = pending.pop()
        at = np.unique(np.linspace(0, len(rows) - 1, _PROBES).round().astype(int))
        probes = rows[at]
        given = None if multiplier is None else k[probes]
        panels, samples, guess = _adapt(coarse, b[:, probes], a[:, probes], given)
        if multiplier is None:
            if len(rows) > 100 * _PROBES:
                guess = _minimise(samples, guess)[0]
            k[rows] = _interpolate(len(rows), at, guess)
        unresolved = []
        for block in np.array_split(rows, len(rows) * len(panels.nodes) // _BLOCK_SAMPLES + 1):
            samples = panels.sample(b.take(block, axis=1), a.take(block, axis=1))
            if multiplier is None:
                k[block], error = _minimise(samples, k[block])
            else:
                error = samples.integrate(k[block])[0]
            allowed = _allowed_area(error, k[block], samples)
            is_accurate = EPS * samples.rounding < allowed
            resolved = samples.roughness.sum(axis=0) < allowed
            E[block] = np.where(is_accurate & resolved, error, np.nan)
            unresolved.append(block[is_accurate & ~resolved])
        failed = np.concatenate(unresolved)
        if len(failed) and len(panels) >= _MOST_PANELS and len(rows) > 1:
            # No one mesh suits them all.
            first = Panels.initial(edge, len(b), lossless)
            pending += [(half, first) for half in np.array_split(failed, 2) if len(half)]
        elif len(failed := np.setdiff1d(failed, probes)):
            pending.append((failed, panels))
    return k * scale if multiplier is None else multiplier, E


def _allowed(E: Floats) -> Floats:
    return _RELATIVE * E + _ABSOLUTE


def _allowed_area(E: Floats, k: Floats, samples: Samples) -> Floats:
    # A peak that the mesh does not resolve inflates the area and so drives k towards 0, which would
    # make the first term large enough to let that very peak pass.
    return np.minimum(_allowed(E) / k, 1e-3 * samples.area)


def _interpolate(count: int, at: np.ndarray, values: Floats) -> Floats:
    return np.exp(
        np.interp(np.arange(count), at, np.nan_to_num(np.log(values), posinf=0, neginf=0))
    )


def _adapt(
    panels: Panels, b: Floats, a: Floats, multiplier: Floats | None
) -> tuple[Panels, Samples, Floats]:
    """Split panels until these designs are well resolved; also return rough multipliers."""
    for _ in range(40):
        samples = panels.sample(b, a)
        gain, omega, weight = samples.gain[1:].T, panels.nodes[1:], panels.weights[1:]
        k = weighted_median(omega / gain, gain * weight) if multiplier is None else multiplier
        allowed = 0.6 * _allowed_area(np.abs(k[:, None] * gain - omega) @ weight, k, samples)
        rough = (samples.roughness.sum(axis=0) > allowed) & (EPS * samples.rounding < allowed)
        if not rough.any() or len(panels) >= _MOST_PANELS:
            break
        overrun = (samples.roughness[:, rough] / allowed[rough]).max(axis=1)
        coarse, panels = panels, panels.split(overrun * min(len(panels), 40))
        if len(panels) == len(coarse):
            panels = coarse.split(overrun * len(coarse))
    else:
        samples = panels.sample(b, a)
    return panels, samples, k


def _minimise(samples: Samples, k: Floats) -> tuple[Floats, Floats]:
    """Find the least E by Newton's method on dE/dk, kept inside a bracket."""
    best, least = k.copy(), np.full(len(k), np.nan)
    rows, low, high = np.arange(len(k)), np.zeros(len(k)), np.full(len(k), np.inf)
    for attempt in range(60):
        E, slope, curvature = samples.integrate(k)
        # By the triangle inequality, the best k is within 2E/∫|F/k| of this one.
        reach = 2 * E / samples.area
        low = np.where(slope < 0, k, np.maximum(low, k - reach))
        high = np.where(slope < 0, np.minimum(high, k + reach), k)
        newton = k - slope / curvature
        inside = (low <= newton) & (newton <= high)
        flat = np.abs(slope) < _FLAT * samples.area
        step = np.where(flat & inside, newton - k, 0)
        done = flat | ~(np.abs(slope) * (high - low) > 0.03 * _allowed(E))
        best[rows], least[rows] = k + step, np.where(done, np.abs(E + slope * step / 2), np.nan)
        if done.all():
            break
        # Newton can circle where two kinks are about to merge, so later steps also halve.
        inside &= attempt < 3 or attempt % 3 != 0
        k = np.where(done, k, np.where(inside, newton, (low + high) / 2))
        if done.mean() > 0.4 and len(k) > 64:
            keep = np.flatnonzero(~done)
            samples, rows, k, low, high = (
                samples.take(keep),
                rows[keep],
                k[keep],
                low[keep],
                high[keep],
            )
    return best, least
