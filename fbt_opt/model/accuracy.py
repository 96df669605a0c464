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


#: The errors that a good design takes down to the rounding of their own sums.
PRECISE = {
    "E": Accuracy(8, 1e-12),
    "peak": Accuracy(8, 1e-14),
    "complex_error": Accuracy(8, 1e-14),
}
#: The same, in a sweep of the transform.
BATCHED = dict.fromkeys(PRECISE, Accuracy(4, 1e-10))


def error_text(name: str, value: float, digits: int = 6) -> str:
    """Return the precise scorer's value of the score `name`, with at most `digits` digits."""
    if name in PRECISE and math.isfinite(value):
        return PRECISE[name].text(value, digits)
    return f"{value:.{digits}g}"


def equation(name: str, value: float, digits: int = 6, equals: str = " = ") -> str:
    """Return "E = 0.0156", or "E < 1e-12"."""
    text = error_text(name, value, digits)
    return f"{name} {text}" if text.startswith("<") else f"{name}{equals}{text}"


# The scores of a conversion that are also given for plain bilinear, as "bilinear_" + name.
CONVERSION_SCORES = (
    "max_error_db",
    "mean_error_db",
    "dc_error_db",
    "phase_error",
    "delay",
    "complex_error",
)
