"""Users' text in a CSV file, which a spreadsheet must not run as a formula."""

from typing import Any

_FORMULA_STARTS = tuple("=+-@\t\r")


def spreadsheet_text(cell: Any) -> Any:
    """Return a cell, with a quote in front if it is text that starts as a formula does."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def original_text(cell: str) -> str:
    """Return the inverse of `spreadsheet_text`."""
    return cell[1:] if cell[:1] == "'" and cell[1:].startswith(_FORMULA_STARTS) else cell


def csv_text(frame: Any) -> str:
    """Return a DataFrame as CSV, with its texts made safe."""
    safe = frame.rename(columns=spreadsheet_text)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(spreadsheet_text))
    return str(safe.to_csv(index=False, lineterminator="\n"))
