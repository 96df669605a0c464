"""Running a design over each even segment of a source's signals."""

from copy import copy
from typing import Any

import numpy as np

from fbt_opt.designs.design import Design
from fbt_opt.signals.filter.rate import agreed_rate
from fbt_opt.signals.filter.stream import Stream
from fbt_opt.signals.filter.wraps import unwrapped_blocks
from fbt_opt.signals.segments import stream_segments
from fbt_opt.signals.source import Blocks, Source
from fbt_opt.signals.wrapping import Unwrap


def filtered(design: Design, source: Source, initial: Any, unwrap: Unwrap) -> Blocks:
    """Settle the source's rate with the design, and return its results, made as they are read."""
    rate = agreed_rate(design, source.timeline.rate)
    source.use_rate(rate)
    fs, count = rate.hertz if rate else None, len(source.signals)
    if initial is None:
        unused = [Stream(design, fs=fs)] * count
    else:
        # An integrator's first output is `initial`, checked and spread over the signals.
        firsts = Stream(design, fs=fs, initial=initial).process(np.zeros((count, 1)))[:, 0]
        unused = [Stream(design, fs=fs, initial=first) for first in firsts]
    # Copying a stream that has not started is much quicker than building one.
    blocks = unwrapped_blocks(design, source, unwrap)
    return stream_segments(source, blocks, lambda signal: copy(unused[signal]).process)
