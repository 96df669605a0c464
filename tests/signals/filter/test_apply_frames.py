"""A ramp of 3 a second has a derivative of 3, however its time is held."""

import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import fbt_opt
from fbt_opt import InputError
from fbt_opt.cli.app import main
from fbt_opt.model.errors import FbtWarning

pytestmark = pytest.mark.filterwarnings("error::fbt_opt.model.errors.FbtWarning")

BACKWARD = fbt_opt.evaluate("backward-difference")
N = np.arange(40)
SECONDS = N / 50
RAMP = 3 * SECONDS
DAY = 86_400
# These cross midnight, from 1 to 2 March.
STAMPS = pd.Series(pd.date_range("2026-03-01 23:59:59.6", periods=len(N), freq="20ms"))
ELAPSED = STAMPS - STAMPS[0]
DAYS = pd.Series(pd.date_range("2026-01-25", periods=len(N)))


def arrow(values, kind):
    return pd.Series(pd.arrays.ArrowExtensionArray(pa.array(values).cast(kind)))


def slope(data, **options):
    result = fbt_opt.apply(BACKWARD, data, **options)
    return np.asarray(result if result.ndim == 1 else result["x"])[1:]


ISO = STAMPS.dt.strftime("%Y-%m-%dT%H:%M:%S.%f")
HELD_AS = {
    **{unit: STAMPS.dt.as_unit(unit) for unit in ("ms", "us", "ns")},
    "zoned": STAMPS.dt.tz_localize("Asia/Kolkata"),
    "periods": STAMPS.dt.to_period("ms"),
    "period objects": STAMPS.dt.to_period("ms").astype(object),
    "intervals": pd.Series(pd.arrays.IntervalArray.from_arrays(STAMPS, STAMPS + ELAPSED[1])),
    "durations": ELAPSED - ELAPSED[9],
    "duration objects": pd.Series([x.to_pytimedelta() for x in ELAPSED - ELAPSED[9]], dtype=object),
    "datetime objects": pd.Series([x.to_pydatetime() for x in STAMPS], dtype=object),
    "time objects": STAMPS.dt.time,
    "categorical stamps": STAMPS.astype("category"),
    **{f"text as {kind}": ISO.astype(kind) for kind in (str, object, "string", "category")},
    "day first": STAMPS.dt.strftime("%d/%m/%Y %H:%M:%S.%f"),
    "month first": STAMPS.dt.strftime("%m/%d/%Y %H:%M:%S.%f"),
    "Arrow stamps": arrow(STAMPS, pa.timestamp("ms")),
    "Arrow zoned": arrow(STAMPS, pa.timestamp("ns", "Europe/Paris")),
    "Arrow durations": arrow(ELAPSED, pa.duration("us")),
    "Arrow times": arrow(STAMPS.dt.time, pa.time64("ns")),
    "Arrow text": arrow(ISO, pa.string()),
}
NUMBERS = {
    **{
        kind: pd.Series(20 * N).astype(kind)
        for kind in ("Int64", "Float32", "int32[pyarrow]", "double[pyarrow]", "category", "string")
    },
    "objects": pd.Series(20 * N, dtype=object),
    "decimals": pd.Series([Decimal(20 * n) for n in N.tolist()]),
}
CLOCKS = {name: ("when", values) for name, values in HELD_AS.items()}
CLOCKS |= {name: ("time_ms", values) for name, values in NUMBERS.items()}


@pytest.mark.parametrize("held_as", CLOCKS)
def test_time_of_any_type_is_found_in_any_place(held_as):
    name, values = CLOCKS[held_as]
    frame = pd.DataFrame({"x": RAMP, name: values, "site": "a", "label": N[::-1]})
    assert slope(frame) == pytest.approx(3)
    pd.testing.assert_series_equal(fbt_opt.apply(BACKWARD, frame)[name], frame[name])
    for levels in ([name], [name, "site"], ["site", "label", name]):
        assert slope(frame.set_index(levels)) == pytest.approx(3)
        assert slope(frame.set_index(levels).x) == pytest.approx(3)


@pytest.mark.parametrize(
    "days",
    [
        DAYS.dt.as_unit("s"),
        DAYS.dt.date,
        DAYS.dt.to_period("D"),
        DAYS.dt.strftime("%d.%m.%Y"),
        arrow(DAYS.dt.date, pa.date32()),
        arrow(DAYS.dt.date, pa.date64()),
    ],
    ids=range(6),
)
def test_dates_give_the_rate_and_a_duration_beside_them_does_not(days):
    frame = pd.DataFrame({"day": days, "slept": pd.to_timedelta(N % 3, "h"), "x": 3 * DAY * N})
    assert slope(frame) == pytest.approx(3)
    assert slope(frame.set_index("day")) == pytest.approx(3)


