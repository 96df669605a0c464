"""What a file's table and a pandas object both offer to the code that looks for their clock."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from fbt_opt.model.arrays import Floats

# The rows from which a column's kind and trend are judged.
SAMPLE_ROWS = 1000

# Values, one block at a time, each with the numbers of its rows. A missing value is NaN.
Blocks = Iterator[tuple[Floats, Any]]


@dataclass(frozen=True)
class Column:
    """One column, as its header and first rows show it. `kind` is number, stamp or text.

    A level of a pandas index is a column too, with `labels_rows` set. `suffix` is a unit that
    follows the number in each cell.
    """

    index: int
    name: str
    unit: str
    kind: str
    sample: tuple[str, ...]
    labels_rows: bool = False
    suffix: str = ""

    @property
    def label(self) -> str:
        """The name, or one made from the column's place if it has none."""
        return self.name or ("index" if self.labels_rows else f"column{self.index + 1}")

    @property
    def heading(self) -> str:
        """The label with its unit, as an output table shows it."""
        return f"{self.label} ({self.unit})" if self.unit else self.label


@dataclass(frozen=True)
class StatedStep:
    """The seconds from one sample to the next, as a header or a title gives them."""

    seconds: float
    source: str


class Recording(Protocol):
    """Columns that can be read from the top, as often as needed."""

    @property
    def name(self) -> str:
        """What a message calls the recording."""

    @property
    def titles(self) -> str:
        """Any text above the header."""

    @property
    def stated_step(self) -> StatedStep | None:
        """The step that the header or a title states, as a step or as a rate."""

    def place(self, row: int) -> str:
        """Return what a message calls a row."""

    def numbers(self, column: Column) -> Blocks:
        """Yield a column of numbers."""

    def offsets(self, column: Column) -> Blocks:
        """Yield a column of numbers less its first, exactly if they are too long for floats."""

    def seconds(self, column: Column, date: Column | None, day_first: bool) -> Blocks:
        """Yield a column of stamps as seconds from near the first. `date` holds their days."""
