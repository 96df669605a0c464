"""A clock's readings, with what is needed to decide how far to believe them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.advice import Remedy
from fbt_opt.signals.clock.steps import sampled_steps
from fbt_opt.signals.spool import Spool
from fbt_opt.signals.tables.column import Column
from fbt_opt.signals.tables.table import Table

# The signals are consulted in so many rows from the top, and fewer if there are many signals.
_EVIDENCE_ROWS, _EVIDENCE_CELLS = 100_000, 2_000_000


@dataclass(frozen=True)
class Stamps:
    """The `times` of a table's rows, in any unit, and the `signals` that they time.

    `trust_remedy` is how the user can vouch for the stamps. It is None if they have.
    """

    times: Spool
    table: Table
    signals: Sequence[Column]
    trust_remedy: Remedy | None

    @property
    def place(self) -> Callable[[int], str]:
        """A function that names a row by its index."""
        return self.table.place_of

    def rows_are_copies(self) -> bool:
        """Return whether all rows that share a stamp share their values, which otherwise change."""
        done, changes = 0, False
        for block in self.table.blocks():
            is_repeat = np.diff(self.times.read(done, done + len(block))) == 0
            for column in self.signals:
                values = self.table.numbers(block, column)
                differs = (values[1:] != values[:-1]) & np.isfinite(values[1:])
                if differs[is_repeat].any():
                    return False
                changes |= bool(differs.any())
            done += len(block)
        return changes

    @cached_property
    def steps(self) -> Floats:
        """The steps between the stamps, or a fair sample of them."""
        return sampled_steps(self.times)

    @cached_property
    def first_times(self) -> Floats:
        """The stamps of the rows in which the signals are consulted."""
        return self.times.read(0, min(_EVIDENCE_ROWS, _EVIDENCE_CELLS // len(self.signals)))

    @cached_property
    def first_values(self) -> list[Floats]:
        """Each signal in those rows, with NaN where it is missing."""
        parts, count = [], len(self.first_times)
        for block in self.table.blocks():
            parts.append([self.table.numbers(block, c)[:count].real for c in self.signals])
            count -= len(block)
            if count <= 0:
                break
        signals = map(np.concatenate, zip(*parts, strict=True))
        return [np.where(np.isfinite(values), values, np.nan) for values in signals]
