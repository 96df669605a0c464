"""What the user has said about time."""

from dataclasses import dataclass

from fbt_opt.model import checks
from fbt_opt.signals.advice import AnyValue, Remedy
from fbt_opt.signals.tables.headings import TIME_UNITS

NO_TIME_COLUMN = "none"
ANY_RATE, ANY_UNIT = AnyValue(1.0), AnyValue("s")
EVEN_ROWS = Remedy(
    {"time_column": NO_TIME_COLUMN, "fs": ANY_RATE, "time_unit": None},
    "the rows were sampled evenly",
)


@dataclass(frozen=True)
class ClockOptions:
    """`strict` refuses uneven time and missing values."""

    fs: float | None = None
    time_column: object = None
    time_unit: str | None = None
    strict: bool = False

    def __post_init__(self) -> None:
        checks.flag("strict", self.strict)
        if self.fs is not None:
            checks.sample_rate(self.fs)
        if self.time_unit is not None:
            checks.choice("time_unit", self.time_unit, TIME_UNITS)

    @property
    def ignores_time(self) -> bool:
        """Whether the rows are to be taken as even, whatever any column says."""
        return isinstance(self.time_column, str) and self.time_column == NO_TIME_COLUMN
