"""Published differentiators to compare with, at T = 1 and before any reflection.

The "pei-hsu" designs are from S.-C. Pei and H.-J. Hsu, "Fractional Bilinear Transform for
Analog-to-Digital Conversion", IEEE Transactions on Signal Processing, 2008, and carry its
equation numbers. Al-Alaoui's and Ngo's are as that paper quotes them.
"""

import cmath
from collections.abc import Callable

from fbt_opt.families.lagrange import LAGRANGE
from fbt_opt.families.thiran import THIRAN
from fbt_opt.model.filter import Filter, scaled


def _ngo() -> Filter:
    pole = cmath.rect(0.2167, 0.9427)
    return Filter([1, 0, 0], [-1 / 2.3658, pole, pole.conjugate()], 2.7925 / 2.3658)


def _equation_12() -> Filter:
    return scaled(
        Filter.from_ba([0.105, 0.49, -0.595], [-0.105, -0.0332, 0.0027]), 3.0572 / -14.7467
    )


CLASSICS: dict[str, Callable[[], Filter]] = {
    "bilinear": lambda: Filter([1], [-1], 2),
    "backward-difference": lambda: Filter([1], [0], 1),
    "al-alaoui": lambda: Filter([1], [-1 / 7], 8 / 7),
    "ngo": _ngo,
    "pei-hsu-8": lambda: scaled(LAGRANGE.filter(0, 0.1, 1), 21),
    "pei-hsu-10": lambda: scaled(LAGRANGE.filter(1, 0.7, 2), 3.0572),
    "pei-hsu-12": _equation_12,
    "pei-hsu-16": lambda: scaled(LAGRANGE.filter(1, 0.8, 2), 2 / 0.8),
    "pei-hsu-thiran": lambda: scaled(THIRAN.filter(1, 0.1, 15), 20),
}
