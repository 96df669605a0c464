"""From the `family` that a user gives to the families themselves: FILE.py:NAME runs that file."""

import importlib
import runpy
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from fbt_opt.families import FAMILIES, TRANSFORMS
from fbt_opt.families.building import users_traceback
from fbt_opt.families.family import Family
from fbt_opt.families.user_code import is_users
from fbt_opt.model import checks
from fbt_opt.model.errors import InputError


def names_code(value: Any) -> bool:
    """Return whether `value` is text that names a Python file, with or without a family in it."""
    return isinstance(value, str) and (value.endswith(".py") or _split(value) is not None)


def named_families(given: Any) -> dict[str, Family | None]:
    """Return each family by its name. Those that are solved for, not built, are None."""
    listed = list(given) if isinstance(given, list | tuple) else [given]
    if not listed:
        raise checks.refuse("family", f"name at least one of {', '.join(FAMILIES)}", given)
    loaded = {text: load_family(text) for text in dict.fromkeys(filter(names_code, listed))}
    found: dict[str, Family | None] = {}
    for item in (loaded[x] if names_code(x) else x for x in listed):
        if not isinstance(item, Family):
            if not isinstance(item, str) or item not in FAMILIES:
                rule = f"be one of {', '.join(FAMILIES)}, a Family or FILE.py:NAME"
                raise checks.refuse("family", rule, item, checks.suggestion(item, FAMILIES))
            found[item] = TRANSFORMS.get(item)
        elif found.setdefault(item.name, item) is not item:
            raise checks.refuse("family", "give each family a name of its own", item.name)
    return found


def load_family(text: str, folder: Path = Path()) -> Family:
    """Run the file in FILE.py:NAME, which is relative to `folder`, and return its Family NAME."""
    if (parts := _split(text)) is None:
        raise checks.refuse("a family in a file", "be given as FILE.py:NAME", text)
    path, name = folder / parts[0], parts[1]
    if not path.is_file():
        raise InputError(f"cannot read the family's file {path}: there is no such file")
    script = path.resolve()
    try:
        with _importing_from(script.parent):
            defined = runpy.run_path(str(script))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path} failed:\n{users_traceback(error, str(script))}") from error
    if not isinstance(family := defined.get(name), Family):
        known = [key for key, value in defined.items() if isinstance(value, Family)]
        has = f"it has {', '.join(known)}" if known else "it has none"
        raise InputError(f"{path} must have a variable {name} that is a fbt_opt.Family; {has}")
    return family


def _split(text: str) -> tuple[str, str] | None:
    file, _, name = text.rpartition(":")
    return (file, name) if file.endswith(".py") else None


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Let a file import its neighbours afresh, as a script would, and leave none of them behind."""

    def take_neighbours() -> dict[str, ModuleType]:
        tops = {path.name.removesuffix(".py") for path in folder.iterdir()} - {"__main__"}
        names = [name for name in list(sys.modules) if name.partition(".")[0] in tops]
        return {name: sys.modules.pop(name) for name in names if is_users(sys.modules[name])}

    # Cached bytecode is known by the second of its source, so it could outlive a quick edit.
    hidden, wrote_no_bytecode = take_neighbours(), sys.dont_write_bytecode
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True
    importlib.invalidate_caches()
    try:
        yield
    finally:
        take_neighbours()
        sys.modules.update(hidden)
        sys.path.remove(str(folder))
        sys.dont_write_bytecode = wrote_no_bytecode
