"""A changed `build` has another fingerprint, and an unchanged one the same."""

import os
import subprocess
import sys

import pytest

from fbt_opt import Family
from fbt_opt.families.user_code import fingerprint

SOURCE = """
import functools
import numpy as np

LIMIT, TABLE, calls, count = 5.0, np.array([0.1]), [], 0

@functools.cache
def helper(x):
    return x if x < 6.0 else 0.0

class Model:
    def shift(self, x):
        return 0.0 if x < 7.0 else 1.0

def make(scale, edge):
    def build(x, kind, far=8.0):
        global count
        count += 1
        calls.append(x)
        if x > min(LIMIT, edge, far) or kind in {"left", "right", "up"}:
            return None
        return [1, -1], [1, scale * helper(x) + Model().shift(x) + TABLE[0] * (kind == 39)]
    return build

build = make(0.5, 9.0)
"""
VALUES = {"x": [0.1, 0.5, 0.9], "kind": list(range(40))}


def family_in(source, **options):
    exec(source, names := {})
    return Family("mine", names["build"], {"x": (0, 1), "kind": VALUES["kind"]}, **options)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        # These move no filter that is probed.
        ("5.0", "5.5"),
        ("6.0", "6.5"),
        ("7.0", "7.5"),
        ("8.0", "8.5"),
        ("9.0", "9.5"),
        ("x > min", "x >= min"),
        # This moves only those of one choice.
        ("[0.1]", "[0.1001]"),
    ],
)
def test_a_change_is_seen(old, new):
    changed = family_in(SOURCE.replace(old, new))
    assert fingerprint(changed, VALUES) != fingerprint(family_in(SOURCE), VALUES)


def test_a_fixed_multiplier_is_a_change():
    fixed = family_in(SOURCE, multiplier=1)
    assert fingerprint(fixed, VALUES) != fingerprint(family_in(SOURCE), VALUES)


def test_comments_counters_and_caches_are_no_change():
    family, commented = family_in(SOURCE), family_in(SOURCE.replace("\ndef ", "\n# Why.\n\ndef "))
    assert len({fingerprint(each, VALUES) for each in (family, family, commented)}) == 1


def test_another_process_finds_the_same():
    code = f"from {__name__} import *; print(fingerprint(family_in(SOURCE), VALUES))"
    environment = {**os.environ, "PYTHONHASHSEED": "7", "PYTHONPATH": os.pathsep.join(sys.path)}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert printed.strip() == fingerprint(family_in(SOURCE), VALUES)
