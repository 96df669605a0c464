"""Writing a table as plain UTF-8 text, a block of rows at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from fbt_opt.signals.tables.numbers import holds_any, text_bytes

_FORMULA = r"^\s*[=+\-@]"
# Numbers, durations and the signs for no value start as formulas do, but can run nothing.
_HARMLESS = r"(?i)^(-*|[+-](nan|inf|infinity|[\d.]+(e[+-]?\d+)?|\d+ days [+\d:.]+))$"


@contextmanager
def table_writer(
    path: Path, suffix: str, headings: Sequence[str]
) -> Iterator[Callable[[Sequence[Any]], None]]:
    """Yield a function that writes columns of floats or of text. NaN is an empty cell."""
    delimiter = "\t" if suffix == ".tsv" else ","
    with path.open("wb") as file:

        def write(columns: Sequence[Any]) -> None:
            *first, last = (_texts(column, delimiter) for column in columns)
            ended = pc.binary_join_element_wise(last, "", "\n")
            file.write(text_bytes(pc.binary_join_element_wise(*first, ended, delimiter)))

        write([pa.array([heading]) for heading in headings])
        yield write


def _texts(column: Any, delimiter: str) -> pa.Array:
    cells = column if isinstance(column, pa.Array) else pa.array(column, from_pandas=True)
    if not pa.types.is_string(cells.type):
        # Arrow writes the fewest digits that read back as the same float.
        texts = cells.cast(pa.string())
        if pa.types.is_floating(cells.type) and pc.any(pc.equal(cells, pc.trunc(cells))).as_py():
            # Without ".0", a column of whole results would be read back as integers.
            is_whole = pc.ascii_is_decimal(pc.ascii_ltrim(texts, "-"))
            texts = pc.if_else(is_whole, pc.binary_join_element_wise(texts, ".0", ""), texts)
        return texts.fill_null("")
    if holds_any(cells, "=+-@") and not _are_numbers(cells):
        # After an apostrophe, a spreadsheet shows the text and does not run it.
        harmless = pc.match_substring_regex(cells, _HARMLESS)
        runs = pc.and_not(pc.match_substring_regex(cells, _FORMULA), harmless)
        cells = pc.if_else(runs, pc.binary_join_element_wise("'", cells, ""), cells)
    if holds_any(cells, delimiter + '"\r\n'):
        quoted = pc.binary_join_element_wise('"', pc.replace_substring(cells, '"', '""'), '"', "")
        cells = pc.if_else(pc.match_substring_regex(cells, f'[{delimiter}"\r\n]'), quoted, cells)
    return cells


def _are_numbers(cells: pa.Array) -> bool:
    try:
        # A failing cast is slow, so a few cells are tried first.
        cells[:10].cast(pa.float64())
        cells.cast(pa.float64())
    except pa.ArrowInvalid:
        return False
    return True
