"""A filter as one gain and a cascade of monic factors, and the C that runs them.

The C has one product for each multiply that `model/cost.py` counts, and no other.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.model.sections import section_roots


@dataclass
class Statements:
    """The bodies of two C functions, which read the coefficients `c` and keep their past in `z`."""

    coefficients: list[float]
    step: list[str] = field(default_factory=lambda: ["x = c[0] * x;"])
    settle: list[str] = field(default_factory=lambda: ["x = c[0] * x;"])
    states: int = 0

    def product(self, coefficient: float, state: str) -> str:
        """Return the C for a new coefficient times `state`."""
        self.coefficients.append(float(coefficient))
        return f"c[{len(self.coefficients) - 1}] * {state}"


def monic_sections(sos: Floats) -> Floats:
    """Return a row with the gain alone, and then the sections with numerators that start with 1."""
    leads = [section_roots(row[:3])[0] for row in sos]
    monic = sos / np.column_stack([leads] * 3 + [np.ones(len(sos))] * 3)
    for before, after in zip(sos[:, :3], monic[:, :3], strict=True):
        if before[0] and before[2] and (side := _unit_root(before)):
            # On this grid the middle term is free of rounding, so the root stays at ±1.
            grid = math.ulp(1 + abs(after[2]))
            after[2] = round(after[2] / grid) * grid
            after[1] = -side * (1 + after[2])
    return np.vstack([[math.prod(leads), 0, 0, 1, 0, 0], monic])


def statements_of(sos: Floats) -> Statements:
    """Return the C for these sections."""
    gain, *rows = monic_sections(sos)
    code = Statements([float(gain[0])])
    for row in rows:
        delay = int(np.flatnonzero(row)[0])
        for _ in range(delay):
            _add_delay(code)
        for terms in _factors(np.append(row[delay:3], [0] * delay)):
            _add_factor(code, terms, is_pole=False)
        for terms in _factors(row[3:]):
            _add_factor(code, terms, is_pole=True)
    return code


def _unit_root(half: Floats) -> int:
    """Return 1 or −1 if half a section has a root exactly there, else 0."""
    return next(
        (int(root.real) for root, gap in section_roots(half)[1] if gap == 0 and not root.imag), 0
    )


def _factors(half: Floats) -> list[list[float]]:
    """Return the terms of each factor after its leading 1. A root at ±1 is a factor by itself."""
    if half[2] and (side := _unit_root(half)):
        return [[-side], [-side * half[2]]]
    terms = np.trim_zeros(half[1:], "b").tolist()
    return [terms] if terms else []


def _add_delay(code: Statements) -> None:
    past, code.states = f"z[{code.states}]", code.states + 1
    code.step.append(f"y = {past}; {past} = x; x = y;")
    code.settle.append(f"{past} = x;")


def _add_factor(code: Statements, terms: list[float], is_pole: bool) -> None:
    past = [f"z[{code.states + lag}]" for lag in range(len(terms))]
    code.states += len(terms)
    plus, minus = "-+" if is_pole else "+-"
    if terms in ([1], [-1]):
        total = f"x {plus if terms[0] > 0 else minus} {past[0]}"
    elif not is_pole and terms[1:] == [1] and abs(terms[0]) < 2:
        total = f"(x + {past[1]}) + {code.product(terms[0], past[0])}"
    else:
        products = (code.product(term, state) for term, state in zip(terms, past, strict=True))
        total = f" {plus} ".join(["x", *products])
    # A zero remembers its input, and a pole its output.
    moves = [f"{older} = {newer};" for newer, older in pairwise(past)]
    moves.append(f"{past[0]} = {'y' if is_pole else 'x'};")
    code.step.append(" ".join([f"y = {total};", *moves, "x = y;"]))
    at_dc, filled = math.fsum([1, *terms]), " = ".join([*past, "x;"])
    code.settle.append(f"x /= {at_dc!r}; {filled}" if is_pole else f"{filled} x *= {at_dc!r};")
