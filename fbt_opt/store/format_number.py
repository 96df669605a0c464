"""The check of a stored file's format number."""

from typing import Any

from fbt_opt.model import checks


def check_format(value: Any, known: int) -> None:
    """Refuse any format but those from 1 to `known`. Only a higher one is a reason to upgrade."""
    wanted = "the number 1" if known == 1 else f"a number from 1 to {known}"
    if isinstance(value, str):
        raise checks.refuse("format", f"be {wanted}, so drop the quotes", value)
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if is_number and value > known:
        raise checks.refuse("format", f"be {wanted} (a higher one needs a newer fbt-opt)", value)
    if not is_number or value not in range(1, known + 1):
        raise checks.refuse("format", f"be {wanted}", value)
