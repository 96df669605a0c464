"""The families that an experiment names as FILE.py:NAME. Loading one runs its file."""

from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

from fbt_opt.families.family import Family
from fbt_opt.families.naming import load_family, names_code
from fbt_opt.model.errors import InputError

# The key with which each command would run a file.
_KEYS = {"evaluate": "design", "optimize": "family", "sweep": "family"}


class NamedFamilies:
    """Each is loaded once, from beside the experiment, and only if code is `allowed`."""

    def __init__(self, folder: Path, allowed: bool) -> None:
        self._folder, self._allowed = folder, allowed
        self._loaded: dict[str, Family] = {}

    @property
    def params(self) -> list[str]:
        """The names of the parameters of those that have been loaded."""
        return list({name: None for x in self._loaded.values() for name in x.params})

    def put_in(self, command: str, options: Mapping[str, Any]) -> dict[str, Any]:
        """Return a step's options with the family itself in place of each such name."""
        if (key := _KEYS.get(command)) is None:
            return dict(options)
        value = options[key]
        loaded = list(map(self._load, value)) if isinstance(value, list) else self._load(value)
        return {**options, key: loaded}

    def _load(self, value: Any) -> Any:
        if not names_code(value):
            return value
        if not self._allowed:
            raise CodeRefused(value)
        if value not in self._loaded:
            self._loaded[value] = load_family(value, self._folder)
        return self._loaded[value]


class CodeRefused(Exception):
    """The experiment names a file of code, and the user has not allowed that."""

    def refusal(self, experiment: Any) -> InputError:
        """Return the error. It is made outside the file's context, to name the option."""
        return InputError(
            f"{experiment} names the family {self}, so running it would run that Python file. "
            "Read the file, and give `allow_code` if you trust it"
        )


def without_folders(value: Any) -> Any:
    """Return a name of a file, or each in a list, without any path of this machine."""
    if isinstance(value, list):
        return list(map(without_folders, value))
    return (
        PurePath(value).name if isinstance(value, str) and PurePath(value).is_absolute() else value
    )
