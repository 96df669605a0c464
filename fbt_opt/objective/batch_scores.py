"""Every score of many designs of one family, I and N, under any target, metric and limits.

The scores come from floating-point roots, each with a bound on its error. A design goes to the
precise scorer if a bound is too wide, or if it is too near a limit to tell whether it meets it.
"""

import math

import numpy as np

from fbt_opt.families.transform import Transform
from fbt_opt.model.arrays import DB_PER_NEPER, Bools, Complexes, Floats
from fbt_opt.model.errors import InputError
from fbt_opt.objective import batch_metrics
from fbt_opt.objective.batch_curves import BatchRoots, Curves, at_points
from fbt_opt.objective.batch_roots import batch_roots
from fbt_opt.objective.limits import trades_signal, useful_error, worst_violation
from fbt_opt.objective.precise import SETTLED_WITHIN
from fbt_opt.objective.scoring import transform_design
from fbt_opt.targets.target import Target

FLAGS = ("stable", "raw_stable", "meets_limits")

_BLOCK = 128
_ROOT_ERROR = 1e-9
# A root off the circle must be this many times its error away from it.
_CLEARANCE = 1e6
_NEAREST_ROOT = 1e-7
_STEEP_WITHIN = 0.035
# Well over the error of the scores: within this of a limit, the verdict is in doubt.
_NEAR_LIMIT = 5e-4
_LONGEST_SIMULATION = 900_000
# In radians: a delay that turns the phase by more from point to point hides the largest error.
_LARGEST_PHASE_STEP = 0.05

Columns = dict[str, np.ndarray]


def score_all(
    family: Transform, I: int, d: Floats, N: int, target: Target, multiplier: Floats | None = None
) -> Columns:
    """Return the target's scores, `multiplier`, `pole_radius` and `FLAGS`, for each sorted d.

    They are those of `evaluate`, and NaN where double precision cannot hold the design.
    """
    names = ("multiplier", "pole_radius", *target.scores)
    columns: Columns = {name: np.full(len(d), np.nan) for name in names}
    columns |= {name: np.zeros(len(d), bool) for name in FLAGS}
    with np.errstate(all="ignore"):
        roots, raw_stable, trusted = _roots(family, I, d, N, target)
        # The best delay is a search of its own for each design.
        trusted &= target.delay is not None
        rows = np.flatnonzero(trusted)
        for block in (rows[start : start + _BLOCK] for start in range(0, len(rows), _BLOCK)):
            given = None if multiplier is None else (multiplier * d / 2)[block] ** roots.power
            found, trusted[block] = _batched(roots.take(block), target, given)
            found["multiplier"] = 2 / d[block] * found["slope"] ** (1 / roots.power)
            found["raw_stable"] = raw_stable[block]
            for name, column in columns.items():
                column[block] = found[name]
    for row in np.flatnonzero(~trusted):
        fixed = None if multiplier is None else float(multiplier[row])
        precise = _precise(family, I, float(d[row]), N, fixed, target)
        for name, column in columns.items():
            column[row] = precise.get(name, False if name in FLAGS else math.nan)
    return columns if multiplier is None else columns | {"multiplier": multiplier}


def _precise(
    family: Transform, I: int, d: float, N: int, multiplier: float | None, target: Target
) -> dict[str, float]:
    try:
        design = transform_design(family, I, d, N, multiplier, target)
    except (InputError, ArithmeticError):
        return {}
    own = {name: getattr(design, name) for name in ("pole_radius", "stable", "raw_stable")}
    return {
        **design.params,
        **design.scores,
        **own,
        "meets_limits": not worst_violation(design, target),
    }


