"""Uneven clocks and missing values, in files and frames. A ramp's slope is known exactly."""

import numpy as np
import pandas as pd
import pytest

import fbt_opt
from fbt_opt import InputError
from fbt_opt.model.errors import FbtWarning
from fbt_opt.signals import segments, spool
from fbt_opt.signals.resampling import interpolant

pytestmark = pytest.mark.filterwarnings("error::fbt_opt.model.errors.FbtWarning")

BACKWARD = fbt_opt.evaluate("backward-difference")
N = np.arange(400)
EVEN = N / 100
JITTERED = EVEN + np.random.default_rng(0).uniform(-0.003, 0.003, len(N))
DRIFTING = np.cumsum(np.linspace(0.00248, 0.00252, 4000))


@pytest.fixture
def run(tmp_path):
    def run(columns, design=BACKWARD, **options):
        pd.DataFrame(columns).to_csv(tmp_path / "in.csv", index=False)
        out = tmp_path / "out.csv"
        report = fbt_opt.apply(design, tmp_path / "in.csv", out=out, force=True, **options)
        return report, pd.read_csv(out)

    return run


def test_a_jittered_sine_is_within_two_percent_of_an_even_one(run):
    def sine(time):
        return np.sin(2 * np.pi * 5 * time)

    report, result = run({"time (s)": JITTERED, "x": sine(JITTERED)})
    expected = 100 * (sine(JITTERED) - sine(JITTERED - 0.01))
    assert report.fs == 100
    assert np.abs(result.derivative_x - expected)[3:].max() < 0.02 * np.abs(expected).max()
    assert "The steps vary, from 0.004" in report.notes[0]


