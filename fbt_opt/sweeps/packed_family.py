"""Sending a user's family to workers, which may have neither its file nor its modules."""

import functools
import io
import pickle
from collections.abc import Callable
from typing import Any

import cloudpickle

from fbt_opt.families.family import Family
from fbt_opt.families.user_code import is_users, users_modules
from fbt_opt.model.errors import FbtError, InputError

_CACHED = type(functools.cache(print))


class PackedFamily:
    """A family that is pickled with the user's code inside it, once, and only if it must be."""

    def __init__(self, family: Family) -> None:
        self._name = family.name
        self._family: Family | None = family
        self._packed = b""

    def packed(self) -> bytes:
        """Return the pickle. Raises InputError if there can be none."""
        if not self._packed and self._family is not None:
            self._packed = _pickled(self._family)
        return self._packed

    def unpacked(self) -> Family:
        """Return the family itself."""
        try:
            return self._family or pickle.loads(self._packed)
        except Exception as error:
            raise FbtError(f"a worker cannot load the family {self._name}: {error!r}") from None

    def __getstate__(self) -> dict[str, Any]:
        return {"_name": self._name, "_family": None, "_packed": self.packed()}


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, obj: Any) -> Any:
        # A function under `functools.cache` would go by its name, which a worker may not know.
        if isinstance(obj, _CACHED) and is_users(obj.__wrapped__):
            return _with_cache, (obj.__wrapped__, obj.cache_parameters())
        return super().reducer_override(obj)


def _with_cache(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _pickled(family: Family) -> bytes:
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [x for x in users_modules(family.build) if x.__name__ not in registered]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(file := io.BytesIO()).dump(family)
    except Exception as error:
        raise InputError(
            f"`build` of {family.name} cannot be sent to other processes ({error}); "
            "give `jobs` as 1"
        ) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()
