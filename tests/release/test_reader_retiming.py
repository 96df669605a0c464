"""Where a recording breaks, and whether its stamps are believed or its rows are spread evenly.

Steps are given in milliseconds.
"""

import numpy as np
import pytest

from tests.release.reading import assert_runs, fresh_starts, read, read_ramp, stepping


def steady(count, step=10):
    return np.arange(count) * step / 1000


def around(usual, middle):
    """Return times that take the `middle` steps from row 60, among 120 of the `usual` ones."""
    return stepping([*np.resize(usual, 60), *middle, *np.resize(usual, 60)])


# Exact times, and the rows at which a run starts.
BREAKS = {
    "a gap of 5 steps": (around([10], [50]), [0]),
    "a pause of 6 steps": (around([10], [60]), [0, 61]),
    "one row between two pauses": (around([10], [100, 100]), [0, 61, 62]),
    "six slow steps": (around([10], [100] * 6), [0]),
    "15 times among variable steps": (around([3, 10, 10, 30], [150]), [0]),
    "30 times among variable steps": (around([3, 10, 10, 30], [300]), [0, 61]),
    # A step of 10 times or so is a pause on a steady clock, and none on a variable one.
    "steady, with 30% of the steps 1.9 times": (around([10] * 7 + [19] * 3, [125]), [0, 61]),
    "variable, with 30% of the steps 3 times": (around([10] * 7 + [30] * 3, [100]), [0]),
    "steady, with 15% of the steps 3 times": (around([10] * 6 + [30], [100]), [0, 61]),
    "ten rows every minute": (stepping([10] * 9 + [60_000], 99), range(0, 100, 10)),
    "four runs of six rows": (stepping([10] * 5 + [3000], 23), range(0, 24, 6)),
}


@pytest.mark.parametrize("name", BREAKS)
def test_a_long_step_is_bridged_or_is_a_pause(name):
    time, starts = BREAKS[name]
    assert_runs(read_ramp(time), starts, settling=4)


# Stamps that look coarse or rounded, but are exact.
BELIEVED = {
    "two rows written twice in 100": stepping([10] * 32 + [0], 90),
    "seven rows written twice in 1,000": stepping([10] * 139 + [0], 1000),
    "repeats among steps of which 30% are 3 times": stepping([10] * 7 + [0] + [30] * 3, 110),
    "groups whose inner steps are 15% of the mean": stepping([3, 37], 200),
    "a very short step after every four": stepping([10] * 4 + [0.5], 100),
    "groups of which 30% are 3 times the size": stepping([40] * 7 + [1, 1, 40] * 3, 160),
    "groups of which 30% come 3 times as late": stepping([0.5, 40] * 7 + [0.5, 120] * 3, 160),
    "groups of which 14% come 3 times as late": stepping([0.5, 40] * 6 + [0.5, 120], 160),
    "steps of 150 and 151, and a gap": around([150, 151], [301]),
    "steps of 2.2 and 3.2, and a gap": around([2.2, 3.2], [5.4]),
    "steps of 4 and 5, others 0.15 off, and a gap": around([4, 5, 4.15, 4.85], [9]),
    "steps of 4 and 5, 7% between, and a gap": around([4, 5] * 7 + [4.5], [9]),
    "steps of 4 and 5 in blocks": stepping([4] * 4 + [5] * 4 + [4, 5] * 10 + [5] * 4 + [4] * 4),
    "one step of 5 among those of 4, and a gap": stepping([4] * 15 + [5] + [4] * 15 + [8]),
    "7% of the samples lost": around([1] * 7 + [2] + [1] * 6, [3]),
    "three samples lost": stepping([1, 1, 2, 1, 1] * 3),
}


@pytest.mark.parametrize("name", BELIEVED)
@pytest.mark.filterwarnings("ignore::fbt_opt.FbtWarning")  # Some steps are far under the grid's.
def test_exact_stamps_are_believed(name):
    assert_runs(read_ramp(BELIEVED[name]), settling=8)


def on_ticks(times, tick):
    """Return the stamps of a clock that moves on every `tick` milliseconds, and the times."""
    return np.floor(times * 1000 / tick + 1e-9) * tick / 1000, times


def in_packets(sizes, step=10, within=0.02):
    """Return stamps for packets of these sizes, whose rows arrive `within` ms apart, and times."""
    times = steady(sum(sizes), step)
    places = np.concatenate([np.arange(size) for size in sizes])
    return (times - places * (step - within) / 1000).round(9), times


def rounded(step, count=200, lost=(100,)):
    """Return stamps in whole milliseconds, and the times, without the `lost` samples."""
    times = np.delete(steady(count, step), lost)
    return times.round(3), times


def stamps_that_skip():
    """Return stamps for rows 12 ms apart, from a clock that moves on by 10, 10 and 20 ms."""
    ticks = stepping([10, 10, 20], 200)
    return ticks[np.searchsorted(ticks, steady(200, 12) + 1e-9) - 1]


def wandering(count, period, milliseconds):
    """Return rounded stamps with one sample lost, and times that swing by so much about a line."""
    swing = milliseconds / 1000 * np.cos(2 * np.pi * np.arange(count) / period)
    times = np.delete(steady(count, 2.37) + swing, 100)
    return times.round(3), times


