"""When stamps count as even, which rate they give, and how uneven rows reach an even grid."""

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
    read_ramp,
    refusal,
    stepping,
)

pytestmark = NO_OTHER_WARNINGS

N = np.arange(100)
EVEN = N / 100


def displaced(fs, shifts, first=0):
    """Return stamps at `fs` from sample `first`, with some from row 50 moved by parts of a step."""
    numbers = first + N.astype(float)
    numbers[50 : 50 + len(shifts)] += shifts
    return numbers / fs


def jittered(size, count=100, seed=0):
    """Return times at about 100 Hz, each off by up to `size` of a step."""
    return (np.arange(count) + np.random.default_rng(seed).uniform(-size, size, count)) / 100


def as_float32(times):
    return times.astype("f4").astype(float)


# The stamps, and the rate at which the samples were taken.
EVEN_ENOUGH = {
    "one stamp 1.5% of a step late": (displaced(70, [0.015]), 70),
    "one 1.5% early and the next 1.5% late": (displaced(70, [-0.015, 0.015]), 70),
    "rounded to milliseconds": ((N / 370).round(3), 370),
    "single precision, 920,000 steps from 0": (as_float32(1024 + N / 900), 900),
    "double precision, in seconds since 1970": (1.8e9 + N / 30_000, 30_000),
    "rounded so that 15% of the steps are double": ((N / 870).round(3), 870),
}
NOT_EVEN = {
    "one stamp 3% of a step late": displaced(70, [0.03]),
    "11% late, where single precision rounds by 8%": displaced(70, [0.11], first=700_000),
    "8% late, too far from 0 for single precision": displaced(70, [0.08], first=1_500_000),
    "rounded, with a rate that changes": stepping([2, 2, 2, 3] * 8 + [2, 3, 3, 3] * 3),
    "rounded, with one step 2 ms over the usual": stepping(
        [10, 11] * 10 + [10, 10, 12] + [10, 10, 11] + [10, 11] * 10
    ),
    "7% of the steps are double": stepping([1] * 7 + [2] + [1] * 6, 140),
    "only three steps are double": stepping([1, 1, 2, 1, 1], 15),
}


@pytest.mark.parametrize("name", EVEN_ENOUGH)
def test_stamps_that_stray_by_their_rounding_and_2_percent_are_even(name):
    stamps, fs = EVEN_ENOUGH[name]
    assert_ramps(read_ramp(stamps, N / fs, strict=True), {"x": 2}, samples=100, fs=fs)


def test_five_double_steps_in_25_are_rounding():
    times = np.arange(26) * 1.2e-3
    assert_runs(read_ramp(times.round(3), times, strict=True), rel=0.005)


@pytest.mark.parametrize("name", NOT_EVEN)
def test_strict_refuses_other_stamps(name):
    with refusal("strict"):
        read_ramp(NOT_EVEN[name], strict=True)


@pytest.mark.parametrize(("step", "is_gap"), [(15, False), (20, True)])
def test_a_double_step_is_called_a_gap(step, is_gap):
    time = stepping([10] * 30 + [step] + [10] * 30)
    reading = read_ramp(time)
    assert_runs(reading)
    assert ("gap" in reading.notes) == is_gap
    with refusal("gap" if is_gap else "uneven"):
        read_ramp(time, strict=True)


# The stamps, and their true rate. The seeds put the fitted rate well off the true one.
RATES = {
    "exact, at an odd rate": (N / 99.87654321, 99.87654321),
    "even, at a round rate": (jittered(0.008, seed=10), 100),
    "even, just off a round rate": ((N + 0.005 * (-1) ** N) / 100.01, 100.01),
    "jittered, for 20 rows": (jittered(0.3, count=20), 100),
    "jittered, just off a round rate": (jittered(0.1, count=400) * 100 / 99, 99),
    "random steps": (stepping(np.random.default_rng(11).uniform(9, 11, 400)), 100),
    "coarse, at a round rate": (np.floor(EVEN / 0.0103) * 0.0103, 100),
    "coarse, just off a round period": (np.floor(N / 110 / 0.015) * 0.015, 110),
}


@pytest.mark.parametrize("name", RATES)
def test_the_rate_is_the_roundest_that_the_stamps_allow(name):
    stamps, fs = RATES[name]
    assert read_ramp(stamps).fs == pytest.approx(fs)


def test_heavy_jitter_lets_the_rate_be_rounded_by_1_percent_at_most():
    assert read_ramp(jittered(0.3) * 100 / 98.5).fs == pytest.approx(98.5, rel=0.01)


def test_variable_steps_get_a_grid_within_2_percent_of_their_median():
    assert read_ramp(stepping([2, 10.3, 50], 99)).fs == pytest.approx(1000 / 10.3, rel=0.02)


# The clock, a rate that it allows, and one that it does not.
GIVEN_RATES = {
    "even": (EVEN, 100.007, 100.015),
    "jittered": (jittered(0.3), 104, 107),
    "variable": (stepping([2, 10, 50], 99), 180, 250),
}


@pytest.mark.parametrize("name", GIVEN_RATES)
def test_fs_may_differ_from_the_clock_by_as_much_as_the_clock_is_in_doubt(name):
    time, near, far = GIVEN_RATES[name]
    reading = read_ramp(time, fs=near)
    assert reading.fs == near
    assert_runs(reading, rel=1e-4, settling=6)
    with refusal("fs"):
        read_ramp(time, fs=far)