def _roots(
    family: Transform, I: int, d: Floats, N: int, target: Target
) -> tuple[BatchRoots, Bools, Bools]:
    """Return the roots with the poles reflected, raw stability, and whether both can be trusted."""
    (zeros, zero_error), (poles, pole_error) = map(batch_roots, family.coefficients(I, d, N))
    off_dc = np.argsort(np.abs(zeros - 1), axis=0)[1:]
    roots = np.concatenate([np.take_along_axis(zeros, off_dc, 0), poles])
    error = np.concatenate([np.take_along_axis(zero_error, off_dc, 0), pole_error])
    weight = target.transform_power * np.repeat([1.0, -1.0], [len(off_dc), len(poles)])

    size = np.abs(roots)
    angle = np.arctan2(
        np.where(np.abs(roots.imag) <= 100 * error * size, 0, roots.imag), roots.real
    )
    # The roots of a lossless F come in mirrored pairs, so a lone one this near the circle is on it.
    on_circle = (np.abs(size - 1) <= 100 * error) & family.lossless
    gap = np.where(on_circle, 0, 1 - np.minimum(size, 1 / size))
    is_clear = on_circle | (gap > np.maximum(_CLEARANCE * error, _NEAREST_ROOT))
    trusted = ((error < _ROOT_ERROR) & is_clear & (gap < 1)).all(axis=0)

    # The phase jumps at a root on the circle, so its side of each edge and neighbour must be sure.
    edges = {0.0, target.low, target.high, target.stop_edge or 0.0} - {math.pi}
    jumps = np.where(on_circle & (angle >= 0), angle, np.nan)
    marks = np.sort([*jumps, *(np.full(len(d), edge) for edge in edges)], axis=0)
    trusted &= ~(np.diff(marks, axis=0) < _NEAREST_ROOT).any(axis=0)
    # Where the phase is steep beside a jump, the precise scorer stops a little short of the jump.
    for jump in np.where((target.low <= jumps) & (jumps <= target.high), jumps, np.nan):
        trusted &= ~((np.hypot(angle - jump, gap) < _STEEP_WITHIN) & ~on_circle).any(axis=0)
    if target.stop_edge == math.pi:
        trusted &= ~(jumps == math.pi).any(axis=0)

    outside, is_pole = (size > 1) & ~on_circle, (weight < 0)[:, None]
    raw_stable = ~(is_pole & (outside | on_circle)).any(axis=0)
    return (
        BatchRoots(angle, gap, outside & ~is_pole, weight, target.transform_power),
        raw_stable,
        trusted,
    )


def _batched(roots: BatchRoots, target: Target, gain: Floats | None) -> tuple[Columns, Bools]:
    """Return the scores at `gain` times unit slope, or at the best, and which can be trusted."""
    band = Curves(roots, target.low, target.high)
    found = _errors(band, target, gain)
    found["pole_radius"] = (1 - roots.gap[roots.weight < 0]).max(axis=0, initial=0)
    found["stable"] = stable = found["pole_radius"] < 1
    found["settling"] = _settling(roots, found["pole_radius"])
    found |= _gains(roots, band, target, found["slope"])
    found["noise_gain"][~stable] = np.inf

    found["delay"], found["phase_error"] = _phase_scores(roots, band, target.low)

    error = found[target.metric]
    violations = [limit.violation(found[limit.score]) for limit in target.limits]
    if trades_signal(target):
        violations.append(error / useful_error(target) - 1)
    violation = np.max([np.full(len(error), -1.0), *violations], axis=0)
    found["meets_limits"] = stable & np.isfinite(error) & (violation <= 0)

    doubtful = [
        stable & (np.abs(violation) < _NEAR_LIMIT),
        ~(np.abs(np.log10(found["slope"])) < 100),
    ]
    doubtful += [np.isnan(found[name]) for name in target.scores]
    doubtful.append(band.total(abs(target.delay or 0) * band.step_width > _LARGEST_PHASE_STEP) > 0)
    return found, ~np.any(doubtful, axis=0)


