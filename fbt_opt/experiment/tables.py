"""The tables of an experiment, and how exactly each should repeat on another machine."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from fbt_opt.designs.design import Design
from fbt_opt.designs.scored_filter import family_params, metric_of
from fbt_opt.designs.size import Size
from fbt_opt.experiment.compute import StepResult
from fbt_opt.experiment.facts import facts_of, printed_rows
from fbt_opt.experiment.file import Step
from fbt_opt.families import FAMILIES
from fbt_opt.model.accuracy import Accuracy
from fbt_opt.model.errors import InputError
from fbt_opt.model.limits import PARETO_COSTS
from fbt_opt.model.quantities import TEXT_COLUMNS, TRANSFORM_PARAMS
from fbt_opt.model.scores import BATCHED, PRECISE
from fbt_opt.report.page import ReportTable
from fbt_opt.report.search_figures import by_family
from fbt_opt.search.frames import typed_frame
from fbt_opt.search.result import optimum_cells
from fbt_opt.sweeps.grid import described_metric, described_specs, is_by_multiplies, is_of_optima
from fbt_opt.sweeps.specs import AXIS_COLUMNS
from fbt_opt.sweeps.summary import best_rows
from fbt_opt.sweeps.table import GRID_ATTRIBUTE
from fbt_opt.targets import target_of

LARGEST_CSV = 2000


@dataclass(frozen=True)
class Tolerance:
    """Two numbers agree if they differ by at most `relative` of their size, plus `absolute`.

    A multiplier may differ `multiplier_slack` times as much. With `may_improve`, a table from
    another version may differ freely, if its designs score as stored and the new ones are no worse.
    """

    relative: float
    absolute: float
    multiplier_slack: float = 1
    may_improve: bool = False
    #: The columns to compare, if not all.
    columns: tuple[str, ...] | None = None

    def relative_for(self, column: str) -> float:
        """Return the relative tolerance of a column."""
        return self.relative * (self.multiplier_slack if column == "multiplier" else 1)


DIRECT = Tolerance(1e-7, 1e-10)
# Near its best, a multiplier barely moves E.
SWEPT = Tolerance(1e-3, 1e-10, multiplier_slack=50)
SEARCHED = Tolerance(1e-2, 1e-9, may_improve=True)
# For a rational sweep, which stores no design files whose scores could be checked instead.
SOLVED = Tolerance(SEARCHED.relative, SEARCHED.absolute)

# A table and its tolerance. The last bits of each trial steer a study, so its history has none.
Stored = tuple[ReportTable, Tolerance | None]


def members_of(step: Step, outcomes: Mapping[str, StepResult]) -> list[StepResult]:
    """Return the outcomes that a step's section is about."""
    return [outcomes[name] for name in step.options.get("of", [step.name])]


def series_of(members: Sequence[StepResult]) -> dict[str, list[Design]]:
    """Return the members' designs by label; a search or a sweep has one series for each family."""
    series: dict[str, list[Design]] = {}
    several = sum(member.step.command in ("optimize", "sweep") for member in members) > 1
    for member in members:
        families = by_family(member.designs)
        for family, designs in families.items():
            label = member.step.label
            if len(families) > 1:
                label = f"{label}: {family}" if several else family
            if label in series:
                raise InputError(
                    f"the designs of a comparison need different labels; {label!r} stands twice"
                )
            series[label] = designs
    return series


def shared_metric(series: Mapping[str, Sequence[Design]]) -> str | None:
    """Return the score to compare by, if any: the complex error if one design is such a fit."""
    firsts = [designs[0] for designs in series.values()]
    metrics = set(map(metric_of, firsts))
    if "complex_error" in metrics and all("complex_error" in d.scores for d in firsts):
        return "complex_error"
    return metrics.pop() if len(metrics) == 1 else None


def tables_of(step: Step, outcomes: Mapping[str, StepResult]) -> Iterator[Stored]:
    """Yield the tables of a step's section."""
    members = members_of(step, outcomes)
    tolerance = SEARCHED if any(member.searched for member in members) else DIRECT
    series = series_of(members)
    if step.command == "sweep":
        yield from _sweep_tables(members[0])
    elif step.command == "optimize":
        yield from _search_tables(members[0])
    elif series:
        searched = [x for member in members if member.search for x in member.designs]
        for table in _score_tables(step, series):
            is_by_order = "least error" in table.frame
            yield table, tolerance if is_by_order else _for_designs(tolerance, searched)

    printed = [
        (member.step.label, *row)
        for member in members
        if member.best and (member.step is step or member.step.title is None)
        for row in printed_rows(member.best, member.step.printed)
    ]
    if printed:
        frame = pd.DataFrame(printed, columns=["design", "quantity", "printed", "computed"])
        yield _table(step, "printed", "Printed and computed", frame), tolerance


