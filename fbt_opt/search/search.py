"""The search for a power of s.

It runs in three steps: a warm start from the scan and the solver, the sampler's own trials, and a
polish of whatever those trials improved.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import optuna
from optuna.samplers import BaseSampler
from optuna.storages import BaseStorage

from fbt_opt.designs.design import Design, noted
from fbt_opt.designs.scored_filter import error_of
from fbt_opt.families import TRANSFORMS
from fbt_opt.families.rational import Cascade
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError, PrecisionError
from fbt_opt.model.filter import Filter
from fbt_opt.model.spec import Spec
from fbt_opt.objective.constraints import may_lose_signal
from fbt_opt.objective.metrics import close_enough
from fbt_opt.objective.scoring import rational_design, transform_design
from fbt_opt.objective.screen import HOPELESS, screen
from fbt_opt.progress import tracked
from fbt_opt.search import scan, study
from fbt_opt.search.best_so_far import BestSoFar, Objective
from fbt_opt.search.polish import Leader, polish_d, simplex
from fbt_opt.search.sampling import Ask, Sampling
from fbt_opt.search.scan import D_RANGE, INFEASIBLE, Cell, LocalMinimum
from fbt_opt.search.space import params_of, search_space
from fbt_opt.search.storage import locked
from fbt_opt.solve import starts
from fbt_opt.solve.assembly import free_roots, whole_filter
from fbt_opt.solve.continuation import optima
from fbt_opt.solve.goal import Goal
from fbt_opt.solve.optimum import Optimum, from_start, keeping_signal, start_filter
from fbt_opt.solve.starts import Roots
from fbt_opt.targets import target_of
from fbt_opt.targets.target import Target

MAX_ORDER = 16

# The scan is rough, so a minimum this close to the best of its order is polished too.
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

    def __init__(self, plan: Plan, solved: Sequence[Optimum] = ()) -> None:
        """The rational optima up to the plan's order may be `solved` already."""
        self._plan, self._solved = plan, solved
        self._target = target = plan.target
        self.best_so_far = BestSoFar(target, plan.objective)
        #: The solver's result for each order of the rational family, once the warm start has run.
        self.optima: list[Optimum] = []
        # The local searches, as the trials have left them.
        self._local: dict[int, Optimum] = {}
        self._largest = plan.max_order // target.least_order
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
        if "rational" in self._plan.families:
            yield from self._rational_starts(self.best_so_far.leaders() + (known or []))

    def _transform_starts(self) -> Iterator[tuple[str, Design]]:
        families = [TRANSFORMS[name] for name in self._plan.families if name in TRANSFORMS]
        cells = tracked(scan.cells_up_to(families, self._largest), "Scanning the transform")
        found = [minimum for cell in cells if (minimum := self._scan(cell))]

        def group(minimum: LocalMinimum) -> tuple[int, str]:
            return minimum.cell.order, minimum.cell.family.name

        groups = groupby(sorted(found, key=lambda x: (group(x), x.merit)), group)
        for ranked in tracked([list(members) for _, members in groups], "Polishing its minima"):
            yield from self._best_of(ranked)

    def _rational_starts(self, known: list[Design]) -> Iterator[tuple[str, Design]]:
        for optimum in self._rational_optima([design.filter for design in known]):
            self.optima.append(optimum)
            if optimum.is_local:
                self._local[optimum.order] = optimum
            if (design := optimum.design) is None:
                continue
            yield "refine", design
            if self._plan.objective is not None and (polished := self._polished_rational(design)):
                yield "polish", polished

    def _rational_optima(self, known: list[Filter]) -> Iterator[Optimum]:
        """Yield the optimum of each order, until the error is down to rounding."""
        target, max_order, has_answer = self._target, self._plan.max_order, False
        orders = range(target.least_order, max_order + 1)
        for optimum in self._solved or optima(target, orders, known=known):
            if optimum.order == max_order and not has_answer:
                optimum = keeping_signal(optimum, known)
            yield optimum
            if optimum.design is not None and optimum.meets_limits:
                has_answer = True
                if error_of(optimum.design) < close_enough(target):
                    return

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
                return rational_design(filt, self._target, solve_gain)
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
            design = self._from_start(order, starts.low_pass(Goal(self._target, order), *shape))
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

    def _from_start(self, order: int, roots: Roots) -> Design | None:
        """Return the design that a start leads to. It is refined only where that may pay."""
        if order not in self._local:
            return rational_design(start_filter(Goal(self._target, order), roots), self._target)
        self._local[order] = from_start(self._local[order], roots)
        return self._local[order].design

    def _record(self, into: optuna.Study, design: Design, merit: float, source: str) -> None:
        params = params_of(design.family, {**design.params, "order": design.order}, self._space)
        study.add_finished(into, self._space, params, merit, study.design_facts(design, source))


def _minimum_around(design: Design) -> LocalMinimum:
    cell = Cell(TRANSFORMS[design.family], design.params["I"], design.params["N"])
    d = design.params["d"]
    reach = min(0.02, d / 2)
    return LocalMinimum(cell, 0, d, max(d - reach, D_RANGE[0]), min(d + reach, D_RANGE[1]))
