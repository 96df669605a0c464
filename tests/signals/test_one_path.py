"""One table gives the same signals and clock from every layout and container, and as a frame."""

import gzip
import io
import os
import threading

import numpy as np
import openpyxl
import pandas as pd
import pytest
import soundfile

import fbt_opt
from fbt_opt import InputError
from fbt_opt.commands.conversion_input import read_table
from fbt_opt.signals.tables import text_file, text_table
from tests.release.reading import DIFFERENCE, assert_ramps, read, rows
from tests.signals.layouts import WRITERS, as_workbook, recording

pytestmark = pytest.mark.filterwarnings("ignore::fbt_opt.FbtWarning")


@pytest.mark.parametrize("seed", range(25))
def test_every_layout_and_container_reads_as_the_frame_does(seed):
    rng = np.random.default_rng(seed)
    table = recording(rng)
    frame = fbt_opt.apply(DIFFERENCE, table.frame, **table.options)
    others = [name for name in frame if name not in table.slopes]
    pd.testing.assert_frame_equal(frame[others], table.frame[others])
    for name, slope in table.slopes.items():
        assert frame[name][1:].to_numpy() == pytest.approx(slope)
    for write in WRITERS:
        content = write(table.frame, rng)
        reading = read(content, **table.options)
        assert (reading.fs, list(reading.slopes)) == (table.fs, list(table.slopes)), content
        for name, found in reading.slopes.items():
            assert found == pytest.approx(frame[name].to_numpy(), abs=1e-6), content


@pytest.mark.parametrize("seed", range(10))
def test_every_layout_and_container_gives_the_same_response(tmp_path, seed):
    rng = np.random.default_rng(seed)
    hertz = np.geomspace(10.5, 20_000.5, rng.integers(35, 60)).round(4)
    low_pass = 1 / (1 + 1j * hertz / 1000)
    truth = np.array([hertz, 20 * np.log10(np.abs(low_pass)), np.degrees(np.angle(low_pass))])
    forms = [
        {"Frequency (Hz)": hertz, "Gain (dB)": truth[1], "Phase (deg)": truth[2]},
        {"phase_rad": np.angle(low_pass), "freq_kHz": hertz / 1e3, "gain_linear": abs(low_pass)},
        {"Hz": hertz, "real": low_pass.real, "imag": low_pass.imag},
    ]
    frame = pd.DataFrame(forms[seed % 3])
    responses = [frame, frame.set_index(list(frame)[seed % 3 == 1]), pd.Series(low_pass, hertz)]
    for number, write in enumerate(WRITERS):
        responses.append(tmp_path / str(number))
        responses[-1].write_bytes(write(frame, rng))
    for response in responses:
        table = read_table(response)[0]
        assert np.array([table.frequency, table.gain_db, table.phase]) == pytest.approx(truth)


def test_a_regular_file_is_parsed_once_and_by_arrow(monkeypatch):
    parsed, parse = [], text_table.regular_rows
    monkeypatch.setattr(text_file, "_PIECE", 200)
    monkeypatch.setattr(text_table, "ragged_rows", None)
    monkeypatch.setattr(text_table, "regular_rows", lambda *x: parsed.append(x[1]) or parse(*x))
    data = rows('{t},"{a}","x, y"', 99).replace("0.5,", "0.503,", 1)
    assert read("time,a,note\n" + data).samples == 99
    assert "".join(parsed) == data


@pytest.mark.parametrize("row", [7, 502])
@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1e999", None),
        ("-1e999", None),
        ("nan(1)", None),
        ("0x10", None),
        ("1e-999", 0),
        ("+.5", 0.5),
    ],
)
def test_a_number_is_read_by_one_rule_in_any_row(row, cell, value):
    lines = [f"{n / 100},0.25\n" for n in range(600)]
    lines[row - 2] = f"{(row - 2) / 100},{cell}\n"
    text = "time,x\n" + "".join(lines)
    if value is None:
        with pytest.raises(InputError, match=f"row {row}, column 'x'.*not a finite number"):
            read(text)
    else:
        assert read(text).slopes["x"][row - 2] == pytest.approx(100 * (value - 0.25))


