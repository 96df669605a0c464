"""One family with parameters in a search: its designs, and the polish of the best of them."""

import math
from dataclasses import dataclass

import numpy as np

from fbt_opt.designs.design import Design, noted
from fbt_opt.designs.scored_filter import family_params
from fbt_opt.families.building import BuildError
from fbt_opt.families.family import Family
from fbt_opt.families.parameters import Interval, Params
from fbt_opt.families.transform import Transform
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import PrecisionError
from fbt_opt.model.notes import Note
from fbt_opt.objective.family_design import family_design
from fbt_opt.search import scan
from fbt_opt.search.best_so_far import BestSoFar
from fbt_opt.search.plan import Plan
from fbt_opt.search.polish import Leader, simplex

# So many starts of each size get a rough polish. They lie this share of some range apart.
_MOST_STARTS = 4
_APART = 0.15
# A polish starts afresh while that lowers the merit by this share, since a simplex can collapse.
_PROGRESS = 1e-6
_MOST_RESTARTS = 6
_AT_END = 1e-6


@dataclass(frozen=True)
class Attempt:
    """What some parameters gave: a design, only an `order` that is too high, or a `failure`."""

    merit: float
    design: Design | None = None
    order: int | None = None
    failure: str | None = None


class FamilySearch:
    """Every design that it makes is entered in `best_so_far`."""

    def __init__(self, family: Family, plan: Plan, best_so_far: BestSoFar) -> None:
        self.family, self._plan, self._best_so_far = family, plan, best_so_far
        self._reals = {
            name: x
            for name, x in family.params.items()
            if isinstance(x, Interval) and x.is_continuous
        }

    def attempt(self, params: Params, scale: float | None = None) -> Attempt:
        """Build a design, with `scale` times its usual multiplier if that is given and is free."""
        params = {name: params[name] for name in self.family.params}
        try:
            is_scaled = scale is not None and self.family.multiplier is None
            multiplier = (scale or 1) * self._usual_multiplier(params) if is_scaled else None
            design = family_design(self.family, params, multiplier, self._plan.target, True)
        except (BuildError, PrecisionError) as error:
            return Attempt(math.inf, failure=str(error))
        if (excess := design.order - self._plan.max_order) > 0:
            # It ranks after any design of a lower order, which leads the sampler down.
            return Attempt(float(scan.merit(0, 1e6 * excess)), order=design.order)
        design = noted(design, self._end_notes(params))
        return Attempt(self._best_so_far.enter(design), design, design.order)

    def starts(self, ranked: dict[int, Design]) -> list[int]:
        """Return the keys of the first few designs that are not all in one local minimum."""
        chosen: list[int] = []
        for key, design in ranked.items() if self._reals else ():
            if len(chosen) < _MOST_STARTS and all(
                self._are_apart(design, ranked[x]) for x in chosen
            ):
                chosen.append(key)
        return chosen

    def polished(self, start: Design, is_rough: bool = False) -> Design:
        """Return the best design that Nelder and Mead's method finds in the real parameters."""
        leader = Leader[Design]()
        least = leader.offer(start, self._best_so_far.merit(start))
        for _ in range(1 if is_rough else _MOST_RESTARTS):
            self._descend(leader, leader.candidate or start, is_rough)
            if not leader.merit < least - _PROGRESS * abs(least):
                break
            least = leader.merit
        return leader.candidate or start

    def _descend(self, leader: Leader[Design], start: Design, is_rough: bool) -> None:
        """Each real is a share sin²(x/2) of its range, so that no step can leave the range."""
        params = family_params(start)
        shares = np.clip([x.share_of(params[name]) for name, x in self._reals.items()], 0, 1)
        origin = 2 * np.arcsin(np.sqrt(shares))
        # The solved multiplier is the best for a metric, but not for the user's objective.
        if self._plan.sample_multiplier and self._plan.objective and not self.family.multiplier:
            scale = start.params["multiplier"] / self._usual_multiplier(params)
            origin = np.append(origin, math.log(abs(scale)))

        def merit(x: Floats) -> float:
            angles, log_scale = np.split(x, [len(self._reals)])
            moved = zip(self._reals.items(), (np.sin(angles / 2) ** 2).tolist(), strict=True)
            point = params | {name: interval.at_share(share) for (name, interval), share in moved}
            found = self.attempt(
                point, math.exp(log_scale.clip(-20, 20)[0]) if len(log_scale) else None
            )
            return leader.offer(found.design, found.merit)

        if len(origin) and is_rough:
            simplex(merit, origin, 0.15, 5e-3, calls=25 * len(origin))
        elif len(origin):
            simplex(
                merit, origin, 0.02, 1e-3, 150 * len(origin), _PROGRESS * abs(leader.merit) / 10
            )

    def _usual_multiplier(self, params: Params) -> float:
        if isinstance(self.family, Transform):
            return float(2 / params["d"])
        return float(
            family_design(self.family, params, None, self._plan.target).params["multiplier"]
        )

    def _are_apart(self, first: Design, second: Design) -> bool:
        for name in self.family.params:
            one, other, real = first.params[name], second.params[name], self._reals.get(name)
            if abs(real.share_of(one) - real.share_of(other)) > _APART if real else one != other:
                return True
        return False

    def _end_notes(self, params: Params) -> list[Note]:
        if isinstance(self.family, Transform):
            return scan.bound_note(params["d"])
        return [
            scan.end_note(name, params[name], x.low, x.high)
            for name, x in self._reals.items()
            if not _AT_END < x.share_of(params[name]) < 1 - _AT_END
        ]
