"""What one sample costs in multiplications and additions.

The gain takes one multiplication, and so does each root away from z = 0. But a root at z = ±1 takes
none, and a pair of zeros on the unit circle, 1 + c·z⁻¹ + z⁻², takes one for both. Each root away
from z = 0 takes one addition. A linear-phase FIR filter is folded instead: mirrored samples are
added or subtracted first, and share a multiplication.
"""

from typing import NamedTuple

from fbt_opt.model.arrays import Floats
from fbt_opt.model.sections import section_roots
from fbt_opt.model.taps import folded_multiplies, symmetry


class Cost(NamedTuple):
    """The arithmetic of one sample. A subtraction counts as an addition."""

    multiplies: int
    additions: int


def cost_of_sections(sos: Floats) -> Cost:
    """Return the cost of sections that run as one gain and a cascade of monic factors."""
    multiplies, additions = 1, 0
    for index, half in enumerate(sos.reshape(-1, 3)):
        roots = [(root, gap) for root, gap in section_roots(half)[1] if root]
        on_circle = [root for root, gap in roots if gap == 0]
        is_notch = index % 2 == 0 and any(root.imag for root in on_circle)
        multiplies += len(roots) - is_notch - sum(not root.imag for root in on_circle)
        additions += len(roots)
    return Cost(multiplies, additions)


def cost_of_taps(taps: Floats) -> Cost:
    """Return the cost of folded taps."""
    products = folded_multiplies(len(taps), symmetry(taps))
    return Cost(products, len(taps) // 2 + products - 1)