RAMPS = {"a": 2, "b": 4}
TABS = rows("{t}\t{a}\t{b}")
LAYOUTS = {
    "doubled tabs over a rule": ("time\t\ta\t\tb\n" + "-" * 20 + "\n" + TABS, RAMPS),
    "doubled tabs between rules": (
        "=====\ntime\t\ta\t\tb\n---\t\t-\t\t-\n" + TABS + "=====\n",
        RAMPS,
    ),
    "doubled tabs over single ones": ("time\t\ta\t\tb\ns\tV\t\n" + TABS, {"a (V/s)": 2, "b": 4}),
    "doubled tabs in two rows": ("time\t\tA\t\tA\n\t\tX\t\tY\n" + TABS, {"A X": 2, "A Y": 4}),
    "numbers for names, under a padded title": (
        "100,,\n,Rig,\nTime,1,2\n,V,V\n" + rows("{t},{a},{b}"),
        {"1 (V/s)": 2, "2 (V/s)": 4},
    ),
    "a unit after each time": ("time,a,b\n" + rows("{t:.2f} s,{a},{b}"), RAMPS),
    "a unit in every cell": ("t;a\n" + rows("{n}0 ms;{a} m"), {"a (m/s)": 2}),
    "an update rate": ("// Update Rate: 100.0Hz\nPacketCounter,a,b\n" + rows("{n},{a},{b}"), RAMPS),
    "a display's rate beside the real one": (
        "Update rate: 5 Hz\nSample rate: 100 Hz\na,b\n" + rows("{a},{b}"),
        RAMPS,
    ),
    "far more titles than rows": (
        "".join(f"Channel {name}: 20 V\n" for name in "ABCDFGHIJK" * 9)
        + "time,a,b\n"
        + rows("{t},{a},{b}"),
        RAMPS,
    ),
    "comments after the numbers": ("time,a,b\n" + rows("{t},{a},{b} # {n}, ok"), RAMPS),
    "a comment with a number in it": (
        "#Run 1 ended\n" + rows("{t} {a} {b}"),
        {"column2": 2, "column3": 4},
    ),
    "a line of JSON for a title": ('{"rig": 4}\ntime,a,b\n' + rows("{t},{a},{b}"), RAMPS),
    "numbers that touch": (
        "time a b\n"
        + "".join(f"{n / 100:9.2E}{n / 50 - 0.2:9.2E}{n / 25:9.2E}\n" for n in range(20)),
        RAMPS,
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_signal_gets_its_own_name(name):
    assert_ramps(read(LAYOUTS[name][0]), LAYOUTS[name][1])


def test_wrapped_numbers_that_touch_are_one_signal():
    text = "".join(f"{1 - n / 50:10.3E}" + "\n" * (n % 8 == 7) for n in range(80))
    assert_ramps(read(text, fs=100, wrapped=True), {"column1": -2}, samples=80)


def test_a_sheet_numbers_its_columns_from_a():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for n in range(20):
        book.active.append([None, None, n / 100, n / 50, n / 25])
    book.save(file)
    assert_ramps(read(file.getvalue(), column=4), {"column4": 2})
    with pytest.raises(InputError, match="a number from 3 to 5"):
        read(file.getvalue(), column=1)


@pytest.mark.parametrize("form", ["workbook", "pandas", "signed"])
def test_durations_may_be_negative(form):
    steps = np.arange(-10, 10)
    frame = pd.DataFrame({"lap": pd.to_timedelta(250 * steps, "ms"), "x": steps / 2})
    if form == "signed":
        frame["lap"] = [f"{'-' * int(n < 0)}00:00:{abs(n) / 4:06.3f}" for n in steps]
    content = as_workbook(frame, np.random.default_rng(0)) if form == "workbook" else dict(frame)
    assert_ramps(read(content), {"x": 2}, fs=4)


def test_a_wav_file_may_have_any_name_or_be_packed(tmp_path):
    soundfile.write(tmp_path / "x.raw", np.arange(20) / 64, 8000, format="WAV")
    assert fbt_opt.apply(DIFFERENCE, tmp_path / "x.raw", dry_run=True).fs == 8000
    packed = gzip.compress((tmp_path / "x.raw").read_bytes())
    assert_ramps(read(packed), {"channel1": 125}, fs=8000)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("JSON", '{"rate": 10, "x": [1, 2, 3]}'),
        ("JSON", "[1.5, 2.5, 3.5]\n"),
        ("JSON", '{"t": 0, "x": 1}\n{"t": 1, "x": 2}\n'),
        ("XML", '<log rate="10">\n  <x a="1", b="2"/>\n</log>\n'),
    ],
)
def test_a_document_is_named_whatever_its_suffix(kind, text, encoding):
    with pytest.raises(InputError, match=f"is {kind}"):
        read(text.encode(encoding), fs=10)


def test_a_path_that_cannot_be_read_is_refused_for_its_true_cause(tmp_path):
    (tmp_path / "track.csv").write_text("time,x\n")
    for path, cause in [
        (tmp_path / "trak.csv", r"no such file \(did you mean 'track.csv'"),
        (tmp_path / "nowhere" / "x.csv", "no such file"),
        (tmp_path, "a folder"),
    ]:
        with pytest.raises(InputError, match=cause):
            fbt_opt.apply(DIFFERENCE, path, dry_run=True)
        with pytest.raises(InputError, match=cause):
            read_table(path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_response_may_come_through_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="a pipe"):
        fbt_opt.apply(DIFFERENCE, tmp_path / "pipe", dry_run=True)
    threading.Thread(target=(tmp_path / "pipe").write_text, args=["Hz,dB\n1,0\n2,-3\n"]).start()
    assert read_table(tmp_path / "pipe")[0].gain_db == pytest.approx([0, -3])


@pytest.mark.parametrize("second", ["time,b,a", "time,a (mm),b"])
def test_a_second_header_may_not_change_the_names(second):
    data = rows("{t},{a},{b}")
    with pytest.raises(InputError, match=r"row 22: another header.*skip_rows 21"):
        read(f"time,a,b\n{data}{second}\n{data}")
    assert read(f"time,a 1,b 1\n{data}time,a 2,b 2\n{data}").samples == 40


def test_a_rate_whose_point_may_separate_thousands_is_not_used():
    with pytest.raises(InputError, match="sample rate"):
        read("Sample rate: 1.000 Hz\na;b\n" + rows("{a};{b}").replace(".", ","))


def test_what_pandas_or_numpy_saves_beside_the_data_is_no_signal():
    frame, file = pd.DataFrame({"time": np.arange(20) / 100, "x": np.arange(20) / 50}), io.BytesIO()
    assert_ramps(read(frame.set_axis(np.arange(20) ** 2).to_parquet()), {"x": 2})
    np.savez(file, **frame, events=np.empty(0))
    assert_ramps(read(file.getvalue()), {"x": 2})


def test_a_frame_says_which_numbers_it_leaves_as_text():
    frame = pd.DataFrame({"x": [0.5, 1.5], "y": ["0.5", "1.5"], "trial": ["1", "1"]})
    with pytest.warns(fbt_opt.FbtWarning, match=r"held as text or objects: y\."):
        fbt_opt.apply(DIFFERENCE, frame)
