"""The best designs so far of a search."""

import math
import numbers
from collections.abc import Callable

from fbt_opt.designs.design import Design
from fbt_opt.designs.size import Size
from fbt_opt.families import FIR
from fbt_opt.model import checks
from fbt_opt.objective.constraints import worst_violation
from fbt_opt.search.scan import INFEASIBLE, merit
from fbt_opt.targets.target import Target

Objective = Callable[[Design], float]

# A larger size, or a freer family, must beat the others by more than rounding to win.
_TIE = 1e-7


class BestSoFar:
    """The best design of each size and family, among all that were entered."""

    def __init__(self, target: Target, objective: Objective | None = None) -> None:
        self.target, self._objective = target, objective
        self._size = Size.for_spec(target.spec)
        self._leaders: dict[tuple[int, str], tuple[float, Design]] = {}

    def merit(self, design: Design) -> float:
        """Return the design's value if it is stable and within the limits, else a far worse one."""
        violation = worst_violation(design, self.target)
        return float(merit(self.value(design) if violation == 0 else 0, violation))

    def enter(self, design: Design) -> float:
        """Keep the design if it leads its size and family, and return its merit."""
        score = self.merit(design)
        key = self._size.of(design), design.family
        if score < self._leaders.get(key, (math.inf,))[0]:
            self._leaders[key] = score, design
        return score

    def value(self, design: Design) -> float:
        """Return what the search lowers: the user's objective, or else the metric."""
        if self._objective is None:
            return design.scores[self.target.metric]
        value = self._objective(design)
        if not isinstance(value, numbers.Real):
            raise checks.refuse("objective", "return one real number", value)
        return float(value) if math.isfinite(value) else math.inf

    def leaders(self) -> list[Design]:
        """Return the best of each size and family, whether or not it meets the limits."""
        return [design for _, design in self._leaders.values()]

    def winners(self) -> list[tuple[float, Design]]:
        """Return the leaders that meet the limits with their values, by size, simplest first."""
        ranked = sorted(self._leaders.items(), key=lambda x: (x[0][0], x[0][1] == "rational", x[0]))
        kept, least = [], dict.fromkeys(("rational", FIR), math.inf)
        for _, (value, design) in ranked:
            if value >= INFEASIBLE:
                continue
            if design.family in least:
                # An optimum that the size below beats is no answer for its own size.
                if value >= least[design.family]:
                    continue
                least[design.family] = value
            kept.append((value, design))
        return kept

    def front(self) -> list[tuple[float, Design]]:
        """Return the winners that nothing of the same or a smaller size beats."""
        front: list[tuple[float, Design]] = []
        for value, design in self.winners():
            if not front or value < front[-1][0] - _TIE * abs(front[-1][0]):
                front = [
                    entry for entry in front if self._size.of(entry[1]) < self._size.of(design)
                ]
                front.append((value, design))
        return front

    def best(self) -> Design | None:
        """Return the winner with the least value, and of those the smallest, if any."""
        front = self.front()
        return front[-1][1] if front else None

    def nearest(self) -> Design | None:
        """Return the design that came nearest to the limits, if any was stable and finite."""
        return min(self._leaders.values(), key=lambda entry: entry[0], default=(0, None))[1]
