"""A filter as one gain and a cascade of monic sections, and the C that runs them.

The C has one product for each multiply that `model/cost.py` counts, and no other.
"""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.model.sections import section_roots


def monic_sections(sos: Floats) -> Floats:
    """Return a row with the gain alone, and then sections whose numerators start with 1.

    A root at z = ±1 that shares half a section with another root gets a section of its own, where
    it takes no multiply. That comes second, so that such a zero also filters the rounding errors
    which the poles amplify.
    """
    gain, rows = 1.0, []
    for row in sos:
        lead = section_roots(row[:3])[0]
        gain *= lead
        (at_zero, top), (at_pole, bottom) = _split(row[:3], lead), _split(row[3:], 1.0)
        rows.append([*top, *bottom])
        rows += [[1, -at_zero, 0, 1, 0, 0]] * bool(at_zero)
        rows += [[1, 0, 0, 1, -at_pole, 0]] * bool(at_pole)
    return np.array([[gain, 0, 0, 1, 0, 0], *rows]) + 0.0


def _split(half: Floats, lead: float) -> tuple[int, Floats]:
    """Return a root at ±1 that is one of two, or else 0, and the rest divided by `lead`."""
    on_circle = (root for root, gap in section_roots(half)[1] if gap == 0 and not root.imag)
    if not (half[0] and half[2] and (side := int(next(on_circle, 0j).real))):
        return 0, half / lead
    return side, np.array([1, -side * half[2] / lead, 0])


@dataclass
class Statements:
    """The bodies of two C functions, with the coefficients in `c` and the state in `z`."""

    coefficients: list[float]
    step: list[str] = field(default_factory=lambda: ["x = c[0] * x;"])
    settle: list[str] = field(default_factory=lambda: ["x = c[0] * x;"])
    states: int = 0

    @classmethod
    def of(cls, sos: Floats) -> "Statements":
        """Return the C for these sections."""
        gain, *rows = monic_sections(sos)
        code = cls([float(gain[0])])
        for row in rows:
            code._add_section(np.trim_zeros(row[:3], "b"), np.trim_zeros(row[3:], "b"))
        return code

    def _add_section(self, b: Floats, a: Floats) -> None:
        """Add a section in transposed direct form II."""
        if not (order := max(len(b), len(a)) - 1):
            return
        states = [f"z[{self.states + lag}]" for lag in range(order)]
        self.states += order
        forward, feedback = self._terms(b, "x", is_pole=False), self._terms(-a, "y", is_pole=True)
        sums = [
            "".join([*forward[lag : lag + 1], *feedback[lag : lag + 1], *later])
            for lag, later in enumerate([[f" + {state}"] for state in states] + [[]])
        ]
        output, *updates = (re.sub(r"^ - ", "-", total).removeprefix(" + ") for total in sums)
        assignments = [f"{state} = {total};" for state, total in zip(states, updates, strict=True)]
        self.step.append(" ".join([f"y = {output};", *assignments, "x = y;"]))
        if total := math.fsum(a):
            settled = f"y = {math.fsum(b) / total!r} * x;"
            self.settle.append(" ".join([settled, *reversed(assignments), "x = y;"]))

    def _terms(self, half: Floats, signal: str, is_pole: bool) -> list[str]:
        """Return what `signal` adds to the sum at each lag, with its sign."""
        first, *others = half[(delay := int(np.flatnonzero(half)[0])) :].tolist()
        terms = [""] * delay + ["" if is_pole else f" + {signal}"]
        if others in ([1], [-1]):
            return [*terms, f" {'+' if others[0] > 0 else '-'} {signal}"]
        is_notch = not is_pole and others[1:] == [first] and abs(others[0]) < 2
        for coefficient in others[:1] if is_notch else others:
            terms.append(f" + c[{len(self.coefficients)}] * {signal}")
            self.coefficients.append(coefficient + 0.0)
        return [*terms, f" + {signal}"] if is_notch else terms
