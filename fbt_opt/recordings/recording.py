"""What a file's table and a pandas object both offer to the code that looks for their clock."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from fbt_opt.model.arrays import Floats

# The rows from which a column's kind and trend are judged.
SAMPLE_ROWS = 1000

# Values, one block at a time, each with the numbers of its rows.
Blocks = Iterator[tuple[Floats, Any]]


@dataclass(frozen=True)
class Column:
    """One column, as its header and first rows show it. `kind` is number, stamp or text.

    A level of a pandas index is a column too, with `labels_rows` set.
    """

    index: int
    name: str
    unit: str
    kind: str
    sample: tuple[str, ...]
    labels_rows: bool = False

    @property
    def label(self) -> str:
        """The name, or one made from the column's place if it has none."""
        return self.name or ("index" if self.labels_rows else f"column{self.index + 1}")


class Recording(Protocol):
    """Columns that can be read from the top, as often as needed."""

    @property
    def name(self) -> str:
        """What a message calls the recording."""

    @property
    def titles(self) -> str:
        """Any text above the header."""

    @property
    def settings(self) -> Mapping[str, str]:
        """An instrument's numeric settings, by their names in lower case."""

    def place(self, row: int) -> str:
        """Return what a message calls a row."""

    def numbers(self, column: Column) -> Blocks:
        """Yield a column of numbers."""

    def seconds(self, column: Column, date: Column | None, day_first: bool) -> Blocks:
        """Yield a column of stamps as seconds from near the first. `date` holds their days."""
