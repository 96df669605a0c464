"""Samples are moved in time only on evidence. Each result is checked against the true times."""

import warnings

import numpy as np
import pandas as pd
import pytest

import fbt_opt
from fbt_opt import InputError
from tests.release.reading import DIFFERENCE, assert_runs, read, stepping

pytestmark = pytest.mark.filterwarnings("error::fbt_opt.FbtWarning")

COUNT = 300
N = np.arange(COUNT)
DAY = 86_400


@pytest.fixture
def short_steps():
    """Allow the warning that some steps are far under the grid's."""
    warnings.filterwarnings("ignore", ".*steps are under")


def noise(seed=0, count=COUNT):
    return np.random.default_rng(seed).normal(size=count)


def headerless(*columns):
    return pd.DataFrame(dict(enumerate(columns))).to_csv(index=False, header=False)


def arrivals(share, seed=0, count=COUNT):
    """Return the numbers of the samples that arrive, if each does so with this chance."""
    return np.flatnonzero(np.random.default_rng(seed).random(round(count / share)) < share)


ENCODERS = {
    "speeding up and slowing": np.round(10 * N + 150 * np.sin(N / 30)),
    "steady": 7 * N,
    "slow": np.floor(0.4 * N + 6 * np.sin(N / 20)),
    "just over a count a sample": np.floor(1.2 * N),
    "barely over a count a sample": np.floor(1.03 * N),
    "doubling its speed": np.cumsum(np.where(N < 240, 10, 20)),
}


@pytest.mark.parametrize("name", ["ticks", "count", "Counter", "shaft (ticks)"])
@pytest.mark.parametrize("motion", ENCODERS)
def test_an_encoder_is_a_signal_and_moves_no_sample(name, motion):
    ticks, volts = ENCODERS[motion].astype(int), np.sin(N / 50)
    for columns in ({name: ticks, "v": volts}, {name: ticks, "time": N / 100, "v": volts}):
        of_ticks, of_volts = read(columns, fs=100).slopes.values()
        assert of_ticks[1:] == pytest.approx(100 * np.diff(ticks))
        assert of_volts[1:] == pytest.approx(100 * np.diff(volts))
        frame = fbt_opt.apply(DIFFERENCE, pd.DataFrame(columns), fs=100)
        assert frame[name].to_numpy() == pytest.approx(of_ticks)


@pytest.mark.parametrize("name", ["", "index", "sample"])
@pytest.mark.parametrize("motion", ["speeding up and slowing", "slow"])
def test_a_first_column_that_changes_its_pace_is_not_taken_for_a_clock(name, motion):
    ticks = ENCODERS[motion].astype(int)
    content = {name: ticks, "x": N / 50} if name else headerless(ticks, N / 50)
    with pytest.raises(InputError, match=r"changing pace.*time_column none"):
        read(content, fs=100)
    slopes = list(read(content, fs=100, time_column="none").slopes.values())
    assert slopes[-1][1:] == pytest.approx(2)


def test_ticks_are_time_if_the_user_gives_them_a_unit():
    numbers = np.delete(N, 50)
    assert_runs(read({"ticks": 10 * numbers, "x": numbers / 50}, time_unit="ms"))


