"""Searching for the best differentiator, second derivative or integrator."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from fbt_opt.designs.design import Design
from fbt_opt.families import FAMILIES
from fbt_opt.model import checks
from fbt_opt.model.errors import InputError
from fbt_opt.model.limits import PARETO_COSTS
from fbt_opt.model.notes import warn_of
from fbt_opt.model.spec import Spec, power_fields
from fbt_opt.objective.constraints import worst_violation
from fbt_opt.objective.scoring import paper_design
from fbt_opt.progress import progress_shown
from fbt_opt.quantize.word_length import check_bits
from fbt_opt.report.figure_file import check_figure_path
from fbt_opt.search.answer import choose, outcome
from fbt_opt.search.result import SearchResult
from fbt_opt.search.sampling import check_sampler
from fbt_opt.search.search import MAX_ORDER, Plan, Search
from fbt_opt.search.storage import Storage, open_storage
from fbt_opt.search.study import check_effort, trials_frame
from fbt_opt.solve.continuation import lower_bounds, with_bound
from fbt_opt.store.files import PathLike, check_writable, write_text
from fbt_opt.targets import target_of

SIGNAL_OPTIONS = (
    "signal",
    "free_slope",
    "column",
    "time_column",
    "time_unit",
    "decimal",
    "encoding",
    "header_row",
    "skip_rows",
    "delimiter",
    "sheet",
    "member",
    "wrapped",
    "strict",
)
# The longest word on a front against bits, unless `fraction_bits` says.
_FRONT_BITS = 12
_TABLES = ("by_order", "pareto", "trials")


def optimize(
    *,
    family: str | Sequence[str] | None = None,
    max_order: int = 4,
    band: float | tuple[float, float] | None = None,
    fs: float | None = None,
    target: str = "differentiator",
    power: float | None = None,
    metric: str | None = None,
    delay: float | str | None = None,
    tolerance: float | None = None,
    unit_slope: bool = False,
    max_pole_radius: float | None = None,
    max_noise_gain: float | None = None,
    max_phase_error: float | None = None,
    max_delay: float | None = None,
    stopband: float | None = None,
    attenuation: float | None = None,
    guard: bool = True,
    pareto: str = "order",
    seed: int = 0,
    trials: int = 40,
    sample_multiplier: bool = False,
    objective: Callable[[Design], float] | None = None,
    sampler: Any = None,
    storage: Storage = None,
    out: PathLike | None = None,
    plot: PathLike | None = None,
    pareto_plot: PathLike | None = None,
    progress: bool = True,
    force: bool = False,
    fraction_bits: int | None = None,
    signal: Any = None,
    free_slope: bool = False,
    column: Any = None,
    time_column: str | int | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header_row: int | str | None = None,
    skip_rows: int | None = None,
    delimiter: str | None = None,
    sheet: str | int | None = None,
    member: str | None = None,
    wrapped: bool | None = None,
    strict: bool = False,
) -> SearchResult:
    """Find the stable design with the least error, up to `max_order` and within the limits.

    `family` is "lagrange", "thiran", "rational" or several of them; the default is all that can
    make the target. `power` asks for s to any real power in place of a named `target`. `Spec`
    explains the others from `band` to `guard`. With `tolerance`, the best design is the one of
    lowest order whose error is at most that. `pareto` may be "noise-gain", "phase-error", "delay"
    or "bits", to trade error against that as well as order. With `fraction_bits` B, the sections
    are monic, with coefficients that are multiples of 2^−B and one free gain.

    `trials` counts the Optuna `sampler`'s trials, which follow a warm start; `sample_multiplier`
    has it choose the multiplier too. `objective` replaces the error with your own function of a
    Design, lower being better. `storage` is a path, a URL or an Optuna storage, where the study
    is kept and continued. `out` is a folder for best.json and the tables; `plot` and `pareto_plot`
    are figure files. A long search shows its `progress` on a terminal.

    `signal` is a noisy recording: an array, a pandas object, or a file that is read as by `apply`.
    The metric is then `rms_error`, the error to expect live on such a signal, lag included. All
    above `band` is noise, and a ramp is read exactly unless you give `free_slope`.

    With the metric "peak", each design has a `lower_bound` for its order. Raises NoDesignError if
    nothing meets the limits or the tolerance, and says whether that is proved.

    >>> best = optimize(family="lagrange", max_order=2).best
    >>> best.params["I"], best.params["N"], round(best.params["d"], 4)
    (1, 2, 0.7082)
    """
    options, recording = dict(locals()), None
    if signal is None:
        checks.unused(
            "unless `signal` is given", **{name: options[name] for name in SIGNAL_OPTIONS}
        )
        spec = spec_of(options)
    else:
        from fbt_opt.commands.live_design import FittedSignal

        recording = FittedSignal.fitted(options, _spec_fields(options))
        spec = recording.spec
    plan = make_plan(spec, family, max_order, objective, sample_multiplier)
    cost = check_answer(plan, pareto, tolerance, fraction_bits)
    bits = fraction_bits or (_FRONT_BITS if pareto == "bits" else None)
    seed, trials = check_effort(seed, trials)
    check_sampler(sampler)
    check_figure_path(plot, force=force)
    check_figure_path(pareto_plot, force=force, name="pareto_plot")
    if plot is not None and pareto_plot is not None and Path(plot) == Path(pareto_plot):
        raise checks.refuse("pareto_plot", "differ from `plot`", str(plot))
    files = [] if out is None else ["best.json", *(f"{name}.csv" for name in _TABLES)]
    paths = [check_writable(Path(out or "") / name, force=force) for name in files]

    # The matrices are tiny: more BLAS threads only add waiting, and could change the last bits.
    with threadpool_limits(1), open_storage(storage) as opened, progress_shown(progress):
        search = Search(plan)
        study = search.run(opened, sampler, seed, trials)
        found, front = outcome(search.best_so_far, plan, cost, bits)
        bounds = lower_bounds(plan.target, search.optima)
        best = choose(found, plan, tolerance, search.optima, bounds)
        best = best if recording is None else recording.with_notes(best)
        designs = [with_bound(design, bounds(design.order)) for _, design in found.winners()]
        paper, is_fair = _paper_beside(plan)
        result = SearchResult(
            best=best,
            designs=tuple(designs),
            front=tuple(with_bound(design, bounds(design.order)) for design in front),
            paper=paper,
            trials=trials_frame(study),
            study=study,
            paper_is_comparable=is_fair,
        )

    if paths:
        result.best.save(paths[0], force=force)
        for name, path in zip(_TABLES, paths[1:], strict=True):
            text = getattr(result, name).to_csv(index=False, lineterminator="\n")
            write_text(path, text, force=force)
    if plot is not None:
        from fbt_opt.report.design_figure import save_design_figure

        save_design_figure(result.best, plot, force=force)
    if pareto_plot is not None:
        from fbt_opt.report.figure_file import save_figure
        from fbt_opt.report.search_figures import pareto_figure

        save_figure(pareto_figure(result, cost), pareto_plot, force=force)
    warn_of(result.best.notes)
    return result


def _paper_beside(plan: Plan) -> tuple[Design, bool]:
    """Return Pei and Hsu's design, and whether it could have entered the search."""
    try:
        paper = paper_design(plan.target)
    except InputError:
        # Where the transform cannot make the target, the paper has only its differentiator.
        return paper_design(target_of(Spec(fs=plan.spec.fs))), False
    return paper, plan.objective is None and worst_violation(paper, plan.target) == 0


