"""Writing a results folder: tables, designs, figures, reports and the manifest."""

import dataclasses
import hashlib
import json
import math
import platform
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from fbt_opt.experiment.code import without_folders
from fbt_opt.experiment.compute import StepResult
from fbt_opt.experiment.facts import paragraphs
from fbt_opt.experiment.file import Experiment, within
from fbt_opt.experiment.pages import page_sentences, write_pages
from fbt_opt.experiment.sections import figures_of, notes_of, sentences_of
from fbt_opt.experiment.tables import Stored, tables_of
from fbt_opt.model.version import __version__
from fbt_opt.report.figure_file import save_figure
from fbt_opt.report.page import Picture, Section, render_pages
from fbt_opt.store.cells import csv_text
from fbt_opt.store.files import atomic_path, write_text

FORMAT = 1
MANIFEST = "manifest.json"

_PACKAGES = ("numpy", "scipy", "optuna", "pandas", "pyarrow", "joblib", "matplotlib")


def all_tables(
    experiment: Experiment, outcomes: Mapping[str, StepResult]
) -> dict[str, list[Stored]]:
    """Return the tables of each step that has a section."""
    tables = {}
    for step in experiment.steps:
        if step.title is not None:
            with within(f"step {step.name!r}"):
                tables[step.name] = list(tables_of(step, outcomes))
    return tables


def write_results(experiment: Experiment, outcomes: Mapping[str, StepResult], folder: Path) -> None:
    """Fill an empty folder."""
    best = {name: outcome.best for name, outcome in outcomes.items() if outcome.best}
    for name, design in best.items():
        design.save(folder / "designs" / f"{name}.json")
    tables, sections = all_tables(experiment, outcomes), []
    for step in experiment.steps:
        if step.title is None:
            continue
        with within(f"step {step.name!r}"):
            text = [*paragraphs(step.text, best), *sentences_of(step, outcomes)]
            text += page_sentences(step)
            section = Section(step.title, text, [table for table, _ in tables[step.name]])
            section.notes = notes_of(step, outcomes)
            for table in section.tables:
                write_table(table.frame, folder / table.file)
            for stem, caption, figure in figures_of(step, outcomes):
                for kind in filter(None, ("png", experiment.vector)):
                    save_figure(figure, folder / "figures" / f"{stem}.{kind}", force=False)
                section.pictures.append(Picture(caption, f"figures/{stem}.png"))
        sections.append(section)
    intro = paragraphs(experiment.text, best)
    for name, page in render_pages(experiment.title, intro, sections, folder).items():
        write_text(folder / name, page, force=False)
    _write_manifest(experiment, outcomes, folder)


def _write_manifest(
    experiment: Experiment, outcomes: Mapping[str, StepResult], folder: Path
) -> None:
    """List the files that are in the folder, then add the explorer's pages and list those."""
    files = sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()
    )
    manifest = {
        "format": FORMAT,
        "experiment": resolved(experiment),
        "seeds": {
            s.name: s.options["seed"] for s in experiment.steps if s.options.get("seed") is not None
        },
        "versions": {"fbt-opt": __version__, "python": platform.python_version()}
        | {name: version(name) for name in _PACKAGES},
        "sha256": {file: digest(folder / file) for file in files},
    }
    if pages := write_pages(outcomes, folder):
        # Listed apart, since `check` must pass without them.
        manifest["unchecked"] = {file: digest(folder / file) for file in pages}
    write_text(
        folder / MANIFEST, json.dumps(manifest, indent=1, allow_nan=False) + "\n", force=False
    )


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Write CSV or Parquet, as the name says."""
    with atomic_path(path, force=False) as scratch:
        if path.suffix == ".parquet":
            # pandas hands PyArrow the name even of an open file, and PyArrow reads it as a URI.
            scratch.write_bytes(frame.to_parquet(index=False, compression="zstd"))
        else:
            scratch.write_bytes(csv_text(frame).encode())


def resolved(experiment: Experiment) -> dict[str, Any]:
    """Return the experiment as JSON, with every default and no path of this machine."""
    fields = {name: getattr(experiment, name) for name in ("title", "text", "vector")}
    fields["steps"] = list(map(dataclasses.asdict, experiment.steps))
    for step in fields["steps"]:
        if not step["explorer"]:
            del step["explorer"]
        for key in step["options"].keys() & {"design", "response", "family"}:
            step["options"][key] = without_folders(step["options"][key])
    return dict(_plain(fields))


def digest(path: Path) -> str:
    """Return the file's SHA-256."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
