"""Tuning what the user leaves open of F: a scan, a polish of its best, then Optuna's trials.

These are the steps of `optimize`, and use its grid of d, simplex, space and sampler. But here the
error is that of H(F), and the multiplier is searched, since it cannot be solved for.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import optuna
from optuna.distributions import CategoricalDistribution
from optuna.storages import BaseStorage

from fbt_opt.convert.substitution import substituted
from fbt_opt.families import TRANSFORMS
from fbt_opt.families.transform import D_RANGE
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import NoDesignError, PrecisionError
from fbt_opt.model.filter import pole_radius, reflect_poles
from fbt_opt.objective.decibels import error_db, exceeds_gain_mask
from fbt_opt.objective.precise import PreciseScores
from fbt_opt.search import scan, study
from fbt_opt.search.polish import Leader, simplex
from fbt_opt.search.sampling import Ask, Sampling
from fbt_opt.search.scan import Cell
from fbt_opt.search.space import Space, params_of, transform_space
from fbt_opt.search.storage import open_storage
from fbt_opt.targets.analog import AnalogTarget, is_fixed

_POLISHED_CELLS = 4
# An F that falls back to 0 at Nyquist repeats the passband there. This penalty ranks such a design
# below every design that does not.
_HIDDEN_GAIN_DB = 1000.0
# The multipliers that are scanned, as multiples of 2/d.
_SCALES = np.geomspace(0.4, 1.4, 21)


@dataclass(frozen=True)
class Choice:
    """What the user has fixed of F; None leaves it to the search."""

    family: str | None
    I: int | None
    d: float | None
    N: int | None
    multiplier: float | None

    @property
    def is_complete(self) -> bool:
        """Whether nothing is left to tune."""
        return None not in (self.I, self.d, self.N, self.multiplier)


class Parameters(NamedTuple):
    """One F."""

    cell: Cell
    d: float
    multiplier: float


def best_parameters(
    target: AnalogTarget, choice: Choice, cells: list[Cell], seed: int, trials: int
) -> Parameters:
    """Return the F, among `cells` and within `choice`, that gives H(F) its least error."""
    errors = _Errors(target, choice)
    space = _space(cells, choice, errors.is_scale_free)

    def trial_error(trial: optuna.Trial, ask: Ask) -> float:
        family, I, N, d, scale = map(ask, space)
        cell = Cell(TRANSFORMS[family], I, N)
        return errors.precise(errors.parameters(cell, d, scale)) if cell in cells else math.inf

    scanned = [_scanned(errors, cell) for cell in cells]
    for _, found in sorted(scanned, key=lambda entry: entry[0])[:_POLISHED_CELLS]:
        errors.polish(found)
    before = errors.leader.candidate
    with open_storage(None) as storage:
        tuning = _warm_study(storage, space, scanned)
        Sampling(storage, None, seed).run(tuning, space, trials, trial_error)
    if errors.leader.candidate is None:
        raise NoDesignError("no F with these parameters gives a stable filter; fix fewer of them")
    if errors.leader.candidate is not before:
        errors.polish(errors.leader.candidate)
    return errors.leader.candidate


def _scanned(errors: "_Errors", cell: Cell) -> tuple[float, Parameters]:
    """Return the precise error of the scan's best F in the cell, and that F."""
    found = errors.scan(cell)
    error = errors.precise(found)
    if cell.order == 1:
        # At this scale a first-order Thiran F is plain bilinear, which must take part.
        errors.precise(errors.parameters(cell, found.d, 1.0))
    return error, found


def _warm_study(
    storage: BaseStorage, space: Space, scanned: list[tuple[float, Parameters]]
) -> optuna.Study:
    tuning = optuna.create_study(storage=storage)
    for error, (cell, d, multiplier) in scanned:
        known = {"I": cell.I, "N": cell.N, "d": d, "multiplier": multiplier}
        study.add_finished(tuning, space, params_of(cell.family.name, known, space), error, {})
    return tuning


def _space(cells: list[Cell], choice: Choice, is_scale_free: bool) -> Space:
    Is, Ns = [cell.I for cell in cells], [cell.N for cell in cells]
    d = D_RANGE if choice.d is None else (choice.d, choice.d)
    scales = (_SCALES[0], _SCALES[-1]) if is_scale_free else (1, 1)
    families = CategoricalDistribution(sorted({cell.family.name for cell in cells}))
    return {"family": families} | transform_space((min(Is), max(Is)), (min(Ns), max(Ns)), d, scales)


