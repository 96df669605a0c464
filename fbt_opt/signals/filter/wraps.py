"""Unwrapping a source's signals on their way into a filter, or warning that they seem to wrap."""

from collections.abc import Sequence

import numpy as np

from fbt_opt.designs.design import Design
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import warn
from fbt_opt.signals.source import Blocks, Source
from fbt_opt.signals.wrapping import Unwrap, Unwrapper, evident_period, period_doubt, period_text
from fbt_opt.targets import target_of

# Of an array's many channels, only so many are looked at.
_MOST_CHANNELS = 64
# A step that differs from the last by this share of the period may be wrong by a whole one.
_SUDDEN = 0.25


def unwrapped_blocks(design: Design, source: Source, unwrap: Unwrap) -> Blocks:
    """Yield the source's blocks. They are unwrapped as recorded, before any interpolation."""
    unwrappers = [Unwrapper(unwrap)] * len(source.signals) if isinstance(unwrap, float) else []
    is_watched = _is_watched(design, unwrap)
    names = [repr(x.label) for x in source.signals]
    starts = np.array([run.rows.start for run in source.timeline.runs], int)
    for block, signals in source.blocks():
        if is_watched:
            # The step from one run of the clock to the next is no wrap.
            cuts = starts - (source.samples - len(block))
            cuts = cuts[(cuts > 0) & (cuts < len(block))]
            runs = zip(*(np.split(values, cuts) for values in signals), strict=True)
            is_watched = not any(_warn_of_wraps(run, names, unwrap) for run in runs)
        for at, unwrapper in enumerate(unwrappers):
            signals[at] = values = signals[at].copy()
            is_known = ~np.isnan(values)
            values[is_known], unwrappers[at] = unwrapper.after(values[is_known])
        yield block, signals


def warn_if_wrapping(design: Design, channels: np.ndarray, unwrap: Unwrap) -> None:
    """Warn if an array, with time along its last axis, wraps otherwise than `unwrap` says."""
    if _is_watched(design, unwrap) and channels.size:
        rows = channels.reshape(-1, channels.shape[-1])[:_MOST_CHANNELS]
        _warn_of_wraps(list(rows), ["The signal"] * len(rows), unwrap)


def _is_watched(design: Design, unwrap: Unwrap) -> bool:
    return isinstance(unwrap, float) or (unwrap is None and target_of(design.spec).dc_order > 0)


def _warn_of_wraps(signals: Sequence[np.ndarray], names: Sequence[str], unwrap: Unwrap) -> bool:
    for values, name in zip(signals, names, strict=True):
        if not np.iscomplexobj(values):
            known = values.astype(float, copy=False)
            if (doubt := _doubt(known[~np.isnan(known)], unwrap)) is not None:
                warn(f"{name} {doubt}")
                return True
    return False


def _doubt(values: Floats, unwrap: Unwrap) -> str | None:
    if not isinstance(unwrap, float):
        if (period := evident_period(values)) is None:
            return None
        return (
            "seems to wrap, and each wrap makes a spike in the output. "
            f"Give `unwrap` {period_text(period)}, or none if its jumps are real."
        )
    if (doubt := period_doubt(values, unwrap)) is not None:
        return doubt
    turns = np.diff(values) / unwrap
    if np.abs(np.diff(turns - np.round(turns))).max(initial=0) > _SUDDEN:
        return (
            "changes its step by much of a period, as it may over a gap, so a turn may have been "
            "lost in unwrapping. `differentiate` keeps the speed over a gap."
        )
    return None
