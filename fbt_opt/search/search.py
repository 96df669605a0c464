"""The search for a power of s.

It runs in three steps: a warm start from the scan and the solver, the sampler's own trials, and a
polish of whatever those trials improved.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import optuna
from optuna.samplers import BaseSampler
from optuna.storages import BaseStorage

from fbt_opt.designs.design import Design, noted
from fbt_opt.designs.size import Size
from fbt_opt.families import FIR, TRANSFORMS
from fbt_opt.families.rational import Cascade
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError, PrecisionError
from fbt_opt.model.filter import cost_of, raised, reflect_poles
from fbt_opt.objective.constraints import may_lose_signal
from fbt_opt.objective.scoring import solved_design, transform_design
from fbt_opt.objective.screen import HOPELESS, screen
from fbt_opt.progress import tracked
from fbt_opt.search import scan, study
from fbt_opt.search.best_so_far import BestSoFar
from fbt_opt.search.plan import Plan
from fbt_opt.search.polish import Leader, polish_d, simplex
from fbt_opt.search.sampling import Ask, Sampling
from fbt_opt.search.scan import D_RANGE, INFEASIBLE, Cell, LocalMinimum
from fbt_opt.search.solvers import Solvers
from fbt_opt.search.space import params_of, search_space
from fbt_opt.search.storage import locked
from fbt_opt.solve import starts
from fbt_opt.solve.assembly import free_roots, whole_filter
from fbt_opt.solve.goal import Goal
from fbt_opt.solve.optimum import Optimum, from_start, start_filter

# The scan is rough, so a minimum this close to the best of its order is polished too.
_RIVAL = 1.05
_MOST_RIVALS = 3
# The merit of a design that is 10% past a limit.
_NEARLY_FEASIBLE = 1.1 * INFEASIBLE
# In a search by multiplies, the transform is only there to compare with the rational optima. Its
# scan stops at this order.
_LARGEST_BESIDE_RATIONAL = 6


class Search:
    """Fills `best_so_far` with the designs of one Plan."""

    def __init__(self, plan: Plan, solvers: Solvers | None = None) -> None:
        self._plan, self.solvers = plan, solvers or Solvers(plan)
        self._target = target = plan.target
        self.best_so_far = BestSoFar(target, plan.objective)
        # The local searches, as the trials have left them.
        self._local: dict[int, Optimum] = {}
        self._largest = plan.rational_order // target.least_order
        if plan.size is Size.MULTIPLIES and "rational" in plan.families:
            self._largest = min(self._largest, _LARGEST_BESIDE_RATIONAL)
        self._space = search_space(
            plan.families, target.least_order, plan.rational_order, plan.sample_multiplier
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
            is_new = design.family in TRANSFORMS and design not in before
            if is_new and (polished := self._polished(_minimum_around(design))):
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
        return choices + [{"family": "rational", "order": n} for n in self._local]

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
        """Yield the designs that need no sampler, each after the name of the step that found it.

        `known` ones serve as further starts.
        """
        yield from self._transform_starts()
        yield from self._solver_starts(self.best_so_far.leaders() + (known or []))

    def _transform_starts(self) -> Iterator[tuple[str, Design]]:
        families = [TRANSFORMS[name] for name in self._plan.families if name in TRANSFORMS]
        sizes = {cell: self._size_of(cell) for cell in scan.cells_up_to(families, self._largest)}
        cells = [cell for cell, size in sizes.items() if size <= self._plan.most]
        found = [x for cell in tracked(cells, "Scanning the transform") if (x := self._scan(cell))]

        def group(minimum: LocalMinimum) -> tuple[int, str]:
            return sizes[minimum.cell], minimum.cell.family.name

        groups = groupby(sorted(found, key=lambda x: (group(x), x.merit)), group)
        for ranked in tracked([list(members) for _, members in groups], "Polishing its minima"):
            yield from self._best_of(ranked)

    def _size_of(self, cell: Cell) -> int:
        """Return the size of the cell's designs. Only special values of d change their cost."""
        if self._plan.size is Size.ORDER:
            return cell.order
        ordinary = cell.family.filter(cell.I, 1 / math.e, cell.N)
        return cost_of(reflect_poles(raised(ordinary, self._target.power_of_F))).multiplies

    def _solver_starts(self, known: list[Design]) -> Iterator[tuple[str, Design]]:
        for optimum in self.solvers.optima([design.filter for design in known]):
            if optimum.is_local and not optimum.goal.holds_circle_zeros:
                self._local[optimum.order] = optimum
            if (design := self._design_of(optimum)) is None:
                continue
            yield "refine", design
            is_polished = self._plan.objective is not None and design.family != FIR
            if is_polished and (polished := self._polished_rational(design)):
                yield "polish", polished

    def _design_of(self, optimum: Optimum) -> Design | None:
        """Return the design with the plan's spec: the solvers leave out any limit on cost."""
        return optimum.design and replace(optimum.design, spec=self._plan.spec)

    def _best_of(self, ranked: list[LocalMinimum]) -> Iterator[tuple[str, Design]]:
        """Score the minima of one order and family, until the rest cannot beat those before."""
        least = math.inf
        for place, minimum in enumerate(ranked):
            if minimum.merit - least > (_RIVAL - 1) * abs(least):
                return
            if minimum.merit < _NEARLY_FEASIBLE and place < _MOST_RIVALS:
                step, design = "polish", self._polished(minimum)
            elif minimum.merit > _NEARLY_FEASIBLE and least < math.inf:
                return
            else:
                step, design = "scan", self._transform(minimum.cell, minimum.d)
            if design is not None:
                least = min(least, self.best_so_far.merit(design))
                yield step, design

    def _screened(self, cell: Cell, d: Floats, accurate: bool = False) -> Floats:
        return scan.merit(*screen(cell.family, cell.I, d, cell.N, self._target, accurate))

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

    def _polished(self, minimum: LocalMinimum) -> Design | None:
        cell, leader = minimum.cell, Leader[Design]()
        polish_d(minimum, lambda d: self._offer(leader, self._transform(cell, d)))
        found = leader.candidate
        if found is None or not (self._plan.sample_multiplier and self._plan.objective):
            return found

        def build(x: Floats) -> Design | None:
            d = float(np.clip(math.exp(x[0]), *D_RANGE))
            return self._transform(cell, d, 2 * math.exp(np.clip(x[1], -20, 20)) / d)

        d, multiplier = found.params["d"], found.params["multiplier"]
        return self._simplex(build, np.log([d, multiplier * d / 2]))

    def _polished_rational(self, design: Design) -> Design | None:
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
                return solved_design(filt, self._target, solve_gain)
            return None

        return self._simplex(build, cascade.x)

    def _simplex(self, build: Callable[[Floats], Design | None], start: Floats) -> Design | None:
        leader = Leader[Design]()
        simplex(lambda x: self._offer(leader, build(x)), start, 0.1, 1e-5, calls=80 * len(start))
        return leader.candidate

    def _offer(self, leader: Leader[Design], design: Design | None) -> float:
        return leader.offer(design, self._merit(design))

    def _trial(self, trial: optuna.Trial, ask: Ask) -> float:
        if (family := ask("family")) == "rational":
            order = ask("order")
            shape = ask("cutoff"), ask("damping"), ask("notches")
            design = self._from_start(order, shape)
        elif family == FIR:
            # Each length is solved outright, so there is nothing for a trial to improve.
            solved = {optimum.order + 1: optimum for optimum in self.solvers.fir}.get(ask("taps"))
            design = self._design_of(solved) if solved else None
        else:
            cell, d = Cell(TRANSFORMS[family], ask("I"), ask("N")), ask("d")
            multiplier = 2 * ask("multiplier_scale") / d if self._plan.sample_multiplier else None
            is_hopeless = cell.order > self._largest or (
                may_lose_signal(self._target)
                and self._screened(cell, np.array([d]))[0] > scan.merit(0, HOPELESS)
            )
            design = None if is_hopeless else self._transform(cell, d, multiplier)
        if design is not None:
            trial.set_user_attr("design", design.to_json())
        return self._merit(design)

    def _from_start(self, order: int, shape: tuple[float, float, int]) -> Design | None:
        """Return the design that a low-pass start leads to, refined only where that may pay."""
        if (optimum := self._local.get(order)) is None:
            goal = Goal(self._target, order)
            return solved_design(start_filter(goal, starts.low_pass(goal, *shape)), self._target)
        self._local[order] = from_start(optimum, starts.low_pass(optimum.goal, *shape))
        return self._design_of(self._local[order])

    def _record(self, into: optuna.Study, design: Design, merit: float, source: str) -> None:
        params = params_of(design.family, {**design.params, "order": design.order}, self._space)
        study.add_finished(into, self._space, params, merit, study.design_facts(design, source))


def _minimum_around(design: Design) -> LocalMinimum:
    cell = Cell(TRANSFORMS[design.family], design.params["I"], design.params["N"])
    d = design.params["d"]
    reach = min(0.02, d / 2)
    return LocalMinimum(cell, 0, d, max(d - reach, D_RANGE[0]), min(d + reach, D_RANGE[1]))
