"""The codes of the notes in a design file, and of notes that come as bare text."""

import re
from collections.abc import Sequence
from typing import Any

from fbt_opt.model.notes import Code, Note

_CODES = {code.stored: code for code in Code}

# Older design files have no codes. These are their words, so they never change.
_RELEASED_WORDS = {
    r"This filter is not stable:": Code.NOT_STABLE,
    r"The output has the opposite sign": Code.OPPOSITE_SIGN,
    r"The error is .* need more fraction bits": Code.TOO_FEW_BITS,
    r"The error is .* free the delay": Code.POOR_FIT,
    r"The error is": Code.LARGE_ERROR,
    r"The expected error is in doubt": Code.DOUBTFUL_MODEL,
    r"This copy misses the specification:": Code.MISSED_SPECIFICATION,
    r"This copy misses its cutoff:": Code.MISSED_CUTOFF,
    r"This copy misses a peak or a notch:": Code.MISSED_PEAK,
    r"This design is above its lower bound": Code.ABOVE_BOUND,
    r"The largest lag in the band": Code.LARGEST_LAG,
    r"Use sos:": Code.USE_SECTIONS,
    r"The coefficients just miss a root": Code.INEXACT_DC_ROOT,
    r"This design is held back": Code.HELD_BY_GUARD,
    r"This design is past": Code.PAST_LIMIT,
    r"On the recording itself": Code.RECORDING,
    r"Order \d+ is proved unable(?!.*, given )": Code.PROOF_WITHOUT_CONDITIONS,
    r"Order \d+ is (proved unable|the lowest)": Code.LOWEST_ORDER,
    r"The search found no design|No order below": Code.LOWEST_ORDER,
    r"The \w+ method does not fit phase": Code.UNFITTED_PHASE,
}


def stored_codes(notes: Sequence[Note]) -> dict[str, str]:
    """Return each note's code under its text, so that an edit of the notes cannot mix them up."""
    return {str(note): note.code.stored for note in notes}


def read_notes(texts: Sequence[str], codes: Any) -> tuple[Note, ...]:
    """Return a file's notes, with the codes that `stored_codes` gave them."""
    known = codes if isinstance(codes, dict) else {}
    return tuple(
        Note(_CODES.get(str(known[text]), Code.OTHER), text) if text in known else as_note(text)
        for text in texts
    )


def as_note(text: str) -> Note:
    """Return a Note as it is, and give bare text the code that its words had in a release."""
    if isinstance(text, Note):
        return text
    codes = (code for words, code in _RELEASED_WORDS.items() if re.match(words, text))
    return Note(next(codes, Code.OTHER), text)
