"""The user's code that a `build` reaches, and a fingerprint that changes when that code does."""

import dis
import hashlib
import math
import sysconfig
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import product
from pathlib import Path
from sys import modules
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from fbt_opt.families.building import built_filter
from fbt_opt.families.family import Family
from fbt_opt.families.parameters import Params
from fbt_opt.model.errors import InputError

#: The fingerprint tries this many values of a number, and every choice.
PROBES = 16
_MOST_COMBINATIONS = 64

_CONSTANT = str | bytes | int | float | complex | range | np.number | None
_DATA = _CONSTANT | np.ndarray | tuple
# The attributes in which a decorator keeps its function.
_WRAPPED = ("__wrapped__", "fget", "func", "pyfunc")
_MUTATORS = {"append", "extend", "insert", "add", "update", "setdefault", "pop", "clear"}
_LIBRARIES = (Path(sysconfig.get_path("stdlib")), Path(__file__).parents[1])
# Filters that agree to this many decimals are the same one, computed on another machine.
_DECIMALS = 8


def fingerprint(family: Family, values: Mapping[str, Sequence[Any]]) -> str:
    """Return a digest of the family's code and data, and of its filters at some mixes of `values`.

    The code shows a change that moves only a few filters. The filters show one that is not in the
    code, such as in a file that it reads. A comment or a line number is in neither.
    """
    reached = list(_reached(family.build, with_data=False))
    if not any(_changes_data(item) for item in reached if isinstance(item, FunctionType)):
        reached = list(_reached(family.build, with_data=True))
    parts = [
        family.multiplier,
        list(values),
        [_text(item) for item in reached if not isinstance(item, ModuleType)],
        [_probe(family, params) for params in _mixes(family, values)],
    ]
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]


def users_modules(build: Any) -> set[ModuleType]:
    """Return the imported modules that `build` reaches, apart from installed ones."""
    found = (
        modules.get(item.__module__) if isinstance(item, FunctionType) else item
        for item in _reached(build, with_data=False)
    )
    return {x for x in found if isinstance(x, ModuleType) and is_users(x) and x.__name__ in modules}


def is_users(item: Any) -> bool:
    """Return whether `item` is a module or a function of the user's, and not of a library."""
    if isinstance(item, ModuleType):
        # A folder with no __init__.py has a path but no file.
        file = vars(item).get("__file__") or next(iter(vars(item).get("__path__", ())), None)
    else:
        file = item.__code__.co_filename if isinstance(item, FunctionType) else None
    if not isinstance(file, str) or file.startswith("<frozen"):
        return False
    is_installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return not (is_installed or any(map(Path(file).is_relative_to, _LIBRARIES)))


