"""What `discretize` is given: an analog filter or a table, with the user's settings for it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from fbt_opt.designs.design import Design
from fbt_opt.model.conversion_spec import ConversionSpec


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The fields of a ConversionSpec as the user gave them, with None for a default."""

    fs: float
    band: Any = None
    floor: float | None = None
    delay: float | str | None = None
    dead_time: float | None = None

    def given(self) -> dict[str, Any]:
        """Return the fields that are not None."""
        return {name: value for name, value in vars(self).items() if value is not None}


class Original(ABC):
    """The response that a digital filter is to match."""

    @abstractmethod
    def spec(self, metric: str) -> ConversionSpec:
        """Return the specification, whose default band depends on whether `metric` minds phase."""

    @abstractmethod
    def with_notes(self, design: Design) -> Design:
        """Return `design` with what must be said of how the original was read and is matched."""

    def refusals(self) -> dict[str, str]:
        """Return why each method that a comparison need not try does not apply."""
        return {}
