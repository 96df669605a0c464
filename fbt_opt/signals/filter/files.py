"""Running a design over a table or a WAV file, in bounded memory."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fbt_opt.designs.design import Design
from fbt_opt.signals.filter.sources import filtered
from fbt_opt.signals.opening import open_file
from fbt_opt.signals.options import SignalOptions
from fbt_opt.signals.wrapping import Unwrap
from fbt_opt.store.files import PathLike
from fbt_opt.targets import target_of

# What the result is called, for each power of s.
_PREFIXES: dict[float, str] = {1: "derivative", 2: "second_derivative", -1: "integral"}


@dataclass(frozen=True)
class ApplyReport:
    """What `apply` did to a file: at which rate and why, and with what delay in seconds.

    `layout` is how the file was understood, as pairs of a subject and what was found.
    """

    fs: float
    fs_source: str
    samples: int
    columns: tuple[str, ...]
    delay: float
    notes: tuple[str, ...]
    layout: tuple[tuple[str, str], ...] = ()


def apply_to_file(
    design: Design,
    path: Path,
    out: PathLike | None,
    options: SignalOptions,
    initial: Any,
    force: bool,
    unwrap: Unwrap,
) -> ApplyReport:
    """Filter the file's signals into `out`. With no `out`, only read them."""
    from fbt_opt.signals.results import check_output, result_headings, write_results

    if out is not None:
        check_output(path, out)
    power = target_of(design.spec).unit_power
    with open_file(path, options, needs_rate=design.fs is None, explain=out is None) as source:
        results = filtered(design, source, initial, unwrap)
        rate = source.require_rate()
        headings = result_headings(source, [(_PREFIXES.get(power, "filtered"), power)])
        if out is None:
            source.read_through()
            notes = source.notes()
        else:
            written = write_results(source.table, results, headings, out, force)
            notes = [*source.notes(), *written]
        source.warn_of_doubts()
        if not design.stable:
            notes.append("The design has a pole on the unit circle, so it rings for ever.")
        return ApplyReport(
            rate.hertz,
            rate.source,
            source.samples,
            tuple(headings),
            design.delay / rate.hertz,
            tuple(notes),
            tuple(source.facts.items()),
        )
