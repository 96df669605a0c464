"""The search for a power of s.

It runs in three steps: a warm start from the scan and the solver, the sampler's own trials, and a
polish of whatever those trials improved. A user's family has no warm start.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import optuna
from optuna.samplers import BaseSampler
from optuna.storages import BaseStorage

from fbt_opt.designs.design import Design
from fbt_opt.designs.scored_filter import family_params
from fbt_opt.designs.size import Size
from fbt_opt.families import FIR, TRANSFORMS
from fbt_opt.families.rational import Cascade
from fbt_opt.model.arrays import Floats
from fbt_opt.model.defaults import DEFAULT_TRIALS
from fbt_opt.model.errors import InputError
from fbt_opt.model.filter import cost_of, raised, reflect_poles
from fbt_opt.objective.constraints import may_lose_signal
from fbt_opt.objective.scoring import solved_design
from fbt_opt.objective.screen import HOPELESS, screen
from fbt_opt.progress import tracked
from fbt_opt.search import scan, study
from fbt_opt.search.best_so_far import BestSoFar
from fbt_opt.search.family_search import Attempt, FamilySearch
from fbt_opt.search.own_trials import OwnTrials, attempt_facts
from fbt_opt.search.plan import Plan
from fbt_opt.search.polish import Leader, polish_d, simplex
from fbt_opt.search.sampling import Ask, Choice, Sampling
from fbt_opt.search.scan import INFEASIBLE, Cell, LocalMinimum
from fbt_opt.search.solvers import Solvers
from fbt_opt.search.space import distribution_of, own_keys, params_of, search_space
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
        built = [*(TRANSFORMS[name] for name in plan.families if name in TRANSFORMS), *plan.own]
        self._families = {x.name: FamilySearch(x, plan, self.best_so_far) for x in built}
        self._space = search_space(
            plan.families, target.least_order, plan.rational_order, plan.sample_multiplier
        )
        self._keys = own_keys(plan.own, self._space)
        for family in plan.own:
            keys = self._keys[family.name]
            self._space |= {keys[name]: distribution_of(x) for name, x in family.params.items()}
        #: The trials of each of the user's families, once the search has run.
        self.own_trials: dict[str, OwnTrials] = {}

    def run(
        self, storage: BaseStorage, sampler: BaseSampler | None, seed: int, trials: int
    ) -> optuna.Study:
        """Search, and return the study that records every step. Its earlier trials take part."""
        trials_study = self._warm_study(storage)
        for name, keys in self._keys.items():
            space = {key: self._space[key] for key in keys.values()}
            self.own_trials[name] = OwnTrials(trials_study, name, space)
        before = self.best_so_far.leaders()
        for choices, count in self._rounds(trials) if sampler is None else [([], trials)]:
            Sampling(storage, sampler, seed, choices).run(
                trials_study, self._space, count, self._trial
            )
        for _, design in self.best_so_far.winners():
            # The scan has polished the transform's minima, so only a trial that beats it is new.
            if design.family in TRANSFORMS and design not in before:
                self._record(trials_study, self._families[design.family].polished(design), "polish")
        for name, own in self.own_trials.items():
            own.report_failures()
            self._polish_trials(trials_study, self._families[name], own)
        return trials_study

    def _rounds(self, trials: int) -> list[tuple[list[Choice], int]]:
        """Return what the default sampler is to try, and how often.

        The user's families have no other source of designs, so they share all the `trials`. A
        rational order that needed a local search still gets those that it would by default.
        """
        if not (own := self.own_trials.values()):
            return [(self._open_choices(), trials)]
        draws: list[Choice] = [partial(each.draw, trials=trials // len(own)) for each in own]
        is_open = self._local and self._plan.objective is None
        return [
            (self._open_choices(), min(trials, DEFAULT_TRIALS) if is_open else 0),
            (draws, trials),
        ]

    def _open_choices(self) -> list[Choice]:
        """Return the built-in families and orders where a trial can still find something.

        That leaves out each rational order that the convex solver has settled.
        """
        if self._plan.objective is not None or "rational" not in self._plan.families:
            return []
        fixed: list[dict[str, Any]] = [{"family": x} for x in self._families if x in TRANSFORMS]
        fixed += [{"family": "rational", "order": order} for order in self._local]
        return [partial(_fixed, params) for params in fixed]

    def _polish_trials(self, into: optuna.Study, family: FamilySearch, own: OwnTrials) -> None:
        """Polish the best trials of each size, but for those that an earlier run has polished."""
        done = own.polished_starts()
        for ranked in tracked(own.ranked(self._plan.size), f"Polishing {family.family.name}"):
            if starts := {n: ranked[n] for n in family.starts(ranked) if n not in done}:
                best = family.best_from(list(starts.values()))
                self._record(into, best, "polish", starts=list(starts))

    def _warm_study(self, storage: BaseStorage) -> optuna.Study:
        """Return the plan's study, which holds the warm start once however many runs share it."""
        warm, identity = self.warm_start(), self._plan.identity
        custom = None if self._plan.objective is None else self.best_so_far.merit
        with locked(storage):
            found = study.find_study(storage, identity, custom)
            leaders = study.stored_leaders(found)
            if not found.user_attrs.get("warm_started"):
                # An interrupted run may have recorded a part of it.
                recorded = {trial.user_attrs.get("design") for trial in found.trials}
                for step, design in warm:
                    if design.to_json() not in recorded:
                        self._record(found, design, step)
                found.set_user_attr("warm_started", True)
        for design in leaders:
            self.best_so_far.enter(design)
        return found

    def warm_start(self, known: Sequence[Design] = ()) -> list[tuple[str, Design]]:
        """Enter and return the designs that need no sampler, each after the step that found it.

        `known` ones serve as further starts, and are the only ones that a user's family has.
        """
        found = list(self._transform_starts())
        ours = [design for design in known if design.family not in self._keys]
        for step, design in self._solver_starts(self.best_so_far.leaders() + ours):
            self.best_so_far.enter(design)
            found.append((step, design))
        for design in known:
            if design.family in self._keys:
                family = self._families[design.family]
                if start := family.attempt(family_params(design)).design:
                    found.append(("polish", family.polished(start)))
        return found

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
                step, design = "scan", self._attempt(minimum.cell, minimum.d).design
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
        merits = np.array([self._attempt(cell, x).merit for x in d.tolist()])
        return next(iter(scan.local_minima(cell, d, merits)), None)

    def _attempt(self, cell: Cell, d: float, scale: float | None = None) -> Attempt:
        return self._families[cell.family.name].attempt({"I": cell.I, "d": d, "N": cell.N}, scale)

    def _merit(self, design: Design | None) -> float:
        return math.inf if design is None else self.best_so_far.enter(design)

    def _polished(self, minimum: LocalMinimum) -> Design | None:
        """The scan has enclosed the minimum, so Brent's method is quicker than a simplex."""
        leader = Leader[Design]()

        def merit(d: float) -> float:
            found = self._attempt(minimum.cell, d)
            return leader.offer(found.design, found.merit)

        polish_d(minimum, merit)
        if leader.candidate and self._plan.sample_multiplier and self._plan.objective:
            return self._families[minimum.cell.family.name].polished(leader.candidate)
        return leader.candidate

    def _polished_rational(self, design: Design) -> Design | None:
        """Follow the user's objective, which has no derivatives, from the metric's optimum."""
        zeros, poles = free_roots(design.filter, self._target)
        dc_gain = (
            design.filter.gain / self._target.unit_gain * np.prod(1 - zeros) / np.prod(1 - poles)
        )
        cascade = Cascade.from_roots(zeros, poles, math.log(abs(dc_gain)))
        solve_gain = not self._plan.sample_multiplier

        leader = Leader[Design]()

        def merit(x: Floats) -> float:
            found = None
            with suppress(InputError, OverflowError):
                filt = whole_filter(self._target, *cascade.at(x).roots(), x[0])
                found = solved_design(filt, self._target, solve_gain)
            return leader.offer(found, self._merit(found))

        simplex(merit, cascade.x, 0.1, 1e-5, calls=80 * len(cascade.x))
        return leader.candidate

    def _trial(self, trial: optuna.Trial, ask: Ask) -> float:
        if (family := ask("family")) in self._families:
            attempt = self._family_trial(trial, family, ask)
            design, merit = attempt.design, attempt.merit
        else:
            design = self._solver_trial(family, ask)
            merit = self._merit(design)
        if design is not None:
            trial.set_user_attr("design", design.to_json())
        return merit

    def _family_trial(self, trial: optuna.Trial, family: str, ask: Ask) -> Attempt:
        scale = ask("multiplier_scale") if self._plan.sample_multiplier else None
        if family in TRANSFORMS:
            cell, d = Cell(TRANSFORMS[family], ask("I"), ask("N")), ask("d")
            is_hopeless = cell.order > self._largest or (
                may_lose_signal(self._target)
                and self._screened(cell, np.array([d]))[0] > scan.merit(0, HOPELESS)
            )
            return Attempt(math.inf) if is_hopeless else self._attempt(cell, d, scale)
        params = {name: ask(key) for name, key in self._keys[family].items()}
        attempt = self._families[family].attempt(params, scale)
        for name, value in attempt_facts(params, attempt).items():
            trial.set_user_attr(name, value)
        return attempt

    def _solver_trial(self, family: str, ask: Ask) -> Design | None:
        if family == FIR:
            # Each length is solved outright, so there is nothing for a trial to improve.
            solved = {optimum.order + 1: optimum for optimum in self.solvers.fir}.get(ask("taps"))
            return self._design_of(solved) if solved else None
        return self._from_start(ask("order"), (ask("cutoff"), ask("damping"), ask("notches")))

    def _from_start(self, order: int, shape: tuple[float, float, int]) -> Design | None:
        """Return the design that a low-pass start leads to, refined only where that may pay."""
        if (optimum := self._local.get(order)) is None:
            goal = Goal(self._target, order)
            return solved_design(start_filter(goal, starts.low_pass(goal, *shape)), self._target)
        self._local[order] = from_start(optimum, starts.low_pass(optimum.goal, *shape))
        return self._design_of(self._local[order])

    def _record(self, into: optuna.Study, design: Design, source: str, **facts: Any) -> None:
        known = {**design.params, "order": design.order}
        if (keys := self._keys.get(design.family)) is not None:
            facts["params"] = family_params(design)
            known = {key: design.params[name] for name, key in keys.items()}
            if self._plan.sample_multiplier:
                known["multiplier_scale"] = self._families[design.family].scale_of(design)
        params, merit = params_of(design.family, known, self._space), self.best_so_far.merit(design)
        study.add_finished(
            into, self._space, params, merit, study.design_facts(design, source) | facts
        )


def _fixed(params: dict[str, Any], seed: int) -> dict[str, Any]:
    return params
