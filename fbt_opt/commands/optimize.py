"""Searching for the best differentiator, second derivative or integrator."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from fbt_opt.designs.design import Design
from fbt_opt.families.family import Family
from fbt_opt.model import checks
from fbt_opt.model.defaults import DEFAULT_ORDER, DEFAULT_TRIALS
from fbt_opt.model.notes import warn_of
from fbt_opt.model.spec import Spec
from fbt_opt.model.spec_options import SpecOptions, spec_arguments
from fbt_opt.progress import progress_shown
from fbt_opt.report.figure_file import check_figure_path
from fbt_opt.search.answer import search_result
from fbt_opt.search.request import SearchOptions, checked_request
from fbt_opt.search.result import SearchResult
from fbt_opt.search.sampling import check_sampler
from fbt_opt.search.storage import Storage, open_storage
from fbt_opt.signals.options import SignalOptions
from fbt_opt.store.cells import csv_text
from fbt_opt.store.files import PathLike, check_writable, write_text

_TABLES = ("by_order", "pareto", "trials")


def optimize(
    *,
    family: str | Family | Sequence[str | Family] | None = None,
    max_order: int = DEFAULT_ORDER,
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
    trials: int = DEFAULT_TRIALS,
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
    max_multiplies: int | None = None,
    band_only: bool = False,
    block_dc: bool = False,
    unwrap: float | str | None = None,
) -> SearchResult:
    """Find the stable design with the least error, up to `max_order` and within the limits.

    With `max_multiplies`, designs are ranked by their multiplies per sample in place of their
    order. `max_order` then binds only if you give it, and linear-phase FIR filters join the search.

    `family` is "lagrange", "thiran", "rational", "fir" or several of them; the default is all that
    can make the target, with "fir" only in a search by multiplies. `power` asks for s to any real
    power in place of a named `target`. `Spec` explains the others from `band` to `guard`, and
    `band_only` and `block_dc`. With `tolerance`, the best design is the cheapest one whose error is
    at most that. `pareto` may be "noise-gain", "phase-error", "delay" or "bits", to trade error
    against that as well. With `fraction_bits` B, the sections are monic, with coefficients that are
    multiples of 2^−B and one free gain.

    A `family` may also be a Family of your own, or "FILE.py:NAME", which runs that file. It is
    found by the `trials` alone, whose best are then polished, so give it a few hundred. Unless a
    built-in family is searched too, `max_order` binds only if you give it.

    `trials` counts the Optuna `sampler`'s trials, which follow a warm start; `sample_multiplier`
    has it choose the multiplier too. `objective` replaces the error with your own function of a
    Design, lower being better. `storage` is a path, a URL or an Optuna storage, where the study
    is kept and continued. `out` is a folder for best.json and the tables; `plot` and `pareto_plot`
    are figure files. A long search shows its `progress` on a terminal.

    `signal` is a noisy recording: an array, a pandas object, or a file that is read as by `apply`.
    The metric is then `rms_error`, the error to expect live on such a signal, lag included. All
    above `band` is noise, and a ramp is read exactly unless you give `free_slope`. `unwrap` is
    the period of a signal that wraps.

    With the metric "peak", each design has a `lower_bound`. Raises NoDesignError if
    nothing meets the limits or the tolerance, and says whether that is proved.

    >>> best = optimize(family="lagrange", max_order=2).best
    >>> best.params["I"], best.params["N"], round(best.params["d"], 4)
    (1, 2, 0.7082)
    """
    wanted = SpecOptions(
        target=target,
        power=power,
        band=band,
        fs=fs,
        metric=metric,
        delay=delay,
        unit_slope=unit_slope,
        stopband=stopband,
        guard=guard,
        band_only=band_only,
        block_dc=block_dc,
        limits={
            "max_pole_radius": max_pole_radius,
            "max_noise_gain": max_noise_gain,
            "max_phase_error": max_phase_error,
            "max_delay": max_delay,
            "attenuation": attenuation,
            "max_multiplies": max_multiplies,
        },
    )
    reading = SignalOptions(
        fs=fs,
        column=column,
        time_column=time_column,
        time_unit=time_unit,
        strict=strict,
        decimal=decimal,
        encoding=encoding,
        header_row=header_row,
        skip_rows=skip_rows,
        delimiter=delimiter,
        sheet=sheet,
        member=member,
        wrapped=wrapped,
    )
    options = SearchOptions(
        family=family,
        max_order=max_order,
        tolerance=tolerance,
        pareto=pareto,
        fraction_bits=fraction_bits,
        seed=seed,
        trials=trials,
        sample_multiplier=sample_multiplier,
        objective=objective,
    )
    if signal is None:
        unread = vars(reading) | {"fs": None}
        checks.unused("unless `signal` is given", free_slope=free_slope, unwrap=unwrap, **unread)
        fitted, spec = None, Spec(**spec_arguments(wanted.keywords()))
    else:
        from fbt_opt.commands.live_design import FittedSignal

        fitted = FittedSignal.of(signal, reading, wanted, free_slope, unwrap)
        spec = fitted.spec
    request = checked_request(spec, options)
    check_sampler(sampler, request.plan.is_discrete)
    check_figure_path(plot, force=force)
    check_figure_path(pareto_plot, force=force, name="pareto_plot")
    if plot is not None and pareto_plot is not None and Path(plot) == Path(pareto_plot):
        raise checks.refuse("pareto_plot", "differ from `plot`", str(plot))
    files = [] if out is None else ["best.json", *(f"{name}.csv" for name in _TABLES)]
    paths = [check_writable(Path(out or "") / name, force=force) for name in files]

    # The matrices are tiny: more BLAS threads only add waiting, and could change the last bits.
    with threadpool_limits(1), open_storage(storage) as opened, progress_shown(progress):
        result = search_result(request, opened, sampler)
        if fitted is not None:
            result = replace(result, best=fitted.with_notes(result.best))

    if paths:
        result.best.save(paths[0], force=force)
        for name, path in zip(_TABLES, paths[1:], strict=True):
            write_text(path, csv_text(getattr(result, name)), force=force)
    if plot is not None:
        from fbt_opt.report.design_figure import save_design_figure

        save_design_figure(result.best, plot, force=force)
    if pareto_plot is not None:
        from fbt_opt.report.figure_file import save_figure
        from fbt_opt.report.search_figures import pareto_figure

        save_figure(pareto_figure(result, request.cost), pareto_plot, force=force)
    warn_of(result.best.notes)
    return result
