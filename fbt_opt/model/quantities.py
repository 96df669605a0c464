"""The columns of tables and the axes of figures: what each is called, and which way is better.

This module, `scores` and `limits` import no NumPy, since `--help` reads them.
"""

from dataclasses import dataclass
from enum import StrEnum, auto


class Better(StrEnum):
    """The direction in which a quantity improves. SMALL is towards 0 from either side."""

    LOW = auto()
    HIGH = auto()
    SMALL = auto()


class Unit(StrEnum):
    """The units whose text depends on the design. Any other unit is plain text."""

    AT_UNIT_PERIOD = "at T = 1"
    SAMPLES = "samples"
    FRACTION = "fraction"
    FREQUENCY = "as the band"
    OUTPUT = "as the output"


@dataclass(frozen=True)
class Quantity:
    """`label` is its name in a line of text. An axis or a heading prefers any `long_label`."""

    name: str
    label: str
    unit: str = ""
    better: Better | None = None
    log_axis: bool = False
    long_label: str | None = None

    def title(self, frequency_unit: str = "") -> str:
        """Return the label of an axis or a column.

        >>> Quantity("band", "band edge", Unit.FREQUENCY).title("Hz")
        'Band edge (Hz)'
        """
        label = self.long_label or self.label
        units: dict[str, str] = {Unit.FREQUENCY: frequency_unit, Unit.OUTPUT: ""}
        unit = units.get(self.unit, self.unit)
        return label[:1].upper() + label[1:] + (f" ({unit})" if unit else "")


#: The columns that are neither scores nor limits.
OTHER_COLUMNS = (
    Quantity("family", "family"),
    Quantity("order", "order", better=Better.LOW),
    Quantity("max_order", "highest order allowed", better=Better.LOW),
    Quantity("zeros", "zeros"),
    Quantity("poles", "poles"),
    Quantity("taps", "taps"),
    Quantity("fraction_bits", "fraction bits", better=Better.LOW),
    Quantity("adders", "adders", better=Better.LOW),
    Quantity("I", "whole delay I", Unit.SAMPLES),
    Quantity("d", "fractional delay d", Unit.SAMPLES),
    Quantity("N", "order of the delay filter N"),
    Quantity("multiplier", "multiplier", log_axis=True),
    Quantity("band", "band edge", Unit.FREQUENCY, Better.HIGH),
    Quantity("band_low", "lower band edge", Unit.FREQUENCY, Better.LOW),
    Quantity("stopband", "stopband edge", Unit.FREQUENCY, Better.LOW),
    Quantity("power", "power of s"),
    Quantity("matched_delay", "matched delay", Unit.SAMPLES),
    Quantity("lower_bound", "lower bound on the error", log_axis=True),
    Quantity("optimum", "error of the rational optimum", log_axis=True),
    Quantity("over_optimum", "error over the rational optimum's", better=Better.LOW, log_axis=True),
    Quantity("source", "found as"),
    Quantity("stable", "stable"),
    Quantity("raw_stable", "stable before reflection"),
    Quantity("meets_limits", "meets the limits"),
)
#: The columns of long text, which are never plotted.
TEXT_COLUMNS = ("sos", "fir_taps", "failure")
#: Those that only the tables of trials, summaries and reports have.
TABLE_COLUMNS = ("number", "value", "row", "design", "raw_pole_radius", "nyquist_gain")
#: The transform's parameters. Any family may use these names for its own.
TRANSFORM_PARAMS = ("I", "d", "N")
