"""Which of a saved design's notes still hold when it is scored afresh."""

import numpy as np

from fbt_opt.convert.advice import phase_notes
from fbt_opt.designs.design import Design
from fbt_opt.model.notes import ABOVE_BOUND, PROVED_UNABLE, UNFITTED_PHASE, holds_on_any_band
from fbt_opt.model.words import given_text
from fbt_opt.objective.bound_gap import gap_notes
from fbt_opt.targets import target_of
from fbt_opt.targets.target import Target


def carried_notes(saved: Design, fresh: Design) -> list[str]:
    """Return what still holds of a saved design's notes, now that it is scored as `fresh`."""
    before, after = target_of(saved.spec), target_of(fresh.spec)
    same_edges = np.allclose([before.low, before.high], [after.low, after.high], atol=0)
    is_same = same_edges and (before.metric, before.delay) == (after.metric, after.delay)
    # A search's notes are about its outcome, and not about the filter.
    notes = list(saved.notes) if after.in_decibels else []
    gap = gap_notes(fresh)
    if is_same:
        explained = [note for note in saved.notes if gap and note.startswith(ABOVE_BOUND)]
        return [*(_with_conditions(note, after) for note in notes), *(explained or gap)]
    kept = [note for note in notes if holds_on_any_band(note)]
    if any(UNFITTED_PHASE in note for note in notes):
        kept += phase_notes(fresh, "magnitude" if fresh.family == "magnitude" else "fractional")
    if gap and not (same_edges and before.metric == after.metric):
        gap = [f"{ABOVE_BOUND} because it was made for another band or metric."]
    return [*kept, *gap]


def _with_conditions(note: str, target: Target) -> str:
    """Add to a proof its conditions, which a design file of version 0.2.0 leaves out."""
    given = given_text(target.bound_conditions)
    return f"{note[:-1]}{given}." if PROVED_UNABLE in note and given not in note else note
