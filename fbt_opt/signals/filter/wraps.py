"""Unwrapping a source's signals on their way into a filter, or warning that they seem to wrap."""

from collections.abc import Sequence

import numpy as np

from fbt_opt.designs.design import Design
from fbt_opt.model.errors import warn
from fbt_opt.signals.source import Blocks, Source
from fbt_opt.signals.wrapping import Unwrap, Unwrapper, evident_period, period_text
from fbt_opt.targets import target_of

# Of an array's many channels, only so many are looked at.
_MOST_CHANNELS = 64


def unwrapped_blocks(design: Design, source: Source, unwrap: Unwrap) -> Blocks:
    """Yield the source's blocks. They are unwrapped as recorded, before any interpolation."""
    unwrappers = [Unwrapper(unwrap)] * len(source.signals) if isinstance(unwrap, float) else []
    is_watched = unwrap is None and _differentiates(design)
    for block, signals in source.blocks():
        for at, unwrapper in enumerate(unwrappers):
            signals[at] = values = signals[at].copy()
            is_known = ~np.isnan(values)
            values[is_known], unwrappers[at] = unwrapper.after(values[is_known])
        if is_watched:
            is_watched = not _warn_of_wraps(signals, [repr(x.label) for x in source.signals])
        yield block, signals


def warn_if_wrapping(design: Design, channels: np.ndarray) -> None:
    """Warn if a differentiator has run on an array, with time along its last axis, that wraps."""
    if _differentiates(design) and channels.size:
        rows = channels.reshape(-1, channels.shape[-1])[:_MOST_CHANNELS]
        _warn_of_wraps(list(rows), ["The signal"] * len(rows))


def _differentiates(design: Design) -> bool:
    return target_of(design.spec).dc_order > 0


def _warn_of_wraps(signals: Sequence[np.ndarray], names: Sequence[str]) -> bool:
    for values, name in zip(signals, names, strict=True):
        if not np.iscomplexobj(values):
            known = values.astype(float, copy=False)
            if (period := evident_period(known[~np.isnan(known)])) is not None:
                warn(
                    f"{name} seems to wrap, and each wrap makes a spike in the output. "
                    f"Give `unwrap` {period_text(period)}, or none if its jumps are real."
                )
                return True
    return False
