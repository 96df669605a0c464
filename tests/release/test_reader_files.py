"""Containers, encodings and limits of size. No file has a suffix: its content must tell."""

import bz2
import gzip
import io
import lzma
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
import soundfile
from scipy.io import savemat, wavfile

import fbt_opt
from tests.release.reading import (
    DIFFERENCE,
    NO_OTHER_WARNINGS,
    assert_ramps,
    read,
    refusal,
    rows,
)

pytestmark = NO_OTHER_WARNINGS

TIME = np.arange(20) / 100
FRAME = pd.DataFrame({"time": TIME, "x": 2 * TIME})
DATA = rows("{t},{a}")
CSV = "time,x\n" + DATA
CELLS = [["time", "x"], *FRAME.to_numpy().tolist()]
DURATIONS = [timedelta(milliseconds=10 * n) for n in range(20)]
DATES = [datetime(2030, 1, 2, 9) + duration for duration in DURATIONS]


def saved(save, *arguments, **options):
    """Return the bytes that `save` writes to its first argument."""
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def zipped(members, onto=b""):
    file = io.BytesIO(onto)
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    return saved(book.save)


def ods(cells):
    def cell(value):
        if isinstance(value, str):
            kind = 'office:value-type="string"'
        else:
            kind = f'office:value-type="float" office:value="{value}"'
        return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"

    lines = "".join(f"<table:table-row>{''.join(map(cell, x))}</table:table-row>" for x in cells)
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f'<table:table table:name="data">{lines}</table:table>',
        }
    )


def timed_by(stamps):
    return [["when", "x"], *zip(stamps, FRAME.x, strict=True)]


