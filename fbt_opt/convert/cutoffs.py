"""Where the bilinear transform puts a prototype's cutoffs, and prewarping to keep them in place."""

import math

import numpy as np

from fbt_opt.convert.bilinear import analog_frequency, digital_frequency
from fbt_opt.convert.prototype_options import PrototypeOptions
from fbt_opt.model import checks
from fbt_opt.model.errors import InputError
from fbt_opt.model.notes import Code, Note
from fbt_opt.model.words import hertz_text

# Shifts of a cutoff, as a fraction of the cutoff or of the band's width, whichever is less.
_NOTED_SHIFT = 1e-4
_SERIOUS_SHIFT = 0.05


def cutoff_prewarp(options: PrototypeOptions, fs: float) -> float:
    """Return the frequency to prewarp at: the cutoff, or the digital centre of a band filter.

    One frequency cannot hold both edges of a band, so they are warped as well. Prewarping at the
    centre keeps those warped edges close to the ones that were asked for.
    """
    if options.by_specification:
        reason = "with `passband` and `stopband`, whose edges are always prewarped"
        raise checks.refuse("prewarp", f"be left out {reason}", "cutoff")
    if options.cutoff is None:
        raise InputError(
            "`prewarp` must be a frequency in hertz unless a `prototype` is given a `cutoff`; "
            "got 'cutoff'"
        )
    edges = options.cutoffs
    if edges[-1] >= fs / 2:
        rule = f"be below {fs / 2:g} Hz, the Nyquist frequency, to be prewarped"
        raise checks.refuse("cutoff", rule, options.cutoff)
    if len(edges) == 1:
        return float(edges[0])
    return float(digital_frequency(math.sqrt(analog_frequency(edges, fs=fs).prod()), fs=fs))


def edge_notes(
    options: PrototypeOptions, fs: float, prewarp: float | None, to_cutoff: bool
) -> list[Note]:
    """Return what the bilinear method did with the prototype's edges."""
    if options.by_specification:
        text = (
            "The band edges were prewarped, so this filter meets the specification. "
            "The errors compare it with the prewarped analog filter."
        )
        return [Note(Code.METHOD, text)]
    if to_cutoff and prewarp is not None:
        return _prewarped_notes(options, fs, prewarp)
    return [] if options.cutoff is None else _landing_notes(options, fs, prewarp)


def _prewarped_notes(options: PrototypeOptions, fs: float, prewarp: float) -> list[Note]:
    """Return a note on the analog filter that a prewarped band filter is scored against."""
    if len(options.cutoffs) == 1:
        return []
    warped = analog_frequency(options.cutoffs, fs=fs, prewarp=prewarp)
    text = (
        f"Both edges were prewarped, so they land at {hertz_text(options.cutoffs)}. The errors "
        f"compare this filter with the analog one whose edges are at {hertz_text(warped)}."
    )
    return [Note(Code.METHOD, text)]


def _landing_notes(options: PrototypeOptions, fs: float, prewarp: float | None) -> list[Note]:
    """Return a note that says where the cutoffs landed, unless they stayed in place."""
    edges = options.cutoffs
    landed = digital_frequency(edges, fs=fs, prewarp=prewarp)
    width = edges[1] - edges[0] if len(edges) == 2 else edges[0] / (options.q or 1)
    shift = np.max(np.abs(landed - edges) / np.minimum(edges, width))
    if shift < _NOTED_SHIFT:
        return []
    if edges[-1] < fs / 2:
        remedy = 'To prevent that, use --prewarp cutoff (in Python, prewarp="cutoff").'
    else:
        remedy = f"No cutoff can land at or above {fs / 2:g} Hz, the Nyquist frequency."
    move = f"{hertz_text(edges)} to {hertz_text(landed)}"
    text = f"bilinear transform moves {move}. {remedy}"
    if shift > _SERIOUS_SHIFT:
        return [Note(Code.MISSED_CUTOFF, f"This filter misses its cutoff: the {text}")]
    return [Note(Code.METHOD, f"The {text}")]
