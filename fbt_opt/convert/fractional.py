"""The `fractional` method: tune whatever the user leaves open of F for one filter and band."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import optuna
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from scipy.optimize import minimize

from fbt_opt.convert.designs import conversion_design
from fbt_opt.convert.substitution import substituted
from fbt_opt.designs.design import Design
from fbt_opt.families import TRANSFORMS
from fbt_opt.families.transform import MAX_I, MAX_N
from fbt_opt.model import checks
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError, NoDesignError, PrecisionError
from fbt_opt.model.filter import MAX_FILTER_ORDER, pole_radius, reflect_poles
from fbt_opt.model.notes import Code, Note
from fbt_opt.objective.decibels import error_db, hides_gain, largest_error
from fbt_opt.objective.response import Response
from fbt_opt.search import scan, study
from fbt_opt.search.sampling import Ask, Sampling
from fbt_opt.search.scan import D_RANGE, Cell
from fbt_opt.search.storage import open_storage
from fbt_opt.targets.analog import AnalogTarget, is_fixed

_DEFAULT_ORDER = 2
_LARGEST_SEARCHED_ORDER = 8
_POLISHED_CELLS = 4
# An F that falls back to 0 at Nyquist repeats the passband there. This penalty ranks such a design
# below every design that does not.
_HIDDEN_GAIN_DB = 1000.0
# The multiplier, as a multiple of 2/d.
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


def fractional_design(
    target: AnalogTarget, choice: Choice, max_order: int | None, seed: int, trials: int
) -> Design:
    """Return H(F) for the F that `choice` fixes, or else for the best one that it allows."""
    cells = _cells(target, choice, max_order)
    if choice.is_complete:
        cell, d, multiplier = cells[0], float(choice.d or 0), float(choice.multiplier or 0)
    else:
        cell, d, multiplier = _Tuner(target, choice, cells).run(seed, trials)
    raw = substituted(target.spec, cell, d, multiplier)
    filt = reflect_poles(raw)
    notes = scan.bound_note(d) if choice.d is None else []
    if choice.family is None and not choice.is_complete and _has_notches(target):
        text = (
            "Only Thiran forms were searched, to keep roots on the circle. "
            "The lagrange family may give a smaller error."
        )
        notes.append(Note(Code.METHOD, text))
    if hides_gain(Response.of(filt), target):
        text = "Above the band, the gain rises to more than twice the analog filter's."
        notes.append(Note(Code.GAIN_ABOVE_BAND, text))
    return conversion_design(
        filt,
        target,
        cell.family.name,
        {"I": cell.I, "d": d, "N": cell.N, "multiplier": multiplier},
        notes,
        raw_stable=pole_radius(raw, target.spec.integrators) < 1,
    )


def _has_notches(target: AnalogTarget) -> bool:
    """Return whether roots must stay on the circle, which only a lossless F can do for them."""
    roots = np.concatenate([target.zeros, target.poles])
    return bool(roots[is_fixed(roots)].any())


def _cells(target: AnalogTarget, choice: Choice, max_order: int | None) -> list[Cell]:
    on_axis = _has_notches(target)
    if choice.family is not None:
        names = [choice.family]
    elif choice.is_complete:
        names = ["lagrange"]
    else:
        names = [name for name, family in TRANSFORMS.items() if family.lossless or not on_axis]
    if len(target.resonances) and not TRANSFORMS[names[0]].lossless:
        raise checks.refuse("family", "be thiran, to keep undamped poles undamped", names[0])
    cells = [
        Cell(TRANSFORMS[name], I, N)
        for name in names
        for I in (range(MAX_I + 1) if choice.I is None else [choice.I])
        for N in (range(1, MAX_N + 1) if choice.N is None else [choice.N])
    ]
    analog_order, least = max(target.spec.analog.order, 1), min(cell.order for cell in cells)
    if least * analog_order > (max_order or MAX_FILTER_ORDER):
        raise InputError(
            f"this F makes a filter of order {least * analog_order}, and `max_order` allows "
            f"at most {max_order or MAX_FILTER_ORDER}"
        )
    if max_order is not None:
        limit = max(least, min(max_order // analog_order, _LARGEST_SEARCHED_ORDER))
    elif choice.I is None or choice.N is None:
        limit = max(least, _DEFAULT_ORDER)
    else:
        limit = MAX_FILTER_ORDER // analog_order
    return [cell for cell in cells if cell.order <= limit]


class _Tuner:
    """An Optuna study over the open parameters, warm-started from a batched scan of each cell."""

    def __init__(self, target: AnalogTarget, choice: Choice, cells: list[Cell]) -> None:
        self._target, self._choice, self._cells = target, choice, cells
        self._omega = target.grid(0.15)
        guarded = target.high < math.pi and not len(target.resonances)
        self._above = np.linspace(target.high, math.pi, 40 * guarded)[1:-1]
        self._best: tuple[float, Cell, float, float] | None = None
        roots = np.concatenate([target.poles, target.zeros])
        notches = roots.imag[
            is_fixed(roots) & (roots.imag > target.low) & (roots.imag < target.high)
        ]
        unit_slope = bool(target.dc_order) and target.fixes_dc_gain
        self._notch = float(notches[0]) if len(set(notches.round(9))) == 1 else None
        self._free_scale = choice.multiplier is None and not unit_slope
        d_low, d_high = D_RANGE if choice.d is None else (choice.d, choice.d)
        scale_low, scale_high = _SCALES[[0, -1]] if self._free_scale else (1, 1)
        self._space: dict[str, Any] = {
            "family": CategoricalDistribution(sorted({cell.family.name for cell in cells})),
            "I": IntDistribution(min(c.I for c in cells), max(c.I for c in cells)),
            "N": IntDistribution(min(c.N for c in cells), max(c.N for c in cells)),
            "d": FloatDistribution(d_low, d_high, log=True),
            "scale": FloatDistribution(scale_low, scale_high, log=True),
        }

    def run(self, seed: int, trials: int) -> tuple[Cell, float, float]:
        with open_storage(None) as storage:
            tuning = optuna.create_study(storage=storage)
            scanned = []
            for cell in self._cells:
                d, scale = self._scan(cell)
                scanned.append((self._precise_error(cell, d, scale), cell, d, scale))
                params = {"family": cell.family.name, "I": cell.I, "N": cell.N, "d": d}
                params["scale"] = float(
                    np.clip(scale, self._space["scale"].low, self._space["scale"].high)
                )
                study.add_finished(tuning, self._space, params, scanned[-1][0], {})
                if cell.order == 1:
                    # At this scale a first-order Thiran F is plain bilinear.
                    self._precise_error(cell, d, 1.0)
            for _, cell, d, scale in sorted(scanned, key=lambda x: x[0])[:_POLISHED_CELLS]:
                self._polish(cell, d, scale)
            before = self._best
            Sampling(storage, None, seed).run(tuning, self._space, trials, self._trial)
        if self._best is None:
            raise NoDesignError(
                "no F with these parameters gives a stable filter; fix fewer of them"
            )
        if self._best != before:
            _, cell, d, multiplier = self._best
            self._polish(cell, d, multiplier * d / 2)
        return self._best[1:]

    def _trial(self, trial: optuna.Trial, ask: Ask) -> float:
        name, I, N, d, scale = map(ask, self._space)
        cell = Cell(TRANSFORMS[name], I, N)
        return self._precise_error(cell, d, scale) if cell in self._cells else math.inf

    def _precise_error(self, cell: Cell, d: float, scale: float) -> float:
        """Return the precise error of one F, which is infinite unless the result is stable."""
        target = self._target
        multiplier = self._choice.multiplier or 2 * (scale if self._free_scale else 1) / d
        try:
            filt = reflect_poles(substituted(target.spec, cell, d, multiplier))
        except PrecisionError:
            return math.inf
        if not len(target.resonances) and pole_radius(filt, target.spec.integrators) >= 1:
            return math.inf
        response = Response.of(filt)
        error = min(largest_error(response, target), 1e6)
        is_bilinear = cell.family.lossless and cell.order == 1 and abs(multiplier * d - 2) < 1e-12
        if not is_bilinear and hides_gain(response, target):
            error += _HIDDEN_GAIN_DB
        if self._best is None or error < self._best[0] * (1 - 1e-9):
            self._best = (error, cell, d, multiplier)
        return error

    def _sampled_errors(self, cell: Cell, d: Floats, scales: Floats) -> tuple[Floats, Floats]:
        """Return the least error on the grid for each d, and the scale that gives it."""
        omega = np.concatenate([self._omega, self._above, [self._notch or 1.0]])
        with np.errstate(all="ignore"):
            b, a = cell.family.coefficients(cell.I, d, cell.N)
            delay = np.exp(-1j * np.outer(np.arange(len(a)), omega))
            s: np.ndarray = ((b * 2 / d).T @ delay) / (a.T @ delay)
            options = np.outer(scales, np.ones_like(d))
            if not self._free_scale:
                options = np.atleast_2d(d * (self._choice.multiplier or 2 / d) / 2)
            elif self._notch:
                # The dip in the error where a notch falls in its place is too narrow to search for.
                options = np.vstack([options, self._notch / np.abs(s[:, -1])])
            log_magnitude = self._target.log_magnitude_at(options[:, :, None] * s[:, :-1])
            inside, above = np.split(log_magnitude, [len(self._omega)], axis=2)
            error = np.abs(error_db(inside, self._target, self._omega)).max(axis=2)
            error += _HIDDEN_GAIN_DB * (above > self._target.gain_mask(self._above)).any(axis=2)
        error = np.nan_to_num(error, nan=1e9, posinf=1e9)
        return error.min(axis=0), options[error.argmin(axis=0), np.arange(len(d))]

    def _scan(self, cell: Cell) -> tuple[float, float]:
        d = np.array([self._choice.d]) if self._choice.d else scan.d_grid(40)
        if self._choice.multiplier and not self._choice.d:
            d = np.append(d, np.clip(2 * _SCALES / self._choice.multiplier, *D_RANGE))
            d = np.append(d, np.clip(2 / self._choice.multiplier, *D_RANGE))
        error, scale = self._sampled_errors(cell, d, np.append(_SCALES, 1))
        # Among equals, as all first-order Thiran designs are, take a d well inside its range.
        best = np.argmin(error * (1 + 1e-9 * np.abs(d - 0.5)) + 1e-12 * np.abs(d - 0.5))
        return float(d[best]), float(scale[best])

    def _polish(self, cell: Cell, d: float, scale: float) -> None:
        def point(x: Floats) -> tuple[float, float, float]:
            at = self._choice.d or float(np.clip(math.exp(min(x[0], 0)), *D_RANGE))
            error, used = self._sampled_errors(cell, np.array([at]), np.exp(np.clip(x[1:], -9, 9)))
            return float(error[0]), at, float(used[0])

        start = np.log([d, scale])
        options = {"initial_simplex": [start, *(start - 0.02 * np.eye(2))], "maxfev": 200}
        options |= {"xatol": 1e-7, "fatol": 1e-9}
        best = minimize(lambda x: point(x)[0], start, method="Nelder-Mead", options=options)
        self._precise_error(cell, *point(best.x)[1:])
