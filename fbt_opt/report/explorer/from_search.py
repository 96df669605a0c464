"""The designs of a search: its winners, its front, and the trials that can be built again."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fbt_opt.designs.design import Design
from fbt_opt.designs.design_file import load
from fbt_opt.families import FAMILIES, TRANSFORMS
from fbt_opt.model.errors import InputError, PrecisionError
from fbt_opt.model.limits import is_column
from fbt_opt.model.spec import Spec
from fbt_opt.objective.constraints import worst_violation
from fbt_opt.objective.rows import design_of_row, is_empty
from fbt_opt.report.explorer.entries import Collection, entry_of
from fbt_opt.store.cells import original_text
from fbt_opt.targets import target_of

_SOURCES = {"by_order": "best of its order", "pareto": "front", "trials": "trial"}
_MOST_TRIALS = 1500


def read_search(folder: Path) -> Collection:
    """Return the designs in the folder that `optimize` wrote."""
    best = load(folder / "best.json")
    if not isinstance(best.spec, Spec):
        raise InputError(f"{folder / 'best.json'} must come from `optimize`; it is a conversion")
    tables = {name: _read_table(folder / f"{name}.csv") for name in _SOURCES}
    return search_collection(best, tables)


def search_collection(best: Design, tables: Mapping[str, pd.DataFrame]) -> Collection:
    """Return `best` and each other design in the tables by_order, pareto and trials, once."""
    target = target_of(best.spec)
    trials, remarks = _usable_trials(tables["trials"], best)
    found = [("best", "answer", best)]
    for name, table in {**tables, "trials": trials}.items():
        for index, row in zip(table.index, table.to_dict("records"), strict=True):
            label = f"trial {row.get('number')}" if name == "trials" else f"{name} {index + 1}"
            try:
                found.append((label, _SOURCES[name], design_of_row(row, target, _own_params(row))))
            except InputError as error:
                if name == "trials" and isinstance(error, PrecisionError):
                    continue
                error.locate(f"{name}.csv, row {index + 1}")
                raise
    entries = {}
    for label, source, design in found:
        if (key := (design.family, design.sos.tobytes())) not in entries:
            is_within = source != "trial" or worst_violation(design, target) == 0
            entries[key] = entry_of(label, design, {"source": source, "meets_limits": is_within})
    return Collection(list(entries.values()), remarks, first="best")


def _own_params(row: Mapping[str, Any]) -> dict[str, Any] | None:
    """Return the parameters in a row of a user's family: its cells of no column of ours."""
    if row["family"] in FAMILIES or is_empty(row.get("sos")):
        return None
    return {name: x for name, x in row.items() if not is_column(name) and not is_empty(x)}


def _read_table(path: Path) -> pd.DataFrame:
    try:
        with path.open("rb") as file:
            # Not every version of pandas parses a float to its last bit; Python does.
            table = pd.read_csv(file, dtype=object, keep_default_na=False, na_values=[""])
    except OSError as error:
        raise InputError(f"cannot read the search's table {path}: {error.strerror}") from None
    except ValueError:
        raise InputError(f"the search's table {path} is broken: it is not CSV") from None
    if missing := {"family", "I", "d", "N", "multiplier"} - set(table.columns):
        raise InputError(f"the search's table {path} lacks {', '.join(sorted(missing))}")
    cells = {name: list(map(_value_of, table[name])) for name in table if name != "family"}
    return pd.DataFrame({"family": table["family"], **cells}, dtype=object)


def _value_of(cell: Any) -> Any:
    if cell in ("True", "False"):
        return cell == "True"
    try:
        return int(cell) if str(cell).removeprefix("-").isdigit() else float(cell)
    except ValueError:
        return original_text(cell)


def _usable_trials(trials: pd.DataFrame, best: Design) -> tuple[pd.DataFrame, list[str]]:
    if "fraction_bits" in best.params:
        return trials[:0], ["The trials are left out, since they are not quantised."]
    is_transform = trials["family"].isin(list(TRANSFORMS))
    has_sections = trials["sos"].notna() if "sos" in trials else False
    usable = trials[(is_transform & trials["multiplier"].notna()) | has_sections]
    remarks = []
    if len(usable) < len(trials):
        remarks.append(
            f"Left out: {len(trials) - len(usable):,} of {len(trials):,} trials, whose "
            "coefficients the folder does not hold. The best of each order is here."
        )
    if len(usable) > _MOST_TRIALS:
        remarks.append(f"An even sample of {_MOST_TRIALS:,} of {len(usable):,} trials is shown.")
        usable = usable.iloc[np.linspace(0, len(usable) - 1, _MOST_TRIALS).astype(int)]
    return usable, remarks