# The stamps, and the times at which the samples were really taken.
SPREAD = {
    "four repeats in 100": on_ticks(steady(100, 9.6), 10),
    "15 repeats in 1,000": on_ticks(steady(1000, 9.85), 10),
    "repeats, where 30% of the ticks are double": in_packets(([3] * 7 + [6] * 3) * 4, within=0),
    "repeats, where 14% of the ticks are 2.5 times": in_packets(([2] * 6 + [5]) * 6, within=0),
    "rare repeats, where a third of the ticks are double": (stamps_that_skip(), steady(200, 12)),
    "packets whose inner steps are 7% of the mean": in_packets([5] * 40, within=0.7),
    "packets of two": in_packets([2] * 50),
    "only seven packets": in_packets([5] * 7),
    "packets of which 30% are double": in_packets(([3] * 7 + [6] * 3) * 4),
    "packets of which 7% are 4 times": in_packets(([3] * 7 + [12] + [3] * 6) * 3),
    "packets of six every 3 s": in_packets([6] * 20, step=500),
    "packets of twenty every 1.5 s": in_packets([20] * 10, step=75),
    "packets of 700": in_packets([700] * 10, step=1, within=0.002),
    "rounded, and one sample lost": rounded(2.2),
    "rounded, and 1.5% lost": rounded(2.4, lost=(50, 100, 150)),
    "rounded, with 3% of the steps longer": rounded(4.03, 400),
    "rounded, with 3% of the steps shorter": rounded(3.97, 400),
    "rounded, with three steps longer": rounded(4.05, 60, lost=(20,)),
    "ticks of 1/64 s, printed in milliseconds": np.round(on_ticks(steady(300, 20), 15.625), 3),
    "rounded, and drifting over 250 rows": wandering(250, 250, 0.4),
    "rounded, and drifting by 0.4 ms": wandering(1000, 1000, 0.4),
    "rounded to a 70th of a step": rounded(70.4),
    "rounded so that 15% of the steps are double": rounded(1.15, lost=(100, 101)),
    "rounded so that six steps are double": rounded(1.16, 40, lost=(17, 18)),
}


@pytest.mark.parametrize("name", SPREAD)
def test_rows_with_coarse_stamps_are_spread_evenly(name):
    assert_runs(read_ramp(*SPREAD[name]), rel=0.005)


def test_a_slow_beat_between_the_ticks_and_the_samples_is_no_drift():
    assert_runs(read_ramp(*on_ticks(steady(1000, 4.99), 10)), rel=0.001)


def test_a_few_faster_rows_at_the_end_do_not_hide_rounding():
    stamps, times = (np.append(values, steady(4, 1)) for values in rounded(2.4))
    assert read_ramp(stamps, times).slopes["x"][3:199] == pytest.approx(2, rel=0.005)


@pytest.mark.parametrize(
    ("within", "ticks"), [(0, 3), (0.02, 7)], ids=["repeated stamps", "packets"]
)
def test_a_pause_among_coarse_stamps_starts_a_new_run(within, ticks):
    # The stamps move on every 50 ms, but once by `ticks` times as much.
    stamps, times = in_packets([5] * 40, within=within)
    pause = 0.05 * (ticks - 1) * (np.arange(200) >= 100)
    assert_runs(read_ramp(stamps + pause, times + pause), starts=[0, 100])


def test_three_long_pauses_do_not_hide_packets():
    stamps, times = in_packets([5] * 500)
    pauses = 6000 * (np.arange(2500) // 625)
    assert_runs(read_ramp(stamps + pauses, times + pauses), starts=range(0, 2500, 625))


@pytest.mark.parametrize(("jump", "starts"), [(1.5, [0]), (3, range(0, 200, 20))])
def test_regular_waits_are_pauses_if_the_signal_jumps_across_them(jump, starts):
    stamps, _ = in_packets([20] * 10)
    signal = stepping([1] * 19 + [jump], 199)
    assert fresh_starts(read({"time (s)": stamps, "x": signal})) == list(starts)


def test_waits_of_3_s_are_pauses_though_the_signal_runs_on():
    stamps = stepping([10] * 19 + [2810], 199)
    assert_runs(read_ramp(stamps, steady(200)), starts=range(0, 200, 20))


def test_a_fast_sine_runs_on_across_packets_but_noise_shows_nothing():
    stamps, times = in_packets([20] * 10)
    sine = np.sin(70 * times)
    slopes = read({"time (s)": stamps, "x": sine}).slopes["x"]
    assert slopes[1:] == pytest.approx(100 * np.diff(sine))
    noise = np.random.default_rng(0).normal(size=200)
    assert fresh_starts(read({"time (s)": stamps, "x": noise})) == list(range(0, 200, 20))


@pytest.mark.parametrize(
    ("count", "jitter", "noise"), [(20, 0.3, 0), (200, 0.035, 0), (200, 0.3, 0.09)]
)
def test_jitter_that_a_smooth_signal_does_not_share_is_only_in_the_stamps(count, jitter, noise):
    # The jitter is a fraction of a step, and the noise a fraction of the ramp's rise in one step.
    late, error = np.random.default_rng(0).uniform(-0.01, 0.01, (2, count))
    signal = 2 * (steady(count) + noise * error)
    slopes = read({"time (s)": steady(count) + jitter * late, "x": signal}).slopes["x"]
    assert slopes[1:] == pytest.approx(100 * np.diff(signal), rel=0.01)


@pytest.mark.parametrize(("count", "jitter"), [(12, 0.3), (200, 0.02)])
def test_too_few_rows_or_too_little_jitter_leave_the_stamps_as_they_are(count, jitter):
    # A flow meter writes a row for each half litre, so the flow is high where the steps are short.
    time = steady(count) + jitter * np.random.default_rng(0).uniform(-0.01, 0.01, count)
    flow = read({"time (s)": time, "x": 0.5 * np.arange(count)}).slopes["x"]
    assert np.corrcoef(flow[2:], 0.5 / np.diff(time)[1:])[0, 1] > 0.9
