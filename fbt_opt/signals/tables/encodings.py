"""The encoding of a text file."""

import codecs
import re
from itertools import islice
from pathlib import Path

from fbt_opt.signals.tables.containers import unreadable

# UTF-32's mark begins as UTF-16's does, so it is tried first.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def detect_encoding(path: Path, name: str) -> str:
    """Return the file's kind of Unicode, which starts with "utf", or else a likely code page."""
    with path.open("rb") as file:
        start = file.read(4096)
        if encoding := _wide_encoding(start):
            return encoding
        file.seek(0)
        try:
            for _ in codecs.iterdecode(iter(lambda: file.read(1 << 21), b""), "utf-8"):
                pass
        except UnicodeDecodeError as error:
            if b"\0" in start.rstrip(b"\0"):
                raise unreadable(name, "a binary file of an unknown kind") from None
            return _code_page(error.object)
    return "utf-8"


def _wide_encoding(start: bytes) -> str | None:
    """Return the kind of UTF-16 or UTF-32 that a file's first bytes are in, if any."""
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if start.startswith(marks):
            return encoding
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        zeros = start[offset::2].count(0)
        if zeros > 0.4 * len(start) and zeros > 4 * start[1 - offset :: 2].count(0):
            return encoding
    return None


def _code_page(data: bytes) -> str:
    """Guess a code page, which changes the spelling of names but never a number."""
    from charset_normalizer import from_bytes

    text = b"\n".join(islice((line for line in data.splitlines() if not line.isascii()), 200))
    # A lone ° or µ is too little to go by; other scripts come as runs of high bytes.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", text):
        return "Windows-1252"
    usual = ["cp1250", "cp1251", "cp1252", "cp1253", "cp437", "cp932", "cp949", "gb18030", "big5"]
    best = from_bytes(text, cp_isolation=usual).best()
    return best.encoding if best else "latin-1"
