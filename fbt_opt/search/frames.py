"""Rows of designs as a DataFrame, in which whole numbers stay whole beside empty cells."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from fbt_opt.objective.rows import is_empty

if TYPE_CHECKING:
    import pandas as pd

_COUNTS = ("order", "I", "N", "multiplies", "additions", "zeros", "poles", "taps")


def typed_frame(rows: Iterable[Mapping[str, Any]], first: Sequence[str] = ()) -> pd.DataFrame:
    """Return the rows with the columns `first`, and then any others that they have."""
    import pandas as pd

    listed = list(rows)
    names = dict.fromkeys([*first, *(name for row in listed for name in row)])
    columns = {}
    for name in names:
        cells = [None if is_empty(row.get(name)) else row[name] for row in listed]
        columns[name] = pd.Series(cells, dtype=_dtype(name, [x for x in cells if x is not None]))
    return pd.DataFrame(columns)


def _dtype(name: str, filled: list[Any]) -> Any:
    """Return a column's type, or None to leave it to pandas."""
    if not all(isinstance(x, int | float) and not isinstance(x, bool) for x in filled):
        return None
    if name in _COUNTS and all(x % 1 == 0 for x in filled):
        return "Int64"
    return "Int64" if filled and all(isinstance(x, int) for x in filled) else float
