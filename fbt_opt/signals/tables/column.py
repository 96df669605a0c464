"""One column of a table, as its heading and its first rows show it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.tables.cells import is_missing, is_word, rises, stamp_parts, values_of
from fbt_opt.signals.tables.headings import Heading
from fbt_opt.signals.tables.units import number_and_unit, split_unit

# The rows from which a table's layout, and a column's kind and trend, are worked out.
SAMPLE_ROWS = 1000


@dataclass(frozen=True, eq=False)
class Column:
    """A column whose `kind` is number, stamp or text, with its first cells as text in `sample`."""

    index: int
    name: str
    unit: str = ""
    kind: str = "number"
    sample: tuple[str, ...] = ()
    # A unit that follows the number in each cell.
    suffix: str = ""
    # The empty columns at the left of a sheet, which its user counts.
    margin: int = 0
    # A level of a frame's index is a column too. In a MultiIndex, it may split the rows in groups.
    is_index: bool = False
    groups: int = 0
    # What a frame holds in its index, or as text or categories, is a signal only if it is named.
    is_label: bool = False

    @property
    def number(self) -> int:
        """The column's place, counted from 1."""
        return self.margin + self.index + 1

    @property
    def label(self) -> str:
        """The name, or one made from the column's place if it has none."""
        return self.name or ("index" if self.is_index else f"column{self.number}")

    @property
    def heading(self) -> str:
        """The label with its unit, as an output table shows it."""
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def name_and_unit(self) -> tuple[str, str]:
        """The label without a unit, and the unit, which may be written in the name or be empty."""
        return (self.label, self.unit.strip("()[]")) if self.unit else split_unit(self.label)

    @cached_property
    def meaning(self) -> Heading:
        """What the name and the unit say of the column."""
        return Heading.of(self.name, self.unit)

    @cached_property
    def values(self) -> Floats:
        """The sample's numbers, and NaN for its other cells."""
        return values_of(self.sample)

    @cached_property
    def first_cell(self) -> str:
        """The first cell that is not missing."""
        return next((cell.strip() for cell in self.sample if not is_missing(cell)), "")

    @property
    def is_date(self) -> bool:
        return self.kind == "stamp" and stamp_parts(self.first_cell) == (True, False)

    @property
    def is_time_of_day(self) -> bool:
        return self.kind == "stamp" and stamp_parts(self.first_cell) == (False, True)


def with_cell_unit(column: Column) -> Column:
    """Return a column of text such as `1.5 V` as one of numbers, if all have the same unit."""
    if column.kind != "text":
        return column
    numbers, suffixes = [], set()
    for cell in column.sample:
        number, suffix = number_and_unit(cell)
        if suffix:
            suffixes.add(suffix)
        elif not is_missing(cell):
            return column
        numbers.append(number)
    named = column.name_and_unit[1]
    if len(suffixes) != 1 or named not in ("", *suffixes):
        return column
    suffix = suffixes.pop()
    unit = column.unit if named else suffix
    return replace(column, kind="number", sample=tuple(numbers), unit=unit, suffix=suffix)


def axis_of(columns: Sequence[Column]) -> Column | None:
    """Return the column that orders the rows: one of time, or else the first if it is monotonic."""
    valued = [column for column in columns if column.kind != "text"]
    times = (c for c in valued if c.kind == "stamp" or c.meaning.may_be_time(c is valued[0]))
    first = (c for c in valued[:1] if rises(c.values) or rises(-c.values))
    return (next(times, None) or next(first, None)) if len(columns) > 1 else None


def footer_length(axis_cells: Sequence[str]) -> int:
    """Return how many rows at the end have a word, such as Mean, in the column that orders them."""
    upwards = reversed(axis_cells[1:])
    return sum(1 for _ in takewhile(lambda cell: cell[:1].isalpha() and is_word(cell), upwards))
