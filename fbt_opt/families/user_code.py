"""The user's code that a `build` reaches, and a fingerprint that changes when that code does."""

import dis
import hashlib
import sysconfig
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from sys import modules
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from fbt_opt.families.building import built_filter
from fbt_opt.families.family import Family
from fbt_opt.families.parameters import Params
from fbt_opt.model.errors import InputError

#: The fingerprint holds the filters at this many points, or at more to try every choice.
PROBES = 16

_CONSTANT = str | bytes | int | float | complex | range | None
_LIBRARIES = (Path(sysconfig.get_path("stdlib")), Path(__file__).parents[1])
# Filters that agree to this many decimals are the same one, computed on another machine.
_DECIMALS = 8


def fingerprint(family: Family, values: Mapping[str, Sequence[Any]]) -> str:
    """Return a digest of the family's code, and of its filters at some mixes of `values`.

    The code shows a change that moves only a few filters. The filters show one in what the code
    reads: an array, an object or a file. A comment, a line number or a path is in neither.
    """
    count, shuffle = max(PROBES, *map(len, values.values())), np.random.RandomState(0).permutation
    columns = [[each[i * len(each) // count] for i in shuffle(count)] for each in values.values()]
    points = dict.fromkeys(zip(*columns, strict=True))
    parts = [
        family.multiplier,
        list(values),
        [_text(item) for item in _reached(family.build) if not isinstance(item, ModuleType)],
        [_probe(family, dict(zip(values, point, strict=True))) for point in points],
    ]
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]


def users_modules(build: Any) -> set[ModuleType]:
    """Return the modules that `build` reaches, apart from installed ones."""
    found = (
        modules.get(item.__module__) if isinstance(item, FunctionType) else item
        for item in _reached(build)
    )
    return {x for x in found if isinstance(x, ModuleType) and is_users(x) and x.__name__ in modules}


def is_users(item: Any) -> bool:
    """Return whether `item` is a module or a function of the user's, and not of a library."""
    if not isinstance(item, FunctionType | ModuleType):
        return False
    file = (
        item.__code__.co_filename if isinstance(item, FunctionType) else vars(item).get("__file__")
    )
    if file is None or file.startswith("<frozen"):
        return False
    is_installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return not (is_installed or any(map(Path(file).is_relative_to, _LIBRARIES)))


def _reached(build: Any) -> Iterator[Any]:
    """Yield the user's functions and modules that `build` uses, and the constants they read."""
    pending, seen = [build], {}
    while pending:
        item = pending.pop()
        if isinstance(item, _CONSTANT):
            yield item
        elif id(item) not in seen:
            # Keeping the item keeps its id from being used again.
            seen[id(item)] = item
            if is_users(item) or (item is build and isinstance(item, FunctionType)):
                yield item
                pending += _read_by(item) if isinstance(item, FunctionType) else []
            else:
                pending += _inside(item)


def _read_by(function: FunctionType) -> list[Any]:
    """Return its defaults, and the outer variables that it reads but never assigns."""
    steps = [step for code in _codes(function.__code__) for step in dis.get_instructions(code)]
    assigned = {x.argval for x in steps if x.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    names = list(dict.fromkeys(x.argval for x in steps if x.opcode in dis.hasname))
    loaded = {x.argval for x in steps if x.opname == "LOAD_GLOBAL"} & function.__globals__.keys()
    outer = {name: function.__globals__[name] for name in names if name in loaded}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            outer[name] = cell.cell_contents
    values = [value for name, value in outer.items() if name not in assigned]
    for holder in [value for value in values if isinstance(value, ModuleType) and is_users(value)]:
        values += [vars(holder)[name] for name in names if name in vars(holder)]
    return [*values, *(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]


def _inside(item: Any) -> list[Any]:
    """Return what an object holds. Data that can change, such as a cache, is left to the probes."""
    if isinstance(item, tuple):
        return list(item)
    if isinstance(item, partial):
        return [item.func, *item.args, *item.keywords.values()]
    if isinstance(item, MethodType):
        return [item.__func__, item.__self__]
    if isinstance(item, list | dict):
        return list(filter(callable, item.values() if isinstance(item, dict) else item))
    if isinstance(item, type):
        return [x for kind in item.__mro__ for x in vars(kind).values() if is_users(x)]
    if isinstance(item, ModuleType):
        return []
    return [item.__wrapped__] if callable(item) and hasattr(item, "__wrapped__") else [type(item)]


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _text(item: Any) -> Any:
    """Return a function or a constant in a form that is the same in every process."""
    if isinstance(item, FunctionType):
        return _text(item.__code__)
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
