from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.io import wavfile

import fbt_opt
from fbt_opt import InputError

COUNT = 60
X = np.round(1500 * np.sin(np.arange(COUNT) / 7), 4)
EXPECTED = 100 * np.diff(X, prepend=X[0])
BACKWARD = fbt_opt.evaluate("backward-difference")


def table(header="time,x\n", row="{t:.2f},{x}\n", start=datetime(2026, 3, 1, 23, 59, 59, 800_000)):
    return header + "".join(
        row.format(n=n, t=n / 100, ms=10 * n, x=x, stamp=start + timedelta(milliseconds=10 * n))
        for n, x in enumerate(X.tolist())
    )


def german(text):
    return text.replace(",", ";").replace(".", ",")


@pytest.fixture
def run(tmp_path):
    def run(text, design=BACKWARD, **options):
        (tmp_path / "in.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        report = fbt_opt.apply(design, tmp_path / "in.csv", out=tmp_path / "out.csv", **options)
        return report, pd.read_csv(tmp_path / "out.csv", dtype={"note": str})

    return run


SAVED_AS = {
    "clean": table(),
    "byte-order mark and CRLF": table().replace("\n", "\r\n").encode("utf-8-sig"),
    "old Mac": table().replace("\n", "\r"),
    "UTF-16 with tabs": table().replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": table().encode("utf-16-le"),
    "Windows code page": table("Zeit (µs),Länge\n", "{ms}000,{x}\n").encode("cp1252"),
    "decimal commas": german(table()),
    "decimal commas and tabs": german(table()).replace(";", "\t"),
    "quoted decimal commas": table("time,x\n", '"{t:.2f}";"{x}"\n')
    .replace(".", ",")
    .replace(";", ","),
    "thousands": table(row='{t:.2f},"{x:,.4f}"\n'),
    "titles": table("Bench 4, run 2\n2026-03-01\nRate,100\n\ntime,x\n"),
    "units row": table("t,x\nms,V\n", "{ms},{x}\n"),
    "units row of dashes": table("time,x\n-,-\n"),
    "trailing commas and empty rows": table("time,x,\n", "{t:.2f},{x},\n,,\n\n"),
    "no header": table(""),
    "spaces and a commented header": table("# t x\n", " {t:.18e}  {x:.18e}\n"),
    "milliseconds": table("time_ms,x\n", "{ms},{x}\n"),
    "a counter beside time": table(",Time [s],x\n", "{n},{t},{x}\n"),
    "seconds since 1970": table("timestamp,x\n", "1772409599.{n:02},{x}\n"),
    "ISO stamps": table("when,x\n", "{stamp:%Y-%m-%dT%H:%M:%S.%f}Z,{x}\n"),
    "American stamps": table("when,x\n", "{stamp:%m/%d/%Y %I:%M:%S.%f %p},{x}\n"),
    "date and time apart": table("day,clock,x\n", "{stamp:%d.%m.%Y},{stamp:%H:%M:%S.%f},{x}\n"),
    "time of day over midnight": table("clock,x\n", "{stamp:%H:%M:%S.%f},{x}\n"),
    "settings as titles": table("Operator,Bob\nRate,1000\nTime (s),x\n"),
    "a comment under the header": table("Time (ms),x\n# started, ok\n", "{ms},{x}\n"),
    "a logger's four rows": table("TOA5,a\nTIMESTAMP,x\nTS,kPa\n,Avg\n", "{stamp},{x}\n"),
    "units in a commented header": table("# time (ms), x (V)\n", "{ms} {x}\n"),
    "units between spaces": table("Time (ms)  Volts (V)\n", "{ms}  {x}\n"),
    "from pandas": table(",t,x\n", "{n},{t},{x}\n"),
    "pandas durations": table(",x\n", "0 days 00:00:00.{n:02},{x}\n"),
    "a scope's units row": table("X,CH1,\r\nSecond,Volt,\r\n", "{t:.7e},{x},\r\n"),
    "a scope's increment": table(
        "X,CH1,Start,Increment,\nSequence,Volt,-7e-3,1e-2,\n", "{n},{x},\n"
    ),
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_files_as_people_save_them(run, name):
    report, result = run(SAVED_AS[name])
    assert (report.fs, report.samples, len(report.columns)) == (100, COUNT, 1)
    assert result.iloc[:, -2].to_numpy() == pytest.approx(X, rel=1e-15)
    assert result.iloc[:, -1].to_numpy() == pytest.approx(EXPECTED)


@pytest.mark.parametrize(
    ("fs", "style"), [(360, ".3f"), (600, ".3f"), (44_100, ".6g"), (5e7, ".7e")]
)
def test_rounded_stamps_give_the_true_rate(run, fs, style):
    time = (np.arange(3000) / fs - 300 / fs).astype("f4" if style == ".7e" else "f8")
    assert run("time,x\n" + "".join(f"{t:{style}},1\n" for t in time.tolist()))[0].fs == fs


def with_row(number, text):
    lines = table().splitlines(keepends=True)
    lines[number - 1] = text
    return "".join(lines)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (with_row(31, ""), "row 31: there is a gap"),
        (with_row(3, ""), "row 3: there is a gap"),
        (with_row(31, "0.28,1\n"), "row 31: the time stamp is repeated"),
        (with_row(31, "0.2927,1\n"), "row 31: the sampling is uneven"),
        (with_row(31, "0.29,\n"), "row 31, column 'x': the cell is empty"),
        (with_row(2, "0.00,NaN\n"), "row 2, column 'x': the cell holds 'NaN'"),
        (with_row(2, "zero,1.0\n"), "row 2, column 'time': the cell holds 'zero'"),
        (with_row(31, "0.29,1,5\n"), "row 31"),
        (with_row(31, '0.29,"1,5"\n'), "row 31.*decimal mark"),
        (table("sample,x\n", "{n},{x}\n"), "counts samples"),
        (table("", "{n},{x}\n"), "counts samples"),
        (table("time,x\n", "{ms},{x}\n"), "give time_unit or fs"),
        (table("time,x\n", "46082.{n:04},{x}\n"), "give time_unit or fs"),
        (table("time (fortnights),x\n"), "give time_unit or fs"),
        (table("x\n", "{x}\n"), "no time column"),
        (table("x\n", "{x}\n").replace(".", ","), "decimal comma"),
        (table("time_ms,x\n", '{ms},"1,{n:03}"\n'), "thousands"),
        (table("Zeit (ms);x\n", "{ms};1.{n:03}\n"), "thousands"),
        (table("ms,V\ntime,x\n", "{n}.5,{x}\n"), "give time_unit or fs"),
        (table("time,x\n", "17{n:04}0000001,{x}\n"), "give time_unit or fs"),
        (table("time,x\n", "00:{n:02},{x}\n"), "minutes or seconds"),
        ("n,x\n" + "".join(f"{n},1\n" for n in range(99) if n % 5), "there is a gap"),
        ("", "is empty"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_doubtful_files_are_refused_and_nothing_is_written(run, tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        run(text, strict=True)
    assert [path.name for path in tmp_path.iterdir()] == ["in.csv"]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("sample,x\n", "{n},{x}\n"), {"fs": 100}),
        (table("time,x\n", "{ms},{x}\n"), {"time_unit": "ms"}),
        (table("x\n", "{x}\n").replace(".", ","), {"fs": 100, "decimal": ","}),
        (table("abscissa,x\n"), {"time_column": "abscissa"}),
        (table("time,x\n", "0.5,{x}\n"), {"time_column": "none", "fs": 100}),
    ],
    ids=range(5),
)
def test_options_settle_the_doubt(run, text, options):
    report, result = run(text, **options)
    assert report.columns == ("derivative_x",)
    assert result.derivative_x.to_numpy() == pytest.approx(EXPECTED)


def test_columns_are_kept_and_results_follow_them(run):
    text = table("time,a,note,b\n", '{t:.2f},{x},"007, ok",{ms}\n')
    result = run(text)[1]
    assert list(result) == ["time", "a", "note", "b", "derivative_a", "derivative_b"]
    assert set(result.note) == {"007, ok"}
    assert run(text, column="b", force=True)[0].columns == ("derivative_b",)


@pytest.mark.parametrize("name", ["Speed m/s", "flow_l_min", "h", "latency_ms"])
def test_a_rising_signal_is_not_taken_for_time(run, name):
    report, result = run(table(f"{name},time\n", "{n}.5,{t}\n"))
    assert (report.fs, result.iloc[-1, -1]) == (100, pytest.approx(100))


def test_a_long_file_is_the_same_across_its_blocks(run, unit_slope):
    x = np.random.default_rng(0).normal(size=300_000).round(3)
    text = pd.DataFrame({"time": np.arange(len(x)) / 1000, "x": x}).to_csv(index=False)
    result = run(text, unit_slope)[1]
    assert np.abs(result.derivative_x - fbt_opt.apply(unit_slope, x, fs=1000)).max() < 1e-9


def test_rates_must_agree(run):
    with pytest.raises(InputError, match="fs must agree"):
        run(table(), fs=50)
    with pytest.raises(InputError, match="made for 360 Hz"):
        run(table(), fbt_opt.evaluate("ngo", fs=360))


@pytest.mark.filterwarnings("ignore::scipy.io.wavfile.WavFileWarning")
def test_a_wav_file_does_not_clip(tmp_path):
    samples = np.column_stack([20 * X, -X]).astype("i2")
    wavfile.write(tmp_path / "in.wav", 8000, samples)
    report = fbt_opt.apply(BACKWARD, tmp_path / "in.wav", out=tmp_path / "out.wav")
    rate, result = wavfile.read(tmp_path / "out.wav")
    expected = 8000 * np.diff(samples / 32768, axis=0, prepend=samples[:1] / 32768)
    assert (rate, report.fs_source) == (8000, "the WAV header")
    assert result == pytest.approx(expected)
    assert "times full scale" in report.notes[0]
    fbt_opt.apply(BACKWARD, tmp_path / "in.wav", out=tmp_path / "out.csv", column=2)
    assert pd.read_csv(tmp_path / "out.csv").derivative_channel2.tolist() == pytest.approx(
        expected[:, 1]
    )
