import bz2
import gzip
import lzma
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import soundfile
from scipy.io import savemat, wavfile

from fbt_opt import InputError
from fbt_opt.signals.tables import containers
from fbt_opt.signals.tables.wav import is_wav, open_wav
from fbt_opt.signals.tables.writer import table_writer

VALUES = {"time": [n / 4 for n in range(9)], "x": [n * n / 3 for n in range(9)]}
CSV = pd.DataFrame(VALUES).to_csv(index=False).encode()


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compressed_text(read, module, monkeypatch):
    packed = module.compress(CSV)
    assert read(packed).values == VALUES
    with pytest.raises(InputError, match=r"cannot be unpacked.*No option"):
        read(packed[:-20])
    monkeypatch.setattr(containers, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="limit of 100 bytes"):
        read(packed)


def test_a_zip_archive(read, tmp_path):
    path = tmp_path / "in.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("run/a.csv", CSV)
        archive.writestr("__MACOSX/run/._a.csv", b"\0")
    assert read(path).values == VALUES
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("b.csv", "1.5\n2.5\n")
    with pytest.raises(InputError, match=r"several members: 'run/a\.csv'"):
        read(path)
    assert read(path, member="run/a.csv").values == VALUES


def test_a_workbook(read, tmp_path):
    path, book = tmp_path / "in.xlsx", openpyxl.Workbook()
    sheet = book.create_sheet("data")
    sheet["B3"], sheet["C3"], sheet["D3"] = "when", "lap", "x"
    for time, x in zip(*VALUES.values(), strict=True):
        lap = timedelta(seconds=time)
        sheet.append([None, datetime(2030, 1, 2) + lap, lap, x])
    book.save(path)
    found = read(path)
    assert found.values["when"] == found.values["lap"] == VALUES["time"]
    assert (found.values["x"], found.rows[0]) == (pytest.approx(VALUES["x"]), 4)
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="several sheets: 'data', 'data Copy'"):
        read(path)
    assert read(path, sheet="data").values == read(path, sheet=3).values == found.values


def test_a_stray_cell_far_away_costs_no_memory(read, tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(tmp_path / "in.xlsx")
    with pytest.raises(InputError, match="spans over 20,000,000 cells"):
        read(tmp_path / "in.xlsx")


def test_parquet(read, tmp_path):
    lap = pd.to_timedelta(VALUES["time"], unit="s")
    when = pd.Timestamp("2030-01-02", tz="UTC") + lap
    frame = pd.DataFrame({"lap": lap, "x": VALUES["x"], "tags": [[1]] * 9}, when.rename("when"))
    frame.to_parquet(tmp_path / "in")
    time = VALUES["time"]
    assert read(tmp_path / "in").values == {"lap (s)": time, "x": VALUES["x"], "when": time}


def test_numpy_files(read, tmp_path):
    npy, npz = tmp_path / "in.npy", tmp_path / "in.npz"
    np.save(npy, np.column_stack(list(VALUES.values())).astype(">f8"))
    assert list(read(npy).values.values()) == list(VALUES.values())
    np.save(npy, pd.DataFrame(VALUES).to_records(index=False))
    assert read(npy).values == VALUES
    np.savez_compressed(npz, **VALUES, fs=4)
    assert (read(npz).values, read(npz).table.stated_step.seconds) == (VALUES, 0.25)
    np.savez(npz, **VALUES, gains=[1, 2])
    with pytest.raises(InputError, match="several lengths"):
        read(npz)
    assert read(npz, member="x").values == {"x": VALUES["x"]}
    for bad in (np.zeros((2, 9)), np.array([{}, {}]), np.ones(9, complex), np.zeros(0)):
        np.save(npy, bad)
        with pytest.raises(InputError, match="No option"):
            read(npy)


def test_other_formats_are_named(read, tmp_path):
    savemat(tmp_path / "in.mat", VALUES)
    for source, name in [
        (tmp_path / "in.mat", "a MATLAB file"),
        (b"\x89HDF\r\n\x1a\n", "an HDF5 file"),
        (b'[{"x": 1}, {"x": 2}]', "JSON"),
        (np.random.default_rng(0).bytes(5000), "binary"),
    ]:
        with pytest.raises(InputError, match=f"{name}.*No option"):
            read(source)


@pytest.mark.parametrize("form", ["integers", "WAV", "W64", "RF64"])
def test_64_bit_wav_files(tmp_path, form):
    path, samples = tmp_path / "in", np.array([[0.5, -0.25], [0.125, 0]])
    if form == "integers":
        wavfile.write(path, 8000, (samples * 2.0**63).astype("i8"))
    else:
        soundfile.write(path, samples, 8000, "DOUBLE", format=form)
    assert is_wav(path)
    with open_wav(path, "in") as wav:
        channels = [wav.numbers(next(wav.blocks()), column).tolist() for column in wav.columns]
        assert (wav.samplerate, channels) == (8000, samples.T.tolist())


def test_the_output_holds_no_formulas(tmp_path):
    texts = ["=1+1", "@SUM(A1)", "-2+3", "-2.5", 'a,"b"']
    with table_writer(tmp_path / "out", ".csv", ["=name", "x"]) as write:
        write([pa.array(texts), np.array([1 / 3, np.nan, -1e-300, 2, 0])])
    found = pd.read_csv(tmp_path / "out", float_precision="round_trip")
    assert found["'=name"].tolist() == ["'=1+1", "'@SUM(A1)", "'-2+3", "-2.5", 'a,"b"']
    assert found.x.fillna(9).tolist() == [1 / 3, 9, -1e-300, 2, 0]
