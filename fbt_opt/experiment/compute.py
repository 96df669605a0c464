"""Running the steps of an experiment. Nothing here writes a file."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fbt_opt.commands.evaluate import NAMES
from fbt_opt.convert.methods import METHODS
from fbt_opt.designs.design import Design
from fbt_opt.designs.scored_filter import error_of
from fbt_opt.experiment.file import Experiment, Step, within
from fbt_opt.experiment.keys import COMMANDS, as_arguments, check_search, step_grid
from fbt_opt.families.family import Family
from fbt_opt.model import checks
from fbt_opt.model.errors import InputError, warn
from fbt_opt.model.notes import serious_notes, without_note_warnings
from fbt_opt.search.result import SearchResult
from fbt_opt.sweeps.grid import described_metric, described_specs
from fbt_opt.sweeps.rows import swept_design
from fbt_opt.sweeps.summary import best_rows
from fbt_opt.sweeps.table import GRID_ATTRIBUTE

MAX_SWEEP_ROWS = 5_000_000


@dataclass(frozen=True)
class StepResult:
    """What a step gave: its `best` design, and for a search or a sweep, the best of each order.

    `searched` says that an optimiser chose the designs, so they repeat less exactly elsewhere.
    """

    step: Step
    best: Design | None
    designs: tuple[Design, ...]
    searched: bool = False
    search: SearchResult | None = None
    table: pd.DataFrame | None = None


def compute(
    experiment: Experiment, jobs: int | None, announce: Callable[[str], None]
) -> dict[str, StepResult]:
    """Return the outcome of every step but the comparisons, by name."""
    steps = [step for step in experiment.steps if step.command in COMMANDS]
    for step in steps:
        with within(f"step {step.name!r}"):
            _check_early(step.command, _arguments(experiment, step))
    outcomes = {}
    # The quick steps go first, so that a wrong value in one shows before any long wait.
    for step in sorted(
        steps, key=lambda s: ("evaluate", "discretize", "sweep", "optimize").index(s.command)
    ):
        if step.command != "evaluate":
            announce(f"Running {step.command} {step.name}")
        with within(f"step {step.name!r}"), without_note_warnings():
            outcomes[step.name] = outcome = _run(experiment, step, jobs)
        # A design that is only scored may be bad on purpose, and the report shows its notes.
        if outcome.best is not None and step.command in ("discretize", "optimize"):
            for note in serious_notes(outcome.best.notes):
                warn(f"step {step.name!r}: {note}")
    return outcomes


def _arguments(experiment: Experiment, step: Step) -> dict[str, Any]:
    return as_arguments(step.command, experiment.families.put_in(step.command, step.options))


def _check_early(command: str, options: dict[str, Any]) -> None:
    if command == "optimize":
        check_search(options)
    elif command == "sweep" and (size := step_grid(options).size) > MAX_SWEEP_ROWS:
        raise InputError(f"a sweep here must have at most {MAX_SWEEP_ROWS:,} designs; got {size:,}")


def _swept(step: Step, table: pd.DataFrame) -> StepResult:
    grid = table.attrs[GRID_ATTRIBUTE]
    if described_specs(grid) > 1:
        # Designs for different specifications do not compete, so none is the best.
        return StepResult(step, None, (), True, table=table)
    rows = best_rows(table, described_metric(grid))
    if "meets_limits" not in rows and grid["multiplier"] is None:
        # Scoring E alone leaves the multiplier rough, so it is solved for again.
        rows["multiplier"] = None
    # A rational row repeats the one before it when one more order gains nothing.
    designs = {x.filter: x for x in (swept_design(row, grid) for row in rows.to_dict("records"))}
    best = min(designs.values(), key=error_of, default=None)
    return StepResult(step, best, tuple(designs.values()), True, table=table)


def _run(experiment: Experiment, step: Step, jobs: int | None) -> StepResult:
    options = _arguments(experiment, step)
    if step.command == "sweep":
        return _swept(step, COMMANDS["sweep"](**options, jobs=jobs))
    if step.command == "optimize":
        search = COMMANDS["optimize"](**options)
        return StepResult(step, search.best, search.designs, True, search=search)
    named = options.get("design")
    if not isinstance(named, Family | None) and named not in NAMES:
        if not isinstance(named, str) or not named.lower().endswith(".json"):
            checks.choice("design", named, (*NAMES, "a .json design file", "FILE.py:NAME"))
        options["design"] = experiment.folder / named
    if isinstance(options.get("response"), str):
        options["response"] = experiment.folder / options["response"]
    design = COMMANDS[step.command](**options)
    method = METHODS.get(options.get("method", ""))
    searched = options.get("seed") is not None or (method is not None and method.fits_response)
    return StepResult(step, design, (design,), searched)
