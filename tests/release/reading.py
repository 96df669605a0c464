"""Shows how an input is read, through the public functions alone.

Most signals in these tests are ramps, and the filter is a backward difference. So each result is
the ramp's slope if the rows were timed rightly, and 0 in a row where the filter starts afresh.
"""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal

import fbt_opt

DIFFERENCE = fbt_opt.evaluate("backward-difference")
NO_OTHER_WARNINGS = pytest.mark.filterwarnings("error::fbt_opt.FbtWarning")


class Reading(NamedTuple):
    """The rate, the number of rows, each signal's results by its name, and the notes as one."""

    fs: float
    samples: int
    slopes: dict
    notes: str


def read(content, **options):
    """Differentiate a file that holds `content`: text, bytes, or columns by their names."""
    if isinstance(content, dict):
        content = pd.DataFrame(content).to_csv(index=False)
    with TemporaryDirectory() as folder:
        path, out = Path(folder, "recording"), Path(folder, "out.csv")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        report = fbt_opt.apply(DIFFERENCE, path, out=out, **options)
        table = pd.read_csv(out)
    slopes = {name.removeprefix("derivative_"): table[name].to_numpy() for name in report.columns}
    return Reading(report.fs, report.samples, slopes, " ".join(report.notes))


def refusal(word):
    """Expect an InputError with `word` in it, which is mostly the name of an option."""
    return pytest.raises(fbt_opt.InputError, match=rf"\b{word}\b")


def rows(form, count=20, fs=100):
    """Return lines with a row number n, a time t, and ramps a and b whose slopes are 2 and 4."""
    lines = (form.format(n=n, t=n / fs, a=2 * n / fs, b=4 * n / fs) for n in range(count))
    return "".join(line + "\n" for line in lines)


def assert_ramps(reading, slopes, samples=20, fs=100):
    """Assert that the signals are those in `slopes`, and are read in one even run."""
    assert_allclose(reading.fs, fs, rtol=1e-9)
    assert_equal((list(reading.slopes), reading.samples), (list(slopes), samples))
    for name, slope in slopes.items():
        assert_allclose(reading.slopes[name], [0] + [slope] * (samples - 1), rtol=1e-6, atol=1e-9)


def read_ramp(stamps, times=None, **options):
    """Read a ramp of slope 2 that was sampled at `times`, which by default are its stamps."""
    return read({"time (s)": stamps, "x": 2 * (stamps if times is None else times)}, **options)


def fresh_starts(reading):
    """Return the rows at which the filter starts."""
    return np.flatnonzero(np.abs(reading.slopes["x"]) < 1e-9).tolist()


def assert_runs(reading, starts=(0,), rel=1e-6, settling=3):
    """Assert that the runs begin at `starts`, and that x has a slope of 2 once each has settled."""
    assert fresh_starts(reading) == list(starts), reading.notes
    for run in np.split(reading.slopes["x"], starts[1:]):
        assert_allclose(run[settling:], 2, rtol=rel, err_msg=reading.notes)


def stepping(milliseconds, count=None):
    """Return times in seconds from 0, whose `count` steps are taken from a list, over and over."""
    return np.append(0, np.cumsum(np.resize(milliseconds, count or len(milliseconds)))) / 1000
