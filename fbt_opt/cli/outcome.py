"""Printing what `differentiate` and `integrate` both report."""

from collections.abc import Iterable

from fbt_opt.cli.show import show_table
from fbt_opt.commands.signal_output import SignalResult


def show_outcome(outcome: SignalResult, out: str, rows: Iterable[tuple[str, str]]) -> None:
    """Print a table with the command's own `rows`, and the notes that are not warnings."""
    print(f"Wrote {out}")
    rate = [("rate", f"{outcome.fs:.12g} Hz")] if outcome.fs else []
    show_table([*rate, *rows, ("results", ", ".join(outcome.columns))])
    for finding in outcome.findings:
        if not finding.is_serious:
            print(f"Note: {finding.with_flags}")
