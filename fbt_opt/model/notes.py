"""What a design's user should be told. Behaviour depends on a note's code, never on its words."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum, StrEnum, auto
from typing import Self

from fbt_opt.model.errors import warn


class Severity(StrEnum):
    """A warning means that the design will not do its job."""

    INFO = auto()
    WARNING = auto()


class Scope(Enum):
    """What a note is true of, which decides whether `evaluate` keeps it on a saved design."""

    #: How the filter was made. It is always kept.
    FILTER = auto()
    #: The band, metric and delay that the design was made for. It is kept while those are.
    BAND = auto()
    #: One scoring or one search. It is not kept, though scoring may add it again.
    RUN = auto()


class Code(Enum):
    """Each kind of note: its name in a design file, which never changes, scope and severity."""

    NOT_STABLE = "not-stable", Scope.RUN, Severity.WARNING
    OPPOSITE_SIGN = "opposite-sign", Scope.RUN, Severity.WARNING
    LARGE_ERROR = "large-error", Scope.RUN, Severity.WARNING
    DOUBTFUL_MODEL = "doubtful-model", Scope.RUN, Severity.WARNING
    POOR_FIT = "poor-fit", Scope.BAND, Severity.WARNING
    MISSED_SPECIFICATION = "missed-specification", Scope.FILTER, Severity.WARNING
    MISSED_CUTOFF = "missed-cutoff", Scope.FILTER, Severity.WARNING
    MISSED_PEAK = "missed-peak", Scope.FILTER, Severity.WARNING
    TOO_FEW_BITS = "too-few-bits", Scope.FILTER, Severity.WARNING

    USE_SECTIONS = "use-sections", Scope.RUN
    INEXACT_DC_ROOT = "inexact-dc-root", Scope.RUN
    LARGEST_LAG = "largest-lag", Scope.RUN
    HELD_BY_GUARD = "held-by-guard", Scope.RUN
    PAST_LIMIT = "past-limit", Scope.RUN
    RECORDING = "recording", Scope.RUN
    ABOVE_BOUND = "above-bound", Scope.BAND
    LOWEST_ORDER = "lowest-order", Scope.BAND
    PROOF_WITHOUT_CONDITIONS = "proof-without-conditions", Scope.BAND
    BEYOND_BAND = "beyond-band", Scope.BAND
    UNFITTED_PHASE = "unfitted-phase", Scope.BAND
    GAIN_ABOVE_BAND = "gain-above-band", Scope.BAND
    END_OF_RANGE = "end-of-range", Scope.FILTER
    MOVED_ROOTS = "moved-roots", Scope.FILTER
    INPUT = "input", Scope.FILTER
    METHOD = "method", Scope.FILTER
    OTHER = "other", Scope.FILTER

    def __init__(self, stored: str, scope: Scope, severity: Severity = Severity.INFO) -> None:
        self.stored, self.scope, self.severity = stored, scope, severity


class Note(str):
    """A sentence for the user, which also has a `code` and a `severity`."""

    code: Code

    def __new__(cls, code: Code, text: str) -> Self:
        note = super().__new__(cls, text)
        note.code = code
        return note

    def __reduce__(self) -> tuple[type[Self], tuple[Code, str]]:
        return type(self), (self.code, str(self))

    @property
    def severity(self) -> Severity:
        """Whether this is a warning."""
        return self.code.severity


_silenced = ContextVar("silenced", default=False)


def serious_notes(notes: Iterable[Note]) -> list[Note]:
    """Return the warnings among `notes`, each once."""
    return [note for note in dict.fromkeys(notes) if note.severity is Severity.WARNING]


def warn_of(notes: Iterable[Note]) -> None:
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
