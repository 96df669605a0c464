"""The explorer pages of an experiment, which are too large to keep in a repository."""

import io
from collections.abc import Mapping
from pathlib import Path

from fbt_opt.experiment.compute import StepResult
from fbt_opt.experiment.file import Step, within
from fbt_opt.report.explorer.entries import Collection
from fbt_opt.report.explorer.from_search import search_collection
from fbt_opt.report.explorer.from_sweep import sweep_collection
from fbt_opt.report.explorer.page import render_page
from fbt_opt.store.files import write_text
from fbt_opt.sweeps.table import GRID_ATTRIBUTE

PAGES = "explorer"


def page_sentences(step: Step) -> list[str]:
    """Return what the report says of a step's page, if it has one."""
    if not step.explorer:
        return []
    return [
        f"To explore these designs, open {PAGES}/{step.name}.html. "
        "Git ignores that page; running the experiment makes it."
    ]


def write_pages(outcomes: Mapping[str, StepResult], folder: Path) -> list[str]:
    """Write the page of each step that asks for one, and return the names of the new files."""
    texts = {}
    for name, outcome in outcomes.items():
        if outcome.step.explorer:
            with within(f"step {name!r}"):
                page = render_page(str(outcome.step.title), _collection(outcome))
            texts[f"{PAGES}/{name}.html"] = page
    if texts:
        # This keeps the folder out of whichever repository holds the results.
        texts[f"{PAGES}/.gitignore"] = "*\n"
    for file, text in texts.items():
        write_text(folder / file, text, force=False)
    return sorted(texts)


def _collection(outcome: StepResult) -> Collection:
    if (search := outcome.search) is not None:
        tables = {"by_order": search.by_order, "pareto": search.pareto, "trials": search.trials}
        return search_collection(search.best, tables)
    table = outcome.table
    assert table is not None
    return sweep_collection(io.BytesIO(table.to_parquet(index=False)), table.attrs[GRID_ATTRIBUTE])
