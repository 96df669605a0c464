"""What makes one design cheaper than another in a search: its order, or its multiplies."""

from enum import StrEnum, auto

from fbt_opt.designs.scored_filter import ScoredFilter, figure_of
from fbt_opt.store.spec_file import AnySpec

# One more multiply is spent only for an error of this share or less.
WORTH_A_MULTIPLY = 0.999


class Size(StrEnum):
    """Each value is the name of a column, and of an attribute of a design."""

    ORDER = auto()
    MULTIPLIES = auto()

    @classmethod
    def for_spec(cls, spec: AnySpec) -> "Size":
        """Return what a search for `spec` counts."""
        return cls.MULTIPLIES if getattr(spec, "max_multiplies", None) else cls.ORDER

    @property
    def keyword(self) -> str:
        """The option that limits it."""
        return f"max_{self}"

    @property
    def noun(self) -> str:
        """The word in "no higher order"."""
        return "order" if self is Size.ORDER else "cost"

    def of(self, design: ScoredFilter) -> int:
        """Return the design's size."""
        return int(figure_of(design, self))

    def text(self, count: int) -> str:
        """Return "order 3" or "6 multiplies"."""
        if self is Size.ORDER:
            return f"order {count}"
        return "1 multiply" if count == 1 else f"{count} multiplies"

    def subject(self, count: int) -> str:
        """Return `text` for the start of a sentence, in the singular."""
        return f"Order {count}" if self is Size.ORDER else f"A cost of {self.text(count)}"
