"""The best quantised design near one in floating point, at each word length."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from fbt_opt.designs.design import Design, noted
from fbt_opt.designs.scored_filter import error_of, error_text_of
from fbt_opt.designs.size import Size
from fbt_opt.model import checks
from fbt_opt.model.errors import InputError, NoDesignError
from fbt_opt.model.filter import Filter
from fbt_opt.model.notes import Code, Note
from fbt_opt.objective.constraints import constraint_violation
from fbt_opt.objective.decibels import exceeds_gain_mask
from fbt_opt.objective.gain import choose_gain
from fbt_opt.objective.precise import PreciseScores
from fbt_opt.objective.response import Response
from fbt_opt.objective.scoring import scored_design
from fbt_opt.progress import tracked
from fbt_opt.quantize.grid_search import GridPoint, GridSearch
from fbt_opt.quantize.merit import MeritFunction
from fbt_opt.quantize.sections import Sections, adders
from fbt_opt.targets import target_of

MOST_BITS = 30

# Designs of these families are optima, and are quantised for the least error against their target.
# Any other is `faithful`: it is quantised to stay near its own floating-point response.
OPTIMISED = ("rational", "magnitude", "complex")
# The groupings of the roots that are tried, times the order; and how many of them go on to evolve.
_GROUPINGS, _EVOLVED = 54, 2
_MOST_TRIES = 8
# A relative error that earns a warning.
_WARNING_ERROR = 0.1
# So near the floating-point error, more bits are not worth a search.
_NEAR_ENOUGH = 1.001
# Past this many times the floating-point error, the wide beam is worth its time.
_FAR_OFF = 2


def check_bits(bits: object) -> int:
    """Return a valid number of fraction bits."""
    return checks.whole("fraction_bits", bits, 1, MOST_BITS)


def quantized(design: Design, bits: int, effort: float = 1.0) -> Design | None:
    """Return the best design found on the grid of 2^−`bits`, within the limits, or None.

    An `effort` below 1 narrows the search and skips the shorter word lengths.
    """
    lengths = range(1, bits + 1) if effort >= 1 else [bits]
    *_, last = by_word_length(design, lengths, effort)
    return last


def no_quantized_design(bits: int, nearest: Design) -> NoDesignError:
    """Return the error for a search that found no quantised design."""
    return NoDesignError(
        f"no stable design within the limits and the guard on gain was found with `fraction_bits` "
        f"{bits}, though there is one in floating point. That is not proved. Raise `fraction_bits`",
        nearest,
    )


def quantized_tolerance_failure(
    best: Design, size: Size, most: int, tolerance: float
) -> NoDesignError:
    """Return the error for quantised designs that all miss the tolerance."""
    return NoDesignError(
        f"no design up to {size.text(most)} with `fraction_bits` {best.params['fraction_bits']} "
        f"was found that reaches the tolerance {tolerance:g}. The nearest has "
        f"{size.text(size.of(best))}, at {error_text_of(best)}. "
        "Raise `fraction_bits` or `tolerance`",
        best,
    )


def too_few_bits_notes(share: float, of: str) -> list[Note]:
    """Return a warning if quantising has caused an error of this `share` `of` something."""
    text = f"The error is {share:.0%} of {of}: these coefficients need more fraction bits."
    return [Note(Code.TOO_FEW_BITS, text)] if share >= _WARNING_ERROR else []


def by_word_length(
    design: Design, lengths: Sequence[int], effort: float = 1.0
) -> Iterator[Design | None]:
    """Yield the best design for each of rising `lengths`.

    Each grid contains the coarser ones, so no result is worse than the last, or than rounding.
    """
    quantizer = _Quantizer(design, effort)
    for bits in tracked(lengths, "Quantising the coefficients"):
        with np.errstate(all="ignore"):
            quantizer.advance(bits)
        best = quantizer.best
        yield None if best is None else replace(best, params={**best.params, "fraction_bits": bits})


class _Quantizer:
    def __init__(self, design: Design, effort: float) -> None:
        self._original, self._target = design, target_of(design.spec)
        self._faithful = design.family not in OPTIMISED
        self._is_thorough = effort >= 1
        # A faithful design is measured against itself.
        self._floating_error = 0.0 if self._faithful else error_of(design)
        self._merit_function = MeritFunction(design, self._target, self._faithful)
        allowed = self._target.limit_on("pole_radius")
        radius = (
            1 - 1e-12 if self._faithful else allowed or max(self._target.radius, design.pole_radius)
        )
        grouped = Sections.of(design.sos)

        def searches(groupings: Iterable[Sections]) -> list[GridSearch]:
            return [
                GridSearch(x, self._merit_function, min(radius, 1 - 1e-12), effort)
                for x in groupings
            ]

        own, *others = searches(grouped.regroupings(np.random.default_rng(0)))
        # These add sections, which a brief search for an export, or a classical method, must not.
        may_add_sections = self._is_thorough and not self._faithful
        self._first_order = searches(grouped.first_order_groupings() if may_add_sections else ())
        count = round(effort * _GROUPINGS / max(design.order, 1))
        with np.errstate(all="ignore"):
            self._searches = [
                own,
                *sorted(others, key=GridSearch.coarseness)[: max(count - 1, 1)],
            ]
        self.best: Design | None = None
        self._error = math.inf

    def advance(self, bits: int) -> None:
        """Update `best` on the grid of 2^−bits. A slower search runs only if it may still pay."""
        self._try(self._searches[0].rounded(bits), bits)
        if self._error < _NEAR_ENOUGH * self._floating_error:
            return
        leaders = _most_promising(self._searches, bits)[:_EVOLVED]
        leaders += _most_promising(self._first_order, bits)[:1]
        self._try(_best_first(search.evolved(bits) for search in leaders), bits)
        if self._is_thorough and self._error > _FAR_OFF * self._floating_error:
            self._try(_best_first(search.wide_beam(bits) for search in leaders), bits)

    def _try(self, points: list[GridPoint], bits: int) -> None:
        """Take the first point that the precise scores bear out."""
        for point in points[:_MOST_TRIES]:
            try:
                design = self._built(point, bits)
            except (InputError, ArithmeticError):
                continue
            if design is not None and self._is_allowed(design):
                error = math.exp(point.merit) if self._faithful else error_of(design)
                if error <= self._error:
                    self.best, self._error = design, error
                if error <= self._error or error > 2 * self._error:
                    return

    def _is_allowed(self, design: Design) -> bool:
        # An undamped resonance stays on the circle.
        is_stable = design.stable or design.pole_radius == self._original.pole_radius
        if self._faithful or not is_stable:
            return is_stable
        target = self._target
        response = Response.of(design.filter, target.unit_gain)
        return constraint_violation(design, target) == 0 and not exceeds_gain_mask(response, target)

    def _built(self, point: GridPoint, bits: int) -> Design | None:
        original = self._original
        point = _without_cancelled(point, bits)
        monic = point.sections.sos(point.x, bits)
        sos = point.sections.sos(point.x, bits, self._gain(point, bits))
        filt = Filter.from_sos(sos, original.fs)
        if not np.array_equal(filt.sos, sos):
            # A pole has cancelled a zero, and what is left does not lie on the grid.
            return None
        params = {**original.params, "fraction_bits": bits, "adders": adders(monic, bits)}
        design = scored_design(filt, self._target, original.family, params)
        return noted(design, [*self._moved(point.sections, bits), *self._loss(point)])

    def _gain(self, point: GridPoint, bits: int) -> float:
        """Return the one gain that goes before the monic sections."""
        original, target = self._original, self._target
        gain = original.filter.gain * math.exp(point.gain)
        if target.fixes_dc_gain:
            # Moving a pair of roots along the circle changes the gain at DC too.
            was, dc = Response.of(original.filter), np.zeros(1)
            monic = Response.of(Filter.from_sos(point.sections.sos(point.x, bits)))
            log_gain = was.log_ratio(was.dc_order, dc) - monic.log_ratio(was.dc_order, dc)
            return math.copysign(math.exp(log_gain[0]), gain)
        if self._faithful or not target.tunes_gain:
            return gain
        start = Filter.from_sos(point.sections.sos(point.x, bits, gain), original.fs)
        return gain * (choose_gain(PreciseScores(start, target), capped=True) or 1.0)

    def _moved(self, sections: Sections, bits: int) -> list[Note]:
        """Return a note on the roots that stay on the unit circle, but not in their place."""
        fs = self._original.fs
        scale, unit = (fs / math.tau, "Hz") if fs else (1 / math.pi, "of Nyquist")
        moves = []
        for index, half in enumerate(sections.halves):
            if half.is_on_circle:
                was = abs(np.angle(half.roots[0])) * scale
                now = math.acos(-half.terms(half.free, bits)[1] / 2) * scale
                kind = "resonance" if index % 2 else "notch"
                moves.append(f"the {kind} at {was:.6g} {unit} by {now - was:+.3g} {unit}")
        if not moves:
            return []
        text = f"Quantising moves {', '.join(moves)}. The errors are largest there."
        return [Note(Code.MOVED_ROOTS, text)]

    def _loss(self, point: GridPoint) -> list[Note]:
        """Return a warning if a faithful design is far from the floating-point response."""
        share = math.exp(point.merit)
        return too_few_bits_notes(share, "the floating-point response") if self._faithful else []


def _most_promising(searches: list[GridSearch], bits: int) -> list[GridSearch]:
    """Return the searches whose groupings of the roots start best, in that order."""
    starts = [(found[0].merit, i) for i, x in enumerate(searches) if (found := x.start(bits))]
    return [searches[i] for _, i in sorted(starts)]


def _best_first(lists: Iterable[list[GridPoint]]) -> list[GridPoint]:
    return sorted(chain.from_iterable(lists), key=lambda point: point.merit)


def _without_cancelled(point: GridPoint, bits: int) -> GridPoint:
    """Return the point with any equal zero and pole left out, if the rest stays on the grid."""
    monic = point.sections.sos(point.x, bits)
    reduced = Filter.from_sos(monic).sos
    snapped = np.round(reduced * 2**bits) / 2**bits
    if np.array_equal(reduced, monic) or np.abs(reduced - snapped).max() > 1e-12:
        return point
    sections = Sections.of(snapped)
    return replace(point, sections=sections, x=np.round(sections.x * 2**bits) / 2**bits)
