"""The first row of a text table's data.

It is the row after the last heading that comes before a run of full rows. A row with a bad cell
must not pass for a heading, and a title of numbers must not pass for data.
"""

from dataclasses import dataclass

from fbt_opt.signals.tables.cells import is_missing, kind_of
from fbt_opt.signals.tables.lines import (
    Row,
    filled_width,
    fitted,
    has_values,
    is_comment,
    is_remark,
    time_position,
)
from fbt_opt.signals.tables.options import IsName

# So many rows that fit the columns are data; fewer, above a header, are an instrument's settings.
DATA_RUN = 3


@dataclass(frozen=True)
class _Fit:
    """How a `row` fits the columns of values: its `cells` there, and which are of their kind."""

    row: list[str]
    cells: list[str]
    fits: list[bool]

    @property
    def words(self) -> int:
        """The number of cells that hold something other than a value."""
        pairs = zip(self.fits, self.cells, strict=True)
        return sum(not fits and not is_missing(cell) for fits, cell in pairs)

    @property
    def is_all_words(self) -> bool:
        return self.words == len(self.cells)


def first_data_row(rows: list[Row], kinds: list[str], margin: int, is_name: IsName | None) -> int:
    """Return the index of the first row of data. The first `margin` columns are empty in data."""
    valued = [i for i, kind in enumerate(kinds) if kind != "text"]
    start, run = None, 0
    # Whether the last heading had a word over each column, and whether it surely named them.
    under_words = under_names = False
    # What follows the last values is no header, though it may look like one.
    end = next((at for at in range(len(rows), 0, -1) if _may_be_data(rows[at - 1][1])), len(rows))
    for position, (_, row) in enumerate(rows[:end]):
        padded = fitted(row, len(kinds))
        fit = _Fit(
            row, [padded[i] for i in valued], [kind_of(padded[i]) == kinds[i] for i in valued]
        )
        # Straight under the names, a row with any value is data.
        is_data = any(fit.fits) and (under_names or _has_mistyped_number(fit, under_words, is_name))
        is_from_pandas = not position and row == ["", *map(str, range(len(row) - 1))]
        if is_from_pandas or _is_decoration(fit) or (_is_heading(fit, len(kinds)) and not is_data):
            # Only a full row of names shows that the values above it were settings.
            are_names = fit.is_all_words and (_names_axis(row, is_name) or not is_remark(row))
            if not run or (are_names and not under_names):
                start, run, under_words = None, 0, fit.is_all_words and len(row) == len(kinds)
                under_names = _names_axis(row, is_name if under_words else None)
            continue
        start = position if start is None else start
        # A spreadsheet pads a title that is one number with empty cells.
        is_full = len(row) > valued[-1] and (under_names or any(fit.cells[1:]) or len(valued) == 1)
        run += fit.fits[0] and is_full and not fit.words and not any(row[:margin])
        if run >= min(DATA_RUN, len(valued)):
            break
    return end - 1 if start is None else start


def _is_heading(fit: _Fit, width: int) -> bool:
    """Return whether a row has words among the values, and starts or ends unlike the data."""
    return bool(fit.words) and (not fit.fits[0] or filled_width(fit.row) != width)


def _is_decoration(fit: _Fit) -> bool:
    """Return whether a row is a comment, or has only dashes or nothing among the values."""
    return is_comment(fit.row) or not "".join(fit.cells).strip("-=")


def _has_mistyped_number(fit: _Fit, under_words: bool, is_name: IsName | None) -> bool:
    """Return whether a row's only word comes first, and may be a number such as 1OO."""
    if fit.words != 1:
        return False
    if under_words:
        return any(map(str.isdigit, fit.cells[0]))
    return is_name is not None and fit.cells[0][:1].isdigit()


def _names_axis(row: list[str], is_name: IsName | None) -> bool:
    return time_position(row) is not None or (is_name is not None and sum(map(is_name, row)) > 1)


def _may_be_data(row: list[str]) -> bool:
    return has_values(row) and not is_remark(row)
