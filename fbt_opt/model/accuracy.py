"""How many digits of an error mean something, and printing no more than those."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Accuracy:
    """A score is right to so many significant `digits`, or to the power of ten `absolute`."""

    digits: int
    absolute: float

    def known_digits(self, value: float) -> int:
        """Return how many significant digits of a positive score mean something."""
        resolved = math.floor(math.log10(value)) - round(math.log10(self.absolute)) + 1
        return min(self.digits, resolved)

    def text(self, value: float, digits: int, scale: float = 1.0) -> str:
        """Return a finite score times `scale`, with at most `digits` digits.

        >>> [Accuracy(8, 1e-12).text(E, 6) for E in (0.01562413, 2.34567e-10, 1.6541e-17)]
        ['0.0156241', '2.35e-10', '< 1e-12']
        """
        if value < self.absolute:
            return f"< {scale * self.absolute:g}"
        return f"{scale * value:.{min(digits, self.known_digits(value))}g}"
