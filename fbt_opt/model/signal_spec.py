"""What is wanted of a live differentiator for one kind of recording."""

from dataclasses import dataclass

from fbt_opt.model import checks
from fbt_opt.model.spec import Spec
from fbt_opt.model.spectrum import Spectrum


@dataclass(frozen=True, kw_only=True)
class SignalSpec(Spec):
    """A first or second derivative, judged by its expected RMS error on a signal with `spectrum`.

    That error counts every frequency. `band` is where the other scores and the limits apply.
    """

    spectrum: Spectrum

    @staticmethod
    def derivative_of(spec: Spec) -> int:
        """Return which derivative a spec asks for, refusing any that cannot be designed live."""
        if spec.power not in (1, 2):
            rule = "be differentiator or second-derivative for a `signal`"
            raise checks.refuse("target", rule, spec.exponent or spec.target)
        return int(spec.power)

    def _check_metric(self) -> None:
        if self.metric not in (None, "rms_error"):
            rule = "be left out for a `signal`, whose metric is its RMS error"
            raise checks.refuse("metric", rule, self.metric)
        checks.unused("for a `signal`, whose error includes any lag", delay=self.delay)
        if self.band_low:
            raise checks.refuse("band", "start at 0 for a `signal`", (self.band_low, self.band))
        if self.spectrum.degree <= self.derivative_of(self):
            raise checks.refuse("spectrum", "be of a signal with that derivative", self.spectrum)
        self._set("metric", "rms_error")
