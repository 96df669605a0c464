"""The search for a differentiator, second derivative or integrator.

It runs in three steps: a warm start from the scan and the solver, the sampler's own
trials, and a polish of whatever those trials improved.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import optuna
from optuna.samplers import BaseSampler
from optuna.storages import BaseStorage
from scipy.optimize import minimize

from fbt_opt.designs.design import Design, noted
from fbt_opt.families import TRANSFORMS
from fbt_opt.families.rational import Cascade
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError, PrecisionError
from fbt_opt.model.spec import Spec
from fbt_opt.objective.limits import trades_signal
from fbt_opt.objective.scoring import transform_design
from fbt_opt.objective.screen import HOPELESS, screen
from fbt_opt.progress import tracked
from fbt_opt.search import scan, study
from fbt_opt.search.best_so_far import BestSoFar, Objective
from fbt_opt.search.rational import rational_design, rational_designs
from fbt_opt.search.sampling import Ask, Sampling
from fbt_opt.search.scan import D_RANGE, INFEASIBLE, Cell, LocalMinimum
from fbt_opt.search.space import params_of, search_space
from fbt_opt.search.storage import locked
from fbt_opt.solve import starts
from fbt_opt.solve.assembly import free_roots, whole_filter
from fbt_opt.solve.continuation import Ladder
from fbt_opt.solve.goal import Goal
from fbt_opt.targets import target_of
from fbt_opt.targets.target import Target

FAMILIES = (*TRANSFORMS, "rational")
MAX_ORDER = 16

# The scan is rough, so a valley this close to the best of its order is polished too.
_RIVAL = 1.05
_MOST_RIVALS = 3
# The merit of a design that is 10% past a limit.
_NEARLY_FEASIBLE = 1.1 * INFEASIBLE


@dataclass(frozen=True)
class Plan:
    """Where to search, and for what."""

    spec: Spec
    families: tuple[str, ...]
    max_order: int
    objective: Objective | None = None
    sample_multiplier: bool = False

    @property
    def target(self) -> Target:
        """What is to be matched."""
        return target_of(self.spec)

    @property
    def identity(self) -> dict[str, Any]:
        """What a stored study is named after. A change here orphans the studies that users hold."""
        named = getattr(self.objective, "__qualname__", "custom")
        return {
            "spec": study.spec_identity(self.spec),
            "families": list(self.families),
            "max_order": self.max_order,
            "objective": None if self.objective is None else named,
            "sample_multiplier": bool(self.sample_multiplier),
        }


class Search:
    """Fills `best_so_far` with the designs of one Plan."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._target = target = plan.target
        self.best_so_far = BestSoFar(target, plan.objective)
        self.ladder = Ladder(target)
        self._largest = plan.max_order // (abs(target.transform_power) or 1)
        self._space = search_space(
            plan.families, target.least_order, plan.max_order, plan.sample_multiplier
        )

    def run(
        self, storage: BaseStorage, sampler: BaseSampler | None, seed: int, trials: int
    ) -> optuna.Study:
        """Search, and return the study that records every step. Its earlier trials take part."""
        trials_study = self._warm_study(storage)
        before = self.best_so_far.leaders()
        Sampling(storage, sampler, seed, self._open_choices()).run(
            trials_study, self._space, trials, self._trial
        )
        for _, design in self.best_so_far.winners():
            if design.family in TRANSFORMS and design not in before:
                for polished in self._polished(_minimum_around(design)):
                    self._record(trials_study, polished, self.best_so_far.enter(polished), "polish")
        return trials_study

    def _open_choices(self) -> list[dict[str, Any]]:
        """Return the families and orders where a trial can still find something.

        That leaves out each rational order that the convex solver has settled.
        """
        if self._plan.objective is not None or "rational" not in self._plan.families:
            return []
        choices: list[dict[str, Any]] = [
            {"family": name} for name in self._plan.families if name in TRANSFORMS
        ]
        return choices + [{"family": "rational", "order": n} for n in self.ladder.local_orders]

    def _warm_study(self, storage: BaseStorage) -> optuna.Study:
        """Return the plan's study, which holds the warm start once however many runs share it."""
        warm = [
            (design, self.best_so_far.enter(design), step) for step, design in self.warm_start()
        ]
        custom = None if self._plan.objective is None else self.best_so_far.merit
        with locked(storage):
            found = study.find_study(storage, self._plan.identity, custom)
            leaders = study.stored_leaders(found)
            if not found.user_attrs.get("warm_started"):
                # An interrupted run may have recorded a part of it.
                recorded = {trial.user_attrs.get("design") for trial in found.trials}
                for design, merit, step in warm:
                    if design.to_json() not in recorded:
                        self._record(found, design, merit, step)
                found.set_user_attr("warm_started", True)
        for design in leaders:
            self.best_so_far.enter(design)
        return found

    def warm_start(self, known: list[Design] | None = None) -> Iterator[tuple[str, Design]]:
        """Yield the designs that need no sampler. `known` ones serve as further starts."""
        families = [TRANSFORMS[name] for name in self._plan.families if name in TRANSFORMS]
        cells = tracked(scan.cells_up_to(families, self._largest), "Scanning the transform")
        found = [minimum for cell in cells if (minimum := self._scan(cell))]

        def group(minimum: LocalMinimum) -> tuple[int, str]:
            return minimum.cell.order, minimum.cell.family.name

        groups = groupby(sorted(found, key=lambda v: (group(v), v.merit)), group)
        for ranked in tracked([list(members) for _, members in groups], "Polishing its valleys"):
            yield from self._best_of(ranked)
        if "rational" in self._plan.families:
            seeds = self.best_so_far.leaders() + (known or [])
            for design in rational_designs(self.ladder, self._plan.max_order, seeds):
                yield "refine", design
                if self._plan.objective is not None:
                    yield from (("polish", better) for better in self._polished_rational(design))

    def _best_of(self, ranked: list[LocalMinimum]) -> Iterator[tuple[str, Design]]:
        """Score the valleys of one order and family, until the rest cannot beat those before."""
        least = math.inf
        for place, minimum in enumerate(ranked):
            if minimum.merit - least > (_RIVAL - 1) * abs(least):
                return
            if minimum.merit < _NEARLY_FEASIBLE and place < _MOST_RIVALS:
                found = [("polish", design) for design in self._polished(minimum)]
            elif minimum.merit > _NEARLY_FEASIBLE and least < math.inf:
                return
            else:
                design = self._transform(minimum.cell, minimum.d)
                found = [] if design is None else [("scan", design)]
            least = min([least, *(self.best_so_far.merit(design) for _, design in found)])
            yield from found

    def _screened(self, cell: Cell, d: Floats, closely: bool = False) -> Floats:
        return scan.merit(*screen(cell.family, cell.I, d, cell.N, self._target, closely))

    def _scan(self, cell: Cell) -> LocalMinimum | None:
        if self._plan.objective is None:
            return scan.scan(cell, partial(self._screened, cell))
        # The user's objective takes one whole design at a time, so it gets a coarser grid.
        d = scan.d_grid(20)
        merits = np.array([self._merit(self._transform(cell, x)) for x in d.tolist()])
        return next(iter(scan.local_minima(cell, d, merits)), None)

    def _transform(self, cell: Cell, d: float, multiplier: float | None = None) -> Design | None:
        try:
            design = transform_design(
                cell.family, cell.I, d, cell.N, multiplier, self._target, True
            )
        except PrecisionError:
            return None
        return noted(design, scan.bound_note(d))

    def _merit(self, design: Design | None) -> float:
        return math.inf if design is None else self.best_so_far.enter(design)

    def _best_seen(self, search: Callable[[Callable[[Design | None], float]], Any]) -> list[Design]:
        """Run a minimiser that builds designs, and return the best that it built, if any."""
        best: list[tuple[float, Design]] = []

        def merit_function(design: Design | None) -> float:
            merit = self._merit(design)
            if design is not None and merit < (best[0][0] if best else math.inf):
                best[:] = [(merit, design)]
            return min(merit, 1e200)

        search(merit_function)
        return [design for _, design in best]

    def _polished(self, minimum: LocalMinimum) -> list[Design]:
        cell = minimum.cell
        found = self._best_seen(
            lambda merit_function: scan.polish(
                minimum, lambda d: merit_function(self._transform(cell, d))
            )
        )
        if not (found and self._plan.sample_multiplier and self._plan.objective):
            return found

        def build(x: Floats) -> Design | None:
            d = float(np.clip(math.exp(x[0]), *D_RANGE))
            return self._transform(cell, d, 2 * math.exp(np.clip(x[1], -20, 20)) / d)

        d, multiplier = found[0].params["d"], found[0].params["multiplier"]
        return self._simplex(build, np.log([d, multiplier * d / 2]))

    def _polished_rational(self, design: Design) -> list[Design]:
        """Follow the user's objective, which has no derivatives, from the metric's optimum."""
        zeros, poles = free_roots(design.filter, self._target)
        dc_gain = (
            design.filter.gain / self._target.unit_gain * np.prod(1 - zeros) / np.prod(1 - poles)
        )
        cascade = Cascade.from_roots(zeros, poles, math.log(abs(dc_gain)))
        solve_gain = not self._plan.sample_multiplier

        def build(x: Floats) -> Design | None:
            with suppress(InputError, OverflowError):
                filt = whole_filter(self._target, *cascade.at(x).roots(), x[0])
                return rational_design(filt, self._target, solve_gain)
            return None

        return self._simplex(build, cascade.x)

    def _simplex(self, build: Callable[[Floats], Design | None], start: Floats) -> list[Design]:
        options = {
            "initial_simplex": [start, *(start + 0.1 * np.eye(len(start)))],
            "maxfev": 80 * len(start),
            "xatol": 1e-5,
            "fatol": math.inf,
            "adaptive": True,
        }
        return self._best_seen(
            lambda merit_function: minimize(
                lambda x: merit_function(build(x)), start, method="Nelder-Mead", options=options
            )
        )

    def _trial(self, trial: optuna.Trial, ask: Ask) -> float:
        if (family := ask("family")) == "rational":
            order = ask("order")
            shape = ask("cutoff"), ask("damping"), ask("notches")
            roots = starts.low_pass(Goal(self._target, order), *shape)
            design = rational_design(self.ladder.try_start(order, roots), self._target)
        else:
            cell, d = Cell(TRANSFORMS[family], ask("I"), ask("N")), ask("d")
            multiplier = 2 * ask("multiplier_scale") / d if self._plan.sample_multiplier else None
            is_hopeless = cell.order > self._largest or (
                trades_signal(self._target)
                and self._screened(cell, np.array([d]))[0] > scan.merit(0, HOPELESS)
            )
            design = None if is_hopeless else self._transform(cell, d, multiplier)
        if design is not None:
            trial.set_user_attr("design", design.to_json())
        return self._merit(design)

    def _record(self, into: optuna.Study, design: Design, merit: float, source: str) -> None:
        params = params_of(design, self._space)
        study.add_finished(into, self._space, params, merit, study.design_facts(design, source))


def _minimum_around(design: Design) -> LocalMinimum:
    cell = Cell(TRANSFORMS[design.family], design.params["I"], design.params["N"])
    d = design.params["d"]
    reach = min(0.02, d / 2)
    return LocalMinimum(cell, 0, d, max(d - reach, D_RANGE[0]), min(d + reach, D_RANGE[1]))
