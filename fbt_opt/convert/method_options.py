"""The options that only some methods of conversion take."""

from dataclasses import dataclass
from typing import Any

from fbt_opt.convert.optional_keywords import OptionalKeywords
from fbt_opt.quantize.word_length import check_bits


@dataclass(frozen=True, kw_only=True)
class MethodOptions(OptionalKeywords):
    """As the user gave them, with None for one that was left out. `discretize` documents them."""

    family: str | None = None
    I: int | None = None
    d: float | None = None
    N: int | None = None
    multiplier: float | None = None
    seed: int | None = None
    trials: int | None = None
    tolerance: float | None = None
    max_order: int | None = None
    max_multiplies: int | None = None
    band_only: bool | None = None
    #: In hertz, or the word "cutoff" until that has been turned into hertz.
    prewarp: Any = None
    fraction_bits: int | None = None

    @property
    def bits(self) -> int | None:
        """The word length, checked."""
        return None if self.fraction_bits is None else check_bits(self.fraction_bits)
