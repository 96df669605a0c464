"""Which of a design's notes mean that it will not do its job, and warning of those.

Notes are plain text, in design files too, so a serious one is known by its opening words.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from fbt_opt.model.errors import warn

NOT_STABLE = "This filter is not stable:"
OPPOSITE_SIGN = "The output has the opposite sign to the target's."
MISSED_SPECIFICATION = "This copy misses the specification:"
MISSED_CUTOFF = "This copy misses its cutoff:"
MISSED_PEAK = "This copy misses a peak or a notch:"
LARGE_ERROR = "The error is"
DOUBTFUL_MODEL = "The expected error is in doubt."

ABOVE_BOUND = "This design is above its lower bound"
PROVED_UNABLE = "is proved unable to reach the tolerance"
UNFITTED_PHASE = "method does not fit phase"
# Words that mark a note as true only of the band and the delay that the design was made for.
_OF_ONE_BAND = (" proved", ABOVE_BOUND, UNFITTED_PHASE)

_SERIOUS = (
    NOT_STABLE,
    OPPOSITE_SIGN,
    MISSED_SPECIFICATION,
    MISSED_CUTOFF,
    MISSED_PEAK,
    LARGE_ERROR,
    DOUBTFUL_MODEL,
)

_silenced = ContextVar("silenced", default=False)


def serious_notes(notes: Iterable[str]) -> list[str]:
    """Return the notes which mean that a design will not do its job."""
    return [note for note in dict.fromkeys(notes) if note.startswith(_SERIOUS)]


def holds_on_any_band(note: str) -> bool:
    """Return whether a conversion's note stays true when the design is scored on another band."""
    return not any(words in note for words in _OF_ONE_BAND)


def warn_of(notes: Iterable[str]) -> None:
    """Raise an FbtWarning for each serious note. A public function calls this as it returns."""
    if not _silenced.get():
        for note in serious_notes(notes):
            warn(note)


@contextmanager
def without_note_warnings() -> Iterator[None]:
    """Silence `warn_of` in this thread, for a caller that reports the notes itself."""
    token = _silenced.set(True)
    try:
        yield
    finally:
        _silenced.reset(token)
