"""`optimize(signal=...)`: the causal filter of least expected error on a recording."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, signal

import fbt_opt
from fbt_opt import FbtWarning, InputError
from fbt_opt.model.signal_spec import SignalSpec
from fbt_opt.model.spectrum import Spectrum
from fbt_opt.solve.continuation import optima
from fbt_opt.targets import target_of

TIME = np.arange(4000) / 100
CLEAN = np.sin(2 * TIME + np.sin(0.7 * TIME))
SLOPE = np.cos(2 * TIME + np.sin(0.7 * TIME)) * (2 + 0.7 * np.cos(0.7 * TIME))
NOISY = CLEAN + 0.05 * np.random.default_rng(0).normal(size=len(TIME))


def live(recording, **options):
    return fbt_opt.optimize(signal=recording, **{"fs": 100, "max_order": 3, "trials": 0, **options})


def rms(error):
    return np.sqrt(np.mean(np.square(error)))


@pytest.fixture(scope="module")
def result():
    return live(NOISY)


@pytest.mark.parametrize(("degree", "n"), [(2, 1), (3, 1), (3, 2)])
@pytest.mark.parametrize("bandwidth", [0.03, 0.6])
def test_at_the_order_of_the_model_it_is_the_kalman_filter(degree, n, bandwidth):
    drive, shift = bandwidth ** (2 * degree), np.eye(degree, k=1)
    last = np.eye(degree)[-1:]
    both = linalg.expm(np.block([[-shift, drive * last.T @ last], [0 * shift, shift.T]]))
    F = both[degree:, degree:].T
    Q, H = F @ both[:degree, degree:], np.eye(degree)[:1]
    P = linalg.solve_discrete_are(F.T, H.T, (Q + Q.T) / 2, np.eye(1))
    kalman = np.sqrt(P[n, n] - P[n, 0] ** 2 / (P[0, 0] + 1))

    spec = SignalSpec(
        target="differentiator" if n == 1 else "second-derivative",
        band=bandwidth / np.pi,
        unit_slope=True,
        guard=False,
        spectrum=Spectrum(integrators=degree, drive=drive, noise=1.0, samples=10**5),
    )
    *_, optimum = optima(target_of(spec), range(int(spec.power), degree + 1))
    design = optimum.design
    assert design.rms_error == pytest.approx(kalman, rel=3e-3)


def test_the_expected_error_is_the_one_that_a_fresh_recording_has(result):
    fresh = CLEAN + 0.05 * np.random.default_rng(1).normal(size=len(TIME))
    assert [design.order for design in result.designs] == [1, 2, 3]
    for design in result.designs:
        seen = rms((fbt_opt.apply(design, fresh) - SLOPE)[200:])
        assert seen == pytest.approx(design.rms_error, rel=0.25)
    assert result.by_order["rms_error"].is_monotonic_decreasing


def test_a_ramp_reads_exactly_unless_the_slope_is_freed(result):
    assert fbt_opt.apply(result.best, 3 * TIME)[-1] == pytest.approx(3, rel=1e-8)
    freed = live(NOISY, free_slope=True, max_order=1).best
    assert freed.rms_error < result.designs[0].rms_error
    assert freed.slope != pytest.approx(1, abs=1e-3)


def test_scaling_the_data_or_the_rate_scales_only_the_error(result):
    scaled = live(1e6 * NOISY, fs=400).best
    assert scaled.rms_error == pytest.approx(4e6 * result.best.rms_error, rel=0.01)


def test_limits_hold():
    best = live(NOISY, max_noise_gain=0.02, max_pole_radius=0.96).best
    impulse = signal.sosfilt(best.sos, signal.unit_impulse(5000)) / 100
    assert np.linalg.norm(impulse) <= 0.02 * (1 + 1e-9)
    assert np.abs(np.roots(best.a)).max() <= 0.96 + 1e-6


def test_hum_is_warned_of_and_a_band_takes_it_out(result):
    hummed = NOISY + np.sin(2 * np.pi * 20 * TIME)
    with pytest.warns(FbtWarning, match="narrow line at 20"):
        live(hummed, max_order=1)
    best = live(hummed, band=5, max_order=4).best
    assert rms((fbt_opt.apply(best, hummed) - SLOPE)[200:]) < 1.5 * result.best.rms_error


def test_outliers_that_a_live_filter_would_pass_are_warned_of():
    spiked = NOISY + 5 * (np.arange(len(TIME)) % 300 == 150)
    with pytest.warns(FbtWarning, match="On the recording itself"):
        live(spiked, max_order=2)


def test_a_signal_that_quickens_gets_the_plainest_model():
    chirp = np.sin(2 * np.pi * (0.2 * TIME + 0.02 * TIME**2)) + (NOISY - CLEAN)
    assert live(chirp, max_order=2).best.spec.spectrum.degree == 2


def test_a_file_gives_its_rate_and_the_design_is_stored_rescored_and_exported(tmp_path, result):
    path = tmp_path / "track.csv"
    pd.DataFrame({"time": TIME, "x": NOISY, "other": TIME**2}).to_csv(path, index=False)
    with pytest.raises(InputError, match="Give column"):
        live(path, fs=None)
    live(path, fs=None, column="x", out=tmp_path / "live")
    stored = fbt_opt.load(tmp_path / "live" / "best.json")
    assert stored.fs == 100
    assert stored.rms_error == pytest.approx(result.best.rms_error, rel=1e-3)
    assert fbt_opt.evaluate(stored).rms_error == pytest.approx(stored.rms_error, rel=1e-6)
    assert fbt_opt.evaluate(stored, metric="peak").spec.metric == "peak"
    assert "fbt_step" in fbt_opt.export(stored, format="c")


def test_a_stored_design_opens_whole():
    path = Path(__file__).parents[1] / "fixtures" / "format-2" / "live.json"
    assert json.loads(fbt_opt.load(path).to_json())["spec"] == json.loads(path.read_text())["spec"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"signal": NOISY[:10]}, "at least 24 samples"),
        ({"signal": TIME}, "no noise"),
        ({"signal": NOISY, "target": "integrator"}, "target must be differentiator"),
        ({"signal": NOISY, "power": 0.5}, "target must be differentiator"),
        ({"signal": NOISY, "metric": "peak"}, "metric must be left out"),
        ({"signal": NOISY, "family": "lagrange"}, "family must be rational"),
        ({"signal": NOISY, "band": (0.1, 0.2)}, "band must start at 0"),
        ({"column": "x"}, "unless signal is given"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fbt_opt.optimize(**options)
