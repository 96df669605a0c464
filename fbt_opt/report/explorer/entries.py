"""What the page holds: one entry for each design, and what must be said of the whole."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

from fbt_opt.designs.design import Design
from fbt_opt.designs.scored_filter import row_of
from fbt_opt.model.quantities import TEXT_COLUMNS
from fbt_opt.model.spec import Spec
from fbt_opt.report.explorer.command import command_for


@dataclass(frozen=True)
class Entry:
    """A design with its cells, which the page plots, and the command that makes it."""

    name: str
    design: Design
    cells: dict[str, Any]
    command: str

    @property
    def spec(self) -> Spec:
        """The specification. Sweeps and searches are always for a power of s."""
        return cast(Spec, self.design.spec)


@dataclass(frozen=True)
class Collection:
    """The entries of one page. `first` is the name of the one that it opens with, if any."""

    entries: list[Entry]
    remarks: list[str]
    first: str | None = None


def entry_of(name: str, design: Design, stored: Mapping[str, Any]) -> Entry:
    """Return an entry with the design's own figures, and `stored` for any other column."""
    own = row_of(design)
    others = {
        key: value for key, value in stored.items() if key not in own and key not in TEXT_COLUMNS
    }
    return Entry(name, design, own | others, command_for(design))
