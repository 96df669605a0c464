"""Where the data of a text file begin and end, and which name and unit each column gets."""

import numpy as np
import pytest

from tests.release.reading import NO_OTHER_WARNINGS, assert_ramps, read, refusal, rows

pytestmark = NO_OTHER_WARNINGS

HEADER = "time,a,b\n"
COMMAS, TABS, SPACES = rows("{t},{a},{b}"), rows("{t}\t{a}\t{b}"), rows("{t} {a} {b}")
UNTIMED = rows("{a},{b}")
NAMED = {"a": 2, "b": 4}
NUMBERED = {"column2": 2, "column3": 4}

# The text, and the slope of each of its signals.
LAYOUTS = {
    "bars": ("time|a|b\n" + rows("{t}|{a}|{b}"), NAMED),
    "doubled tabs in the header": ("time\t\ta\t\tb\n" + TABS, NAMED),
    "doubled tabs in the data": ("time\ta\tb\n" + rows("{t}\t\t{a}\t\t{b}"), NAMED),
    "tabs that vary": ("time\ta\tb\n" + TABS.replace("2\t", "2\t\t"), NAMED),
    "spaces in the header only": ("time a b\n" + TABS, NAMED),
    "an indented header": ("\ttime\ta\tb\n" + TABS, NAMED),
    "a rule under the header": ("time a b\n---- -- --\n" + SPACES, NAMED),
    "two spaces between names": (
        "time  left foot  right foot\n" + SPACES,
        {"left foot": 2, "right foot": 4},
    ),
    "a comma in a name": ("time,a (x, y),b\n" + COMMAS, {"a (x, y)": 2, "b": 4}),
    "a name for remarks that no row has": ("time,a,b,Comment\n" + COMMAS, NAMED),
    "quoted remarks": ("time,a,b,note\n" + rows('{t},"{a}",{b},"x, ""y""\nz"'), NAMED),
    "row names from R": (
        '"time" "a"\n' + "".join(f'"{n + 1}" {n / 100} {n / 50}\n' for n in range(20)),
        {"a": 2},
    ),
    "a sentence for a title": ("Values over time for the second run\n" + SPACES, NUMBERED),
    "settings for a title": ("gain=2,range=5,mode=AC\n" + COMMAS, NUMBERED),
    "markers over axes over units": (
        "time,Toe,\n,X,Y\n,mm,mm\n" + COMMAS,
        {"Toe X (mm/s)": 2, "Toe Y (mm/s)": 4},
    ),
    "one unit for all markers": (
        "DataRate\tUnits\n100.00\tmm\nFrame#\tTime\tToe\t\n\t\tX1\tY1\n\n"
        + rows("{n}\t{t}\t{a}\t{b}"),
        {"Toe X1 (mm/s)": 2, "Toe Y1 (mm/s)": 4},
    ),
    "an empty time column, and the step in the titles": (
        "Samples\t20\t20\nDelta_X\t0.01\t0.01\nX_Value\ta\tb\tComment\n" + rows("\t{a}\t{b}"),
        NAMED,
    ),
    "settings beside the data": (
        rows(",,{t},{a}").replace(",,", "Sample Interval,1e-2,", 1).replace(",,", "Source,CH1,", 1),
        {"column4": 2},
    ),
    "a rate in the titles, and a counter": (
        "[Force Data]\nSampleRate=100.000\n#Sample\ta\n" + rows("{n}\t{a}"),
        {"a": 2},
    ),
    "text after the data": (HEADER + COMMAS + "End of data\nCount,20\n", NAMED),
    "zero bytes after the data": (HEADER + COMMAS + "\0" * 500, NAMED),
    "three rows between the names and the data": (
        HEADER + "s,V,V\nclock,left,right\nraw,raw,raw\n" + COMMAS,
        {"a (V/s)": 2, "b (V/s)": 4},
    ),
    "a title about time, four rows above the names": (
        "Time,local\nfs=100\nBench\nRun\na,b\n" + UNTIMED,
        NAMED,
    ),
    "more titles with semicolons than rows": ("gain 1;low\n" * 45 + HEADER + COMMAS, NAMED),
    "more titles with numbers than rows": ("gain,1,low\n" * 45 + HEADER + COMMAS, NAMED),
    "900 titles": ("words\n" * 900 + HEADER + COMMAS, NAMED),
    "a long word in square brackets is a title": (
        "fs=100\n[Values]\n" + rows("{a}"),
        {"column1": 2},
    ),
    "a short one is a name": ("fs=100\n[left]\n" + rows("{a}"), {"[left]": 2}),
    "three letters in brackets are a unit": (
        "time,a (lux),b (left)\n" + COMMAS,
        {"a (lux/s)": 2, "b (left)": 4},
    ),
    "a last word that is per second": (
        "time,a gallons/s\n" + rows("{t},{a}"),
        {"a (gallons/s^2)": 2},
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_signal_gets_its_own_name(name):
    text, slopes = LAYOUTS[name]
    assert_ramps(read(text), slopes)


# The text, the options that it needs, and the slope of each of its signals.
WITH_OPTIONS = {
    "groups over repeated names": (
        "scorer,net,net\nbodyparts,head,tail\ncoords,x,x\n" + rows("{n},{a},{b}"),
        {"fs": 100},
        {"head x": 2, "tail x": 4},
    ),
    "numbers for names": ("10,20\n" + UNTIMED, {"header_row": 1, "fs": 100}, {"10": 2, "20": 4}),
    "quoted decimal commas": (
        "a,b\n" + rows('"{a}";"{b}"').replace(".", ",").replace(";", ","),
        {"decimal": ",", "fs": 100},
        NAMED,
    ),
    "one column of decimal commas, under quoted titles": (
        '"Bench 4"\n' * 15 + "x\n" + rows("{a}").replace(".", ","),
        {"decimal": ",", "fs": 100},
        {"x": 2},
    ),
    "a header of 20 rows": (
        "time,left,right\n" + ",,\n" * 17 + ",a,b\ns,V,V\n" + COMMAS,
        {"header_row": "1:20"},
        {"left a (V/s)": 2, "right b (V/s)": 4},
    ),
    "a rate 400 rows above the header": (
        "fs=100\n" + "words\n" * 399 + "a,b\n" + UNTIMED,
        {"header_row": 401},
        NAMED,
    ),
    "a header in row 1000": ("words\n" * 999 + HEADER + COMMAS, {"header_row": 1000}, NAMED),
}


@pytest.mark.parametrize("name", WITH_OPTIONS)
def test_options_describe_a_layout(name):
    text, options, slopes = WITH_OPTIONS[name]
    assert_ramps(read(text, **options), slopes)


def test_a_header_has_at_most_20_rows():
    with refusal("header_row"):
        read("time,left,right\n" + ",,\n" * 18 + ",a,b\ns,V,V\n" + COMMAS, header_row="1:21")


# The text, the option that its refusal names, a value for it, and the slopes that it then gives.
IN_DOUBT = {
    "too few names": ("time,a\n" + COMMAS, "header_row", 1, {"a": 2, "column3": 4}),
    "too many names": ("time a b c\n" + SPACES, "header_row", "none", NUMBERED),
    "a number for a title": ("1000\n" + COMMAS, "skip_rows", 1, NUMBERED),
    "1,100 titles": ("words\n" * 1100 + HEADER + COMMAS, "skip_rows", 1100, NAMED),
    "a rare delimiter": ("time~a~b\n" + rows("{t}~{a}~{b}"), "delimiter", "~", NAMED),
    "two numbers above a lone name": ("fs=100\n5\n7\na\n" + rows("{a}"), "header_row", 4, {"a": 2}),
}


@pytest.mark.parametrize("name", IN_DOUBT)
def test_a_doubtful_layout_is_read_with_the_option_that_its_refusal_names(name):
    text, option, value, slopes = IN_DOUBT[name]
    with refusal(option):
        read(text)
    assert_ramps(read(text, **{option: value}), slopes)


@pytest.mark.parametrize(("above", "samples"), [(2, 20), (3, 23)])
def test_two_rows_of_numbers_above_the_names_are_settings_and_three_are_data(above, samples):
    form = "{t},{a},{a},{a},{a},{a}"
    text = rows(form, above) + "time,a,b,c,d,e\n" + rows(form)
    assert read(text).samples == samples


@pytest.mark.parametrize(
    ("title", "fs"),
    [
        ("% Sampling rate: 2 kHz", 2000),
        ("Sampling frequency (Hz),250", 250),
        ("Sample Interval,20,ms", 50),
        ("Interval= 0.001 s", 1000),
        ("dt_ms: 4", 250),
        ("DataRate,CameraRate\n100,200", 100),
        ("Sample interval: 0.8", 1.25),
        ("fs=100\ndt=0.010007", 100),
    ],
)
def test_a_clear_setting_gives_the_rate(title, fs):
    assert_ramps(read(f"{title}\na,b\n" + rows("{a},{b}", fs=fs)), NAMED, fs=fs)


@pytest.mark.parametrize(
    "title",
    [
        "Sample interval: 1.5",
        "Sample rate: 1,000 Hz",
        "Heart rate: 2 Hz",
        "Data rate: 9600 baud",
        "fs=100\ndt=0.010015",
    ],
)
def test_a_doubtful_setting_gives_none(title):
    with refusal("fs"):
        read(f"{title}\na,b\n" + UNTIMED)


def wrapped(count, width):
    """Return a ramp that falls, so that it is not taken for time, with `width` samples a line."""
    return "".join(f"{-n / 50:8.2f}" + "\n" * (n % width == width - 1) for n in range(count))


@pytest.mark.parametrize("title", ["NPTS= 43, DT= .0100 SEC", "43    0.0100    NPTS, DT"])
def test_a_title_that_counts_the_values_shows_one_wrapped_signal(title):
    assert_ramps(read(f"Ground motion\n{title}\n" + wrapped(43, 5)), {"column1": -2}, samples=43)


def test_a_single_digit_in_a_title_is_no_count():
    reading = read("Samples of run 8\n" + rows("-{a} {b}", 4), fs=100)
    assert_ramps(reading, {"column1": -2, "column2": 4}, samples=4)


def test_rows_that_run_on_into_each_other_need_wrapped():
    text = wrapped(40, 2)
    with refusal("wrapped"):
        read(text, fs=100)
    assert_ramps(read(text, fs=100, wrapped=True), {"column1": -2}, samples=40)
    assert_ramps(read(text, fs=100, wrapped=False), {"column1": -4, "column2": -4})


def test_two_signals_three_quarters_of_a_step_apart_are_not_wrapped():
    text = "".join(f"{-n / 50:.3f} {-(n + 0.75) / 50:.3f}\n" for n in range(20))
    assert_ramps(read(text, fs=100), {"column1": -2, "column2": -2})


@pytest.mark.parametrize("cell", ["", "NaN", "NA", "null", "-", "-inf", "#N/A", "#DIV/0!"])
def test_a_missing_value_affects_only_its_own_signal(cell):
    slopes = read(HEADER + COMMAS.replace("0.05,0.1,", f"0.05,{cell},")).slopes
    assert slopes["a"] == pytest.approx([0, 2, 2, 2, 2, np.nan, 0] + [2] * 13, nan_ok=True)
    assert slopes["b"][1:] == pytest.approx(4)


@pytest.mark.parametrize(
    "text",
    [COMMAS.replace("0.05,0.1,", "0.05,oops,"), SPACES.replace("0.05 0.1 ", "0.05 ")],
    ids=["a word", "a cell too few"],
)
def test_a_bad_row_is_refused_by_its_number(text):
    with refusal("row 6"):
        read(text)


def test_a_first_column_that_ends_early_is_still_a_signal():
    slopes = read(rows("-{a},{b}", 17) + ",0.68\n,0.72\n,0.76\n", fs=100).slopes
    assert slopes["column1"] == pytest.approx([0] + [-2] * 16 + [np.nan] * 3, nan_ok=True)
    assert slopes["column2"] == pytest.approx([0] + [4] * 19)


def test_a_simulator_puts_a_line_of_text_above_each_run():
    runs = (f"Step Information: R={k}K  (Run: {k}/2)\n" + rows("{t:e}\t{a:e}") for k in (1, 2))
    slopes = read("time\tV(out)\n" + "".join(runs)).slopes
    assert slopes["V(out)"] == pytest.approx(([0] + [2] * 19) * 2)


def test_a_repeated_header_starts_a_new_run():
    run = "a,b\n" + UNTIMED
    reading = read(run + "\n# a remark\nRun 2\n" + run, fs=100)
    assert reading.slopes["a"] == pytest.approx(([0] + [2] * 19) * 2)


FIXED_DECIMALS = "{t:.2f},{a:.2f},{b:.3f}"


@pytest.mark.parametrize("last", ["0.06,0.1", "0.06,0.12,", "0.06,0.12,0.2"])
def test_a_cut_last_line_is_left_out(last):
    reading = read(HEADER + rows(FIXED_DECIMALS, 6) + last)
    assert_ramps(reading, NAMED, samples=6)
    assert "row 8" in reading.notes


def test_four_rows_are_too_few_to_show_that_a_last_number_is_cut():
    assert_ramps(read(HEADER + rows(FIXED_DECIMALS, 4) + "0.04,0.08,0.16"), NAMED, samples=5)


@pytest.mark.parametrize(("rows_above", "samples"), [(8, 20), (15, 19)])
def test_a_short_last_line_is_kept_if_a_line_just_above_is_as_short(rows_above, samples):
    lines = COMMAS.splitlines()
    for at in (19 - rows_above, 19):
        lines[at] = lines[at].rpartition(",")[0]
    reading = read(HEADER + "\n".join(lines))
    assert reading.slopes["a"] == pytest.approx([0] + [2] * (samples - 1))
