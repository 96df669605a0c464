"""The `magnitude` and `complex` methods: the solver's best filter at each order."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from fbt_opt.convert.finish import Draft, finished
from fbt_opt.convert.method_options import MethodOptions
from fbt_opt.convert.phase_note import poor_fit_notes
from fbt_opt.convert.prewarp import best_prewarp
from fbt_opt.designs.design import Design, noted
from fbt_opt.designs.scored_filter import error_of
from fbt_opt.families.dead_time import added_order, split_samples
from fbt_opt.model import checks
from fbt_opt.model.conversion_spec import ConversionSpec
from fbt_opt.model.errors import InputError, NoDesignError, PrecisionError
from fbt_opt.model.filter import Filter, pole_radius, scaled
from fbt_opt.model.notes import Code, Note
from fbt_opt.objective.bound_gap import gap_notes
from fbt_opt.objective.decibels import exceeds_gain_mask
from fbt_opt.objective.metrics import METRICS
from fbt_opt.objective.precise import PreciseScores, error_score
from fbt_opt.objective.response import Response
from fbt_opt.quantize.word_length import no_quantized_design, quantized_tolerance_failure
from fbt_opt.search.diagnosis import lowest_order_note, tolerance_failure
from fbt_opt.solve.continuation import lower_bounds, optima, with_bound
from fbt_opt.solve.optimum import Optimum
from fbt_opt.targets import conversion_target, target_of
from fbt_opt.targets.conversion import ConversionTarget
from fbt_opt.targets.target import Target

MAX_ORDER = 32

# Errors below this are rounding. Among such filters bilinear is kept, for its phase.
_EXACT = 1e-10
# The search gives up after this many orders in a row that gain nothing.
_MOST_IDLE_ORDERS = 3
# An order gains nothing if it leaves this share of the error.
_IDLE_SHARE = 0.98
# A fit with a larger complex error is refused.
_FAILED_FIT = 0.9


@dataclass(frozen=True)
class _OrderRange:
    """The orders to try. They stop at an error of `enough`, which is the tolerance if given."""

    first: int
    last: int
    enough: float
    tolerance: float | None
    bits: int | None


@dataclass(frozen=True)
class _OrderResult:
    """One order's optimum and the least `error` so far. `filter` is None unless it set that."""

    optimum: Optimum
    error: float
    filter: Filter | None


def fitted_design(spec: ConversionSpec, options: MethodOptions) -> Design:
    """Return the design with the least error, or that of the lowest order within a tolerance.

    Bilinear takes part, so the result is never worse than that.
    """
    target = conversion_target(spec)
    wanted = _order_range(target, options)
    if spec.dead_time and not spec.minds_phase:
        reason = "with a `dead_time`, whose phase this method would not keep; use complex"
        checks.unused(reason, fraction_bits=wanted.bits)
    dead_samples, fitted = _split_dead_time(spec)
    dead_time_order = added_order(*dead_samples)
    family = "complex" if spec.minds_phase else "magnitude"

    def finish(filt: Filter, bits: int | None) -> Design:
        return finished(Draft(filt, family, dead_samples), spec, bits)

    steps, quantized = _raise_order(fitted, wanted, finish)
    design = quantized or finish(_last_filter(steps), None)
    bounds = lower_bounds(fitted, [step.optimum for step in steps])
    if not spec.dead_time:
        # A bound is for one order, and the dead time adds to that.
        design = with_bound(design, bounds(design.order))

    tolerance, last = wanted.tolerance, wanted.last
    if tolerance is not None and error_of(design) > tolerance:
        if quantized is not None:
            raise quantized_tolerance_failure(design, last, tolerance)
        sufficient = _sufficient_order(fitted, steps[-1], last + 1, tolerance)
        raise tolerance_failure(design, bounds, last, tolerance, sufficient, dead_time_order)
    if wanted.bits is not None and quantized is None:
        raise no_quantized_design(wanted.bits, design)

    notes = []
    if spec.minds_phase:
        _check_follows_phase(design)
        notes += poor_fit_notes(design)
    if tolerance is not None:
        notes.append(lowest_order_note(fitted, bounds, design.order - dead_time_order, tolerance))
    return noted(design, [*notes, *gap_notes(design), *_noise_notes(design, target, wanted)])


def _last_filter(steps: list[_OrderResult]) -> Filter:
    for step in reversed(steps):
        if step.filter is not None:
            return step.filter
    raise PrecisionError(
        "double precision cannot hold a stable design for this filter at this `fs`"
    )


def _sufficient_order(
    target: Target, last: _OrderResult, first: int, tolerance: float
) -> int | None:
    """Return the lowest order from `first` on that reaches the tolerance, going on from `last`."""
    higher = _steps(target, range(first, MAX_ORDER + 1), last)
    return next((x.filter.order for x in higher if x.filter and x.error <= tolerance), None)


def _order_range(target: ConversionTarget, options: MethodOptions) -> _OrderRange:
    (first, last), tolerance = target.usual_orders, options.tolerance
    if tolerance is not None:
        tolerance = checks.positive("tolerance", tolerance)
        first, last = target.least_order, MAX_ORDER
    log_ratio = max(target.close_enough, target.noise)
    if options.max_order is None:
        log_ratio = max(log_ratio, target.default_tolerance)
    else:
        last = checks.whole("max_order", options.max_order, first, MAX_ORDER)
    enough = tolerance or float(METRICS[target.metric].residual(log_ratio))
    return _OrderRange(
        max(first, target.least_order), max(last, 1), enough, tolerance, options.bits
    )