# Each has its stamps, the times at which the samples were really taken, and words of the note.
CLOCKS = {
    "jitter": (JITTERED, JITTERED, "steps vary"),
    "jitter in the stamps alone": (JITTERED, EVEN, "the sampling did not"),
    "one late step": (EVEN + 0.002 * (N > 99),) * 2 + ("steps vary",),
    "lost samples": (np.delete(EVEN, [50, 90, 91]),) * 2 + ("2 short gaps",),
    "a row twice": (np.sort(np.append(EVEN, 1.0)),) * 2 + ("steps vary",),
    "a simulator": (np.cumsum(1e-6 * 1.5 ** (N % 12)),) * 2 + ("steps vary",),
    "a change of rate": (np.cumsum(np.where(N < 300, 0.01, 0.1)),) * 2 + ("steps vary",),
    "a tick of 1/64 s": (np.floor(EVEN * 64) / 64, EVEN, "coarse"),
    "whole seconds": (np.floor(N / 10 + 0.35), N / 10, "coarse"),
    "packets": (N // 5 / 20 + N % 5 * 2e-5, EVEN, "bursts"),
    "long packets": (N // 20 / 5 + N % 20 * 2e-5, EVEN, "bursts"),
    "rounded and drifting": (DRIFTING.round(3), DRIFTING, "rounded"),
    "rounded with a lost sample": (
        np.delete(N / 360, 70).round(3),
        np.delete(N / 360, 70),
        "rounded",
    ),
}


@pytest.mark.parametrize("name", CLOCKS)
def test_a_ramp_keeps_its_slope_on_any_clock(run, name):
    stamps, times, words = CLOCKS[name]
    columns = {"time (s)": stamps, "x": 2 * times}
    report, result = run(columns)
    assert result.derivative_x[12:].to_numpy() == pytest.approx(2, rel=0.005)
    assert words in " ".join(report.notes)
    with pytest.warns(FbtWarning, match=words):
        frame = fbt_opt.apply(BACKWARD, pd.DataFrame(columns))
    assert frame.x.to_numpy() == pytest.approx(result.derivative_x.to_numpy())
    with pytest.raises(InputError, match="leave out strict"):
        run(columns, strict=True)


@pytest.mark.parametrize(("jump", "words"), [(0.1, "pause"), (3e8, "pause"), (-2, "starts again")])
def test_the_filter_starts_afresh_after_a_break(run, jump, words):
    report, result = run({"time (s)": EVEN + jump * (N >= 200), "x": 2 * EVEN + 1e3 * (N >= 200)})
    assert report.fs == 100
    assert result.derivative_x.to_numpy() == pytest.approx(2.0 * (N % 200 > 0))
    assert words in report.notes[0]
    assert "row 202" in report.notes[0]


def test_a_logger_that_wakes_regularly_is_not_taken_for_packets(run):
    time = JITTERED + 60 * (N // 40)
    report, result = run({"time (s)": time, "x": 2 * time})
    assert report.fs == pytest.approx(100, rel=0.01)
    assert result.derivative_x[N % 40 > 2].to_numpy() == pytest.approx(2)


def test_runs_of_different_rates_each_keep_their_slope(run):
    time = np.append(EVEN, EVEN[:100] * 2)
    result = run({"time (s)": time, "x": 2 * time})[1]
    assert np.delete(result.derivative_x, [0, 400]) == pytest.approx(2)


def test_steps_over_many_decades_give_a_bounded_grid_and_a_warning(tmp_path):
    time = np.append(np.arange(300) * 1e-12, np.geomspace(1e-9, 1e3, 100))
    np.savez(tmp_path / "in.npz", time_s=time, x=time)
    with pytest.warns(FbtWarning, match="miss what happens that fast"):
        report = fbt_opt.apply(BACKWARD, tmp_path / "in.npz", dry_run=True)
    assert report.fs * time[-1] < 3e6


def test_an_edge_between_long_steps_does_not_ring():
    time = np.cumsum(np.where(N % 40 < 10, 1e-3, np.where(N % 40 < 25, 1.0, 0.3)))
    square = np.clip(np.where(N % 80 < 40, N % 40, 9 - N % 40) / 9, 0, 1)
    between = interpolant(time, square)(np.linspace(time[0], time[-1], 20_000))
    assert np.abs(between - 0.5).max() < 0.55


def test_a_design_for_one_rate_runs_on_a_jittery_clock_near_it(run):
    columns = {"time (s)": 1.02 * JITTERED, "x": 2.04 * JITTERED}
    report, result = run(columns, fbt_opt.evaluate("backward-difference", fs=100))
    assert report.fs == 100
    assert result.derivative_x[3:].to_numpy() == pytest.approx(2)
    with pytest.raises(InputError, match="made for 120 Hz"):
        run(columns, fbt_opt.evaluate("backward-difference", fs=120))


@pytest.mark.parametrize("per_second", [10**3, 10**6, 10**9])
def test_epoch_stamps_give_their_own_unit(run, per_second):
    report, _ = run({"time": 1_800_000_000 * per_second + N * per_second // 100, "x": EVEN})
    assert report.fs == 100


def test_epoch_nanoseconds_are_not_rounded(run):
    columns = {"timestamp": 1_800_000_000_123_456_789 + 100 * N, "x": 2e-7 * N}
    report, result = run(columns)
    assert (report.fs, report.notes) == (1e7, ())
    assert result.timestamp.tolist() == columns["timestamp"].tolist()
    assert fbt_opt.apply(BACKWARD, pd.DataFrame(columns)).x[1:].to_numpy() == pytest.approx(2)


@pytest.mark.parametrize("counter", [(N + 250) % 256, N % 50], ids=["a byte", "fifty"])
def test_a_counter_that_wraps_is_neither_time_nor_a_signal(run, counter):
    report, result = run({"Sample Index": counter, "x": 2 * EVEN}, fs=100)
    assert report.columns == ("derivative_x",)
    assert result.derivative_x[1:].to_numpy() == pytest.approx(2)


def test_a_unit_may_come_first_in_the_name_of_time(run):
    assert run({"seconds_elapsed": EVEN, "x": EVEN})[0].fs == 100
    assert run({"millisElapsed": 10 * N, "x": EVEN})[0].fs == 100


def test_frame_numbers_are_no_signal_wherever_they_stand(run):
    assert run({"time": EVEN, "x": EVEN, "Frame#": N})[0].columns == ("derivative_x",)


@pytest.mark.parametrize("time", [EVEN, JITTERED], ids=["even", "jittered"])
def test_missing_values_stay_in_their_own_column(run, time):
    hidden = np.isin(N, [0, 100, 101, 399])
    columns = {
        "time": time,
        "toe": np.where(hidden, np.nan, 2 * time + (N > 100)),
        "heel": 4 * time,
    }
    report, result = run(columns)
    assert np.array_equal(result.derivative_toe.isna(), hidden)
    assert result.derivative_toe[102] == pytest.approx(0, abs=1e-9)
    assert result.derivative_toe[105:-1].to_numpy() == pytest.approx(2)
    assert result.derivative_heel[3:].to_numpy() == pytest.approx(4)
    assert "4 in toe" in report.notes[-1]


def test_values_that_stand_alone_are_warned_about(run):
    with pytest.warns(FbtWarning, match="slow mostly stand alone"):
        run({"time": EVEN, "x": EVEN, "slow": np.where(N % 10, np.nan, EVEN)})


def test_sensors_in_turn_are_not_one_coarse_clock(run):
    with pytest.raises(InputError, match="2 recordings in turn"):
        run({"time": N // 2 / 100, "sensor": ["left", "right"] * 200, "x": N % 2})


def test_blocks_leave_no_seams(monkeypatch):
    values = np.where(np.isin(N, [127, 128, 300]), np.nan, np.sin(9 * JITTERED))
    frame = pd.DataFrame({"time": JITTERED, "x": values})
    with pytest.warns(FbtWarning):
        whole = fbt_opt.apply(BACKWARD, frame)
    for module in (spool, segments):
        monkeypatch.setattr(module, "BLOCK", 16)
    with pytest.warns(FbtWarning):
        pd.testing.assert_frame_equal(fbt_opt.apply(BACKWARD, frame), whole, atol=1e-9)


def test_an_array_is_cut_at_a_pause_in_its_time():
    time = JITTERED + 60 * (N >= 200)
    found = fbt_opt.differentiate(3 * time + 1e3 * (N >= 200), time=time)
    assert found.derivative == pytest.approx(3)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Position (m)", "derivative_Position (m/s)"),
        ("v [m/s]", "derivative_v (m/s^2)"),
        ("Speed m/s", "derivative_Speed (m/s^2)"),
        ("V(out)", "derivative_V(out)"),
        ("Force (left)", "derivative_Force (left)"),
        ("v (m/s)", "integral_v (m)"),
        ("a (m/s²)", "integral_a (m/s)"),
        ("a (m s^-2)", "integral_a (m/s)"),
        ("I (A)", "integral_I (A*s)"),
    ],
)
def test_a_result_has_its_own_unit(run, integrator, name, expected):
    design = integrator if expected.startswith("integral") else BACKWARD
    assert run({"time": EVEN, name: EVEN}, design)[0].columns == (expected,)
