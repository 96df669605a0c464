"""Where a search looks, and for what."""

from dataclasses import dataclass
from typing import Any

from fbt_opt.designs.size import Size
from fbt_opt.families.family import Family
from fbt_opt.families.user_code import PROBES, fingerprint
from fbt_opt.model.spec import Spec
from fbt_opt.search import study
from fbt_opt.search.best_so_far import Objective
from fbt_opt.targets import target_of
from fbt_opt.targets.target import Target

# The highest order of any built-in family but FIR.
MAX_ORDER = 16


@dataclass(frozen=True)
class Plan:
    """`families` has every name, and `own` the user's families themselves.

    A search by multiplies tries no higher cost once its error is `enough`.
    """

    spec: Spec
    families: tuple[str, ...]
    max_order: int
    objective: Objective | None = None
    sample_multiplier: bool = False
    enough: float = 0.0
    own: tuple[Family, ...] = ()

    @property
    def size(self) -> Size:
        """What the designs are ranked by."""
        return Size.for_spec(self.spec)

    @property
    def most(self) -> int:
        """The largest size that is allowed."""
        return self.spec.max_multiplies or self.max_order

    @property
    def rational_order(self) -> int:
        """The highest order of any built-in family but FIR."""
        return min(self.max_order, MAX_ORDER)

    @property
    def is_discrete(self) -> bool:
        """Whether its trials have only whole numbers, steps and choices."""
        has_reals = any(x.is_continuous for family in self.own for x in family.params.values())
        return len(self.own) == len(self.families) and not (has_reals or self.sample_multiplier)

    @property
    def target(self) -> Target:
        """What is to be matched."""
        return target_of(self.spec)

    @property
    def identity(self) -> dict[str, Any]:
        """What a stored study is named after. A change here orphans the studies that users hold."""
        named = getattr(self.objective, "__qualname__", "custom")
        builds = [_identity(family) for family in self.own]
        return {
            "spec": study.spec_identity(self.spec),
            "families": list(self.families),
            "max_order": self.max_order,
            "objective": None if self.objective is None else named,
            "sample_multiplier": bool(self.sample_multiplier),
        } | ({"builds": builds} if builds else {})


def _identity(family: Family) -> dict[str, Any]:
    values = {name: parameter.spread(PROBES) for name, parameter in family.params.items()}
    ranges = {name: parameter.description() for name, parameter in family.params.items()}
    return {"params": ranges, "fingerprint": fingerprint(family, values)}
