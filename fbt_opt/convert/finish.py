"""The steps that follow every method of conversion: delay, quantise, score."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fbt_opt.designs.design import Design, noted
from fbt_opt.designs.scored_filter import error_of, metric_of
from fbt_opt.families.dead_time import delayed
from fbt_opt.model.conversion_spec import ConversionSpec
from fbt_opt.model.errors import PrecisionError
from fbt_opt.model.filter import Filter
from fbt_opt.model.notes import Note
from fbt_opt.objective.metrics import METRICS
from fbt_opt.objective.response import Response
from fbt_opt.objective.scoring import scored_design
from fbt_opt.quantize.word_length import (
    OPTIMISED,
    no_quantized_design,
    quantized,
    too_few_bits_notes,
)
from fbt_opt.targets import target_of
from fbt_opt.targets.target import Target

# Rounding to sections may move the gain at DC by this fraction before the design is refused.
_DC_ROUNDING = 1e-3


@dataclass(frozen=True)
class Draft:
    """A method's filter in floating point.

    `dead_samples` is the dead time that it still lacks, in whole samples and a fraction.
    """

    filter: Filter
    family: str
    dead_samples: tuple[int, float]
    params: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[Note] = ()
    raw_stable: bool = True


def finished(draft: Draft, spec: ConversionSpec, bits: int | None = None) -> Design:
    """Return the draft with its dead time, quantised to any `bits`, and scored against `spec`."""
    target, filt = target_of(spec), delayed(draft.filter, *draft.dead_samples)
    _check_rounding(filt, target)
    design = scored_design(filt, target, draft.family, draft.params)
    design = replace(design, raw_stable=draft.raw_stable and design.raw_stable)
    if bits is not None:
        design = _quantized(design, bits)
    return noted(design, draft.notes)


def _quantized(floating: Design, bits: int) -> Design:
    if (design := quantized(floating, bits)) is None:
        raise no_quantized_design(bits, floating)
    # The quantiser holds any other design to its floating-point response, and warns of that.
    if design.family not in OPTIMISED or error_of(design) <= 2 * error_of(floating):
        return design
    log_ratio = METRICS[metric_of(design)].log_ratio(error_of(design))
    return noted(design, too_few_bits_notes(math.expm1(min(log_ratio, 50)), "the signal"))


def _check_rounding(filt: Filter, target: Target) -> None:
    intended, rounded = Response.of_roots(filt), Response.of(filt)
    at_dc = [float(r.log_ratio(intended.dc_order, np.zeros(1))[0]) for r in (intended, rounded)]
    damped = not len(target.resonances) and intended.pole_distance(math.pi) > 0
    # A slow root must not round onto z = 1. The holds may have fewer zeros there than the target.
    same_roots = min(target.dc_order, 0) <= intended.dc_order <= target.dc_order
    same_gain = abs(at_dc[0] - at_dc[1]) < _DC_ROUNDING
    if not (same_roots and same_gain) or (damped and rounded.pole_distance(math.pi) == 0):
        raise PrecisionError(
            f"double precision cannot hold this filter at `fs` = {target.spec.fs:g} Hz: its roots "
            "are too slow or too lightly damped for that rate. Use a lower `fs`, or put a root "
            "that is meant to be at s = 0 exactly there"
        )
