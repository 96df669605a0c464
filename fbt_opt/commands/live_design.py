"""The recording behind `optimize(signal=...)`: its model, and a trial of the winner on it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fbt_opt.commands.signal_input import one_signal
from fbt_opt.designs.design import Design, noted
from fbt_opt.model import checks
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import FbtWarning, InputError
from fbt_opt.model.notes import Code, Note
from fbt_opt.model.signal_spec import SignalSpec
from fbt_opt.model.spec import NARROWEST_BAND, Spec
from fbt_opt.signals.estimate.derivative import LEAST_SAMPLES, smoothed
from fbt_opt.signals.estimate.findings import findings
from fbt_opt.signals.estimate.live import fit_live, spectrum_of
from fbt_opt.signals.filter.stream import Stream

# The live and the off-line derivative should differ by less than the expected error.
_SURPRISE = 1.5


@dataclass(frozen=True)
class FittedSignal:
    """A recording's specification and notes, and its longest segment with its derivative."""

    spec: SignalSpec
    notes: list[Note]
    values: Floats
    derivative: Floats
    has_outliers: bool

    @classmethod
    def fitted(cls, options: Mapping[str, Any], fields: Mapping[str, Any]) -> "FittedSignal":
        """Read and fit the `signal` among the keywords of `optimize`, for a Spec of `fields`."""
        if checks.flag("free_slope", options["free_slope"]):
            checks.unused("with `free_slope`", unit_slope=options["unit_slope"])
        n = SignalSpec.derivative_of(
            Spec(
                target=fields.get("target", "differentiator"),
                exponent=fields.get("exponent"),
                band_low=0.5,
            )
        )
        segments, fs, remarks = one_signal(**options)
        notes = [Note(Code.RECORDING, text) for text in remarks]
        fs = options["fs"] or fs
        lengths = [len(segment) for segment in segments]
        if (length := max(lengths, default=0)) < LEAST_SAMPLES:
            raise checks.refuse("signal", f"have at least {LEAST_SAMPLES} samples in a row", length)
        longest = lengths.index(length)

        band = None if options["band"] is None else Spec(band=options["band"], fs=fs).edge
        fit = fit_live(segments, n, band)
        if (spectrum := spectrum_of(fit, band)) is None:
            raise InputError(
                "`signal` is a constant, a ramp or a parabola with no noise, so it has no spectrum "
                "to design for. Leave it out, and give `unit_slope`"
            )
        results = smoothed(fit, n, band)
        for finding in findings(fit, results, n, band, fs):
            text = FbtWarning(finding.text).spelled({"band": "--band"})
            notes.append(_doubt(text) if finding.is_serious else Note(Code.RECORDING, text))

        nyquist = (fs or 2) / 2
        share = np.clip(spectrum.bandwidth() / math.pi, 2 * NARROWEST_BAND, 1)
        kept = min(
            float(f"{share * nyquist:.3g}"), nyquist, 0.9 * (options["stopband"] or math.inf)
        )
        settled = {
            "fs": fs,
            "band": options["band"] or kept,
            "unit_slope": not options["free_slope"],
        }
        spec = SignalSpec(**{**fields, **settled}, spectrum=spectrum)
        return cls(
            spec,
            notes,
            segments[longest],
            results[longest].derivative * spec.unit_gain,
            fit.outliers > 0,
        )

    def with_notes(self, design: Design) -> Design:
        """Return `design` with what the fit found, and a warning if it fails on the recording."""
        settled = slice(min(int(3 * design.settling), len(self.values) // 2), None)
        residual = (Stream(design).process(self.values) - self.derivative)[settled]
        seen = math.sqrt(np.mean(residual**2))
        trial = (
            f"On the recording itself, this filter is {seen:.3g} RMS from the off-line derivative."
        )
        if seen > _SURPRISE * design.rms_error:
            cause = " A live filter cannot take out outliers." if self.has_outliers else ""
            return noted(design, [*self.notes, _doubt(trial + cause)])
        return noted(design, [*self.notes, Note(Code.RECORDING, trial)])


def _doubt(reason: str) -> Note:
    return Note(Code.DOUBTFUL_MODEL, f"The expected error is in doubt. {reason}")