@pytest.mark.parametrize("per_second", [10**3, 10**6, 10**9, 32_768 * 25, 50])
@pytest.mark.parametrize("share", [0.98, 0.7, 0.4])
def test_fs_is_the_rate_of_the_samples_however_many_are_lost(per_second, share):
    numbers = arrivals(share)
    numbers = (
        numbers[: 1 + np.append(np.diff(numbers) > 5, True).argmax()] if share > 0.5 else numbers
    )
    columns = {"Timestamp": 999 + numbers * (per_second // 50), "x": numbers / 25}
    if per_second == 32_768 * 25:
        with pytest.raises(InputError, match="never stretched"):
            read(columns, fs=50)
        return
    reading = read(columns, fs=50)
    assert reading.fs == 50
    assert set(reading.slopes["x"].round(6)) <= {0, 2}


def test_fs_picks_a_unit_other_than_seconds_for_fractions():
    assert_runs(read({"time": 2.5 * N, "x": N / 200}, fs=400))


def test_a_nominal_rate_moves_the_grid_and_not_the_stamps():
    reading = read({"time": 10_100 * N, "x": 2 * 0.0101 * N}, fs=100)
    assert reading.fs == 100
    assert_runs(reading)


@pytest.mark.parametrize("fs", [50, 70, 104, 200])
def test_stamps_are_not_stretched_to_a_rate_that_is_near_that_of_a_unit(fs):
    with pytest.raises(InputError, match=r"leave out fs and give time_unit ms.*time_column none"):
        read({"time": 10 * N, "x": N / 50}, fs=fs)


def test_ticks_of_a_crystal_are_counted_with_a_note():
    numbers = np.delete(N, [40, 90])
    reading = read({"time": 256 * numbers, "x": numbers / 64}, fs=128)
    assert_runs(reading)
    assert "32768 ticks a second" in reading.notes


SKIPPING = np.cumsum(np.resize([1, 2], len(N)))


@pytest.mark.parametrize("level", [0, 0.005])
@pytest.mark.parametrize("counter", [SKIPPING, arrivals(0.6)[:250]], ids=["in turn", "at random"])
@pytest.mark.parametrize("are_lost", [True, False])
def test_the_signals_show_whether_a_counter_skips_lost_samples(level, counter, are_lost):
    numbers = counter if are_lost else np.arange(len(counter))
    x = numbers / 50 + level * noise(count=len(counter))
    slopes = read({"Packet": counter, "x": x}, fs=100).slopes["x"]
    assert slopes[slopes != 0].mean() == pytest.approx(2, rel=0.05)


def test_a_counter_that_often_skips_beside_noise_is_refused_with_both_readings():
    columns = {"Packet": SKIPPING, "x": noise()}
    with pytest.raises(InputError, match=r"time_column Packet\b.*time_column none"):
        read(columns, fs=100)
    assert "gaps were bridged" in read(columns, fs=100, time_column="Packet").notes
    assert read(columns, fs=100, time_column="none").slopes["x"][1:] == pytest.approx(
        100 * np.diff(noise())
    )


def test_a_rare_skip_beside_noise_is_a_lost_sample():
    assert "1 short gap" in read({"Packet": N + (N > 99), "x": noise()}, fs=100).notes


EXACT = {
    "pairs": stepping([1, 39], 200),
    "six rows a minute": stepping([10] * 5 + [59_950], 119),
    "six rows a second": stepping([10] * 5 + [950], 119),
    "steps of 4 and 5": stepping([4, 5], 200),
    "every third lost": stepping([10, 20], 200),
    "a simulator's passes": np.tile([0, 4e-5, 1.999e-3, 2e-3], 8),
}


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.usefixtures("short_steps")
def test_exact_stamps_are_believed_though_they_look_coarse(name):
    reading = read({"time (s)": EXACT[name], "x": 2 * EXACT[name]})
    slopes = reading.slopes["x"]
    assert np.isclose(slopes, 2, rtol=1e-3).mean() > 0.7
    assert slopes.max() < 2.01
    assert "spread evenly" not in reading.notes


@pytest.mark.usefixtures("short_steps")
def test_edges_that_a_simulator_resolves_are_not_spread():
    time = stepping([0.1, 0.1, 0.1, 30], 160)
    square = np.resize([0, 1 / 3, 2 / 3, 1, 1, 2 / 3, 1 / 3, 0], len(time))
    assert "spread evenly" not in read({"time (s)": time, "x": square}).notes


def test_a_meter_that_writes_a_row_for_each_half_litre_keeps_its_times():
    time = stepping(np.random.default_rng(0).uniform(7, 13, 299))
    flow = read({"time (s)": time, "x": 0.5 * N}).slopes["x"]
    assert np.corrcoef(flow[2:], 0.5 / np.diff(time)[1:])[0, 1] > 0.8


def test_rows_that_are_sent_twice_count_once():
    time = np.sort(np.append(N, N[5::10])) / 100
    assert_runs(read({"time (s)": time, "x": 2 * time}))


PACKETS = N // 5 / 20 + N % 5 * 2e-5


def test_a_noisy_signal_still_shows_packets():
    x = N / 50 + 0.02 * noise()
    assert read({"time (s)": PACKETS, "x": x}).slopes["x"][1:] == pytest.approx(100 * np.diff(x))


@pytest.mark.usefixtures("short_steps")
def test_bursts_of_noise_are_packets_only_if_they_arrive_irregularly():
    late = np.random.default_rng(1).uniform(0, 1e-5, len(N))
    assert "bursts" in read({"time (s)": PACKETS + late, "x": noise()}).notes
    with pytest.raises(InputError, match=r"time_column 'time \(s\)'.*time_column none and fs"):
        read({"time (s)": PACKETS, "x": noise()})
    believed = read({"time (s)": PACKETS, "x": noise()}, time_column="time (s)")
    assert "spread evenly" not in believed.notes


def test_strict_takes_stamps_that_are_early_and_late_in_turn_within_2_percent():
    assert_runs(
        read({"time (s)": (N + 0.015 * (-1) ** N) / 100, "x": N / 50}, strict=True), rel=1e-4
    )


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_stamps_since_1970_need_no_header(per_second):
    step = max(1, per_second // 40)
    reading = read(headerless(1_900_000_000 * per_second + step * N, 2 * step / per_second * N))
    assert reading.fs == per_second / step
    assert reading.slopes["column2"][1:] == pytest.approx(2)


@pytest.mark.parametrize(
    "form", ["%y-%m-%d", "%y/%m/%d", "%d.%m.%y", "%m/%d/%y", "%y-%b-%d", "%d-%b-%y", "%b %d, %Y"]
)
@pytest.mark.parametrize(
    ("start", "freq"), [("2024-03-02", "D"), ("2025-11-17", "B"), ("2019-02-14", "W")]
)
def test_dates_with_short_years_are_read_in_the_order_that_is_regular(form, start, freq):
    dates = pd.date_range(start, periods=26, freq=freq)
    reading = read({"date": dates.strftime(form), "x": 2 * DAY * (dates - dates[0]).days})
    assert_runs(reading, settling=1)
    assert ("year first" in reading.notes) == form.startswith("%y")


def test_days_that_may_be_years_are_refused_with_the_rate_of_each():
    columns = {"date": [f"31-12-{n}" for n in range(13, 25)], "x": 2 * DAY * N[:12]}
    with pytest.raises(
        InputError, match=r"year is first, give fs 1\.157.*day is first, give fs 3\.16"
    ):
        read(columns)
    assert read(columns, fs=1.15741e-5).slopes["x"][1:] == pytest.approx(2, rel=1e-5)
    assert read(columns, fs=3.169e-8).slopes["x"][1:] == pytest.approx(2 / 365, rel=0.01)


def test_two_dates_that_may_be_read_two_ways_get_a_warning():
    with pytest.warns(fbt_opt.FbtWarning, match="day first and with the month first"):
        read({"date": ["01/01/2026", "03/04/2026"], "x": [0.5, 1.5]})


def test_packed_stamps_may_be_hourly():
    assert_runs(read({"timestamp": 20250101010000 + 10_000 * N[:20], "x": 7200 * N[:20]}))


def test_runs_side_by_side_each_have_their_own_time():
    short = np.where(N < 100, N / 20, np.nan)
    columns = {"Time (s) Run 1": short, "a": short, "Time (s) Run 2": N / 50, "x": N / 25}
    assert_runs(read(columns, column=4))
    assert read(columns, column="a").fs == 20


def test_a_shared_gap_does_not_hide_that_two_clocks_drift():
    time = stepping([10] * 50 + [30] + [10] * 50)
    with pytest.raises(InputError, match="different rates"):
        read({"time (s)": time, "GPS time (s)": 1.015 * time, "x": time})


def test_random_skips_beside_noise_are_lost_samples_with_a_warning():
    counter = arrivals(0.8)
    with pytest.warns(fbt_opt.FbtWarning, match="taken for lost samples"):
        reading = read({"seq": counter[:250], "line": N[:250], "x": noise()[:250]}, fs=100)
    assert "gaps were bridged" in reading.notes


@pytest.mark.parametrize("name", ["sample", "count"])
def test_a_sample_that_is_lost_anywhere_in_a_sine_is_bridged(name):
    for lost in range(30, 55):
        numbers = np.delete(N[:101], lost)
        reading = read({name: numbers, "x": np.sin(2 * np.pi * numbers / 25)}, fs=100)
        assert "1 short gap" in reading.notes


def test_a_lost_packet_of_several_rows_is_not_spread_over_the_rest():
    numbers = np.delete(N, range(100, 105))
    assert_runs(read({"packet": numbers // 5, "x": numbers / 50}, fs=100), starts=[0, 100])


def test_time_that_numbers_the_samples_takes_no_unit_from_fs():
    assert_runs(read({"time": N, "x": N / 512}, fs=1024))


def test_bursts_may_have_coarse_stamps_within_them():
    assert_runs(read({"time (ms)": N // 8 * 80 + N % 8 // 2, "x": N / 50}))


def test_exact_time_is_preferred_to_a_coarse_copy_before_it():
    numbers = np.delete(N, [120, 121])
    assert_runs(read({"time (s)": numbers // 50 / 2, "time (ms)": 10 * numbers, "x": numbers / 50}))


def test_a_count_that_strides_under_a_stated_rate_gets_a_warning():
    text = "fs=100\n" + pd.DataFrame({"packet": 10 * N, "x": N / 50}).to_csv(index=False)
    with pytest.warns(fbt_opt.FbtWarning, match="rises by 10 a row"):
        assert read(text).fs == 10
    assert_runs(read(text, time_column="none"))


def test_an_encoder_beside_noise_is_a_signal_if_its_extra_counts_come_regularly():
    assert list(read({"ticks": np.floor(1.2 * N), "x": noise()}, fs=100).slopes) == ["ticks", "x"]


def test_a_count_that_skips_with_its_signal_may_be_an_encoder_or_a_counter():
    columns = {"count": arrivals(0.8)[:250], "x": arrivals(0.8)[:250] / 50}
    with pytest.raises(InputError, match=r"time_column count\b.*time_column none"):
        read(columns, fs=100)
    assert_runs(read(columns, fs=100, time_column="count"))


def test_a_signal_that_wakes_late_is_not_taken_for_copies(monkeypatch):
    monkeypatch.setattr("fbt_opt.signals.clock.stamps._EVIDENCE_ROWS", 100)
    x = np.maximum(0, N - 150) / 50
    slopes = read({"time (s)": N // 10 / 10, "battery": N // 50, "x": x}).slopes["x"]
    assert slopes[152:] == pytest.approx(2)


def test_coarse_stamps_are_followed_where_the_rate_changes():
    time = np.append(np.arange(3000) / 100, 30 + np.arange(3000) / 50)
    slopes = read({"time (s)": np.floor(time + 1e-9), "x": 2 * time}).slopes["x"]
    assert np.delete(slopes, np.r_[:3, 2000:3600]) == pytest.approx(2, rel=0.01)


def test_a_clock_may_outgrow_a_float_in_a_later_block(monkeypatch):
    monkeypatch.setattr("fbt_opt.signals.tables.text_file._PIECE", 1000)
    assert_runs(read({"time (ns)": 2**53 + 10**7 * (N - 150), "x": N / 50}))


@pytest.mark.parametrize("name", ["Conductance (mS)", "Inductance (H)"])
def test_a_unit_that_only_looks_like_one_of_time_makes_no_clock(name):
    assert len(read({name: N / 10, "x": N / 50}, fs=100).slopes) == 2


def test_rounded_stamps_off_a_nominal_rate_leave_no_ripple():
    assert_runs(read({"time": np.round(10.15 * N), "x": 0.0203 * N}, fs=100), rel=1e-3)
