"""Responses whose columns need more than their names. Each is a first-order low-pass at 1 kHz."""

import numpy as np
import pandas as pd
import pytest

from fbt_opt import InputError
from fbt_opt.commands.conversion_input import read_table

HERTZ = np.geomspace(100, 10_000, 12)
H = 1 / (1 + 1j * HERTZ / 1000)
DB, DEGREES = 20 * np.log10(np.abs(H)), np.degrees(np.angle(H))


def lines(*columns, delimiter=" "):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


@pytest.fixture
def read(tmp_path):
    def read(text, name="table.txt"):
        (tmp_path / name).write_text(text)
        table, notes = read_table(tmp_path / name)
        return np.array([table.frequency, table.gain_db, table.phase]), " ".join(notes)

    return read


# The option line is that of the Touchstone specification, whose defaults are GHz, S and MA.
TOUCHSTONE = {
    "# Hz S MA R 50\n": lines(HERTZ, np.abs(H), DEGREES),
    "! An analyser, 2 ports\n# KHZ S DB R 50\n!freq dB ang\n": lines(HERTZ / 1e3, DB, DEGREES),
    "# r 75 ri mhz ! in any order\n": lines(HERTZ / 1e6, H.real, H.imag).replace("\n", " ! ok\n"),
    "# S\n": lines(HERTZ / 1e9, np.abs(H), DEGREES),
    "[Version] 2.0\n# Hz S RI\n[Number of Ports] 1\n[Network Data]\n": lines(HERTZ, H.real, H.imag)
    + "[End]\n",
}


@pytest.mark.parametrize("name", ["filter.s1p", "filter.txt"])
@pytest.mark.parametrize("top", TOUCHSTONE)
def test_touchstone_is_read_as_its_option_line_says(read, top, name):
    assert read(top + TOUCHSTONE[top], name)[0] == pytest.approx(np.array([HERTZ, DB, DEGREES]))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("# Hz S RI R 50\n" + lines(HERTZ, *[H.real, H.imag] * 4), "two.s2p"),
        ("# Hz Z RI R 50\n" + lines(HERTZ, H.real, H.imag), "impedance.txt"),
        (lines(HERTZ, H.real, H.imag), "bare.s1p"),
    ],
    ids=["two ports", "impedance", "no option line"],
)
def test_other_touchstone_files_are_refused_by_name_with_no_header_advised(read, text, name):
    with pytest.raises(InputError, match="Touchstone") as refusal:
        read(text, name)
    assert "header" not in str(refusal.value).removeprefix(str(refusal.value).split()[0])


def test_spare_columns_and_a_footer_are_left_out_with_notes(read):
    header = "Hz,A (Real),A (Imag),A (dB),B (Real),B (Imag),B (Degree)\n"
    table = lines(HERTZ, H.real, H.imag, DB, H.real, H.imag, DEGREES, delimiter=",")
    found, notes = read(header + table + "Mean,1,1,1,1,1,1\n\nEnd of sweep\n")
    assert found == pytest.approx(np.array([HERTZ, DB, DEGREES]))
    for words in ("'B (Imag)'", "footer", "row 16"):
        assert words in notes


def test_a_refusal_names_no_option_that_discretize_lacks(read):
    with pytest.raises(InputError, match="thousands") as refusal:
        read("1.000;-3\n2.000;-4\n")
    assert "`" not in refusal.value.marked


ROWS = lines(HERTZ, DB, DEGREES).splitlines(keepends=True)
COMMENTED = {
    "units in brackets": "# Freq Gain Phase\n# [kHz] [dB] [deg]\n"
    + lines(HERTZ / 1e3, DB, DEGREES),
    "numbers after every row": "* averages 8 of 16 at 48000 Hz\n".join([*ROWS, ""]),
    "rows that are left out": "".join(ROWS) + "".join(f"; {row}" for row in ROWS * 2),
    "1,100 lines at the top": "! 1 2 3\n" * 1100 + "".join(ROWS),
    "tabs and spaces": "Hz dB deg\n" + "".join(row.replace(" ", "\t", 1) for row in ROWS),
}


@pytest.mark.parametrize("name", COMMENTED)
def test_comments_and_padding_change_nothing(read, name):
    assert read(COMMENTED[name])[0] == pytest.approx(np.array([HERTZ, DB, DEGREES]))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Hz,dB\n100,-1\n1000,-3\nHz,deg\n200,-10\n2000,-45\n", "row 4: another header"),
        ("100,-1\n1000,-3\n2000,-9\nRight\n100,-2\n1000,-4\n", "row 4.*one curve"),
        ("Hz,dB\n1OO,-1\n1000,-3\n2000,-9\n", "row 2.*'1OO'"),
        ("Freq,Gain,Phase\nkHz,dB\n1,-3,-45\n10,-20,-84\n", "names a unit"),
        ("time (s),x (m)\n1,0\n2,-3\n", "frequency and gain"),
        ("Hz,dB,deg\n1,0,-10\n2,-3,-45\n3,-9\n", "row 4"),
    ],
    ids=[
        "two tables",
        "two curves",
        "a mistyped first row",
        "a short row of units",
        "a recording",
        "a short last row",
    ],
)
def test_what_would_be_misread_is_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_a_frame_with_no_names_may_not_leave_its_index_in_doubt():
    with pytest.raises(InputError, match="index"):
        read_table(pd.DataFrame([[3, 40], [6, 80]], index=[100, 1000]))
    assert read_table(pd.DataFrame({"dB": [3, 6]}, index=[100, 1000]))[0].frequency == (100, 1000)
    with pytest.raises(InputError, match="2 rows"):
        read_table(pd.DataFrame({"Hz": [], "dB": []}))


def test_an_empty_column_of_phase_is_left_out_with_a_note(tmp_path):
    (tmp_path / "in.csv").write_text("Hz,dB,Phase\n1,0,\n2,-3,\n")
    table, notes = read_table(tmp_path / "in.csv")
    assert (table.phase, notes) == (None, ["Columns left out: 'Phase'."])
