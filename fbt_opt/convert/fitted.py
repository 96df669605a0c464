"""The `magnitude` and `complex` methods: the solver's best copy at each order."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import minimize_scalar

from fbt_opt.convert.designs import conversion_design
from fbt_opt.designs.design import Design
from fbt_opt.designs.scored_filter import error_of
from fbt_opt.model import checks
from fbt_opt.model.analog import DEFAULT_BAND, Analog
from fbt_opt.model.errors import InputError, NoDesignError, PrecisionError
from fbt_opt.model.filter import Filter, pole_radius, scaled
from fbt_opt.model.notes import Code, Note
from fbt_opt.model.spec import matched_share
from fbt_opt.objective.bound_gap import gap_notes
from fbt_opt.objective.decibels import hides_gain
from fbt_opt.objective.metrics import GOOD_ENOUGH, METRICS
from fbt_opt.objective.precise import error_score, score
from fbt_opt.objective.response import Response
from fbt_opt.progress import tracked
from fbt_opt.quantize.word_length import no_quantized_design, quantized, quantized_tolerance_failure
from fbt_opt.search.diagnosis import cheapest_note, tolerance_failure
from fbt_opt.search.rational import with_bound
from fbt_opt.solve.continuation import Ladder
from fbt_opt.targets import target_of
from fbt_opt.targets.target import Target

MAX_ORDER = 32

# Errors below this are rounding. Among such copies bilinear is kept, for its phase.
_EXACT = 1e-10
# The search gives up after this many orders in a row that gain nothing.
_MOST_IDLE_ORDERS = 3
# An order gains nothing if it leaves this share of the error.
_IDLE_SHARE = 0.98
# Complex errors that earn a warning, and a refusal.
_POOR_FIT, _FAILED_FIT = 0.3, 0.9
# A default band reaches this far past a sharp resonance.
_PAST_RESONANCE = 1.15


def complex_band(
    fs: float, delay: float | str, analog: Analog | None = None
) -> tuple[float, float]:
    """Return the band on which phase can be matched at `delay`, with any sharp resonance in it."""
    nyquist = checks.sample_rate(fs) / 2
    poles = () if analog is None else analog.poles
    sharp = [pole.imag / math.tau for pole in poles if abs(pole.real) < 0.1 * pole.imag]
    edges = [
        min(_PAST_RESONANCE * x, (x + nyquist) / 2) for x in sharp if x < DEFAULT_BAND * nyquist
    ]
    return 0.0, max([matched_share(delay) * nyquist, *edges])


def fitted_design(
    target: Target,
    first_order: int,
    max_order: int,
    tolerance: float | None,
    bits: int | None = None,
    enough: float = 0,
) -> Design:
    """Return the copy with the least error of the target's metric, from `first_order` up.

    With `tolerance`, return the copy of the lowest order that reaches it. Otherwise the order stops
    rising at an error that is `enough`. Bilinear takes part, so the result is never worse.
    A complex fit takes in the target's dead time, and its whole samples are added to the order.
    With `bits`, each order's copy is shortened to that word length.
    """
    is_complex = METRICS[target.metric].minds_phase
    whole, inner = _without_whole_samples(target) if is_complex else (0, target)
    ladder, first = Ladder(inner), max(first_order, inner.least_order)
    enough = tolerance or max(enough, float(METRICS[target.metric].residual(GOOD_ENOUGH)))
    best = floating = None
    for error, filt in _improvements(ladder, range(first, max(first, max_order) + 1)):
        delayed = (
            Filter(filt.zeros, filt.poles + (0,) * whole, filt.gain, filt.fs) if whole else filt
        )
        floating = partial(
            conversion_design, delayed, target, "complex" if is_complex else "magnitude", {}
        )
        if bits is not None and (tolerance is None or error <= tolerance):
            on_grid = quantized(floating(), bits)
            best = min(filter(None, (best, on_grid)), key=error_of, default=None)
            if best is None or error_of(best) > (tolerance or math.inf):
                continue
        if error <= enough:
            break
    if floating is None:
        raise PrecisionError(
            "double precision cannot hold a stable copy of this filter at this `fs`"
        )

    design = with_bound(best or floating(), ladder)
    if tolerance is not None and best is None and error_of(design) > tolerance:
        higher = _improvements(ladder, range(max_order + 1, MAX_ORDER + 1), error)
        serving = next((found.order for reached, found in higher if reached <= tolerance), None)
        raise tolerance_failure(ladder, design, max_order, tolerance, serving)
    if bits is not None and best is None:
        raise no_quantized_design(bits, design)
    if tolerance is not None and error_of(design) > tolerance:
        raise quantized_tolerance_failure(design, max_order, tolerance)
    notes = _poor_fit_notes(design) if is_complex else []
    if tolerance is not None:
        notes.append(cheapest_note(ladder, design.order - whole, tolerance))
    return replace(design, notes=(*design.notes, *notes, *gap_notes(design)))


def _poor_fit_notes(design: Design) -> list[Note]:
    """Warn of a poor complex fit, and refuse one that is no better than putting out nothing."""
    error = design.complex_error
    if error > _FAILED_FIT:
        raise NoDesignError(
            f"no filter of order {design.order} was found that follows this phase: the complex "
            f"error is {error:.3g}, and an output of zero has 1. Give `delay` as free, or any "
            "latency as `dead_time`; or raise `max_order`, or narrow `band`",
            design,
        )
    advice = "free the delay, raise the order or narrow the band"
    text = f"The error is {error:.0%} of the signal: {advice}."
    return [Note(Code.POOR_FIT, text)] if error > _POOR_FIT else []


def _without_whole_samples(target: Target) -> tuple[int, Target]:
    """Return the samples of dead time that need no fit, and the target with what is left."""
    spec = target.spec
    # A lead takes its share first, since a fit can make a delay far better than a lead.
    whole = max(math.floor(spec.dead_time * spec.fs + min(target.delay or 0, 0) + 1e-9), 0)
    return whole, target_of(replace(spec, dead_time=max(spec.dead_time - whole / spec.fs, 0)))


def _improvements(
    ladder: Ladder, orders: range, least: float = math.inf
) -> Iterator[tuple[float, Filter]]:
    """Yield the error and the filter of each order that beats `least` and all orders below it."""
    target, idle = ladder.target, 0
    analog_order = max(len(target.zeros), len(target.poles), 1)
    bilinear_order = analog_order + math.ceil(target.spec.dead_time * target.spec.fs - 1e-9)
    for order in tracked(orders, "Solving each order"):
        bilinear = _bilinear_copies(target) if order == bilinear_order else []
        candidates = [
            filt for filt in bilinear if filt.order <= order and _may_stand_in(filt, target)
        ]
        with suppress(InputError):
            if (found := ladder.solve(order, bilinear)) is not None and _is_safe(found, target):
                candidates.append(scaled(found, 1, target.fs))
        scored = [(error_score(filt, target), filt) for filt in candidates]
        error, filt = min(scored, key=lambda x: max(x[0], _EXACT), default=(math.inf, None))
        idle = idle + 1 if order > analog_order and error > _IDLE_SHARE * least else 0
        if filt is not None and error < least:
            least = error
            yield error, filt
        if idle == _MOST_IDLE_ORDERS:
            return


def _bilinear_copies(target: Target) -> list[Filter]:
    """Return plain bilinear and, where phase counts, that with the best prewarp."""
    try:
        plain = target.baseline()
        if plain is None or len(target.zeros) > len(target.poles):
            return []
        if not METRICS[target.metric].minds_phase:
            return [plain]

        def error(prewarp: float) -> float:
            return min(error_score(target.baseline(prewarp) or plain, target), 1e9)

        top = min(1.2 * target.high, 0.99 * math.pi)
        best = minimize_scalar(error, bounds=(0, top), options={"xatol": 1e-5 * top})
        # The dip in the error where a root on the circle falls in place is too narrow to search.
        on_circle = np.concatenate([target.fixed_zeros, target.fixed_poles])
        prewarps = [best.x, *on_circle[on_circle > 0][:2]]
        return [plain, *(target.baseline(prewarp) or plain for prewarp in prewarps)]
    except InputError:
        return []


def _may_stand_in(bilinear: Filter, target: Target) -> bool:
    """Return whether a bilinear copy meets the conditions that a fit must meet."""
    if not METRICS[target.metric].minds_phase:
        return True
    is_exact = abs(score(bilinear, target, ["dc_error_db"])["dc_error_db"]) < 1e-9
    return (is_exact or not target.fixes_dc_gain) and _is_safe(bilinear, target)


def _is_safe(filt: Filter, target: Target) -> bool:
    """Return whether the filter is stable once rounded, and hides no large gain above the band."""
    radius = pole_radius(filt, target.spec.integrators)
    if radius > 1 or (radius == 1 and not len(target.resonances)):
        return False
    return not hides_gain(Response.of(filt), target)
