"""The lines of a text file, many at a time."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from fbt_opt.signals.advice import Refusal
from fbt_opt.signals.tables.column import SAMPLE_ROWS
from fbt_opt.signals.tables.containers import unreadable
from fbt_opt.signals.tables.encodings import detect_encoding
from fbt_opt.signals.tables.lines import COMMENT_MARK

_LONGEST_LINE = 1_000_000
_LINES_IN_CELL = 20
_PIECE = 1 << 21
# A spreadsheet's error, such as #N/A or #DIV/0!, is a bad cell and not a comment.
_COMMENT = re.compile(rf'^ *"?(?!#N/A|#[A-Z/0]+[!?]){COMMENT_MARK}.*', re.MULTILINE)
# Where tabs set the cells apart, what follows a tab is a cell and no comment.
_COMMENT_AFTER_NUMBERS = re.compile(
    r"^([-+\d.,;|eE \t]*\d(?= )|[-+\d.,;|eE ]*\d)[ \t]+(?:[#*] |!).*", re.MULTILINE
)


class TextFile:
    """A file whose `head` is the first lines past `skip`. Lines are numbered from 1."""

    def __init__(self, path: Path, name: str, encoding: str | None, skip: int) -> None:
        self._path, self.name = path, name
        self.encoding = encoding or detect_encoding(path, name)
        # Whether the last line that was read has no line end.
        self.lacks_final_newline = False
        self._splits_numbers = self._drops_comments = False
        head: list[str] = []
        for _, text in self.pieces(skip):
            head += text.split("\n", SAMPLE_ROWS)[:-1]
            if len(head) >= SAMPLE_ROWS or sum(map(len, head)) > 4 * _PIECE:
                break
        head = _rejoined(head[:SAMPLE_ROWS])
        self._splits_numbers = _numbers_touch(head)
        self.head = dict(enumerate(map(self._mended, head), skip + 1))

    def drop_comments(self, below: int) -> None:
        """Empty each comment past this line, where no cell is a label that might start as one."""
        self._drops_comments = True
        self.head = {n: _COMMENT.sub("", x) if n > below else x for n, x in self.head.items()}

    def pieces(self, skip: int) -> Iterator[tuple[int, str]]:
        """Yield the whole lines past `skip`, many at a time, with the number of the first."""
        try:
            with self._path.open(encoding=self.encoding) as file:
                lines = iter(lambda: file.readline(_LONGEST_LINE), "")
                number = 1 + sum(line.endswith("\n") for line in islice(lines, skip))
                while text := file.read(_PIECE):
                    text += (rest := next(lines, ""))
                    if '"' in text and text.count('"') % 2:
                        text += _through_quote(lines)
                    # A logger that loses power may leave the rest of its last block as zeros.
                    text = text.rstrip("\0").removeprefix("\ufeff")
                    if len(rest) == _LONGEST_LINE or "\0" in text:
                        what = f"binary, or has a line of over {_LONGEST_LINE:,} characters"
                        raise unreadable(self.name, what)
                    self.lacks_final_newline = not text.endswith("\n")
                    yield number, self._mended(text + "\n" if self.lacks_final_newline else text)
                    number += text.count("\n")
        except UnicodeError:
            fault = f"{self.name} is not {self.encoding} text throughout"
            raise Refusal(fault, repair="save it as UTF-8") from None

    def _mended(self, text: str) -> str:
        """Drop the comment that follows a line of numbers, and part numbers that touch."""
        if self._drops_comments:
            text = _COMMENT.sub("", text)
        if any(mark in text and gap + mark in text for mark in "#*!" for gap in " \t"):
            text = _COMMENT_AFTER_NUMBERS.sub(r"\1", text)
        return _TOUCHING.sub(r"\1 ", text) if self._splits_numbers else text


_TOUCHING = re.compile(r"(\.\d+(?:[eE][+-]\d+)?)(?=-\d*\.\d)")
_ONLY_NUMBERS = re.compile(r"[-+\d.eE ]+")


def _numbers_touch(lines: list[str]) -> bool:
    """Return whether a minus sign takes the only space between numbers, as in 1.5E-02-6.3E-01.

    The fields then have a fixed width, so the lines in which numbers touch are all as long.
    """
    touching = [x.rstrip() for x in lines if _ONLY_NUMBERS.fullmatch(x) and _TOUCHING.search(x)]
    return bool(touching) and len(set(map(len, touching[:-1]))) <= 1


def _rejoined(lines: list[str]) -> list[str]:
    """Move the rest of a quoted cell up to its first line, so that each row keeps its number."""
    for at, line in enumerate(lines):
        if line.count('"') % 2 and re.search(r'(^|[,;\t])"', line):
            below = enumerate(lines[at + 1 : at + _LINES_IN_CELL], at + 1)
            end = next((i for i, other in below if other.count('"') % 2), at)
            lines[at : end + 1] = [" ".join(lines[at : end + 1]), *[""] * (end - at)]
    return lines


def _through_quote(lines: Iterator[str]) -> str:
    """Return the lines up to the one that closes an open quote."""
    text = ""
    while len(text) < _LONGEST_LINE and not text.count('"') % 2:
        if not (more := "".join(islice(lines, 1 if len(text) < 10_000 else SAMPLE_ROWS))):
            break
        text += more
    return text