def _sweep_tables(result: StepResult) -> Iterator[Stored]:
    step, swept = result.step, result.table
    assert swept is not None
    grid = swept.attrs[GRID_ATTRIBUTE]
    tolerance = SOLVED if is_of_optima(grid) else SWEPT
    if is_by_multiplies(grid):
        # Two structures may all but tie, and differ in every score but the error.
        axes = (AXIS_COLUMNS[name] for name in grid["axes"])
        tolerance = replace(SOLVED, columns=("family", *axes, described_metric(grid)))
    if is_of_optima(grid) and result.designs:
        best = _scores(result.designs, None)
        yield _table(step, "best", "The best design of each order", best), tolerance
    elif not is_of_optima(grid) and described_specs(grid) == 1:
        best = best_rows(swept, described_metric(grid))
        best = best.drop(columns=["stable", *TEXT_COLUMNS], errors="ignore")
        kind = "design within the limits" if "meets_limits" in best else "stable design"
        caption = f"The best {kind} of each order on this grid"
        yield _table(step, "best", caption, best, accuracy=BATCHED), tolerance
    yield _table(step, "sweep", "Every design", swept, shown=False), tolerance


def _search_tables(result: StepResult) -> Iterator[Stored]:
    step, search = result.step, result.search
    assert search is not None
    size = Size.for_spec(search.best.spec)
    caption = f"The best design of each {size.noun} and family"
    tolerance, best = _for_designs(SEARCHED, search.designs), _scores(search.designs, None)
    if search.optima:
        beside = pd.DataFrame(optimum_cells(design, search.optima) for design in search.designs)
        for name in reversed(beside.columns):
            best.insert(best.columns.get_loc("family") + 2, name, beside[name])
    yield _table(step, "by_order", caption, best), tolerance

    cost = PARETO_COSTS[step.options["pareto"]]
    columns = [str(size), "order", "family", *_parameters(search.front), "multiplier"]
    columns.append(metric_of(search.best))
    columns += ["noise_gain", "phase_error", *filter(None, [cost])]
    if "adders" in search.best.params:
        columns += ["fraction_bits", "adders"]
    front = _scores(search.front, list(dict.fromkeys(columns)))
    yield _table(step, "pareto", "The Pareto front", front, shown=cost is not None), tolerance
    yield _table(step, "trials", "Every trial", search.trials, shown=False), None


def _for_designs(tolerance: Tolerance, searched: Sequence[Design]) -> Tolerance:
    """Return the tolerance of a table with these designs from searches.

    A user's family may have a parameter that barely moves the error, so only that must repeat.
    """
    if all(design.family in FAMILIES for design in searched):
        return tolerance
    return replace(tolerance, columns=("design", "order", "family", *map(metric_of, searched)))


def _parameters(designs: Sequence[Design]) -> list[str]:
    """Return the columns of the designs' parameters. Without a user's family, they are I, d, N."""
    is_built_in = all(design.family in FAMILIES for design in designs)
    names = [name for design in designs for name in family_params(design)]
    return list(TRANSFORM_PARAMS if is_built_in else dict.fromkeys(names))


def _score_tables(step: Step, series: Mapping[str, Sequence[Design]]) -> Iterator[ReportTable]:
    by_order = step.options.get("by_order", False)
    if by_order:
        metric = shared_metric(series) or metric_of(next(iter(series.values()))[0])
        accuracy = dict.fromkeys(series, PRECISE[metric]) if metric in PRECISE else {}
        caption = f"{metric} at each order"
        yield _table(step, "by_order", caption, _by_order(series), accuracy=accuracy)
    every = [design for designs in series.values() for design in designs]
    scores = _scores(every, step.options.get("columns"))
    scores.insert(0, "design", [label for label, designs in series.items() for _ in designs])
    yield _table(step, "scores", "Scores", scores, shown=not by_order)


def _table(
    step: Step,
    part: str,
    caption: str,
    frame: pd.DataFrame,
    shown: bool = True,
    accuracy: Mapping[str, Accuracy] = PRECISE,
) -> ReportTable:
    kind = "csv" if len(frame) <= LARGEST_CSV else "parquet"
    return ReportTable(caption, f"tables/{step.name}.{part}.{kind}", frame, shown, accuracy)


def _scores(designs: Sequence[Design], columns: Sequence[str] | None) -> pd.DataFrame:
    frame = pd.DataFrame(map(facts_of, designs))
    params = typed_frame(map(family_params, designs), TRANSFORM_PARAMS)
    frame[params.columns] = params
    if columns is None:
        usual = target_of(designs[0].spec).report_columns
        place = usual.index("multiplier") if "multiplier" in usual else len(usual)
        usual = (*usual[:place], *(x for x in params if x not in usual), *usual[place:])
        # Only where it was asked for, so that the tables of earlier experiments keep their columns.
        if any("delay" in design.params for design in designs):
            usual = ("complex_error", "matched_delay", *usual)
        if any({"zeros", "taps"} & design.params.keys() for design in designs):
            usual = ("multiplies", "additions", *usual)
        columns = [
            "order",
            "family",
            *(name for name in usual if frame[name].notna().any()),
            "stable",
        ]
    return frame.reindex(columns=columns)


def _by_order(series: Mapping[str, Sequence[Design]]) -> pd.DataFrame:
    metric = shared_metric(series)
    errors = pd.DataFrame(
        {
            label: {d.order: d.scores[metric or metric_of(d)] for d in designs}
            for label, designs in series.items()
        }
    ).sort_index()
    # Errors that agree to a part in a thousand are a tie, whatever their last digits say.
    winning = errors.le(1.001 * errors.min(axis=1), axis=0)
    best = [", ".join(errors.columns[row]) for row in winning.to_numpy()]
    return (
        errors.assign(**{"least error": best})
        .rename_axis("order")
        .reset_index(allow_duplicates=True)
    )
