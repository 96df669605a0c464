"""One axis of a grid, which is not spelled out in memory unless it was given that way."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from fbt_opt.families.parameters import Interval, Parameter, label_of
from fbt_opt.model import checks
from fbt_opt.model.arrays import Floats
from fbt_opt.model.words import number_list

#: A real parameter that is given no axis has this many values.
DEFAULT_COUNT = 25

_LONGEST_LIST = 10_000_000
_MOST_WHOLE = 10_000


@dataclass(frozen=True)
class Axis:
    """`count` values: those `listed`, or else evenly spaced from `first` to `last`."""

    first: float
    last: float
    count: int
    listed: Floats | None = None

    def take(self, index: np.ndarray) -> Floats:
        """Return the values at `index`, to the last bit as `numpy.linspace` gives them."""
        if self.listed is not None:
            return self.listed[index]
        step = (self.last - self.first) / max(self.count - 1, 1)
        return np.where(index == self.count - 1, self.last, index * step + self.first)

    def description(self) -> dict[str, Any]:
        """Return a short record that is equal only for equal values."""
        record = {"first": self.first, "last": self.last, "count": self.count}
        even = Axis(self.first, self.last, self.count)
        if self.listed is None or np.array_equal(self.listed, even.take(np.arange(self.count))):
            return record
        return {**record, "sha256": hashlib.sha256(self.listed.astype("<f8").tobytes()).hexdigest()}


@dataclass(frozen=True)
class Listed:
    """An axis of whole numbers or of choices."""

    values: tuple[Any, ...]

    @property
    def count(self) -> int:
        """The number of values."""
        return len(self.values)

    def take(self, index: np.ndarray) -> np.ndarray:
        """Return the values at `index`. Any but whole numbers stay Python's own."""
        is_whole = all(type(value) is int for value in self.values)
        return np.array(self.values, np.int64 if is_whole else object)[index]

    def description(self) -> list[Any]:
        """Return the values."""
        return list(self.values)


def parameter_axis(name: str, parameter: Parameter, value: Any) -> Axis | Listed:
    """Read the values that a user gives for a parameter. With None, take its own."""
    label = label_of(name)
    check = partial(parameter.checked, label)
    if isinstance(parameter, Interval):
        if value is None:
            value = parameter.spread(DEFAULT_COUNT if parameter.step is None else _MOST_WHOLE)
        if parameter.is_whole:
            return Listed(whole_axis(label, value, check))
        return real_axis(label, value, check)
    if value is None:
        return Listed(parameter.values)
    if isinstance(value, str):
        value = [value] if value in parameter.values else [x.strip() for x in value.split(",")]
    values = tuple(map(check, value if np.iterable(value) else [value]))
    if not values or len(set(values)) < len(values):
        raise checks.refuse(label, "hold at least one value, and each once", value)
    return Listed(values)


def real_axis(name: str, value: Any, check: Callable[[Any], float]) -> Axis:
    """Read a number, a list, "A:B:COUNT" or "A:B:COUNT:log". Each value must pass `check`."""
    if isinstance(value, str) and value.endswith(":log"):
        even = real_axis(name, value.removesuffix(":log"), check)
        if even.first <= 0 or even.listed is not None or even.count > _LONGEST_LIST:
            raise checks.refuse(name, f"have A > 0 and a COUNT up to {_LONGEST_LIST:,}", value)
        return replace(even, listed=np.geomspace(even.first, even.last, even.count))
    if isinstance(value, str) and ":" in value:
        ends = _range_words(name, value)
        if len(ends) != 3:
            raise checks.refuse(name, "give the number of values, as A:B:COUNT", value)
        return _even(name, value, ends, check)
    if isinstance(value, range) and value:
        return Axis(check(value[0]), check(value[-1]), len(value))
    if isinstance(value, Iterable) and not hasattr(value, "__len__"):
        value = list(islice(value, _LONGEST_LIST + 1))
        if len(value) > _LONGEST_LIST:
            raise checks.refuse(name, f"be an array if it has over {_LONGEST_LIST:,} values", ...)
    values = np.atleast_1d(np.asarray(number_list(name, value), dtype=_dtype(value)))
    if values.ndim != 1 or not len(values):
        raise checks.refuse(name, "be a number, a range or a flat list that is not empty", value)
    # The checks are intervals, so the ends of a numeric array speak for all of it.
    for item in (values.min(), values.max()) if values.dtype.kind in "iuf" else values:
        check(item)
    listed = values.astype(float)
    return Axis(float(listed[0]), float(listed[-1]), len(listed), listed)


def whole_axis(name: str, value: Any, check: Callable[[Any], int]) -> tuple[int, ...]:
    """Read as `real_axis` does, and also the text "A:B", which includes both ends."""
    if isinstance(value, str) and value.count(":") == 1:
        first, last = map(check, _range_words(name, value))
        axis = _even(name, value, [first, last, last - first + 1], check)
    else:
        axis = real_axis(name, value, check)
    if axis.count > _MOST_WHOLE:
        raise checks.refuse(name, f"have at most {_MOST_WHOLE:,} whole values", value)
    values = [check(round(x, 9)) for x in axis.take(np.arange(axis.count)).tolist()]
    if len(set(values)) != axis.count:
        raise checks.refuse(name, "hold each value once", value)
    return tuple(values)


def _dtype(value: Any) -> type | None:
    """Keep each item of a Python list as it is, so that a stray string or bool is seen."""
    return object if isinstance(value, list | tuple) else None


def _range_words(name: str, text: str) -> list[float]:
    try:
        numbers = [float(word) for word in text.split(":")]
    except ValueError:
        raise checks.refuse(name, "be a range of numbers, A:B or A:B:COUNT", text) from None
    return [int(x) if x.is_integer() else x for x in numbers]


def _even(name: str, text: str, ends: list[float], check: Callable[[Any], float]) -> Axis:
    first, last = check(ends[0]), check(ends[1])
    if first > last or ends[2] == 0:
        raise checks.refuse(name, "be a range that is not empty, with A <= B", text)
    if not isinstance(count := ends[2], int) or count < 0:
        raise checks.refuse(name, "end in a whole COUNT of values, not a step", text)
    if (count == 1) != (first == last):
        raise checks.refuse(name, "have a COUNT of 1 exactly when its ends are equal", text)
    return Axis(float(first), float(last), count)
