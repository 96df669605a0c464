"""Second-order sections as one state-space model, which keeps the digits that b and a lose.

A section with the denominator (z − σ)² − Δ gets A = [[σ, w], [Δ/w, σ]] and C = [1, 0], where w is
about its poles' distance from z = 1. In a direct form, linear algebra would lose slow poles.
"""

import math
from fractions import Fraction

import numpy as np

from fbt_opt.model.arrays import Floats


def state_space(sos: Floats) -> tuple[Floats, Floats, Floats, float]:
    """Return A, B, C and D of the sections in cascade."""
    A, B, C, D, gain = np.zeros((0, 0)), np.zeros(0), np.zeros(0), 1.0, 1.0
    for row in sos:
        own, feed, reach = _section(row)
        # Each section gets a gain of about 1, so that all states have about the same size.
        size = abs(row[0]) + np.abs(feed).sum() / reach
        feed, through, gain = feed / size, row[0] / size, gain * size
        # Later sections come first. A is then block upper triangular, which solvers keep intact.
        A = np.block([[own, np.outer(feed, C)], [np.zeros((len(A), len(own))), A]])
        B = np.append(feed * D, B)
        C, D = np.append(np.eye(1, len(own)), through * C), through * D
    return A, B[:, None], gain * C[None, :], gain * D


def _section(row: Floats) -> tuple[Floats, Floats, float]:
    """Return A and B of one section, and w."""
    b0, b1, b2, _, a1, a2 = map(Fraction, row)
    first, second = b1 - a1 * b0, b2 - a2 * b0
    if not (b2 or a2):
        order = 1 if b1 or a1 else 0
        return (
            np.full((order, order), float(-a1)),
            np.full(order, float(first)),
            abs(1 + row[4]) or 1,
        )
    centre = -a1 / 2
    spread = centre**2 - a2
    reach = max(math.sqrt(abs(spread)), float(abs(1 - centre))) or 1.0
    A = np.array([[centre, reach], [spread / reach, centre]], float)
    return A, np.array([first, (second + centre * first) / reach], float), reach
