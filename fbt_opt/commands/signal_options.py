"""The keywords of every function that reads a recording."""

from dataclasses import dataclass
from typing import Any

from fbt_opt.model import checks
from fbt_opt.signals.recordings.clock_reading import ClockOptions
from fbt_opt.signals.recordings.read_options import ReadOptions


@dataclass(frozen=True, kw_only=True)
class SignalOptions:
    """Which signals to read, and what the user has said of their clock and their file."""

    fs: float | None
    column: Any
    time_column: str | int | None
    time_unit: str | None
    strict: bool
    decimal: str | None
    encoding: str | None
    header_row: int | str | None
    skip_rows: int | None
    delimiter: str | None
    sheet: str | int | None
    member: str | None
    wrapped: bool | None

    @property
    def columns(self) -> list[Any]:
        """The signals that were named. With none, all are read."""
        if self.column is None:
            return []
        return list(self.column) if isinstance(self.column, list | tuple) else [self.column]

    @property
    def clock(self) -> ClockOptions:
        """What is known of the clock, checked."""
        return ClockOptions(self.fs, self.time_column, self.time_unit, self.strict)

    @property
    def read(self) -> ReadOptions:
        """What is known of the file, checked."""
        return ReadOptions(
            decimal=self.decimal,
            encoding=self.encoding,
            delimiter=self.delimiter,
            header_row=self.header_row,
            skip_rows=self.skip_rows,
            sheet=self.sheet,
            member=self.member,
            wrapped=self.wrapped,
        )

    def refuse_file_options(self, **others: object) -> None:
        """Refuse what only a file can use, `others` among it."""
        of_files = vars(self.read) | {"decimal": None}
        checks.unused("unless the signal is a file", **others, **of_files)