CONTAINERS = {
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
    "zip, with a hidden file": zipped({"run/a.csv": CSV, "__MACOSX/run/._a.csv": b"\0"}),
    "xlsx": xlsx(data=CELLS),
    "xlsx in gzip": gzip.compress(xlsx(data=CELLS)),
    "xlsx with titles": xlsx(data=[["Bench 4"], [], *CELLS]),
    "xlsx with dates": xlsx(data=timed_by(DATES)),
    "xlsx with durations": xlsx(data=timed_by(DURATIONS)),
    "xlsx with one number on another sheet": xlsx(notes=[["Run", 4]], data=CELLS),
    "ods": ods(CELLS),
    "Parquet": saved(FRAME.to_parquet),
    "Parquet with durations": saved(FRAME.assign(time=DURATIONS).to_parquet),
    "Parquet with an index of dates": saved(FRAME[["x"]].set_axis(DATES).to_parquet),
    "npy with fields": saved(np.save, FRAME.to_records(index=False)),
    "npz": saved(np.savez_compressed, **FRAME),
    "npz with a rate": saved(np.savez, x=FRAME.x, fs=100),
    "npz with a step": saved(np.savez, x=FRAME.x, dt=0.01),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_each_container_gives_the_same_signal(name):
    assert_ramps(read(CONTAINERS[name]), {"x": 2})


def test_a_plain_npy_file_has_a_row_for_each_sample():
    assert_ramps(read(saved(np.save, FRAME.to_numpy(">f8"))), {"column2": 2})
    with refusal("transpose"):
        read(saved(np.save, FRAME.to_numpy().T))


# The file, the option that its refusal names, and the options that read it.
SEVERAL_TABLES = {
    "zip": (zipped({"a.csv": "1.5\n2.5\n", "b.csv": CSV}), "member", {"member": "b.csv"}),
    "npz": (saved(np.savez, gains=[1, 2], x=FRAME.x), "member", {"member": "x", "fs": 100}),
    "sheets by name": (xlsx(short=CELLS[:3], data=CELLS), "sheet", {"sheet": "data"}),
    "sheets by number": (xlsx(short=CELLS[:3], data=CELLS), "sheet", {"sheet": 3}),
}


@pytest.mark.parametrize("name", SEVERAL_TABLES)
def test_one_of_several_tables_must_be_picked(name):
    content, option, options = SEVERAL_TABLES[name]
    with refusal(option):
        read(content)
    assert_ramps(read(content, **options), {"x": 2})


# The word that the refusal must have, and the file.
NOT_READ = {
    "MATLAB": saved(savemat, {"x": TIME}),
    "HDF5": b"\x89HDF\r\n\x1a\n",
    # Only the start of its second line, 3,000 bytes in, shows what this is.
    "JSON": (f'{{"x": {[1] * 1000}}}\n' * 2).encode(),
    "gzip": gzip.compress(CSV.encode())[:-20],
    # As in UTF-16, every other byte is zero, but only in 60% of the pairs.
    "binary": np.resize([200, 70, 90, 1000, 2000], 3000).astype("<i2").tobytes(),
}


@pytest.mark.parametrize("word", NOT_READ)
def test_a_file_that_cannot_be_read_is_named_for_what_it_is(word):
    with refusal(word):
        read(NOT_READ[word])


RUSSIAN = "Температура воздуха в помещении"
LONG = "time,x\n" + rows("{t},{a}", 200)

# The file, the name of its signal, and its number of rows.
ENCODINGS = {
    "UTF-32": (CSV.encode("utf-32"), "x", 20),
    "UTF-16, big-endian, with no mark": (CSV.encode("utf-16-be"), "x", 20),
    "UTF-16 with zero bytes after it": ((CSV + "\0" * 35).encode("utf-16-le"), "x", 20),
    "UTF-16 with a long Russian title": (("я" * 300 + "\n" + LONG).encode("utf-16-le"), "x", 200),
    "UTF-16 with a long Russian remark": ((LONG + "#" + "я" * 2000).encode("utf-16-le"), "x", 200),
    "Windows-1252": (f"time,Høyde\n{DATA}".encode("cp1252"), "Høyde", 20),
    "Windows-1251": (f"time,{RUSSIAN}\n{DATA}".encode("cp1251"), RUSSIAN, 20),
    "Windows-1251 in short words": (
        f"time,Угол оси вала при пуске\n{DATA}".encode("cp1251"),
        "Угол оси вала при пуске",
        20,
    ),
    "Windows-1251 under 150 titles with a degree sign": (
        ("°\n" * 150 + f"time,{RUSSIAN}\n{DATA}").encode("cp1251"),
        RUSSIAN,
        20,
    ),
}


@pytest.mark.parametrize("name", ENCODINGS)
def test_the_encoding_is_found(name):
    content, signal, samples = ENCODINGS[name]
    assert_ramps(read(content), {signal: 2}, samples)


def test_the_encoding_can_be_given():
    assert_ramps(read(f"time,Síla ř\n{DATA}".encode("cp1250"), encoding="cp1250"), {"Síla ř": 2})


def test_a_quoted_name_may_run_over_15_lines():
    words = list("abcdefghijklmno")
    assert_ramps(read('time,"' + "\n".join(words) + '"\n' + DATA), {" ".join(words): 2})


def test_quotes_that_are_23_lines_apart_are_no_pair():
    assert_ramps(read('"Bench 4\nRun 2\n' + CSV + '# a 3" pipe\n'), {"x": 2})


STEREO = np.column_stack([np.arange(20) / 64, np.arange(20) / -32])
STEREO_SLOPES = {"channel1": 8000 / 64, "channel2": 8000 / -32}
WAV = saved(soundfile.write, STEREO, 8000, format="WAV")
WAVS = {
    "8 bits": saved(soundfile.write, STEREO, 8000, "PCM_U8", format="WAV"),
    "24 bits": saved(soundfile.write, STEREO, 8000, "PCM_24", format="WAV"),
    "64-bit integers": saved(wavfile.write, 8000, (STEREO * 2.0**63).astype("i8")),
    "floats": saved(soundfile.write, STEREO, 8000, "FLOAT", format="WAV"),
    "RF64": saved(soundfile.write, STEREO, 8000, "DOUBLE", format="RF64"),
    "Wave64": saved(soundfile.write, STEREO, 8000, "DOUBLE", format="W64"),
}


@pytest.mark.parametrize("name", WAVS)
def test_a_wav_file_has_a_full_scale_of_1(name):
    assert_ramps(read(WAVS[name]), STEREO_SLOPES, fs=8000)


@pytest.mark.parametrize(
    ("stated_bytes", "is_cut"),
    [
        (len(WAV) + 1, False),  # Only a byte of padding is missing.
        (len(WAV) + 2, True),
        (3_000_000_000, True),
        (2**32 - 1, False),  # The recorder did not know the length.
    ],
)
def test_a_wav_file_that_is_shorter_than_its_header_says_gets_a_note(stated_bytes, is_cut):
    reading = read(WAV[:4] + (stated_bytes - 8).to_bytes(4, "little") + WAV[8:])
    assert_ramps(reading, STEREO_SLOPES, fs=8000)
    assert bool(reading.notes) == is_cut


def test_a_line_may_have_a_million_characters():
    remark = "#" + "x" * 900_000 + "\n"
    assert_ramps(read(CSV + remark * 3), {"x": 2})
    with refusal("line"):
        read(CSV + "#" + "x" * 3_300_000 + "\n")


def with_stated_size(content, size):
    """Return a zip archive whose directory says that its last member unpacks to `size` bytes."""
    at = content.rindex(b"PK\x01\x02") + 24
    return content[:at] + size.to_bytes(4, "little") + content[at + 4 :]


def test_an_archive_may_not_unpack_to_over_2_gb():
    with refusal("limit"):
        read(with_stated_size(zipped({"a.csv": CSV}), 2_100_000_000))


def test_a_workbook_may_unpack_to_250_mb():
    book = zipped({"xl/media/photo.bmp": bytes(130_000_000)}, onto=xlsx(data=CELLS))
    assert_ramps(read(book), {"x": 2})
    with refusal("limit"):
        read(with_stated_size(book, 260_000_000))


def test_a_sheet_may_span_20_million_cells():
    def with_stray_cell(row):
        book = openpyxl.load_workbook(io.BytesIO(xlsx(data=CELLS)))
        book["Sheet"].cell(row, column=1000, value="stray")
        return saved(book.save)

    assert_ramps(read(with_stray_cell(15_000), sheet="data"), {"x": 2})
    with refusal("cells"):
        read(with_stray_cell(25_000))


def test_an_npy_file_may_have_2000_columns(tmp_path):
    np.save(tmp_path / "wide.npy", np.zeros((1001, 1001), "f4"))
    report = fbt_opt.apply(DIFFERENCE, tmp_path / "wide.npy", fs=100, dry_run=True)
    assert (report.samples, len(report.columns)) == (1001, 1001)
    with refusal("columns"):
        read(saved(np.save, np.zeros((2001, 2001), "i1")), fs=100)


def test_a_signal_that_is_held_in_memory_may_have_20_million_samples():
    values = np.full(20_000_001, np.nan, "f4")
    values[:50] = 2 * np.arange(50)
    found = fbt_opt.differentiate(values[:10_000_001], fs=1)
    assert found.derivative[:50] == pytest.approx(2)
    with refusal("samples"):
        fbt_opt.differentiate(values, fs=1)
