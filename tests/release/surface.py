"""Describes the public names, signatures and flags of whichever fbt_opt is imported."""

import inspect

import typer

import fbt_opt
from fbt_opt.cli.app import app


def parameters(function):
    """Return name, kind and default of each parameter, in order."""
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(cls):
    """Return the public attributes of a class: parameters for a method, else None."""
    fields = dict.fromkeys(getattr(cls, "__dataclass_fields__", ()))
    for name in dir(cls):
        if not name.startswith("_") and not hasattr(Exception, name):
            member = getattr(cls, name)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            fields[name] = parameters(member) if is_method else None
    return fields


def is_public(cls):
    return cls.__name__ in fbt_opt.__all__ or not cls.__module__.startswith("fbt_opt")


def functions_and_classes():
    found = {}
    for name in fbt_opt.__all__:
        public = getattr(fbt_opt, name)
        if not inspect.isclass(public):
            found[name] = {"parameters": parameters(public)}
            continue
        bases = [base.__name__ for base in public.__mro__[1:] if is_public(base)]
        found[name] = {"bases": bases, "members": members(public)}
        if not issubclass(public, Exception) or "__init__" in vars(public):
            found[name]["parameters"] = parameters(public)
    return found


def commands():
    """Return each command's flags and arguments, with what a script relies on."""
    return {
        name: {
            spelling: {
                "required": option.required,
                "default": repr(option.default),
                "takes a value": not getattr(option, "is_flag", False),
                "repeats": option.multiple,
            }
            for option in command.params
            for spelling in (*option.opts, *option.secondary_opts)
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def surface():
    """Yield one entry for each public name and each command."""
    for kind, entries in (("python", functions_and_classes()), ("shell", commands())):
        for name, entry in entries.items():
            yield {"kind": kind, "name": name, **entry}
