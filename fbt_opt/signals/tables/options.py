"""The options that settle what a file leaves in doubt about its table."""

import re
import sys
from collections.abc import Callable
from dataclasses import dataclass

from fbt_opt.model import checks

DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_MOST_HEADER_ROWS = 20

# Whether a cell holds a name that the caller knows.
IsName = Callable[[str], bool]


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. Whatever is None is worked out from the file."""

    decimal: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header_row: int | str | None = None
    skip_rows: int | None = None
    sheet: int | str | None = None
    member: str | None = None
    wrapped: bool | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise checks.refuse("decimal", "be '.' or ','", self.decimal)
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
            except (LookupError, TypeError, ValueError):
                rule = "name a text encoding, such as cp1250"
                raise checks.refuse("encoding", rule, self.encoding) from None
        if self.delimiter is not None and not re.fullmatch(r'[^\d"\r\n\0.+-]', str(self.separator)):
            rule = "be 'tab', 'space' or one character that is no part of a number"
            raise checks.refuse("delimiter", rule, self.delimiter)
        if self.skip_rows is not None:
            checks.whole("skip_rows", self.skip_rows, 0, sys.maxsize)
        if self.wrapped is not None:
            checks.flag("wrapped", self.wrapped)
        if (rows := self.header_rows) and rows[0] <= (self.skip_rows or 0):
            rule = f"count from the top of the file, and so be past `skip_rows`, {self.skip_rows}"
            raise checks.refuse("header_row", rule, self.header_row)

    @property
    def separator(self) -> str | None:
        """The delimiter as a character. A space stands for any run of spaces and tabs."""
        return DELIMITER_NAMES.get(str(self.delimiter), self.delimiter)

    @property
    def header_rows(self) -> range | None:
        """The rows of the header, which are none at all if the user said so."""
        if self.header_row is None:
            return None
        if self.header_row == "none":
            return range(0)
        found = re.fullmatch(r"([1-9]\d{0,11})(?::(\d{1,12}))?", str(self.header_row))
        rows = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not 0 < len(rows) <= _MOST_HEADER_ROWS:
            rule = f"be a row's number from 1, FIRST:LAST for up to {_MOST_HEADER_ROWS}, or 'none'"
            raise checks.refuse("header_row", rule, self.header_row)
        return rows


@dataclass(frozen=True)
class KnownColumns:
    """What a caller knows of a table of several set quantities, such as a frequency response.

    Only a row with names that pass `is_name` is its header, and it unpacks to `most_bytes` at most.
    """

    is_name: IsName
    most_bytes: int