def spec_of(options: Mapping[str, Any]) -> Spec:
    """Return the Spec in the keywords of `optimize`."""
    return Spec(**_spec_fields(options))


def _spec_fields(options: Mapping[str, Any]) -> dict[str, Any]:
    names = [field.name for field in dataclasses.fields(Spec)]
    fields = {name: options[name] for name in names if name in options}
    return fields | power_fields(options["target"], options["power"])


def make_plan(
    spec: Spec, family: Any, max_order: Any, objective: Any, sample_multiplier: Any
) -> Plan:
    """Check where to search."""
    possible = target_of(spec).families
    named = possible if family is None else checks.choices("family", family, FAMILIES)
    if not set(named) <= set(possible):
        rule = "be rational for a `signal`, a fractional power, or an integrator with a lower edge"
        raise checks.refuse("family", rule, family)
    if objective is not None and not callable(objective):
        raise checks.refuse("objective", "be a function of a Design", objective)
    if checks.flag("sample_multiplier", sample_multiplier):
        checks.unused("when the multiplier is sampled", unit_slope=spec.unit_slope)
    order = checks.whole("max_order", max_order, target_of(spec).least_order, MAX_ORDER)
    return Plan(spec, tuple(f for f in FAMILIES if f in named), order, objective, sample_multiplier)


def check_answer(plan: Plan, pareto: Any, tolerance: Any, bits: Any) -> str | None:
    """Check what is asked of the search, and return the score that the front trades against."""
    cost = PARETO_COSTS[checks.choice("pareto", pareto, PARETO_COSTS)]
    if bits is not None:
        check_bits(bits)
        checks.unused("with `fraction_bits`", objective=plan.objective)
    if (bits is not None or pareto == "bits") and "rational" not in plan.families:
        rule = "include rational: the transform's coefficients follow from d, so they are not short"
        raise checks.refuse("family", rule, plan.families)
    if cost is not None:
        checks.unused(f"for a front against {pareto}", objective=plan.objective)
    if cost == "noise_gain" and plan.spec.integrators:
        raise checks.refuse("pareto", "suit the integrator, whose noise gain is infinite", pareto)
    if cost == "delay" and plan.spec.delay not in (None, "free"):
        raise checks.refuse("delay", "be free for a front against delay", plan.spec.delay)
    if tolerance is not None:
        (checks.positive if plan.objective is None else checks.real)("tolerance", tolerance)
    return cost
