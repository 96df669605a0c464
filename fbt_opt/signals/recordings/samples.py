"""What the first rows of a column show of it."""

import re

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError
from fbt_opt.signals.recordings.cells import StampReader, is_missing, is_number, stamp_parts
from fbt_opt.signals.recordings.column_names import Heading
from fbt_opt.signals.recordings.recording import Column


def heading_of(column: Column) -> Heading:
    return Heading.of(column.name, column.unit)


def is_date(column: Column) -> bool:
    return column.kind == "stamp" and stamp_parts(column.sample[0]) == (True, False)


def trend(column: Column, day_first: bool = True) -> Floats:
    """Return the first values of a column, well enough to see which way they go."""
    if column.kind == "stamp":
        return sample_seconds(column, day_first)
    texts = (cell.replace("−", "-") for cell in column.sample if is_number(cell))
    return np.array(
        [re.sub(r"[.,](?=.*[.,])|[^\d.,eE+-]", "", x).replace(",", ".") for x in texts], float
    )


def sample_seconds(column: Column, day_first: bool) -> Floats:
    """Return the first stamps of a column in seconds, or none if one cannot be read."""
    try:
        cells = [cell for cell in column.sample if not is_missing(cell)]
        return StampReader("", day_first).read(cells, range(len(cells)), "")
    except InputError:
        return np.empty(0)
