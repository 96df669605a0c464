"""What a family's parameter may be. Samplers, the polish, sweeps and stored files all read this."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fbt_opt.model import checks
from fbt_opt.model.limits import is_column
from fbt_opt.model.quantities import TRANSFORM_PARAMS

Params = dict[str, Any]

_FORMS = "be a pair (low, high), a range, a list of choices or an Optuna distribution"
_LARGEST_WHOLE = 2**53
_MOST_CHOICES = 1000


@dataclass(frozen=True)
class Interval:
    """The numbers from `low` to `high` that a search tries: all of them, or those a `step` apart.

    With `log` they are spread evenly in their logarithm. A value that a user gives may lie outside
    the interval, as long as it passes any `check`.
    """

    low: float
    high: float
    step: float | None = None
    is_whole: bool = False
    log: bool = False
    check: Callable[[Any], Any] | None = field(default=None, repr=False)

    @property
    def is_continuous(self) -> bool:
        """Whether a polish can move the value."""
        return self.step is None and self.low < self.high

    def checked(self, label: str, value: Any) -> Any:
        """Return a value that a user gives."""
        if self.check is not None:
            return self.check(value)
        if self.is_whole:
            if checks.real(label, value) % 1 or abs(value) > _LARGEST_WHOLE:
                raise checks.refuse(label, "be a whole number", value)
            return int(value)
        return checks.real(label, value)

    def description(self) -> dict[str, Any]:
        """Return a record that is fit for JSON."""
        return {"low": self.low, "high": self.high, "step": self.step, "log": self.log}

    def share_of(self, value: float) -> float:
        """Return where a value lies: 0 at `low`, and 1 at `high`."""
        low, at, high = map(math.log if self.log else float, (self.low, value, self.high))
        return (at - low) / (high - low)

    def at_share(self, share: float) -> float:
        """Return the inverse of `share_of`."""
        if share >= 1:
            return self.high
        if self.log:
            return min(self.low * (self.high / self.low) ** share, self.high)
        return min(self.low + (self.high - self.low) * share, self.high)

    def spread(self, count: int) -> list[Any]:
        """Return up to `count` of the values, evenly spread and with both ends."""
        if self.step is None:
            spaced = (np.geomspace if self.log else np.linspace)(self.low, self.high, count)
            return list(dict.fromkeys(spaced.tolist()))
        steps = np.linspace(0, round((self.high - self.low) / self.step), count).round()
        values = [self.low + int(n) * self.step for n in np.unique(steps)]
        # So that three steps of 0.1 are 0.3.
        return values if self.is_whole else [float(f"{value:.15g}") for value in values]


@dataclass(frozen=True)
class Choices:
    """Values in no order. Each is text, a number, True, False or None, so that it can be stored."""

    values: tuple[Any, ...]
    is_continuous = False

    def checked(self, label: str, value: Any) -> Any:
        """Return the choice that a user gives, as itself or as text."""
        for choice in self.values:
            if str(choice) == str(value):
                return choice
        for choice in self.values:
            if choice == value or (isinstance(value, str) and _spells(value, choice)):
                return choice
        raise checks.refuse(label, f"be one of {', '.join(map(str, self.values))}", value)

    def description(self) -> list[Any]:
        """Return a record that is fit for JSON."""
        return list(self.values)

    def spread(self, count: int) -> list[Any]:
        """Return every value, however many."""
        return list(self.values)


Parameter = Interval | Choices


def label_of(name: str) -> str:
    """Return what a message calls a parameter. I, d and N are options too."""
    return name if name in TRANSFORM_PARAMS else f"the parameter {name}"


def check_name(name: Any) -> None:
    """Refuse a name that cannot be both a keyword of `build` and a column of its own."""
    if not isinstance(name, str) or not name.isidentifier() or name.startswith("_"):
        raise checks.refuse(
            "each name in `params`", "be an identifier that starts with a letter", name
        )
    if is_column(name):
        raise checks.refuse("each name in `params`", "differ from the columns of the tables", name)


def parameter_of(name: str, given: Any) -> Parameter:
    """Return the parameter that a user declares."""
    label = label_of(name)
    if isinstance(given, Parameter):
        return given
    if isinstance(given, range) and given:
        low, high = sorted(checks.whole(label, x, -(10**9), 10**9) for x in (given[0], given[-1]))
        return Interval(low, high, abs(given.step), is_whole=True)
    if isinstance(given, list) or _is_text_tuple(given):
        return _choices(label, given)
    if isinstance(given, tuple) and len(given) == 2:
        return _interval(label, *given)
    # By name, since importing Optuna takes half a second.
    kinds = {kind.__name__ for kind in type(given).__mro__}
    if "CategoricalDistribution" in kinds:
        return _choices(label, given.choices)
    if "IntDistribution" in kinds:
        return Interval(given.low, given.high, given.step, is_whole=True, log=given.log)
    if "FloatDistribution" in kinds:
        return _interval(label, given.low, given.high, given.step, given.log)
    raise checks.refuse(label, _FORMS, given)


def _is_text_tuple(given: Any) -> bool:
    return isinstance(given, tuple) and all(isinstance(item, str) for item in given)


def _interval(
    label: str, low: Any, high: Any, step: float | None = None, log: bool = False
) -> Interval:
    ends = checks.real(label, low), checks.real(label, high)
    if not 0 <= ends[1] - ends[0] < math.inf:
        raise checks.refuse(label, "have its low end first", (low, high))
    return Interval(*ends, step, log=log)


def _choices(label: str, given: Any) -> Choices:
    values = tuple(item.item() if isinstance(item, np.generic) else item for item in given)
    if not 0 < len(values) <= _MOST_CHOICES:
        raise checks.refuse(label, f"have from 1 to {_MOST_CHOICES:,} choices", given)
    for value in values:
        is_number = isinstance(value, int | float) and abs(value) <= _LARGEST_WHOLE
        if not (is_number or value is None or (isinstance(value, str) and value.isprintable())):
            rule = "have only text, numbers up to 2^53, True, False or None as choices"
            raise checks.refuse(label, rule, value, ". Give a name, and look it up in `build`")
    if len(set(values)) < len(values) or len(set(map(str, values))) < len(values):
        raise checks.refuse(label, "hold each choice once", given)
    return Choices(values)


def _spells(text: str, choice: Any) -> bool:
    """Return whether `text` spells a choice in another way, as "2" does 2.0, and "true" True."""
    if isinstance(choice, bool) or choice is None:
        return text.lower() == str(choice).lower()
    try:
        return isinstance(choice, numbers.Real) and float(text) == choice
    except ValueError:
        return False
