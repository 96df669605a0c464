"""`fbt-opt differentiate`."""

from dataclasses import replace
from typing import Any

import fbt_opt
from fbt_opt.cli import options as shared
from fbt_opt.cli.flags import Flag, switch, with_flags
from fbt_opt.cli.options import SignalFile


@with_flags(
    shared.SIGNAL_OUTPUT,
    Flag("n", int, "1|2|3", "The first, second or third derivative.", 1),
    Flag("band", float, "HZ", "Take all above this for noise, such as hum."),
    replace(
        shared.UNWRAP, help="The period at which the signals wrap, 2pi or none. Default: found."
    ),
    switch("drop_jumps", "Leave lasting jumps, such as resets, out of the derivative."),
    Flag("against", str, "COLUMN", "Differentiate by this column, and not by time."),
    Flag("plot", str, "FILE", "Draw data, derivative and spectrum (.png, .svg or .pdf)."),
    shared.FORCE,
    *shared.READING,
)
def differentiate(signal: SignalFile, **options: Any) -> None:
    """Differentiate a noisy recording, with no delay and nothing to tune.

    \b
    Examples:
      fbt-opt differentiate track.csv --out speed.csv --plot speed.png
      fbt-opt differentiate cell.csv --column charge --against voltage --out dqdv.csv
    """
    import numpy as np

    from fbt_opt.cli.outcome import show_outcome
    from fbt_opt.signals.tables.units import result_unit

    found = fbt_opt.differentiate(signal, **options)
    numbers = np.column_stack([found.noise, found.bandwidth, found.expected_error])
    rows = [] if options["against"] is None else [("against", options["against"])]
    for name, unit, (noise, width, error) in zip(found.signals, found.units, numbers, strict=True):
        units = (f" {unit}", f" {result_unit(unit, options['n'], found.per)}") if unit else ("", "")
        text = f"noise {noise:.3g}{units[0]} RMS, bandwidth {width:.3g} "
        text += "Hz, " if found.fs else "of Nyquist, "
        known = f"expected error {error:.2g}{units[1]} RMS"
        text += known if np.isfinite(error) else "error unknown: see the warning"
        rows.append((name, "too short" if np.isnan(noise) else text))
    show_outcome(found, options["out"], rows)
