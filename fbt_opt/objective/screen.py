"""A quick ranking of many transform designs under any target, metric and limits.

It runs the batched evaluator on a plain grid, which is enough to find the local minima over d.
Nothing that it computes is reported: the precise evaluator scores whatever it finds.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from fbt_opt.families.transform import Transform
from fbt_opt.model.arrays import Bools, Complexes, Floats
from fbt_opt.model.mesh import trapezoid_weights
from fbt_opt.objective.batch import score_batch
from fbt_opt.objective.batch_roots import eigen_roots
from fbt_opt.objective.batched import BatchedScores
from fbt_opt.objective.constraints import signal_loss
from fbt_opt.objective.curves import Curves
from fbt_opt.objective.magnitude import weighted_median
from fbt_opt.targets.target import Target

# A design with a larger violation has lost the signal, and no closer look would mend it.
HOPELESS = 50.0

_POINTS = 160
# In the band, the points crowd towards the edge, where the error grows fastest. They stop just
# short of it, since the phase jumps at a root that lies there.
_CROWDED = np.sin(np.linspace(0, np.pi / 2, _POINTS)) * (1 - 1e-9)
_EVEN = np.linspace(0, 1, _POINTS)
# Nearer the circle than this, eigenvalues cannot tell a stable pole from an unstable one.
_LARGEST_RADIUS = 1 - 1e-7


def screen(
    family: Transform, I: int, d: Floats, N: int, target: Target, accurate: bool = False
) -> tuple[Floats, Floats]:
    """Return each design's error at its best allowed gain, and how far it is past its limits.

    If `accurate`, a differentiator's E comes from `score_batch`, and not from the grid.
    """
    is_accurate = accurate and target.dc_order == 1 and target.low == 0
    scores = (_AccurateEScores if is_accurate else _GridScores)(family, I, d, N, target)
    constraints = [x for x in target.constraints if scores.knows(x.score)]
    ones = np.ones(len(d))

    def violations(caps_gain: bool, gain: Floats) -> list[Floats]:
        chosen = (x for x in constraints if x.limit.caps_gain == caps_gain)
        return [x.violation(scores.score(x.score, gain)) for x in chosen]

    with np.errstate(all="ignore"):
        caps = violations(True, ones)
        cap = np.exp(-np.max(caps, axis=0)) if caps else np.inf
        gain = ones if target.fixes_dc_gain else np.minimum(scores.best_gain(), cap)
        error = scores.score(target.metric, gain)
        lost = signal_loss(error, target)
        if not (lost <= HOPELESS).any():
            # All are far from feasible, so finding their poles is a waste of time.
            return error, np.nan_to_num(lost, nan=np.inf, posinf=np.inf)
        violation = np.max([0 * ones, np.log(gain / cap), *violations(False, gain), lost], axis=0)
    usable = np.isfinite(error) & np.isfinite(violation) & scores.is_stable
    return np.where(usable, error, np.inf), np.where(usable, violation, np.inf)


class _GridScores(BatchedScores):
    """The designs at k = 2/d, where their slope is 1."""

    def __init__(self, family: Transform, I: int, d: Floats, N: int, target: Target) -> None:
        super().__init__(target)
        self._cell = family, I, d, N
        b, self._a = family.coefficients(I, d, N)
        # Dividing out the zero at DC leaves polynomials that are well behaved there.
        self._b = np.cumsum(b * (2 / d), axis=0)[:-1]

    def curves(self, low: float, high: float) -> Curves:
        shares = _CROWDED if high == self.target.high else _EVEN
        omega = low + (high - low) * (shares if low < high else shares[:2])
        return _GridCurves(self._b, self._a, self.target.power_of_F, omega, lambda: self._poles)

    def pole_radius(self, gain: Floats) -> Floats:
        return self._radius

    def complex_gain(self) -> Floats:
        # Near enough for a ranking, at a thirtieth of the cost.
        return self.midrange_gain()

    @property
    def is_stable(self) -> Bools:
        return self._radius < _LARGEST_RADIUS

    @cached_property
    def _radius(self) -> Floats:
        size = np.abs(self._poles)
        return np.asarray(np.minimum(size, 1 / size).max(axis=1, initial=0))

    @cached_property
    def _poles(self) -> Complexes:
        """The poles before reflection, a row for each design."""
        terms = self._a if self.target.dc_order > 0 else self._b
        return eigen_roots(terms).T if len(terms) > 1 else np.empty((terms.shape[1], 0), complex)


class _AccurateEScores(_GridScores):
    """E and its best gain come from `score_batch`, for the rows that it can score by itself.

    The others keep the grid's E, since the precise evaluator would take most of a search's time.
    """

    def median_gain(self) -> Floats:
        gain, E = self._best
        return np.where(np.isnan(E), super().median_gain(), gain)

    def E(self, gain: Floats) -> Floats:
        if self.target.fixes_dc_gain:
            E = self._scored(gain, gain > 0)[1]
        else:
            is_capped = (gain != self._best[0]) & (gain > 0)
            E = np.where(is_capped, self._scored(gain, is_capped)[1], self._best[1])
        return np.where(np.isnan(E), super().E(gain), E)

    @cached_property
    def _best(self) -> tuple[Floats, Floats]:
        return self._scored(None, self.is_stable)

    def _scored(self, gain: Floats | None, wanted: Bools) -> tuple[Floats, Floats]:
        """Return the gain and E of the `wanted` rows, and NaN for the rest."""
        family, I, d, N = self._cell
        best, E = np.full((2, len(d)), np.nan)
        if (rows := wanted & self.is_stable).any():
            given = None if gain is None else (2 * gain / d)[rows]
            scores = score_batch(family, I, d[rows], N, self.target.high, given, precise=False)
            best[rows], E[rows] = scores.multiplier * d[rows] / 2, scores.E
        return best, E


class _GridCurves(Curves):
    """One row for each design, on shared nodes that are the points too.

    `b` and `a` are those of F without its zero at DC. `poles` is called only for the phase.
    """

    def __init__(
        self, b: Floats, a: Floats, power: int, omega: Floats, poles: Callable[[], Complexes]
    ) -> None:
        self.power, self.omega, self._poles = power, omega, poles
        self._weights = trapezoid_weights(omega)
        # As pairs of reals, since a complex product would cost twice as much.
        delays = np.exp(-1j * np.outer(np.arange(len(a)), omega)).view(float)
        self._top, self._bottom = (b.T @ delays[:-1]).view(complex), (a.T @ delays).view(complex)

    @cached_property
    def ratio(self) -> Floats:
        ratio = np.abs(self._top) / np.abs(self._bottom) * np.sinc(self.omega / math.tau)
        return np.asarray(ratio**self.power)

    @cached_property
    def phase(self) -> Floats:
        omega, poles = self.omega, self._poles()
        # Reflecting a pole that is outside the circle adds the phase of an all-pass factor.
        outside = np.abs(poles) > 1
        inside = np.angle(1 - np.outer(1 / poles[outside], np.exp(-1j * omega)))
        is_own = np.arange(len(poles))[:, None] == np.nonzero(outside)[0]
        all_pass = -(is_own @ (2 * inside + omega))
        # The zero at DC, which is divided out, is half a sample late.
        raw = _unwrapped(np.angle(self._top * self._bottom.conj())) - omega / 2
        return np.asarray(self.power * raw + abs(self.power) * all_pass)

    def per_row(self, values: Floats) -> Floats:
        return values[:, None]

    def at_points(self, at_nodes: Floats) -> Floats:
        return at_nodes

    def largest(self, at_points: Floats) -> Floats:
        return np.asarray(at_points.max(axis=1))

    def integral(self, at_nodes: Floats) -> Floats:
        return at_nodes @ self._weights

    def absolute_integral(self, at_nodes: Floats) -> Floats:
        return self.integral(np.abs(at_nodes))

    def median_gain(self) -> Floats:
        return weighted_median(1 / self.ratio, self.gain * self._weights)


def _unwrapped(phase: Floats) -> Floats:
    """Return each row without its jumps of whole turns, in a fraction of np.unwrap's time."""
    turns = np.rint(np.diff(phase, prepend=phase[:, :1]) / math.tau)
    return phase - math.tau * np.cumsum(turns, axis=1)
