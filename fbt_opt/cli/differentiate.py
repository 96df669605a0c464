"""`fbt-opt differentiate`."""

from typing import Any

import fbt_opt
from fbt_opt.cli import options as shared
from fbt_opt.cli.flags import Flag, with_flags
from fbt_opt.cli.options import SignalFile


@with_flags(
    shared.SIGNAL_OUTPUT,
    Flag("n", int, "1|2", "The first or second derivative.", 1),
    Flag("band", float, "HZ", "Take all above this for noise, such as hum."),
    Flag("plot", str, "FILE", "Draw data, derivative and spectrum (.png, .svg or .pdf)."),
    shared.FORCE,
    *shared.READING,
)
def differentiate(signal: SignalFile, **options: Any) -> None:
    """Differentiate a noisy recording, with no delay and nothing to tune.

    \b
    Example:
      fbt-opt differentiate track.csv --out speed.csv --plot speed.png
    """
    import numpy as np

    from fbt_opt.cli.outcome import show_outcome
    from fbt_opt.cli.show import working
    from fbt_opt.signals.tables.units import result_unit

    with working("Differentiating"):
        found = fbt_opt.differentiate(signal, **options)
    numbers = np.column_stack([found.noise, found.bandwidth, found.expected_error])
    rows = []
    for name, unit, (noise, width, error) in zip(found.signals, found.units, numbers, strict=True):
        units = (f" {unit}", f" {result_unit(unit, options['n'])}") if unit else ("", "")
        text = (
            f"noise {noise:.3g}{units[0]} RMS, bandwidth {width:.3g} Hz, "
            f"expected error {error:.2g}{units[1]} RMS"
        )
        rows.append((name, "too short" if np.isnan(noise) else text))
    show_outcome(found, options["out"], rows)
