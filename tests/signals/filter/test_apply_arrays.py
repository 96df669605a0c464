import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import fbt_opt
from fbt_opt import InputError, Stream, apply


@pytest.mark.parametrize("fs", [0.01, 360, 5e7])
def test_a_ramp_reads_true_at_any_rate(unit_slope, fs):
    assert apply(unit_slope, 3 * np.arange(100) / fs, fs=fs)[60:] == pytest.approx(3, rel=1e-9)


@pytest.mark.parametrize("hertz", [2, 20, 45])
def test_sines_come_out_with_the_reported_error_and_delay(unit_slope, hertz):
    phase = 2 * np.pi * hertz * np.arange(1100) / 100
    output = apply(unit_slope, np.sin(phase), fs=100)[100:]
    wanted = np.exp(1j * (phase[100:] - 2 * np.pi * hertz * unit_slope.delay / 100))
    ratio = 2 * np.mean(output * wanted.conj()) / (2 * np.pi * hertz)
    assert abs(abs(ratio) - 1) <= unit_slope.peak
    assert abs(np.degrees(np.angle(ratio))) <= unit_slope.phase_error


def test_a_clean_start(unit_slope, integrator):
    assert not apply(unit_slope, np.full(20, 5)).any()
    assert apply(integrator, np.full(5, 2), fs=10, initial=7) == pytest.approx(
        [7, 7.2, 7.4, 7.6, 7.8]
    )
    low_pass = fbt_opt.discretize(prototype="butterworth", order=4, cutoff=5, fs=1000)
    assert apply(low_pass, np.full(9, 5)) == pytest.approx(5)


def test_from_rest_it_is_sosfilt(unit_slope, integrator):
    x = np.append(0, np.random.default_rng(0).normal(size=200))
    for design in (unit_slope, integrator):
        assert apply(design, x) == pytest.approx(signal.sosfilt(design.sos, x), abs=1e-11)


@given(cuts=st.lists(st.integers(0, 50), max_size=6), axis=st.integers(0, 2))
def test_blocks_give_the_same_output_as_one_go(unit_slope, integrator, cuts, axis):
    x = np.moveaxis(np.random.default_rng(0).normal(size=(2, 3, 50)), -1, axis)
    for design in (unit_slope, integrator):
        stream = Stream(design, fs=8, axis=axis)
        blocks = [stream.process(block) for block in np.split(x, sorted(cuts), axis)]
        assert np.array_equal(np.concatenate(blocks, axis), apply(design, x, fs=8, axis=axis))


def test_pandas_objects_keep_their_index_which_gives_the_rate(unit_slope):
    index = pd.date_range("2026-01-01", periods=80, freq="20ms")
    frame = pd.DataFrame({"x": 3 * np.arange(80) / 50, "site": "a"}, index)
    result = apply(unit_slope, frame)
    assert result.index.equals(index)
    assert (result.x.iloc[-1], result.site.iloc[0]) == (pytest.approx(3), "a")
    pd.testing.assert_series_equal(apply(unit_slope, frame.x), result.x)
    timed = pd.DataFrame({"time_ms": 20 * np.arange(80), "x": frame.x.to_numpy()})
    assert apply(unit_slope, timed).iloc[-1].tolist() == pytest.approx([1580, 3])
    with pytest.raises(InputError, match="gap"):
        apply(unit_slope, frame.drop(index[30]), strict=True)


TIME = np.arange(80) / 100
STAMPS = pd.date_range("2026-01-01", periods=80, freq="10ms")


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"x": 3 * TIME, "t": TIME}),
        pd.DataFrame({"speed_m_s": 2 * TIME, "time": TIME, "x": 3 * TIME}),
        pd.DataFrame({"when": STAMPS.astype(str), "x": 3 * TIME}),
        pd.DataFrame({"x": 3 * TIME}, STAMPS.to_period("10ms")),
        pd.DataFrame({"x": 3 * TIME}, STAMPS.time),
        pd.DataFrame({"x": 3 * TIME}, pd.Index(TIME, name="seconds")),
    ],
    ids=range(6),
)
def test_time_is_found_wherever_a_frame_keeps_it(unit_slope, frame):
    assert apply(unit_slope, frame).x.iloc[-1] == pytest.approx(3)


def test_an_unnamed_index_of_floats_needs_a_rate(unit_slope):
    series = pd.Series(3j * TIME, TIME)
    assert apply(unit_slope, series, fs=100).iloc[-1] == pytest.approx(3j)
    with pytest.raises(InputError, match="give time_unit or fs"):
        apply(unit_slope, series)


@pytest.mark.parametrize(
    ("name", "x", "options", "words"),
    [
        ("ngo", [1, np.nan], {}, "sample 1 is nan"),
        ("ngo", [1, 2], {"fs": 200}, "made for 100 Hz"),
        ("ngo", [1, 2], {"initial": 1}, "initial must be left out"),
        ("ngo", ["a"], {}, "array of numbers"),
        ("ngo", [1, 2], {"axis": 1}, "axis"),
    ],
)
def test_refusals(name, x, options, words):
    with pytest.raises(InputError, match=words):
        apply(fbt_opt.evaluate(name, fs=100), x, **options)
