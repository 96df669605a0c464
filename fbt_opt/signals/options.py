"""The keywords of every function that reads a recording."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from fbt_opt.model import checks
from fbt_opt.signals.clock.options import ClockOptions
from fbt_opt.signals.tables.options import ReadOptions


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

    def __post_init__(self) -> None:
        _ = self.clock, self.read  # Each checks its own values.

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

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """Return the options with some set anew. None leaves one out."""
        values = {**vars(self), **changes}
        return type(self)(**{**values, "strict": bool(values["strict"])})

    def refuse_file_options(self, **others: object) -> None:
        """Refuse what only a file can use, `others` among it."""
        of_files = vars(self.read) | {"decimal": None}
        checks.unused("unless the signal is a file", **others, **of_files)
