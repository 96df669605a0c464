"""One family with parameters in a search: its designs, and the polish of the best of them."""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import chain, zip_longest
from typing import Any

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

# The polish has rounds: so many designs enter each, with this first step and these calls a real.
_ROUNDS = ((16, 0.3, 10), (3, 0.1, 25))
# Of one combination of whole numbers and choices, there are at most so many starts. They lie this
# share of some range apart.
_MOST_ALIKE, _APART = 4, 0.15
# The last round starts afresh while that lowers the merit by this share: a simplex can collapse.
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
            multiplier = None
            if scale is not None and self.family.multiplier is None:
                multiplier = scale * self._usual_multiplier(params)
            design = family_design(self.family, params, multiplier, self._plan.target, True)
        except (BuildError, PrecisionError) as error:
            return Attempt(math.inf, failure=str(error))
        if (excess := design.order - self._plan.max_order) > 0:
            # It ranks after any design of a lower order, which leads the sampler down.
            return Attempt(float(scan.merit(0, 1e6 * excess)), order=design.order)
        design = noted(design, self._end_notes(params))
        return Attempt(self._best_so_far.enter(design), design, design.order)

    def scale_of(self, design: Design) -> float:
        """Return the design's multiplier over the usual one."""
        return float(design.params["multiplier"] / self._usual_multiplier(family_params(design)))

    def starts(self, ranked: dict[int, Design]) -> list[int]:
        """Return the keys of the best designs that lie apart, with each combination once first."""
        alike: dict[tuple[Any, ...], list[int]] = defaultdict(list)
        for key, design in ranked.items() if self._reals else ():
            kept = alike[
                tuple(x for name, x in family_params(design).items() if name not in self._reals)
            ]
            if len(kept) < _MOST_ALIKE and all(self._are_apart(design, ranked[x]) for x in kept):
                kept.append(key)
        in_turn = chain.from_iterable(zip_longest(*alike.values()))
        return [key for key in in_turn if key is not None][: _ROUNDS[0][0]]

    def best_from(self, starts: list[Design]) -> Design:
        """Polish every start briefly, the best few for longer, and the winner in full."""
        for count, step, calls in _ROUNDS:
            moved = [self._descend(start, step, calls, math.inf) for start in starts[:count]]
            starts = sorted(moved, key=self._best_so_far.merit)
        return self.polished(starts[0])

    def polished(self, design: Design) -> Design:
        """Return the best design that Nelder and Mead's method finds in the real parameters."""
        for _ in range(_MOST_RESTARTS):
            before = self._best_so_far.merit(design)
            design = self._descend(design, 0.02, 150, _PROGRESS * abs(before) / 10)
            if not self._best_so_far.merit(design) < before - _PROGRESS * abs(before):
                break
        return design

    def _descend(self, start: Design, step: float, calls: int, spread: float) -> Design:
        """Each real is a share sin²(x/2) of its range, so that no step can leave the range."""
        params, leader = family_params(start), Leader[Design]()
        leader.offer(start, self._best_so_far.merit(start))
        places = [x.share_of(params[name]) for name, x in self._reals.items()]
        origin = 2 * np.arcsin(np.sqrt(np.clip(places, 0, 1)))
        # The solved multiplier is the best for a metric, but not for the user's objective.
        if self._plan.sample_multiplier and self._plan.objective and not self.family.multiplier:
            origin = np.append(origin, math.log(self.scale_of(start)))

        def merit(x: Floats) -> float:
            angles, log_scale = np.split(x, [len(self._reals)])
            shares = np.sin(angles / 2) ** 2
            # A root that is exactly on its bound, at 0 or ±1, may save a multiply.
            shares = np.where(np.minimum(shares, 1 - shares) < _AT_END, shares.round(), shares)
            moved = zip(self._reals.items(), shares.tolist(), strict=True)
            point = params | {name: interval.at_share(share) for (name, interval), share in moved}
            found = self.attempt(
                point, math.exp(log_scale.clip(-20, 20)[0]) if len(log_scale) else None
            )
            return leader.offer(found.design, found.merit)

        if len(origin):
            simplex(merit, origin, step, 1e-3, calls * len(origin), spread)
        return leader.candidate or start

    def _usual_multiplier(self, params: Params) -> float:
        if isinstance(self.family, Transform):
            return float(2 / params["d"])
        return float(
            family_design(self.family, params, None, self._plan.target).params["multiplier"]
        )

    def _are_apart(self, first: Design, second: Design) -> bool:
        return any(
            abs(real.share_of(first.params[name]) - real.share_of(second.params[name])) > _APART
            for name, real in self._reals.items()
        )

    def _end_notes(self, params: Params) -> list[Note]:
        if isinstance(self.family, Transform):
            return scan.bound_note(params["d"])
        return [
            scan.end_note(name, params[name], x.low, x.high)
            for name, x in self._reals.items()
            if not _AT_END < x.share_of(params[name]) < 1 - _AT_END
        ]
