"""Comparing a fresh run with stored results."""

import math
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from fbt_opt.designs.design_file import load
from fbt_opt.designs.scored_filter import error_of
from fbt_opt.designs.size import Size
from fbt_opt.experiment.compute import StepResult
from fbt_opt.experiment.file import Experiment
from fbt_opt.experiment.results import all_tables, digest, resolved, write_table
from fbt_opt.experiment.tables import DIRECT, SEARCHED, Tolerance, members_of
from fbt_opt.model.errors import InputError
from fbt_opt.model.version import __version__
from fbt_opt.objective.precise import error_score
from fbt_opt.targets import target_of

_EXACT = Tolerance(0, 0)
_MOST_CELLS = 5


def differences(
    experiment: Experiment,
    outcomes: Mapping[str, StepResult],
    folder: Path,
    manifest: dict[str, Any],
    remark: Callable[[str], None],
) -> Iterator[str]:
    """Yield each way in which the stored results are not those of `outcomes`.

    A search that has improved since another version stored them is only worth a `remark`.
    """
    yield from _changed_keys("experiment", manifest["experiment"], resolved(experiment))
    edited = set()
    for file, stored_digest in manifest["sha256"].items():
        if not (folder / file).is_file():
            yield f"{file} is missing"
        elif digest(folder / file) != stored_digest:
            edited.add(file)
            yield f"{file} was changed after it was written"

    is_older = manifest.get("versions", {}).get("fbt-opt") != __version__
    steps = {step.name: step for step in experiment.steps}
    with tempfile.TemporaryDirectory() as scratch:
        for name, tables in all_tables(experiment, outcomes).items():
            for table, tolerance in tables:
                if table.file not in manifest["sha256"]:
                    yield f"{table.file} is not among the stored results"
                # An edit, however small, is a difference; the fresh table shows where it is.
                tolerance = _EXACT if table.file in edited else tolerance
                if tolerance is None or not (folder / table.file).is_file():
                    continue
                write_table(table.frame, fresh := Path(scratch) / table.file)
                found = list(_table_differences(folder / table.file, fresh, tolerance))
                if found and is_older and tolerance.may_improve:
                    members = members_of(steps[name], outcomes)
                    if all(_is_no_worse(member, folder) for member in members):
                        remark(
                            f"{table.file} is from another version of fbt-opt. Its designs score "
                            "as stored, and this version finds others that are as good or better."
                        )
                        continue
                yield from (f"{table.file}: {difference}" for difference in found)


def _is_no_worse(outcome: StepResult, folder: Path) -> bool:
    """Return whether a step's stored design has its stored error, and the fresh one is no worse."""
    if outcome.best is None:
        return True
    try:
        stored = load(folder / "designs" / f"{outcome.step.name}.json")
    except InputError:
        return False
    error, rescored = error_of(stored), error_score(stored.filter, target_of(stored.spec))
    if not math.isclose(error, rescored, rel_tol=DIRECT.relative, abs_tol=DIRECT.absolute):
        return False
    if outcome.step.options.get("tolerance") is not None:
        size = Size.ORDER if outcome.step.options.get("max_multiplies") is None else Size.MULTIPLIES
        return size.of(outcome.best) <= size.of(stored)
    return error_of(outcome.best) <= error * (1 + SEARCHED.relative) + SEARCHED.absolute


def _changed_keys(where: str, stored: Any, fresh: Any) -> Iterator[str]:
    """Compare two experiments. A key that only `fresh` has may be a default of a later version."""
    if isinstance(stored, dict) and isinstance(fresh, dict) and not where.endswith(".printed"):
        for key, value in stored.items():
            yield from _changed_keys(f"{where}.{key}", value, fresh.get(key))
    elif where.endswith(".steps") and isinstance(stored, list) and len(stored) == len(fresh):
        for before, now in zip(stored, fresh, strict=True):
            yield from _changed_keys(f"step {now['name']}", before, now)
    elif stored != fresh:
        yield f"{where} is not what it was when the results were stored"


def _read(path: Path) -> pd.DataFrame:
    # Given a name, pandas and PyArrow would expand "~" and take "run:1" for a URI.
    with path.open("rb") as file:
        if path.suffix == ".parquet":
            return pq.ParquetFile(file, pre_buffer=False).read(use_threads=False).to_pandas()
        # Not every version of pandas parses a float to its last bit by default.
        table = pd.read_csv(file, dtype=object, keep_default_na=False, na_values=[""])
    for name in table.columns:
        with suppress(ValueError):
            table[name] = table[name].astype(float)
    return table


def _table_differences(stored_path: Path, fresh_path: Path, tolerance: Tolerance) -> Iterator[str]:
    try:
        stored = _read(stored_path)
    except (ValueError, OSError):
        yield "it cannot be read"
        return
    fresh = _read(fresh_path)
    if len(stored) != len(fresh) or not set(stored.columns) <= set(fresh.columns):
        yield f"it has {len(stored)} rows of {list(stored)}, and now {len(fresh)} of {list(fresh)}"
        return
    for name in stored.columns:
        if tolerance.columns is not None and name not in tolerance.columns:
            continue
        if name in ("sos", "fir_taps") and tolerance is not _EXACT:
            # The last digits of coefficients differ between machines; their scores speak for them.
            continue
        before, now = stored[name], fresh[name]
        if before.dtype.kind in "if" and now.dtype.kind in "if":
            relative = tolerance.relative_for(name)
            same = np.isclose(before, now, relative, tolerance.absolute, equal_nan=True)
        else:
            same = np.array(list(map(str, before))) == np.array(list(map(str, now)))
        rows = np.flatnonzero(~same)
        for row in rows[:_MOST_CELLS]:
            values = f"stored {before.iloc[row]}, computed {now.iloc[row]}"
            yield f"row {row + 1}, column {name}: {values}"
        if len(rows) > _MOST_CELLS:
            yield f"column {name}: {len(rows) - _MOST_CELLS} more rows differ"