@pytest.mark.parametrize(("step", "fs"), [(13, 1000 / 13), (18, 100)])
def test_the_longest_even_run_sets_the_rate_unless_it_is_far_from_the_usual(step, fs):
    runs = [stepping([step], 39), stepping([10], 29), stepping([10], 29)]
    reading = read_ramp(np.concatenate(runs))
    assert reading.fs == pytest.approx(fs)
    assert_runs(reading, starts=[0, 40, 70])


def test_time_may_go_back_once_for_three_steps_forward():
    assert_runs(read_ramp(N % 5 / 100), starts=range(0, 100, 5), settling=1)
    with refusal("time_column"):
        read_ramp(N % 3 / 100)


def test_coarse_stamps_must_change_three_times():
    assert_runs(read_ramp(N // 25 / 4, EVEN))
    with refusal("time_column"):
        read_ramp(N // 40 * 0.4, EVEN)


def with_short_steps(count, fraction):
    """Return 400 variable steps around 10 ms, of which `count` are a `fraction` of that."""
    return stepping([10 * fraction] * count + [3, 10, 10, 30] * ((400 - count) // 4))


@pytest.mark.parametrize(("count", "fraction"), [(3, 1 / 12), (6, 1 / 6)])
def test_a_few_short_steps_need_no_warning(count, fraction):
    assert read_ramp(with_short_steps(count, fraction)).fs == pytest.approx(100, rel=0.02)


def test_over_1_percent_of_steps_under_an_eighth_of_the_grid_get_a_warning():
    with pytest.warns(fbt_opt.FbtWarning, match="steps"):
        read_ramp(with_short_steps(6, 1 / 12))


def test_the_grid_has_about_two_million_points_at_most(tmp_path):
    time = np.append(np.arange(300) * 1e-12, np.geomspace(1e-9, 1, 100))
    pd.DataFrame({"time (s)": time, "x": 2 * time}).to_csv(tmp_path / "in.csv", index=False)
    with pytest.warns(fbt_opt.FbtWarning, match="steps"):
        report = fbt_opt.apply(DIFFERENCE, tmp_path / "in.csv", dry_run=True)
    assert report.fs == pytest.approx(2e6, rel=0.1)


def in_stretches(count, length):
    """Return a ramp that is missing, but for `count` stretches of `length` rows."""
    present = (N % 10 < length) & (N < 10 * count)
    return {"time (s)": EVEN, "x": np.where(present, 2 * EVEN, np.nan)}


@pytest.mark.parametrize(("count", "length"), [(2, 1), (3, 4)])
def test_stretches_that_are_few_or_long_enough_need_no_warning(count, length):
    slopes = read(in_stretches(count, length)).slopes["x"]
    assert slopes[np.isfinite(slopes)] == pytest.approx(([0] + [2] * (length - 1)) * count)


def test_three_stretches_of_two_values_get_a_warning():
    with pytest.warns(fbt_opt.FbtWarning, match="missing"):
        read(in_stretches(3, 2))


def differences_and_truth(signal, time):
    """Return the results for a function of time, and the backward differences that it has."""
    reading = read({"time (s)": time, "x": signal(time)})
    return reading.slopes["x"], reading.fs * (signal(time) - signal(time - 1 / reading.fs))


def test_a_cubic_is_interpolated_exactly_where_one_step_is_5_times_the_next():
    found, truth = differences_and_truth(lambda t: t**3, stepping([10] * 20 + [2] + [10] * 20))
    assert found[3:] == pytest.approx(truth[3:])


def test_a_cubic_is_interpolated_exactly_a_few_rows_from_a_much_shorter_step():
    found, truth = differences_and_truth(lambda t: t**3, stepping([10] * 20 + [1] + [10] * 20))
    assert found[29:] == pytest.approx(truth[29:])


def test_a_parabola_is_interpolated_exactly_through_such_a_step():
    time = stepping([10] * 20 + [1] + [10] * 20)
    found, truth = differences_and_truth(lambda t: (t - 0.211) ** 2, time)
    assert found[3:] == pytest.approx(truth[3:])


def test_an_edge_within_a_step_8_times_shorter_does_not_ring():
    time = stepping([10] * 20 + [1.25] + [10] * 20)
    slopes = read({"time (s)": time, "x": (time > 0.2005).astype(float)}).slopes["x"]
    assert slopes[:19] == pytest.approx(0, abs=0.2)
    assert slopes[24:] == pytest.approx(0, abs=0.2)


def test_an_edge_makes_the_ramp_before_it_at_most_3_times_as_steep():
    time = stepping([1] * 20 + [5, 0.5] + [1] * 20)
    slopes = read({"time (s)": time, "x": time + (time > 0.0252)}, fs=1000).slopes["x"]
    assert 0 < slopes[21] <= 3


@pytest.mark.parametrize("kind", ["seconds", "dates"])
def test_an_array_is_timed_by_the_stamps_beside_it(kind):
    milliseconds = np.delete(10 * N, 50)
    time = milliseconds / 1000 if kind == "seconds" else milliseconds.astype("datetime64[ms]")
    found = fbt_opt.differentiate(milliseconds / 500, time=time)
    assert found.fs == 100
    assert found.derivative == pytest.approx(2)
