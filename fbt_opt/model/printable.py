"""Users' text, made safe to put in a figure or a page."""

import re

# XML forbids most control characters even when escaped, and UTF-8 has no lone surrogates.
_SPACING = re.compile("[\t\v\f\r\x85]")
_UNPRINTABLE = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Return `text` with a space or a replacement mark for each control character but newline."""
    return _UNPRINTABLE.sub("\N{REPLACEMENT CHARACTER}", _SPACING.sub(" ", text))