@pytest.mark.parametrize("index", [[], ["day"], ["clock"], ["day", "clock"], ["clock", "day"]])
def test_a_date_and_a_time_of_day_are_joined(index):
    # Steps of 18 hours cannot be told from the times of day alone.
    stamps = pd.Series(pd.date_range("2026-01-25", periods=len(N), freq="18h"))
    for days in (stamps.dt.date, stamps.dt.normalize(), stamps.dt.strftime("%d/%m/%Y")):
        frame = pd.DataFrame({"day": days, "clock": stamps.dt.time, "x": 3 * 18 * 3600 * N})
        assert slope(frame.set_index(index) if index else frame) == pytest.approx(3)


@pytest.mark.parametrize("backend", [{}, {"dtype_backend": "pyarrow"}])
@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"when": HELD_AS["day first"]}, {}),
        ({"day": STAMPS.dt.strftime("%d.%m.%Y"), "clock": STAMPS.dt.time}, {}),
        ({"sample": N, "Time (ms)": 20 * N}, {}),
        ({"sample": N}, {"fs": 50}),
        ({"time": 20 * N}, {"time_unit": "ms"}),
        ({"abscissa": SECONDS}, {"time_column": "abscissa"}),
        ({"time": N % 7}, {"time_column": "none", "fs": 50}),
    ],
    ids=range(7),
)
def test_a_frame_reads_as_its_file_does(tmp_path, columns, options, backend):
    pd.DataFrame({**columns, "x": RAMP}).to_csv(tmp_path / "in.csv", index=False)
    report = fbt_opt.apply(BACKWARD, tmp_path / "in.csv", out=tmp_path / "out.csv", **options)
    assert (report.fs, report.columns) == (50, ("derivative_x",))
    frame = pd.read_csv(tmp_path / "in.csv", **backend)
    result = fbt_opt.apply(BACKWARD, frame, **options)
    assert result.x[1:].tolist() == pytest.approx([3] * (len(N) - 1))
    pd.testing.assert_frame_equal(result.drop(columns="x"), frame.drop(columns="x"))


@pytest.mark.parametrize("layout", ["{:02}/01/2026", "01/{:02}/2026"])
@pytest.mark.parametrize("count", [2, 3, 12])
def test_dates_that_may_be_days_or_months_are_not_guessed_quietly(tmp_path, layout, count):
    days = np.arange(1, count + 1)
    frame = pd.DataFrame({"date": map(layout.format, days), "x": 3 * DAY * days})
    frame.to_csv(tmp_path / "in.csv", index=False)
    with pytest.warns(FbtWarning, match="day first and with the month first"):
        assert slope(frame) == pytest.approx(3)
    with pytest.warns(FbtWarning, match="steps of 1 d"):
        report = fbt_opt.apply(BACKWARD, tmp_path / "in.csv", out=tmp_path / "out.csv")
    assert report.fs == pytest.approx(1 / DAY)
    assert slope(frame, fs=1 / DAY) == pytest.approx(3)


def test_a_gap_is_reported_at_its_own_row_in_either_order():
    for layout in ("%d/%m/%Y", "%m/%d/%Y"):
        frame = pd.DataFrame({"date": DAYS.dt.strftime(layout), "x": N}).drop(30)
        with pytest.raises(InputError, match="row 31: there is a gap"):
            slope(frame, strict=True)


