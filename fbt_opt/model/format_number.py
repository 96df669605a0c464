"""The check of a stored file's format number."""

from typing import Any

from fbt_opt.model import checks


def check_format(value: Any, known: int) -> None:
    """Refuse any format but `known`. Only a higher number is a reason to upgrade."""
    if isinstance(value, str):
        raise checks.refuse("format", f"be the number {known}, so drop the quotes", value)
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if is_number and value > known:
        raise checks.refuse("format", f"be {known} (a higher one needs a newer fbt-opt)", value)
    if not is_number or value != known:
        raise checks.refuse("format", f"be the number {known}", value)
