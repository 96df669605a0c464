"""The sentences and figures of a step's section."""

from collections.abc import Iterator, Mapping

from matplotlib.figure import Figure

from fbt_opt.designs.design import Design
from fbt_opt.designs.scored_filter import metric_of
from fbt_opt.designs.text import band_text, headline
from fbt_opt.experiment.compute import StepResult
from fbt_opt.experiment.file import RESPONSE_FIGURES, Step
from fbt_opt.experiment.tables import members_of, series_of, shared_metric
from fbt_opt.model.errors import InputError
from fbt_opt.model.limits import PARETO_COSTS
from fbt_opt.model.scores import equation
from fbt_opt.report.design_figure import PHASE_PANELS, response_figure
from fbt_opt.report.search_figures import history_figure, order_figure, pareto_figure
from fbt_opt.report.sweep_plots import sweep_figures
from fbt_opt.sweeps.table import GRID_ATTRIBUTE
from fbt_opt.targets import target_of
from fbt_opt.targets.target import Target

_CAPTIONS = {
    "magnitude": "magnitude",
    "error": "magnitude error",
    "phase": "phase",
    "complex-error": "complex error",
    "phase-error": "phase error",
    "poles": "poles and zeros",
    "order": "error against order",
    "pareto": "Pareto front",
    "history": "the study's history",
}


def sentences_of(step: Step, outcomes: Mapping[str, StepResult]) -> Iterator[str]:
    """Yield what the numbers of a section say."""
    members = members_of(step, outcomes)
    designs = [design for member in members for design in member.designs]
    if (table := members[0].table) is not None and step.command == "sweep":
        if "meets_limits" in table:
            met = int(table["meets_limits"].sum())
            yield f"{met:,} of the {len(table):,} rows have a stable design within the limits."
        else:
            yield f"{int(table['stable'].sum()):,} of the {len(table):,} designs are stable."
    if step.command in ("optimize", "sweep") and (best := members[0].best):
        metric = metric_of(best)
        yield f"The best is the {headline(best)}, with {equation(metric, best.scores[metric])}."
    elif designs:
        bands = dict.fromkeys(band_text(target_of(design.spec)) for design in designs)
        warning = ""
        if len(bands) > 1:
            warning = " The bands differ, so the scores do not compare directly."
        elif len({target_of(design.spec).delay for design in designs}) > 1:
            warning = " The delays differ, so the complex errors do not compare directly."
        yield f"Scored over {'; '.join(bands)}.{warning}"


def notes_of(step: Step, outcomes: Mapping[str, StepResult]) -> list[str]:
    """Return each note that the designs of a section carry, once."""
    noted: dict[str, list[str]] = {}
    for member in members_of(step, outcomes):
        for design in member.designs:
            who = (
                member.step.label
                if len(member.designs) == 1
                else f"{design.family} of order {design.order}"
            )
            for note in design.notes:
                noted.setdefault(note, []).append(who)
    return [f"{note} ({'; '.join(who)})" for note, who in noted.items()]


def figures_of(step: Step, outcomes: Mapping[str, StepResult]) -> Iterator[tuple[str, str, Figure]]:
    """Yield the file stem, the caption and the figure of each that the step asks for."""
    members = members_of(step, outcomes)
    search, table = members[0].search, members[0].table
    for kind in step.figures:
        if table is not None and step.command == "sweep":
            drawn = sweep_figures(table, table.attrs[GRID_ATTRIBUTE], kind, str(step.title))
            yield from ((f"{step.name}.{name}", text, figure) for name, text, figure in drawn)
            continue
        stem, caption = f"{step.name}.{kind}", f"{step.title}: {_CAPTIONS[kind]}"
        if kind in RESPONSE_FIGURES:
            shown = {member.step.label: member.best for member in members if member.best}
            filters = {label: design.filter for label, design in shown.items()}
            target = _shared_target(kind, list(shown.values()))
            yield stem, caption, response_figure(filters, target, [kind], caption)
        elif kind == "order":
            series = series_of(members)
            if (metric := shared_metric(series)) is None:
                raise InputError("the figure 'order' needs designs, all with the same metric")
            yield stem, caption, order_figure(series, caption, metric=metric)
        elif search is not None and kind == "pareto":
            yield (
                stem,
                caption,
                pareto_figure(search, PARETO_COSTS[step.options["pareto"]], caption),
            )
        elif search is not None:
            yield stem, caption, history_figure(search.trials, metric_of(search.best), caption)


def _shared_target(kind: str, designs: list[Design]) -> Target:
    """Return the first design's target, if all can be drawn against it."""
    targets = {target_of(design.spec).ideal for design in designs}
    if len(targets) != 1:
        raise InputError(
            f"the figure {kind!r} needs designs with one target and rate; leave it out of figures"
        )
    target = target_of(designs[0].spec)
    if kind in PHASE_PANELS:
        if "phase_error" not in target.scores:
            raise InputError(f"the figure {kind!r} needs a target that has a phase")
        if len({target_of(design.spec).delay for design in designs}) != 1:
            raise InputError(f"the figure {kind!r} needs designs with one delay; put it in common")
    return target
