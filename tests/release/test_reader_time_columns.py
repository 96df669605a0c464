"""Which column is the clock, and in which unit it counts."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import fbt_opt
from tests.release.reading import (
    DIFFERENCE,
    NO_OTHER_WARNINGS,
    assert_ramps,
    assert_runs,
    read,
    refusal,
    rows,
    stepping,
)

pytestmark = NO_OTHER_WARNINGS

N = np.arange(20)
DAY = 86_400
SECONDS_IN = {"d": DAY, "s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
WHOLE_MINUTE = 1_800_000_000


def ramp(step, count=20):
    return 2 * step * np.arange(count)


# The first stamp and the step of a column named "time", and the unit that they are in.
UNIT_IS_CLEAR = {
    "seconds since 1970, in 1991": (670_000_000, 1, "s"),
    "seconds since 1970, in 2096": (4_000_000_000, 1, "s"),
    "80 s apart": (WHOLE_MINUTE + 7, 80, "s"),
    "ten minutes apart, 0.7 ms past the minute": (WHOLE_MINUTE * 10**6 + 700, 600 * 10**6, "us"),
    "fractions from 15,000": (15_000, 0.25, "s"),
    "fractions from 90,000": (90_000, 0.25, "s"),
    "seconds since the year 1": (6.4e10, 0.25, "s"),
    # In days, a step of 1/144 would be ten minutes.
    "143 Hz from 0": (0, 1 / 143, "s"),
    "144 Hz from 1.5": (1.5, 1 / 144, "s"),
    "144 Hz from 1.5 million": (1.5e6, 1 / 144, "s"),
}
UNIT_IS_IN_DOUBT = {
    "as large as seconds in 1988": (570_000_000, 1, "ms"),
    "as large as seconds in 2106": (4_300_000_000, 1, "ms"),
    "like seconds since 1970, but 100 apart": (WHOLE_MINUTE + 7, 100, "us"),
    "like ten minutes apart, 1.5 ms off": (WHOLE_MINUTE * 10**6 + 1500, 600 * 10**6, "ns"),
    "a spreadsheet's days in 1968": (25_000, 0.25, "d"),
    "a spreadsheet's days in 2091": (70_000, 0.25, "d"),
    "a spreadsheet's times of day": (0.75, 1 / 144, "d"),
    "Julian days": (2_460_000, 1 / 144, "d"),
    "fractions from 1.5e11": (1.5e11, 0.25, "ms"),
}


@pytest.mark.parametrize("name", UNIT_IS_CLEAR)
def test_the_size_of_the_stamps_gives_their_unit(name):
    first, step, unit = UNIT_IS_CLEAR[name]
    seconds = step * SECONDS_IN[unit]
    assert_ramps(read({"time": first + step * N, "x": ramp(seconds)}), {"x": 2}, fs=1 / seconds)


@pytest.mark.parametrize("name", UNIT_IS_IN_DOUBT)
def test_stamps_that_fit_several_units_need_time_unit(name):
    first, step, unit = UNIT_IS_IN_DOUBT[name]
    seconds = step * SECONDS_IN[unit]
    columns = {"time": first + step * N, "x": ramp(seconds)}
    with refusal("time_unit"):
        read(columns)
    assert_ramps(read(columns, time_unit=unit), {"x": 2}, fs=1 / seconds)


def test_a_unit_in_a_title_raises_doubt_but_a_single_letter_does_not():
    table = "time,x\n" + rows("{t},{a}")
    assert_ramps(read("Drop from height h\n" + table), {"x": 2})
    with refusal("time_unit"):
        read("All stamps are in ms\n" + table)


def test_a_stated_rate_within_two_percent_gives_the_unit():
    table = "time,x\n" + "".join(f"{10 * n},{n / 50}\n" for n in N)
    assert_ramps(read("fs=101.5\n" + table), {"x": 2})
    with refusal("time_unit"):
        read("fs=103\n" + table)


@pytest.mark.parametrize(
    ("step", "unit"),
    [(0.7, "s"), (1.5, "ms"), (700, "ms"), (1500, "us"), (7e5, "us"), (15e5, "ns")],
)
def test_the_suggested_unit_gives_a_rate_from_1_hz_to_1_khz(step, unit):
    with refusal(rf"time_unit\W+{unit}"):
        read({"timer": step * N, "x": N % 3})


def test_whole_numbers_that_are_too_long_for_floats_are_exact():
    reading = read({"time (ns)": 12 * 10**15 + N, "x": ramp(1e-9)}, strict=True)
    assert_ramps(reading, {"x": 2}, fs=1e9)


def test_nanoseconds_since_1970_may_stand_beside_elapsed_seconds():
    columns = {"time": 19 * 10**17 + 10**7 * N, "seconds_elapsed": 0.03 + N / 100, "x": ramp(0.01)}
    assert_ramps(read(columns), {"x": 2})


def test_a_rate_needs_two_stamps():
    one, two = ("time (s),x\n" + rows("{t},{a}", count) for count in (1, 2))
    assert_ramps(read(two), {"x": 2}, samples=2)
    assert_ramps(read(one, fs=100), {"x": 2}, samples=1)
    with refusal("fs"):
        read(one)
    with refusal("fs"):
        read(two, fs=50)


def test_a_clock_may_end_early_with_its_signal_if_it_has_two_stamps():
    def table(stamps):
        return "time (s),x,other\n" + rows("{t},{a},1.5", stamps) + ",,1.5\n" * 3

    slopes = read(table(2), column="x").slopes["x"]
    assert slopes == pytest.approx([0, 2, np.nan, np.nan, np.nan], nan_ok=True)
    with refusal("time_column"):
        read(table(1), column="x")


def test_t_is_time_if_it_falls_in_7_percent_of_its_steps():
    time = np.arange(70) % 14 / 100
    assert_runs(read({"t": time, "x": 2 * time}), starts=range(0, 70, 14))


def test_t_is_a_signal_if_it_falls_in_15_percent_of_its_steps():
    temperature = 20 + stepping([50] * 17 + [-50] * 3)
    assert list(read({"t": temperature, "x": ramp(0.01, 21)}, fs=100).slopes) == ["t", "x"]


@pytest.mark.parametrize(
    ("steps", "signals"),
    [
        ([1] * 16 + [3] * 4, ["x"]),
        ([1] * 12 + [3] * 8, ["x", "sample"]),
        ([1, 1], ["x"]),
        ([1], ["x", "sample"]),
    ],
)
def test_a_later_column_counts_samples_if_it_mostly_steps_by_1(steps, signals):
    time = np.arange(len(steps) + 1) / 100
    reading = read({"time": time, "x": 2 * time, "sample": np.cumsum([5, *steps])})
    assert list(reading.slopes) == signals


@pytest.mark.parametrize(
    ("counter", "starts"),
    [
        (np.arange(12) % 4, [0]),
        (np.arange(150) % 100, [0]),
        (np.arange(200) % 50, [0]),
        (np.arange(150) % 50, [0, 50, 100]),
    ],
    ids=["two bits", "two digits", "three falls from 49", "two falls from 49"],
)
def test_a_counter_wraps_or_starts_a_new_run(counter, starts):
    assert_runs(read({"sample": counter, "x": ramp(0.01, len(counter))}, fs=100), starts)


def test_a_counter_with_no_header_may_be_written_as_floats():
    text = "%A log\n" + "".join(f"{n % 256:.1f},{n / 50}\n" for n in range(300))
    assert_ramps(read(text, fs=100), {"column2": 2}, samples=300)


def stamped(form, step, start):
    """Return a ramp whose stamps are `step` seconds apart, in a form that strftime writes."""
    return "".join(
        f"{start + timedelta(seconds=step * n):{form}};{2 * step * n}\n" for n in range(20)
    )


@pytest.mark.parametrize(
    ("header", "form", "step"),
    [
        ("when", "%Y/%m/%d/%H:%M:%S.%f", 0.25),
        ("when", "%d.%m.%Y %H:%M:%S:250", 1),
        ("when", "%Y-%m-%dT%H:%M:%S-03:30", 1),
        ("when", "%d %b %Y %H:%M:%S", 1),
        ("when", "%M:%S.%f", 0.25),
        ("when", "%H:%M:%S", 8 * 3600),
        ("timestamp", "%Y%m%d%H%M%S", 1),
        ("timestamp", "%Y%m%d%H%M%S", 50 * 60),
        ("timestamp", "%Y%m%d%H%M", 60),
        ("Year;doy", "%Y;%j", DAY),
        ("Year;Month;Day", "%Y;%m;%d", DAY),
    ],
)
def test_stamps_run_on_through_the_end_of_a_leap_year(header, form, step):
    text = f"{header};x\n" + stamped(form, step, datetime(2028, 12, 31, 23, 59, 58))
    assert_ramps(read(text), {"x": 2}, fs=1 / step)


def test_a_time_of_day_that_goes_back_nine_hours_starts_a_new_run():
    hours = np.tile([6, 9, 12, 15], 2)
    reading = read({"when": [f"{hour}:00:00" for hour in hours], "x": 2 * 3600 * hours})
    assert_runs(reading, starts=[0, 4], settling=1)


def test_a_duration_may_pass_100_hours():
    reading = read({"when": [f"{90 + n}:00:00" for n in N], "x": ramp(3600)})
    assert_ramps(reading, {"x": 2}, fs=1 / 3600)


@pytest.mark.parametrize(
    ("first", "step"),
    [
        (20_200_101, 10_000),
        (20_251_301, 1),
        (20_250_101_250_000, 1),
        (20_250_101_106_100, 1),
        (20_250_101_101_062, 1),
    ],
    ids=["one date a year", "month 13", "hour 25", "minute 61", "second 62"],
)
def test_a_count_that_only_resembles_dates_needs_time_unit(first, step):
    with refusal("time_unit"):
        read({"timestamp": first + step * N, "x": N % 3})


# A coarse unit, a fine one, how many of the fine make one of the coarse, and its length in seconds.
PARTS = [
    ("Day", "Hour", 24, 3600),
    ("Hour", "Minute", 60, 60),
    ("Minute", "Second", 60, 1),
    ("sec", "msec", 10**3, 1e-3),
    ("sec", "usec", 10**6, 1e-6),
    ("sec", "nsec", 10**9, 1e-9),
]


@pytest.mark.parametrize(("coarse", "fine", "count", "seconds"), PARTS)
@pytest.mark.parametrize("starts_again", [True, False])
def test_a_fine_unit_is_part_of_a_stamp_or_the_whole(coarse, fine, count, seconds, starts_again):
    total = count // 4 * np.arange(8)
    fine_values = total % count if starts_again else total
    reading = read({fine: fine_values, coarse: total // count, "x": 2 * seconds * total})
    assert_ramps(reading, {"x": 2}, samples=8, fs=4 / (count * seconds))


def test_days_past_366_are_the_whole_stamp():
    days = 30 * N
    reading = read({"Day": days, "Year": 2001 + days // 365, "x": 2 * DAY * days}, column="x")
    assert_ramps(reading, {"x": 2}, fs=1 / (30 * DAY))


@pytest.mark.parametrize("days", [[1, 2, 3, 4, 5], [1, 2, 4, 5, 6]])
def test_dates_that_may_be_days_or_months_get_a_warning(days):
    columns = {"date": [f"{day:02}/01/2026" for day in days], "x": 2 * DAY * np.array(days)}
    with pytest.warns(fbt_opt.FbtWarning, match=r"\bfs\b"):
        assert_runs(read(columns), settling=1)


def test_fs_settles_that_dates_are_months():
    months = pd.date_range("2026-01-01", periods=12, freq="MS")
    columns = {"date": months.strftime("%m/%d/%Y"), "x": 2 * DAY * months.day_of_year}
    assert_runs(read(columns, fs=12 / (365 * DAY)))


def two_clocks(time, second):
    return {"time (s)": time, "GPS time (s)": second, "x": 2 * time}


def test_two_clocks_may_drift_apart_by_a_thousandth():
    time = np.arange(100) / 100
    assert_ramps(read(two_clocks(time, 1.0007 * time)), {"x": 2}, samples=100)
    with refusal("time_column"):
        read(two_clocks(time, 1.0015 * time))


def test_a_gap_in_both_clocks_does_not_hide_their_drift():
    time = stepping([10] * 50 + [50] + [10] * 50)
    with refusal("time_column"):
        read(two_clocks(time, 1.02 * time))


@pytest.mark.parametrize(("width", "parting_row"), [(200, 400), (2100, 47)])
def test_a_wide_frame_is_searched_far_enough_for_clocks_that_part(width, parting_row):
    time = np.arange(parting_row + 100) / 100
    second = stepping([10] * parting_row + [20] * 99)
    clocks = pd.DataFrame(two_clocks(time, second))
    frame = clocks.join(pd.DataFrame(np.zeros((len(time), width))).add_prefix("channel "))
    with refusal("time_column"):
        fbt_opt.apply(DIFFERENCE, frame)


def labelled(rows_per_stamp, labels, count=100):
    """Return a ramp at 100 Hz with coarse stamps, and a column that runs through `labels`."""
    stamps = np.floor(np.arange(count) / rows_per_stamp) * rows_per_stamp / 100
    return {"time (s)": stamps, "label": np.resize(labels, count), "x": ramp(0.01, count)}


@pytest.mark.parametrize(
    "columns",
    [labelled(2, ["a", "b"]), labelled(3, list("abc"), 15), labelled(2, list("abababababababb"))],
    ids=["two sensors", "three sensors five times", "93% in turn"],
)
def test_sensors_that_take_turns_are_refused(columns):
    with refusal("label"):
        read(columns)


@pytest.mark.parametrize(
    "columns",
    [
        labelled(2, [f"remark {n}" for n in range(35)]),
        labelled(2, list("abababb")),
        labelled(1.4, ["a", "b"]),
    ],
    ids=["35 labels in 100 rows", "86% in turn", "29% share a stamp"],
)
def test_other_labels_beside_coarse_stamps_are_only_text(columns):
    assert_runs(read(columns), rel=0.005)
