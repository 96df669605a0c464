"""The keywords that `optimize` and `sweep` share, before they are checked and become a Spec."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fbt_opt.model.limits import LIMIT_KEYWORDS
from fbt_opt.model.spec import power_fields


@dataclass(frozen=True, kw_only=True)
class SpecOptions:
    """As the user gave them. For a sweep, each number may be an axis.

    `limits` has the value, or None, of every keyword that `model/limits.py` declares.
    """

    target: str | None
    power: Any
    band: Any
    band_low: Any = None
    fs: float | None
    metric: str | None
    delay: Any
    unit_slope: bool
    stopband: Any
    guard: bool
    band_only: bool
    block_dc: bool
    limits: Mapping[str, Any]

    def __post_init__(self) -> None:
        # A limit that a function accepts but does not pass on would be ignored without a word.
        assert self.limits.keys() == LIMIT_KEYWORDS.keys()

    def keywords(self) -> dict[str, Any]:
        """Return every option by its keyword, the limits among them."""
        return {name: x for name, x in vars(self).items() if name != "limits"} | dict(self.limits)


def spec_arguments(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of a Spec, for one value of each of some of those keywords."""
    given = dict(keywords)
    if given.get("band_low") is None:
        given.pop("band_low", None)
    named = power_fields(given.pop("target", None), given.pop("power", None))
    return given | named
