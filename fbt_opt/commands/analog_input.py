"""The ways in which `discretize` is told what to copy."""

from dataclasses import dataclass
from typing import Any

from fbt_opt.convert.residue import without_residue
from fbt_opt.convert.systems import NotedAnalog, from_polynomials, from_roots, from_system
from fbt_opt.model import checks
from fbt_opt.model.errors import InputError


@dataclass(frozen=True)
class AnalogInput:
    """The arguments that say what to copy, of which the user must give exactly one group."""

    system: Any
    num: Any
    den: Any
    zeros: Any
    poles: Any
    gain: Any
    hertz: Any
    prototype: Any
    response: Any

    def __post_init__(self) -> None:
        ways = {
            "system": [self.system],
            "`num` and `den`": [self.num, self.den],
            "`zeros`, `poles` and `gain`": [self.zeros, self.poles, self.gain],
            "`prototype`": [self.prototype],
            "`response`": [self.response],
        }
        given = [way for way, values in ways.items() if any(x is not None for x in values)]
        if len(given) != 1:
            raise InputError(
                f"give the analog filter in one way ({'; '.join(ways)}); "
                f"got {'; '.join(given) or 'none'}"
            )
        if self.zeros is None and self.poles is None:
            checks.unused("unless `zeros` or `poles` are given", hertz=self.hertz)

    def read(self, fs: float) -> NotedAnalog:
        """Return the filter of a system, polynomials or roots, and notes on how it was read."""
        if self.system is not None:
            analog, notes = from_system(self.system)
        elif self.num is not None or self.den is not None:
            analog, notes = from_polynomials(self.num, self.den)
        elif self.gain is None:
            raise checks.refuse("gain", "be given along with `zeros` and `poles`", self.gain)
        else:
            zeros = () if self.zeros is None else self.zeros
            poles = () if self.poles is None else self.poles
            analog, notes = from_roots(zeros, poles, self.gain, hertz=self.hertz)
        analog, residue_notes = without_residue(analog, fs)
        return analog, [*notes, *residue_notes]