def _mixes(family: Family, values: Mapping[str, Sequence[Any]]) -> list[Params]:
    """Return points with every one of `values`, and every combination of a few discrete ones."""
    discrete = [name for name in values if not family.params[name].is_continuous]
    together: list[Params] = [{}]
    if math.prod(len(values[name]) for name in discrete) <= _MOST_COMBINATIONS:
        each = product(*(values[name] for name in discrete))
        together = [dict(zip(discrete, combination, strict=True)) for combination in each]
    count = max(len(together), *map(len, values.values()))
    shuffle = np.random.RandomState(0).permutation
    columns = {name: [x[i * len(x) // count] for i in shuffle(count)] for name, x in values.items()}
    return [
        {name: column[row] for name, column in columns.items()} | together[row % len(together)]
        for row in range(count)
    ]


def _reached(build: Any, with_data: bool) -> Iterator[Any]:
    """Yield the user's functions and modules that `build` uses, and the constants they read.

    Those that lie in a list, a dict or an object, and arrays, count only `with_data`.
    """
    pending, seen = [build], {}
    while pending:
        item = pending.pop()
        if isinstance(item, _CONSTANT) or (with_data and isinstance(item, np.ndarray)):
            yield item
        elif id(item) not in seen:
            # Keeping the item keeps its id from being used again.
            seen[id(item)] = item
            if is_users(item) or (item is build and isinstance(item, FunctionType)):
                yield item
                pending += _read_by(item) if isinstance(item, FunctionType) else []
            else:
                fixed, data = _inside(item)
                pending += [*fixed, *(x for x in data if with_data or not isinstance(x, _DATA))]


def _read_by(function: FunctionType) -> list[Any]:
    """Return its defaults, and the outer variables that it reads but never assigns."""
    steps = _steps(function)
    assigned = {x.argval for x in steps if x.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    names = list(dict.fromkeys(x.argval for x in steps if x.opcode in dis.hasname))
    loaded = {x.argval for x in steps if x.opname == "LOAD_GLOBAL"} & function.__globals__.keys()
    outer = {name: function.__globals__[name] for name in names if name in loaded - {"__file__"}}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            outer[name] = cell.cell_contents
    values = [value for name, value in outer.items() if name not in assigned]
    followed = set()
    # The list grows as it is read, which follows package.module.function to its end.
    for value in values:
        if isinstance(value, ModuleType) and is_users(value) and value not in followed:
            followed.add(value)
            values += [vars(value)[name] for name in names if name in vars(value)]
    return [*values, *(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]


def _inside(item: Any) -> tuple[list[Any], list[Any]]:
    """Return what an object holds for good, and what it holds that could change."""
    if isinstance(item, tuple):
        return list(item), []
    if isinstance(item, list | dict):
        return [], [*item, *item.values()] if isinstance(item, dict) else item
    if isinstance(item, partial):
        return [item.func, *item.args, *item.keywords.values()], []
    if isinstance(item, MethodType):
        return [item.__func__, item.__self__], []
    kinds = item.__mro__ if isinstance(item, type) else type(item).__mro__
    own = [kind for kind in kinds if kind.__module__ not in modules or _is_users_class(kind)]
    if not own:
        return [getattr(item, name) for name in _WRAPPED if name in dir(item)], []
    members = [pair for holder in (*own, item) for pair in getattr(holder, "__dict__", {}).items()]
    return [], [value for name, value in members if callable(value) or not name.startswith("__")]


def _is_users_class(kind: type) -> bool:
    return kind.__module__ == "__main__" or is_users(modules[kind.__module__])


def _changes_data(function: FunctionType) -> bool:
    """Return whether it may count its calls or fill a cache, so that its data say nothing of it."""
    if function.__name__ in ("__init__", "__post_init__"):
        return False
    return any(
        step.opname in ("STORE_SUBSCR", "STORE_ATTR")
        or (step.opcode in dis.hasname and step.argval in _MUTATORS)
        for step in _steps(function)
    )


def _steps(function: FunctionType) -> list[dis.Instruction]:
    return [step for code in _codes(function.__code__) for step in dis.get_instructions(code)]


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _text(item: Any) -> Any:
    """Return a function or a constant in a form that is the same in every process."""
    if isinstance(item, FunctionType):
        code = item.__code__
        is_documented = item.__doc__ is not None and code.co_consts[:1] == (item.__doc__,)
        return _text(code.replace(co_consts=code.co_consts[is_documented:]))
    if isinstance(item, np.ndarray):
        return None if item.dtype.hasobject else hashlib.sha256(item.tobytes()).hexdigest()
    if isinstance(item, CodeType):
        return [item.co_code, item.co_names, item.co_varnames, list(map(_text, item.co_consts))]
    return sorted(map(repr, item)) if isinstance(item, frozenset) else repr(item)


def _probe(family: Family, params: Params) -> Any:
    try:
        b, a = built_filter(family, params).ba
    except InputError:
        return None
    size = np.abs(b).max()
    return [(np.round(x, _DECIMALS) + 0.0).tolist() for x in (b / size, a, np.log(size))]
