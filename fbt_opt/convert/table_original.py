"""A measured or tabulated response as the original of a conversion."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fbt_opt.convert.methods import METHODS
from fbt_opt.convert.original import Original, Settings
from fbt_opt.convert.responses import unwrapping_notes
from fbt_opt.designs.design import Design, noted
from fbt_opt.model import checks
from fbt_opt.model.arrays import DB_PER_NEPER
from fbt_opt.model.conversion_spec import DEFAULT_BAND
from fbt_opt.model.errors import InputError
from fbt_opt.model.notes import Code, Note
from fbt_opt.model.spec import check_delay, matched_share
from fbt_opt.model.table import ResponseTable, TableSpec
from fbt_opt.model.words import both_edges
from fbt_opt.objective.decibels import error_db
from fbt_opt.objective.metrics import METRICS
from fbt_opt.objective.response import Response
from fbt_opt.targets import target_of
from fbt_opt.targets.table import curve_of
from fbt_opt.targets.target import Target


@dataclass(frozen=True)
class TableOriginal(Original):
    """`notes` say how the table was read."""

    table: ResponseTable
    settings: Settings
    notes: Sequence[Note] = ()

    def spec(self, metric: str) -> TableSpec:
        given = self.settings.given()
        if "band" not in given:
            given["band"] = self._default_edge(METRICS[metric].minds_phase)
        given["band"] = both_edges(given["band"], self.table.frequency[0])
        return TableSpec(table=self.table, metric=metric, **given)

    def with_notes(self, design: Design) -> Design:
        target = target_of(design.spec)
        notes = [*self.notes, *unwrapping_notes(self.table, target.spec.band)]
        notes.append(Note(Code.INPUT, _reference_text(design, target)))
        if self.table.phase is None:
            text = "The table has no phase, so none is scored. The design has minimum phase."
            notes.append(Note(Code.INPUT, text))
        return noted(design, [], before=notes)

    def refusals(self) -> dict[str, str]:
        unfit = [name for name, method in METHODS.items() if not method.fits_response]
        refused = dict.fromkeys(unfit, "a table has no poles and zeros to map")
        if self.settings.delay or self.settings.dead_time:
            refused["magnitude"] = "a table's magnitude is fitted with no delay or dead time"
        return refused

    def _default_edge(self, minds_phase: bool) -> float:
        delay = check_delay(self.settings.given().get("delay", 0))
        top = (matched_share(delay) if minds_phase else DEFAULT_BAND) * self.settings.fs / 2
        first, last = self.table.frequency[0], self.table.frequency[-1]
        if first >= top:
            raise InputError(
                f"`response` must start below {top:g} Hz, where the default `band` ends at this "
                f"`fs`; it starts at {first:g} Hz"
            )
        return min(top, last)


def check_table_method(name: str, settings: Settings) -> None:
    """Refuse a method that cannot fit a table with these settings."""
    if not METHODS[name].fits_response:
        rule = "be magnitude or complex for a `response`, which has no poles and zeros to map"
        raise checks.refuse("method", rule, name)
    if METHODS[name].ignores_phase:
        checks.unused(f"for the {name} method", delay=settings.delay, dead_time=settings.dead_time)


def _reference_text(design: Design, target: Target) -> str:
    """Return what the errors are measured against, and how far the design is from the rows."""
    table = target.spec.table
    omega = math.tau * np.array(table.frequency) / target.spec.fs
    inside = target.in_band(omega)
    rows = np.maximum(np.array(table.gain_db)[inside] / DB_PER_NEPER, target.floor)
    moved = DB_PER_NEPER * (np.maximum(target.log_magnitude(omega[inside]), target.floor) - rows)
    opening = "The errors and any bound are measured against a smooth curve"
    if np.abs(moved).max(initial=0) < 1e-6 and not curve_of(table).phase_noise:
        return f"{opening} through the table's rows."
    if not inside.any():
        return f"{opening} near the table's rows, of which none is in the band."
    log_magnitude = Response.of(design.filter).log_ratio(0, omega[inside])
    missed = error_db(log_magnitude, target, omega[inside]) + moved
    noise = f"{DB_PER_NEPER * curve_of(table).magnitude_noise:.2g} dB"
    if table.phase is not None:
        noise += f" and {math.degrees(curve_of(table).phase_noise):.2g} degrees"
    return (
        f"{opening}, without the table's noise of about {noise} RMS. From the rows themselves the "
        f"gain differs by {np.sqrt(np.mean(missed**2)):.3g} dB RMS, and {np.abs(missed).max():.3g} "
        "dB at most."
    )
