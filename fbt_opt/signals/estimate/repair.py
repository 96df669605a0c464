"""The likeliest sizes of a recording's faults, under its model.

The Kalman filter whitens the recording, and is linear. So a wrong sample adds a copy of its impulse
response to the innovations, and a jump one of its step response. Least squares gives their sizes.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from fbt_opt.model.arrays import Floats
from fbt_opt.signals.estimate.faults import Fault
from fbt_opt.signals.estimate.smoother import Smoother

# The responses are cut short where they would hold more numbers than this, but not below the least.
_MOST_NUMBERS, _LEAST_LENGTH = 10_000_000, 100
_RIDGE = 1e-12


def offsets(values: Floats, faults: Sequence[Fault], smoother: Smoother) -> Floats:
    """Return what the faults still add to each sample."""
    added = np.zeros(len(values))
    if not faults or len(values) < 2 * smoother.least_length:
        return added
    wrong = sorted({place for fault in faults for place in range(fault.start, fault.stop)})
    jumps = sorted({fault.stop for fault in faults if fault.has_step} - {0, len(values)})
    length = min(len(values), smoother.transient)
    if (count := len(wrong) + len(jumps)) * length > _MOST_NUMBERS:
        length = min(length, max(_MOST_NUMBERS // count, _LEAST_LENGTH))
    impulse, by_start = smoother.innovation_responses(length)
    columns = [(0, response) for response in by_start]
    columns += [(place, impulse) for place in wrong]
    columns += [(place, step) for step in [np.cumsum(impulse)] for place in jumps]
    design = _shifted(columns, len(values))
    norms = np.sqrt(design.power(2).sum(axis=0)) + 1e-300
    design = design @ sparse.diags_array(1 / norms)
    normal = design.T @ design + _RIDGE * sparse.eye_array(len(columns))
    sizes = spsolve(normal.tocsc(), design.T @ smoother.innovations(values)) / norms
    added[jumps] = sizes[len(by_start) + len(wrong) :]
    added = np.cumsum(added)
    added[wrong] += sizes[len(by_start) : len(by_start) + len(wrong)]
    return added


def _shifted(columns: list[tuple[int, Floats]], rows: int) -> sparse.csc_array:
    """Return the matrix whose columns each hold a response from some row on."""
    kept = [response[: rows - first] for first, response in columns]
    places = [first + np.arange(len(x)) for (first, _), x in zip(columns, kept, strict=True)]
    edges = np.cumsum([0, *map(len, kept)])
    return sparse.csc_array(
        (np.concatenate(kept), np.concatenate(places), edges), (rows, len(kept))
    )