def _errors(band: Curves, target: Target, gain: Floats | None) -> Columns:
    """Return each metric, and as `slope` the gain that they are for."""
    found, power = {}, target.transform_power
    least, largest = batch_metrics.extremes(band)
    if target.metric == "complex_error":
        complex_error = batch_metrics.complex_error(band, target.delay or 0)
    if gain is None:
        if target.fixes_dc_gain:
            gain = np.ones(len(least))
        elif target.metric == "E":
            gain = batch_metrics.median_gain(band)
        elif target.metric == "peak":
            gain = 2 / (least + largest)
        else:
            gain = batch_metrics.complex_gain(complex_error, 2 / (least + largest))
        gain = np.where(band.has_pole, 1, gain)
    if target.metric == "complex_error":
        found["complex_error"] = complex_error(gain)
    if power > 0:
        found["E"] = batch_metrics.integrated_error(band, power, gain)
    else:
        found["E"] = np.full(len(gain), np.inf)
    return found | {"slope": gain, "peak": np.maximum(gain * largest - 1, 1 - gain * least)}


def _phase_scores(roots: BatchRoots, band: Curves, low: float) -> Floats:
    """Return the delay and the phase error in degrees, as `phase.phase_scores` defines them."""

    def fit(phase: Floats) -> Floats:
        delay = -band.integral(phase * band.omega) / band.integral(band.omega**2)
        left = at_points(phase + band.spread(delay) * band.omega)
        return np.array([delay, np.degrees(np.maximum(band.largest(left), band.largest(-left)))])

    plain = fit(band.phase)
    if not low:
        return plain
    # Roots below the band can add whole turns. Half a turn could be rounded either way.
    turns = Curves(roots, low, low).phase[:, 0] / math.tau
    shifted = fit(band.phase - band.spread(math.tau * turns.round()))
    best = np.where(shifted[1] < plain[1], shifted, plain)
    return np.where(np.abs(turns % 1 - 0.5) < 1e-6, np.nan, best)


def _gains(roots: BatchRoots, band: Curves, target: Target, gain: Floats) -> Columns:
    """Return the scores that look outside the band."""

    def largest(curves: Curves, at_nodes: Floats) -> Floats:
        return gain * curves.unbounded(curves.largest(at_points(at_nodes)))

    found, parts, power = {}, [band], roots.power
    if target.low > 0:
        parts.append(below := Curves(roots, 0, target.low))
        found["gain_below_band"] = largest(below, below.gain) / target.low**power
    if target.high < math.pi:
        parts.append(above := Curves(roots, target.high, math.pi))
        found["overshoot"] = largest(above, above.ratio)
    if target.stop_edge is not None:
        stop = Curves(roots, target.stop_edge, math.pi)
        found["attenuation"] = DB_PER_NEPER * np.log(target.high**power / largest(stop, stop.gain))
    energy = sum(part.integral(part.gain**2) for part in parts) if power > 0 else np.inf
    return found | {"noise_gain": gain * np.sqrt(energy / math.pi)}


def _settling(roots: BatchRoots, radius: Floats) -> Floats:
    """Return the settling time, or NaN where the direct form is too slow or loses its digits."""
    from scipy.signal import lfilter

    values = np.where(roots.outside, 1 / (1 - roots.gap), 1 - roots.gap) * np.exp(1j * roots.angle)
    b, a = (_unit_polynomials(values[side]) for side in (roots.weight > 0, roots.weight < 0))
    stages = abs(roots.power)
    lengths = -50 / np.log(radius) + 4 * stages * len(roots.weight) + 8
    settling = np.where(radius < 1, np.nan, np.inf)
    for row in np.flatnonzero((radius < 1) & (lengths < _LONGEST_SIMULATION)):
        step = np.ones(int(lengths[row]))
        for _ in range(stages):
            step = lfilter(b[row], a[row], step)
        residual = np.abs(step - 1)
        if residual[-1] < 1e-7:
            unsettled = np.flatnonzero(residual > SETTLED_WITHIN)
            settling[row] = unsettled[-1] + 1 if len(unsettled) else 0
    return settling


def _unit_polynomials(roots: Complexes) -> Floats:
    """Return ∏ (1 − root·z⁻¹)/(1 − root) for each column of `roots`, as a row."""
    terms = np.zeros((len(roots) + 1, roots.shape[1]), complex)
    terms[0] = 1
    for root in roots:
        terms[1:] -= root * terms[:-1]
        terms /= 1 - root
    return np.ascontiguousarray(terms.real.T)
