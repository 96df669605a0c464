"""A table in a text file: its layout, from the first lines, and then its rows of data."""

import re
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from statistics import median_high
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fbt_opt.model import checks
from fbt_opt.model.errors import InputError
from fbt_opt.signals.recordings import table_layout as layout
from fbt_opt.signals.recordings.cells import NumberReader, is_number
from fbt_opt.signals.recordings.clock import find_clock
from fbt_opt.signals.recordings.header import Body, Header, find_header
from fbt_opt.signals.recordings.read_options import ReadOptions
from fbt_opt.signals.recordings.recording import SAMPLE_ROWS, Column
from fbt_opt.signals.recordings.stated_step import stated_step
from fbt_opt.signals.recordings.table import Cells, Table
from fbt_opt.signals.recordings.table_layout import (
    Row,
    filled_width,
    fitted,
    footer_length,
    is_comment,
    is_word,
)
from fbt_opt.signals.recordings.text_file import TextFile
from fbt_opt.signals.recordings.units import with_cell_unit

# A wide table is judged from fewer rows, since telling what a cell holds is slow.
_JUDGED_ROWS, _JUDGED_CELLS = 100, 20_000


class TextTable(Table):
    """Works out a table's layout from its first lines. Rows are numbered as an editor does."""

    def __init__(self, path: Path, name: str, options: ReadOptions) -> None:
        given = options.header_rows
        skip = options.skip_rows or 0
        if given and given[0] - skip > SAMPLE_ROWS // 2:
            skip = given[0] - 1
        self._file = file = TextFile(path, name, options, skip)
        super().__init__(name, NumberReader(name, options.decimal, file.delimiter))
        self.notes, self._wrapped = file.notes, False
        lines = dict(enumerate(file.head, skip + 1))
        rows = [(number, file.split(line)) for number, line in lines.items()]
        above, data, kinds, margin = self._divide([row for row in rows if any(row[1])], options)
        body = Body(name, data, kinds, file.delimiter == " ")
        header = Header() if options.wrapped else find_header(above, lines, body, given)
        settings = [cells for _, cells in above]
        if margin > 1 and not header.names:
            # An oscilloscope may put its settings in the first columns, beside the data.
            settings += [cells[:margin] for cells in data if cells[0]]
            kinds[:margin] = ["text"] * margin
        if body.spaced:
            settings += [[lines[number]] for number, _ in above]
        self.stated_step = stated_step(settings, self.notes)
        self._title_starts = {cells[0] for _, cells in above if is_word(cells[0])}
        if not margin and kinds[0] == "text":
            self._title_starts.clear()  # The data's own labels may repeat a title's word.

        if options.wrapped or (options.wrapped is None and self._is_wrapped(header, above, body)):
            self._wrapped, header, kinds = True, Header(), ["number"]
            self.notes.append("The rows were read as one signal, wrapped over several columns.")
            data = [[cell] for cells in data for cell in cells if cell][:SAMPLE_ROWS]
        else:
            self._check_first_row(data, header, body, options)
        self._describe(header, kinds, data)
        titles = [row for row in above if row[0] not in header.rows]
        self.titles = " ".join(cell for _, cells in titles for cell in cells)
        if titles:
            self.notes.append(f"Left out as titles: row {_listed(n for n, _ in titles)}.")
        self.facts = {
            "encoding": file.encoding,
            "delimiter": {"\t": "tab", " ": "spaces"}.get(file.delimiter, repr(file.delimiter)),
            "header": f"row {_listed(header.rows)}" if header.rows else "none",
            "first row of data": str(self._first),
        }

    def _divide(
        self, rows: list[Row], options: ReadOptions
    ) -> tuple[list[Row], list[list[str]], list[str], int]:
        """Return the rows above the data, the data, their kinds, and their blank margin."""
        given = options.header_rows
        if not rows and options.skip_rows:
            raise checks.refuse("skip_rows", f"leave rows in {self.name}", options.skip_rows)
        if not rows and not given:
            raise InputError(f"{self.name} is empty, so no option will read it")
        fixed = sum(number <= given[-1] for number, _ in rows) if given else 0
        if given and (fixed == len(rows) or not any(number in given for number, _ in rows)):
            raise checks.refuse("header_row", "hold names, with data below", options.header_row)
        valued = [cells for _, cells in rows[fixed:] if layout.has_values(cells)]
        kinds = layout.column_kinds(_spread(valued[len(valued) // 2 :])) if valued else []
        margin = layout.blank_margin(valued) if valued else 0
        kinds[:margin] = ["text"] * margin
        if "number" not in kinds:
            raise InputError(
                f"{self.name} has no column of numbers in its first {SAMPLE_ROWS} lines. Give "
                "`skip_rows` if the data start later, or `delimiter` if they are split otherwise; "
                "if every number has a unit or other text in its cell, no option reads it"
            )
        start = fixed + layout.first_data_row(rows[fixed:], kinds, margin)
        self._first = rows[start][0]
        for number, cells in rows[start + 1 : start + 3] if len(kinds) == 1 and not given else []:
            if is_word(cells[0]) and not is_comment(cells):
                raise InputError(
                    f"{self.place(number)}: the cell holds {cells[0]!r:.80}. If that is the "
                    f"column's name, give `header_row` as {number}; otherwise no option reads it"
                )
        keys = {cells[0] for _, cells in rows[:start] if margin and cells[0]}
        lead = kinds.index("number")
        data = [
            cells
            for _, cells in rows[start:]
            if not (is_comment(cells) or cells[0] in keys)
            and (layout.has_values(cells[lead:]) or not is_word(cells[0]))
        ] or [rows[start][1]]
        # A column may be empty in the rows that were judged, and a stray number makes no column.
        kinds += ["text"] * (max(map(filled_width, data)) - len(kinds))
        for i in [i for i, kind in enumerate(kinds) if kind == "text"]:
            kinds[i] = layout.kind_of_cells(cells[i] for cells in data if i < len(cells))
        self._usual_length = median_high(map(len, data))
        while len(kinds) > max(self._usual_length, lead + 1) and kinds[-1] != "text":
            kinds.pop()
        return rows[:start], data, kinds, margin

    def _describe(self, header: Header, kinds: list[str], data: list[list[str]]) -> None:
        width = max(len(kinds), filled_width(header.names))
        names, units = fitted(header.names, width), fitted(header.units, width)
        # An oscilloscope may put settings in columns of their own, with the values as their units.
        while width > len(kinds) and is_number(units[width - 1]):
            width -= 1
        samples = list(zip(*(fitted(cells, width) for cells in data), strict=True))
        kinds = kinds + [layout.kind_of_cells(sample) for sample in samples[len(kinds) :]]
        self.columns = [Column(i, names[i], units[i], kinds[i], samples[i]) for i in range(width)]
        self._valued = [column.index for column in self.columns if column.kind != "text"]
        clock = find_clock(self.columns, (), None, ignore=False)
        self._time = clock.column.index if clock.column and width > 1 else None
        end = len(data) - (0 if self._time is None else footer_length(samples[self._time][::-1]))
        self.columns = [with_cell_unit(replace(c, sample=c.sample[:end])) for c in self.columns]

    def _is_wrapped(self, header: Header, above: list[Row], body: Body) -> bool:
        """Return whether a title counts the values as one signal; refuse if it only seems so."""
        has_names = header.names and not body.spaced
        if has_names or layout.time_position(header.names) is not None or len(body.kinds) < 2:
            return False
        if set(body.kinds) != {"number"}:
            return False
        titles = " ".join(cell for _, cells in above for cell in cells)
        counts = {int(text) for text in re.findall(r"(?<![\d.])\d{2,12}(?![\d.])", titles)}
        seems_so = layout.looks_wrapped(body.rows[: _JUDGED_CELLS // len(body.kinds)])
        if counts and (seems_so or re.search(r"(?i)\b(npts|points|samples|values)\b", titles)):
            blocks = self._file.rows(self._first - 1)
            total = sum(pc.sum(pc.not_equal(rows.values, "")).as_py() for _, rows in blocks)
            if total in counts and (seems_so or body.spaced):
                return True
            # The last row may have been filled up with zeros.
            seems_so |= any(0 <= total - count < len(body.kinds) for count in counts)
        if seems_so:
            raise InputError(
                f"{self.place(self._first)}: the rows look like one signal wrapped over "
                f"{len(body.kinds)} columns. Give `wrapped` if they are, or give it as false "
                "(--no-wrapped) if each column is a signal"
            )
        return False

    def _check_first_row(
        self, data: list[list[str]], header: Header, body: Body, options: ReadOptions
    ) -> None:
        """Refuse numbers that may be a title, or one column of decimal commas that may be two."""
        if filled_width(header.names) > 1:
            return
        place, line = self.place(self._first), self._file.delimiter.join(data[0])
        if self._file.delimiter == "," and not options.decimal and len(body.kinds) == 2:
            whole = all(re.fullmatch(r"-?\d+(,\d+)?", ",".join(cells)) for cells in data)
            if whole and any(int(b[0]) <= int(a[0]) for a, b in pairwise(data)):
                raise InputError(
                    f"{place}: {line!r} may be two columns, or one with a decimal comma; "
                    "give `decimal` as '.' or ','"
                )
        is_short = len(data[0]) <= body.valued[-1] < self._usual_length
        if is_short and options.header_row is None:
            raise InputError(
                f"{place}: {line!r} is shorter than the rows below; if it is a title, give "
                f"`skip_rows` as {self._first}, and if it is data, `header_row` as 'none'"
            )

    def _cells(self) -> Iterator[Cells]:
        self._empty_so_far = 0
        breaks: list[int] = []
        pieces = self._file.rows(self._first - 1)
        following, footer = next(pieces, None), None
        while following:
            (numbers, rows), following = following, next(pieces, None)
            keep = self._data_rows(numbers, rows, breaks)
            if not keep.all():
                numbers, rows = numbers[keep], rows.filter(pa.array(keep))
            if self._wrapped:
                cells = rows.flatten()
                filled = pc.not_equal(cells, "").to_numpy(zero_copy_only=False)
                yield (
                    np.repeat(numbers, np.diff(rows.offsets))[filled],
                    [cells.filter(pa.array(filled))],
                )
                continue
            if footer:
                # What ended one block is a footer only if no data follow it.
                numbers, rows = np.append(footer[0], numbers), pa.concat_arrays([footer[1], rows])
            end = len(rows) - self._footer_length(rows)
            footer = (numbers[end:], rows[end:]) if end < len(rows) else None
            if footer:
                numbers, rows = numbers[:end], rows[:end]
            elif not following and len(rows) > 1 and self._is_cut(rows[-SAMPLE_ROWS:].to_pylist()):
                self._note(f"The last line, row {numbers[-1]}, is cut short and was left out.")
                numbers, rows = numbers[:-1], rows[:-1]
            self._check_lengths(numbers, rows)
            yield numbers, [_column(rows, column.index) for column in self.columns]
        if footer:
            self._note(f"Left out as a footer, with words for time: row {_listed(footer[0])}.")
        self.breaks = breaks
        if breaks:
            self._note(f"Left out as text among the data: row {_listed(breaks[:20])}.")

    def _footer_length(self, rows: pa.ListArray) -> int:
        if self._time is None:
            return 0
        return footer_length(
            cell.as_py() for cell in _column(rows[-SAMPLE_ROWS:], self._time)[::-1]
        )

    def _data_rows(self, numbers: Any, rows: pa.ListArray, breaks: list[int]) -> Any:
        """Return which rows are data, and not empty, comments or lines of text."""
        # Only a row that does not start as a number does is looked at cell by cell.
        lead = _column(rows, self._valued[0])
        plain = pc.and_(pc.greater_equal(lead, "+"), pc.less(lead, ":"))
        if self._valued[0]:
            first = _column(rows, 0)
            titled = pc.is_in(first, pa.array(self._title_starts, pa.string()))
            plain = pc.and_not(plain, pc.or_(titled, pc.starts_with(first, "#")))
        keep = plain.to_numpy(zero_copy_only=False).copy()
        odd, empty = np.flatnonzero(~keep), []
        for at, cells in zip(odd, rows.take(odd).to_pylist(), strict=True):
            if not any(cells):
                empty.append(at)
            elif self._is_text(cells):
                breaks.append(int(numbers[at]))
            else:
                keep[at] = not is_comment(cells)
        # Empty rows after the last of the data hide no samples.
        if keep.any():
            last = len(keep) - keep[::-1].argmax()
            self.empty_rows = self._empty_so_far + int(np.searchsorted(empty, last))
        self._empty_so_far += len(empty)
        return keep

    def _is_text(self, cells: list[str]) -> bool:
        """Return whether a row is a heading or a remark, and not data with a bad cell."""
        if is_comment(cells):
            return False
        values = [cell for i, cell in enumerate(cells) if i in self._valued]
        if cells[0] in self._title_starts:
            return True
        if layout.has_values(values):
            return is_word(cells[0]) and 0 in self._valued and len(cells) != self._usual_length
        if len(self._valued) == 1 and len(cells) == self._usual_length:
            return False
        return any(map(is_word, values)) or (is_word(cells[0]) and len(cells) < self._usual_length)

    def _is_cut(self, rows: list[list[str]]) -> bool:
        """Return whether the last row stops sooner than all those just above it."""
        *others, last = rows
        if len(last) <= self._valued[-1] < min(map(filled_width, others[-10:])):
            return True
        if not self._file.ends_in_line or len(last) - 1 not in self._valued:
            return False
        if is_word(last[-1]):
            return True
        # With no line end, a number is cut if it has fewer digits than its column always has.
        ends = {_ending(cells[-1]) for cells in others if len(cells) == len(last)}
        fixed = len(ends) == 1 and len(others) > 5 and len(_ending(last[-1])) < len(ends.pop())
        return fixed and (not is_number(last[-1]) or any(x[-1].endswith("0") for x in others))

    def _check_lengths(self, numbers: Any, rows: pa.ListArray) -> None:
        """Refuse a row whose values cannot be put in their columns."""
        width, lengths = len(self.columns), np.diff(rows.offsets)
        bad = np.zeros(len(rows), bool)
        if self._file.delimiter == " ":
            bad = lengths <= self._valued[-1]
        if lengths.max(initial=0) > width:
            beyond = pc.binary_join(pc.list_slice(rows, width), "")
            bad |= pc.not_equal(beyond, "").to_numpy(zero_copy_only=False)
        if bad.any():
            at = int(bad.argmax())
            raise InputError(
                f"{self.place(numbers[at])}: it has {filled_width(rows[at].as_py())} cells, but "
                f"the table has {width} columns. If the table starts here, give `skip_rows` as "
                f"{numbers[at] - 1}; otherwise no option can tell which value is whose"
            )

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)


def _column(rows: pa.ListArray, index: int) -> pa.Array:
    """Return one cell of each row, which is empty if the row is too short."""
    offsets = rows.offsets.to_numpy()
    places = offsets[:-1] + index
    short = places >= offsets[1:]
    return rows.values.take(pa.array(places, mask=short if short.any() else None)).fill_null("")


def _ending(cell: str) -> str:
    """Return the form of a number from its decimal mark on."""
    return re.sub(r"[\d+-]", "0", re.sub(r"^[^.,]*", "", cell))


def _spread(rows: list[list[str]]) -> list[list[str]]:
    return rows[:: 1 + len(rows) // _JUDGED_ROWS]


def _listed(numbers: Iterable[int]) -> str:
    return textwrap.shorten(", ".join(map(str, numbers)), 60)