def test_several_recordings_in_one_frame_are_never_joined_quietly():
    one = pd.DataFrame({"x": RAMP}, pd.Index(STAMPS))
    both = pd.concat({"a": one, "b": one}, names=["run"])
    for frame in (both, both.x, both.swaplevel().sort_index()):
        with pytest.raises(InputError, match="'run' splits the rows into 2 groups"):
            slope(frame)
    for _, group in both.groupby(level=0):
        assert slope(group) == pytest.approx(3)
    in_turn = pd.concat({"a": one[:20], "b": one[20:]}, names=["run"])
    no_time = pd.concat({run: one.reset_index(drop=True) for run in "ab"}, names=["run"])
    for frame in (in_turn, no_time):
        with pytest.warns(FbtWarning, match="'run' splits"):
            slope(frame)


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"time": STAMPS.dt.strftime("%H.%M.%S.%f"), "x": RAMP}),
        pd.DataFrame({"x": RAMP}, STAMPS.dt.strftime("%Y%m%dT%H%M%S%f")),
        pd.DataFrame({"x": RAMP}, DAYS.dt.strftime("%d/%m")),
        pd.DataFrame({"x": RAMP}, pd.Index(1980 + N, name="year")),
        pd.DataFrame({"t": -SECONDS, "x": RAMP}),
    ],
    ids=range(5),
)
def test_time_that_gives_no_rate_is_warned_about(frame):
    with pytest.warns(FbtWarning, match="per sample") as caught:
        assert slope(frame) == pytest.approx(0.06)
    assert caught[0].filename == __file__
    assert slope(frame, fs=50) == pytest.approx(3)
    assert slope(frame, time_column="none") == pytest.approx(0.06)


def test_a_frame_with_no_time_is_per_sample():
    frame = pd.DataFrame({"x": RAMP, "site": "a"}, N**2)
    assert slope(frame) == pytest.approx(0.06)
    assert slope(frame.assign(site=N).set_index("site")) == pytest.approx(0.06)
    assert slope(pd.Series(RAMP, name="time")) == pytest.approx(0.06)
    assert slope(pd.Series(RAMP, name="time"), fs=50) == pytest.approx(3)
    assert fbt_opt.apply(BACKWARD, frame[:0]).empty
    with pytest.warns(FbtWarning, match="gap"):
        slope(pd.DataFrame({"sample": N, "x": RAMP}).drop(9))


def test_an_arrow_dictionary_of_stamps_is_time():
    when = pd.arrays.ArrowExtensionArray(pa.array(ISO).dictionary_encode())
    assert slope(pd.DataFrame({"when": when, "x": RAMP})) == pytest.approx(3)


def test_a_running_total_is_a_signal_whatever_it_is_called():
    frame = pd.DataFrame({"ticks": 7 * N, "x": RAMP}, pd.Index(STAMPS))
    assert fbt_opt.apply(BACKWARD, frame).iloc[-1].tolist() == pytest.approx([350, 3])


def test_the_command_line_names_its_own_options(tmp_path, capsys):
    BACKWARD.save(tmp_path / "design.json")
    pd.DataFrame({"time": 20 * N, "x": RAMP}).to_csv(tmp_path / "in.csv", index=False)
    design, signal, out = (str(tmp_path / name) for name in ("design.json", "in.csv", "out.csv"))
    with pytest.raises(SystemExit):
        main(["apply", design, signal, "--out", out])
    assert "give --time-unit or --fs" in capsys.readouterr().err


def test_options_settle_what_a_frame_leaves_in_doubt():
    assert slope(pd.Series(RAMP, SECONDS), time_unit="s") == pytest.approx(3)
    assert slope(pd.Series(RAMP, 20 * N), time_unit="ms") == pytest.approx(3)
    assert slope(pd.Series(3 * N), time_column="index", time_unit="s") == pytest.approx(3)
    german = pd.DataFrame({"Zeit": SECONDS, "x": RAMP}).to_csv(sep=";", decimal=",", index=False)
    assert slope(pd.read_csv(io.StringIO(german), sep=";"), decimal=",") == pytest.approx(3)


@pytest.mark.parametrize(
    ("time", "options", "words"),
    [
        (HELD_AS["Arrow stamps"].mask(N == 0), {}, "row 0: the value of 'time' is missing"),
        (NUMBERS["Int64"].mask(N == 5), {}, "row 5: the value of 'time' is missing"),
        (ISO.mask(N == 0, "soon"), {}, "row 0, column 'time': the cell holds 'soon'"),
        (np.append(SECONDS[1:], np.inf), {}, "not finite"),
        (STAMPS[::-1].to_numpy(), {}, "time runs backwards"),
        (20 * N, {}, "give time_unit or fs"),
        (STAMPS, {"fs": 60}, "fs must agree"),
        (STAMPS, {"time_unit": "ms"}, "time_unit must be left out"),
        (20 * N, {"time_unit": "weeks"}, "time_unit must be one of"),
        (STAMPS, {"time_column": "zeit"}, "time_column must be 'none' or one of"),
    ],
    ids=range(10),
)
def test_time_that_cannot_be_used_is_refused(time, options, words):
    with pytest.raises(InputError, match=words):
        slope(pd.DataFrame({"time": time, "x": RAMP}), **options)