def _split_dead_time(spec: ConversionSpec) -> tuple[tuple[int, float], Target]:
    """Return the samples of dead time that follow the fit, and the target with the rest."""
    if not spec.minds_phase:
        return split_samples(spec.dead_time, spec.fs), target_of(replace(spec, dead_time=0.0))
    # Whole samples need no fit. But a filter makes a delay far better than a lead, so enough of
    # them stay in the fit to cancel any lead that `delay` asks for.
    lead = -min(target_of(spec).delay or 0, 0)
    whole = max(math.floor(spec.dead_time * spec.fs - lead + 1e-9), 0)
    rest = max(spec.dead_time - whole / spec.fs, 0)
    return (whole, 0.0), target_of(replace(spec, dead_time=rest))


def _raise_order(
    target: Target, wanted: _OrderRange, finish: Callable[[Filter, int | None], Design]
) -> tuple[list[_OrderResult], Design | None]:
    """Return the steps up to an error that is enough, and the best quantised design of any."""
    steps, quantized, tolerance = [], [], wanted.tolerance or math.inf
    for step in _steps(target, range(wanted.first, max(wanted.first, wanted.last) + 1)):
        steps.append(step)
        if step.filter is None:
            continue
        if wanted.bits is not None and step.error <= tolerance:
            with suppress(NoDesignError):
                quantized.append(finish(step.filter, wanted.bits))
            if not any(error_of(design) <= tolerance for design in quantized):
                continue
        if step.error <= wanted.enough:
            break
    return steps, min(quantized, key=error_of, default=None)


def _steps(
    target: Target, orders: range, last: _OrderResult | None = None
) -> Iterator[_OrderResult]:
    """Yield a step for each order, going on from any `last`, until more orders gain nothing."""
    analog_order = max(len(target.zeros), len(target.poles), 1)
    bilinear_order = analog_order + math.ceil(target.spec.dead_time * target.spec.fs - 1e-9)
    bilinear = _bilinear_filters(target) if bilinear_order in orders else []
    least, idle = last.error if last else math.inf, 0
    for optimum in optima(target, orders, [last.optimum] if last else [], bilinear):
        rivals = bilinear if optimum.order == bilinear_order else []
        error, filt = _best_filter(optimum, rivals)
        is_idle = optimum.order > analog_order and error > _IDLE_SHARE * least
        idle = idle + 1 if is_idle else 0
        yield _OrderResult(optimum, min(error, least), filt if error < least else None)
        least = min(error, least)
        if idle == _MOST_IDLE_ORDERS:
            return


def _best_filter(optimum: Optimum, bilinear: list[Filter]) -> tuple[float, Filter | None]:
    """Return the best of the solver's filter and the `bilinear` ones, with its error."""
    target = optimum.goal.target
    candidates = [x for x in bilinear if x.order <= optimum.order and _may_stand_in(x, target)]
    with suppress(InputError):
        if optimum.filter is not None and _is_safe(optimum.filter, target):
            candidates.append(scaled(optimum.filter, 1, target.fs))
    scored = [(error_score(filt, target), filt) for filt in candidates]
    return min(scored, key=lambda entry: max(entry[0], _EXACT), default=(math.inf, None))


def _bilinear_filters(target: Target) -> list[Filter]:
    """Return plain bilinear and, where phase counts, that with the best prewarp."""
    try:
        plain = target.baseline()
        if plain is None or len(target.zeros) > len(target.poles):
            return []
        if not target.spec.minds_phase:
            return [plain]
        return [plain, target.baseline(best_prewarp(target)) or plain]
    except InputError:
        return []


def _may_stand_in(bilinear: Filter, target: Target) -> bool:
    """Return whether a bilinear filter meets the conditions that a fit must meet."""
    if not target.spec.minds_phase:
        return True
    is_exact = abs(PreciseScores(bilinear, target)["dc_error_db"]) < 1e-9
    return (is_exact or not target.fixes_dc_gain) and _is_safe(bilinear, target)


def _is_safe(filt: Filter, target: Target) -> bool:
    """Return whether the filter is stable once rounded, and hides no large gain above the band."""
    radius = pole_radius(filt, target.spec.integrators)
    if radius > 1 or (radius == 1 and not len(target.resonances)):
        return False
    return not exceeds_gain_mask(Response.of(filt), target)


def _check_follows_phase(design: Design) -> None:
    """Refuse a complex fit that is no better than putting out nothing."""
    if (error := design.complex_error) > _FAILED_FIT:
        raise NoDesignError(
            f"no filter of order {design.order} was found that follows this phase: the complex "
            f"error is {error:.3g}, and an output of zero has 1. Give `delay` as free, or any "
            "latency as `dead_time`; or raise `max_order`, or narrow `band`",
            design,
        )


def _noise_notes(design: Design, target: ConversionTarget, wanted: _OrderRange) -> list[Note]:
    """Return a note if the noise of a measured response is what stopped the order from rising."""
    is_noisy = target.noise > 0 and target.noise >= target.default_tolerance
    has_stopped = design.order < wanted.last and error_of(design) <= wanted.enough
    if wanted.tolerance is not None or not (is_noisy and has_stopped):
        return []
    text = (
        f"Order {design.order} is within the table's noise, which a higher one would only follow. "
        "A tolerance asks for a closer fit."
    )
    return [Note(Code.METHOD, text)]
