"""What the page knows of a column: its label, which way is better, and its scale."""

from typing import NamedTuple

from fbt_opt.report.style import METRIC_LABELS


class Column(NamedTuple):
    """`better` is "low", "high", "small" (whatever the sign), or None for no preference."""

    label: str
    better: str | None = None
    log: bool = False


_KNOWN = {
    **{name: Column(label, "low", log=True) for name, label in METRIC_LABELS.items()},
    "order": Column("Order", "low"),
    "max_order": Column("Highest order allowed", "low"),
    "noise_gain": Column("Noise gain (at T = 1)", "low", log=True),
    "delay": Column("Delay (samples)", "small"),
    "phase_error": Column("Phase error (degrees)", "low"),
    "settling": Column("Settling (samples)", "low", log=True),
    "pole_radius": Column("Pole radius", "low"),
    "attenuation": Column("Attenuation (dB)", "high"),
    "overshoot": Column("Gain above the band (× ideal)", "low", log=True),
    "gain_below_band": Column("Gain below the band (× ideal)", "low"),
    "fraction_bits": Column("Fraction bits", "low"),
    "adders": Column("Adders", "low"),
    "band": Column("Band edge", "high"),
    "band_low": Column("Lower band edge", "low"),
    "power": Column("Power of s"),
    "stopband": Column("Stopband edge", "low"),
    "min_attenuation": Column("Limit on attenuation (dB)", "high"),
    "max_noise_gain": Column("Limit on noise gain", "low"),
    "max_delay": Column("Limit on delay (samples)", "low"),
    "max_phase_error": Column("Limit on phase error (degrees)", "low"),
    "max_pole_radius": Column("Limit on pole radius", "low"),
    "lower_bound": Column("Lower bound on the error", log=True),
    "matched_delay": Column("Matched delay (samples)"),
    "multiplier": Column("Multiplier", log=True),
    "slope": Column("Slope"),
    "family": Column("Family"),
    "source": Column("Found as"),
    "stable": Column("Stable"),
    "raw_stable": Column("Stable before reflection"),
    "meets_limits": Column("Meets the limits"),
}


def column_of(name: str) -> Column:
    """Return what is known of a column; any other goes by its name."""
    return _KNOWN.get(name, Column(name))