class _Errors:
    """The largest error of H(F) in dB: precisely for one F, and on a grid for many."""

    def __init__(self, target: AnalogTarget, choice: Choice) -> None:
        self._target, self._choice = target, choice
        #: The best F that has been scored precisely. Among equals that is the first.
        self.leader = Leader[Parameters](tie=1e-9)
        needs_unit_slope = bool(target.dc_order) and target.fixes_dc_gain
        self.is_scale_free = choice.multiplier is None and not needs_unit_slope

        self._band = target.grid(0.15)
        is_guarded = target.high < math.pi and not len(target.resonances)
        self._above = np.linspace(target.high, math.pi, 40 * is_guarded)[1:-1]
        roots = np.concatenate([target.poles, target.zeros])
        notches = roots.imag[
            is_fixed(roots) & (roots.imag > target.low) & (roots.imag < target.high)
        ]
        self._only_notch = float(notches[0]) if len(set(notches.round(9))) == 1 else None

    def parameters(self, cell: Cell, d: float, scale: float) -> Parameters:
        """Return the F whose multiplier is `scale` times 2/d, if that is free."""
        scale = scale if self.is_scale_free else 1
        return Parameters(cell, d, self._choice.multiplier or 2 * scale / d)

    def precise(self, candidate: Parameters) -> float:
        """Return the error of one F, which is infinite unless the result is stable."""
        target, (cell, d, multiplier) = self._target, candidate
        try:
            filt = reflect_poles(substituted(target.spec, *candidate))
        except PrecisionError:
            return math.inf
        if not len(target.resonances) and pole_radius(filt, target.spec.integrators) >= 1:
            return math.inf
        scores = PreciseScores(filt, target)
        error = min(scores["max_error_db"], 1e6)
        is_bilinear = cell.family.lossless and cell.order == 1 and abs(multiplier * d - 2) < 1e-12
        if not is_bilinear and exceeds_gain_mask(scores.response, target):
            error += _HIDDEN_GAIN_DB
        return self.leader.offer(candidate, error)

    def scan(self, cell: Cell) -> Parameters:
        """Return the cell's best F on a grid of d and of the multiplier."""
        choice = self._choice
        d = np.array([choice.d]) if choice.d else scan.d_grid(40)
        if choice.multiplier and not choice.d:
            # With the multiplier fixed, only a d near 2/multiplier has about the right scale.
            d = np.union1d(d, np.clip(2 * np.append(_SCALES, 1) / choice.multiplier, *D_RANGE))
        error, scale = self._on_grid(cell, d, np.append(_SCALES, 1))
        # Among equals, as all first-order Thiran designs are, take a d well inside its range.
        ranked = error * (1 + 1e-9 * np.abs(d - 0.5)) + 1e-12 * np.abs(d - 0.5)
        best = scan.local_minima(cell, d, ranked)[0].d
        return self.parameters(cell, best, float(scale[np.searchsorted(d, best)]))

    def polish(self, start: Parameters) -> None:
        """Minimise the error on the grid over log d and log scale, and score the result."""

        def at(x: Floats) -> tuple[float, Parameters]:
            d = self._choice.d or float(np.clip(math.exp(min(x[0], 0)), *D_RANGE))
            error, scale = self._on_grid(start.cell, np.array([d]), np.exp(np.clip(x[1:], -9, 9)))
            return float(error[0]), self.parameters(start.cell, d, float(scale[0]))

        origin = np.log([start.d, start.multiplier * start.d / 2])
        self.precise(at(simplex(lambda x: at(x)[0], origin, -0.02, 1e-7, calls=200))[1])

    def _on_grid(self, cell: Cell, d: Floats, scales: Floats) -> tuple[Floats, Floats]:
        """Return the least error for each d, and the scale that gives it."""
        target = self._target
        omega = np.concatenate([self._band, self._above, [self._only_notch or 1.0]])
        with np.errstate(all="ignore"):
            b, a = cell.family.coefficients(cell.I, d, cell.N)
            delays = np.exp(-1j * np.outer(np.arange(len(a)), omega))
            s: np.ndarray = ((b * 2 / d).T @ delays) / (a.T @ delays)
            tried = np.outer(scales, np.ones_like(d))
            if not self.is_scale_free:
                tried = np.atleast_2d(d * (self._choice.multiplier or 2 / d) / 2)
            elif self._only_notch:
                # The dip in the error where a notch falls in its place is too narrow to search for.
                tried = np.vstack([tried, self._only_notch / np.abs(s[:, -1])])
            log_magnitude = target.log_magnitude_at(tried[:, :, None] * s[:, :-1])
            inside, above = np.split(log_magnitude, [len(self._band)], axis=2)
            error = np.abs(error_db(inside, target, self._band)).max(axis=2)
            error += _HIDDEN_GAIN_DB * (above > target.gain_mask(self._above)).any(axis=2)
        error = np.nan_to_num(error, nan=1e9, posinf=1e9)
        return error.min(axis=0), tried[error.argmin(axis=0), np.arange(len(d))]
