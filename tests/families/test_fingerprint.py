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
    "Clip it."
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
    exec(source, names := {"__name__": "__main__"})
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


HOLDERS = {
    "static method": "class C:\n @staticmethod\n def f(x): return x < 5.0\nf = lambda x: C.f(x)",
    "class method": "class C:\n @classmethod\n def f(cls, x): return x < 5.0\nf = C.f",
    "property": "class C:\n k = property(lambda self: 5.0)\nf = lambda x: x < C().k",
    "class constant": "class C: k = 5.0\nf = lambda x: x < C.k",
    "instance": "class C: pass\nc = C()\nc.h = [lambda x: x < 5.0]\nf = lambda x: c.h[0](x)",
    "vectorize": "f = np.vectorize(lambda x: x < 5.0)",
    "partial": "import functools, operator\nf = functools.partial(operator.gt, 5.0)",
    "NumPy scalar": "k = np.float32(5.0)\nf = lambda x: x < k",
    "array": "k = np.array([5.0])\nf = lambda x: x < k[0]",
    "settings": "k = {'a': [{'b': 5.0}]}\nf = lambda x: x < k['a'][0]['b']",
}


@pytest.mark.parametrize("holder", HOLDERS.values(), ids=HOLDERS)
def test_a_change_that_no_probe_meets_is_seen_wherever_it_is_held(holder):
    source = f"import numpy as np\n{holder}\nbuild = lambda x, kind: ([1, -1], [1, x * f(x)])"
    found = [
        fingerprint(family_in(x), VALUES) for x in (source, source, source.replace("5.0", "6.0"))
    ]
    assert found[0] == found[1] != found[2]


def test_every_combination_of_a_few_choices_is_probed():
    def printed(changed):
        # A set is no part of the code, as a file would not be.
        def build(kind, n):
            return [1, -1], [1, 0.5 if (kind, n) in changed else 0.1]

        values = {"kind": list("abcdef"), "n": list(range(6))}
        return fingerprint(Family("mine", build, values), values)

    assert len({printed({(kind, n)}) for kind in "abcdef" for n in range(6)}) == 36


def test_a_fixed_multiplier_is_a_change():
    fixed = family_in(SOURCE, multiplier=1)
    assert fingerprint(fixed, VALUES) != fingerprint(family_in(SOURCE), VALUES)


def test_comments_counters_and_caches_are_no_change():
    edited = SOURCE.replace("\ndef ", "\n# Why.\n\ndef ").replace("Clip it.", "Clips x.")
    family, commented = family_in(SOURCE), family_in(edited)
    assert len({fingerprint(each, VALUES) for each in (family, family, commented)}) == 1


def test_another_process_finds_the_same():
    code = f"from {__name__} import *; print(fingerprint(family_in(SOURCE), VALUES))"
    environment = {**os.environ, "PYTHONHASHSEED": "7", "PYTHONPATH": os.pathsep.join(sys.path)}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert printed.strip() == fingerprint(family_in(SOURCE), VALUES)
