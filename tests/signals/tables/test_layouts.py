import numpy as np
import pytest

from fbt_opt import InputError
from fbt_opt.signals.tables import text_file

N = list(range(12))
T, A, B = [n / 4 for n in N], [n * n + 0.5 for n in N], [7.25 - 3 * n for n in N]


def rows(form="{t},{a},{b}"):
    return "".join(form.format(n=n, m=n + 1, t=T[n], a=A[n], b=B[n]) + "\n" for n in N)


TABS, SPACES = rows("{t}\t{a}\t{b}"), rows("{t} {a} {b}")
PLAIN = {"time": T, "a": A, "b": B}
NUMBERED = {"column1": T, "column2": A, "column3": B}
LAYOUTS = {
    "doubled tabs in the header": ("time\t\ta\t\tb\n" + TABS, PLAIN),
    "doubled tabs in the data": ("time\ta\tb\n" + rows("{t}\t\t{a}\t\t{b}"), PLAIN),
    "doubled tabs in both": ("time\t\ta\t\tb\n" + rows("{t}\t\t{a}\t\t{b}"), PLAIN),
    "tabs that vary": ("time\ta\tb\n" + TABS.replace("5\t-", "5\t\t-"), PLAIN),
    "spaces in the header only": ("time a b\n" + TABS, PLAIN),
    "names with spaces": (
        "time   left foot   right foot\n" + SPACES,
        {"time": T, "left foot": A, "right foot": B},
    ),
    "a comma in a name": ("time,a (x, m),b\n" + rows(), {"time": T, "a (x, m)": A, "b": B}),
    "R's row names": ('"time" "a" "b"\n' + rows('"{m}" {t} {a} {b}'), None),
    "a sentence above": ("Values over time for the second run\n" + SPACES, NUMBERED),
    "settings above": ("gain=2,range=5,mode=AC\n" + rows(), NUMBERED),
    "numbers in the titles": ("4,2,1\ntime,a,b\n" + rows(), PLAIN),
    "a rule under the header": ("time a b\n---- -- --\n" + SPACES, PLAIN),
    "markers over axes": (
        "time,Toe,\n,X,Y\n,mm,mm\n" + rows(),
        {"time": T, "Toe X (mm)": A, "Toe Y (mm)": B},
    ),
    "groups over repeated names": (
        "by,net,net\npart,head,tail\ntime,x,x\n" + rows(),
        {"time": T, "head x": A, "tail x": B},
    ),
    "settings beside the data": (
        rows(",,,{t},{a}").replace(",,,", "Length,12,Points,", 1).replace(",,,", "Source,CH1,,", 1),
        {"column4": T, "column5": A},
    ),
    "an empty time column": (
        "Samples\t12\t12\nDelta_X\t0.25\t0.25\nX_Value\ta\tb\tComment\n" + rows("\t{a}\t{b}"),
        {"a": A, "b": B},
    ),
    "a unit for all markers": (
        "NumFrames,Units\n12,mm\ntime,Toe,\n,X,Y\n" + rows(),
        {"time": T, "Toe X (mm)": A, "Toe Y (mm)": B},
    ),
    "a line end in a name": ('time,"a\n(m)",b\n' + rows(), {"time": T, "a (m)": A, "b": B}),
    "an indented header": ("\ttime\ta\tb\n" + rows("{t}\t{b}\t{a}"), {**PLAIN, "a": B, "b": A}),
    "a footer": ("time,a,b\n" + rows() + "End of data\nCount,12\n", PLAIN),
    "zeros after a power cut": ("time,a,b\n" + rows() + "\0" * 50, PLAIN),
    "quotes": ("time,a,b,note\n" + rows('{t},"{a}",{b},"x, ""y""\nz"'), PLAIN),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_name_gets_its_own_column(read, name):
    text, expected = LAYOUTS[name]
    assert read(text).values == (expected or {"column1": [n + 1 for n in N], **PLAIN})


WRAPPED = "".join(f"{n / 8:9.3f}" + "\n" * (n % 5 == 4) for n in range(43))
ONE_SIGNAL = {"column1": [n / 8 for n in range(43)]}


@pytest.mark.parametrize(
    ("text", "words", "options", "expected"),
    [
        ("time,a\n" + rows(), "do not line up", {"header_row": 1}, None),
        ("time a b c\n" + SPACES, "do not line up", {"header_row": "none"}, NUMBERED),
        ("1000\n" + rows(), "is shorter", {"skip_rows": 1}, NUMBERED),
        (
            "words\n" * 1200 + "time,a,b\n" + rows(),
            "no column of numbers",
            {"skip_rows": 1200},
            PLAIN,
        ),
        ("1,2\n" * 1200 + rows(), "decimal", {"skip_rows": 1200}, NUMBERED),
        ("1.5,2\n" * 1200 + rows(), "row 1201: it has 3 cells", {"skip_rows": 1200}, NUMBERED),
        ("time~a~b\n" + rows("{t}~{a}~{b}"), "no column of numbers", {"delimiter": "~"}, PLAIN),
        (
            "Run 4, left leg, day two, Bob\n" + rows(),
            "do not line up",
            {"header_row": "none"},
            NUMBERED,
        ),
        ("Gain\n100\na\n" + rows("{a}"), "row 3", {"header_row": 3}, {"a": A}),
        (WRAPPED, "wrapped over 5", {"wrapped": True}, ONE_SIGNAL),
    ],
    ids=range(10),
)
def test_an_option_reads_what_is_refused_without_it(read, text, words, options, expected):
    with pytest.raises(InputError, match=words):
        read(text)
    assert read(text, **options).values == (expected or {"time": T, "a": A, "column3": B})


def test_a_title_that_counts_the_values_shows_a_wrapped_signal(read):
    found = read("Ground motion in g\nNPTS= 43, DT= .0200 SEC\n" + WRAPPED)
    assert (found.values, found.table.stated_step.seconds) == (ONE_SIGNAL, 0.02)
    assert len(read(WRAPPED, wrapped=False).values) == 5


def test_header_rows_can_be_given(read):
    text = "left,,right\ntime,a,b\ns,V,A\n" + rows()
    assert list(read(text, header_row="1:3").values) == ["time (s)", "left a (V)", "right b (A)"]
    assert list(read("0,10,20\n" + rows(), header_row=1).values) == ["0", "10", "20"]


@pytest.mark.parametrize(
    "options",
    [{"header_row": 0}, {"header_row": 99}, {"skip_rows": 99}, {"delimiter": "ab"}, {"sheet": 1}],
    ids=str,
)
def test_a_bad_option_is_named(read, options):
    with pytest.raises(InputError, match=next(iter(options))):
        read(rows(), **options)


@pytest.mark.parametrize(
    ("title", "seconds"),
    [
        ("SampleRate=500.000000", 0.002),
        ("% Sampling rate: 2 kHz", 0.0005),
        ("Sampling frequency (Hz),250", 0.004),
        ("Sample Interval,20,ms", 0.02),
        ("Interval= 0.001 s", 0.001),
        ("dt_ms: 4", 0.004),
        ("DataRate,CameraRate\n100,200", 0.01),
        ("Sample interval: 10", None),
        ("Sample rate: 1,000 Hz", None),
        ("Sample rate: 1 000 Hz", None),
        ("Sample rate: 10 ms", None),
        ("Heart rate: 2 Hz", None),
        ("Data rate: 9600 baud", None),
        ("fs=100\ndt=0.5", None),
    ],
)
def test_a_stated_step_is_used_only_if_it_is_clear(read, title, seconds):
    step = read(f"{title}\nleft,right\n" + rows("{a},{b}")).table.stated_step
    assert (step and step.seconds) == seconds


def test_missing_cells_are_nan_and_other_words_are_refused(read):
    text = "time,a,b\n" + rows()
    for missing in ("", "NaN", "#N/A", "-inf"):
        values = read(text.replace(",9.5,", f",{missing},")).values
        assert (np.flatnonzero(~np.isfinite(values["a"])).tolist(), values["b"]) == ([3], B)
    with pytest.raises(InputError, match=r"row 5, column 'a'.*'oops'"):
        read(text.replace(",9.5,", ",oops,"))
    with pytest.raises(InputError, match="row 4: it has 2 cells"):
        read(SPACES.replace(" 9.5 ", " "))


@pytest.mark.parametrize("tail", ["3.00,1", "3.00,144.50,", "3.00,144.50,-2", "3.00,144.50,-28.7"])
def test_a_cut_last_line_is_left_out(read, tail):
    found = read("time,a,b\n" + rows("{t:.2f},{a:.2f},{b:.3f}") + tail)
    assert found.values == PLAIN
    assert "row 14, is cut short" in found.notes


def test_rows_keep_their_numbers_across_blocks(read, monkeypatch):
    monkeypatch.setattr(text_file, "_PIECE", 40)
    found = read("time,a,b\n" + rows() + "\n# remark\nRun 2\ntime,a,b\n" + rows() + "\n\n")
    assert found.values["a"] == A + A
    assert found.rows == [*range(2, 14), *range(18, 30)]
    assert ([(x.index, x.line) for x in found.table.breaks], found.table.empty_rows) == (
        [(12, 16), (12, 17)],
        1,
    )
    assert read(LAYOUTS["quotes"][0]).values == PLAIN


@pytest.mark.parametrize(
    "stamp",
    ["2030/01/02/10:00:{:02}.5", "02.01.2030 10:00:{:02}:250", "2030-01-02T10:00:{:02}-03:30"],
)
def test_stamps(read, stamp):
    seconds = read("when;a\n" + "".join(stamp.format(n) + ";1\n" for n in N)).values["when"]
    assert np.diff(seconds).tolist() == [1] * 11


@pytest.mark.parametrize(
    ("name", "encoding"), [("Größe µ", "cp1252"), ("Температура воздуха в помещении", "cp1251")]
)
def test_code_pages(read, name, encoding):
    assert read(f"time,{name},b\n{rows()}".encode(encoding)).values[name] == A
