"""The complex method: its errors, its conditions, and that no bilinear filter beats it."""

import numpy as np
import pytest
from scipy import signal

import fbt_opt
from benchmarks.specifications import PHASE_CASES


def complex_error(response, analog, hertz, fs, delay=0.0):
    ideal = signal.freqs_zpk(*analog, 2 * np.pi * hertz)[1]
    return np.abs(response / ideal * np.exp(2j * np.pi * hertz / fs * delay) - 1).max()


def error_of(design, analog, band, dead_samples=0.0):
    hertz = np.linspace(band[0] or band[1] / 1e4, band[1], 6000)
    response = signal.sosfreqz(design.sos, hertz, fs=design.fs)[1]
    return complex_error(response, analog, hertz, design.fs, design.params["delay"] + dead_samples)


@pytest.mark.parametrize("name", PHASE_CASES)
def test_reference_cases_at_one_order_more(name):
    """The benchmark runs all three orders of each case."""
    num, den, fs, band, delay, errors = PHASE_CASES[name]
    order = min(errors) + 1
    design = fbt_opt.discretize(
        num=num, den=den, fs=fs, band=band, delay=delay, method="complex", max_order=order
    )
    error = error_of(design, signal.tf2zpk(num, den), band)
    assert design.complex_error == pytest.approx(error, rel=1e-3)
    assert error < 1.02 * errors[order]
    assert (design.order, design.stable) == (order, True)


@pytest.mark.parametrize("seed", range(10))
def test_no_prewarp_is_better_and_the_conditions_hold(seed):
    rng = np.random.default_rng(seed)

    def roots(count):
        pairs = rng.integers(count // 2 + 1)
        size = 10 ** rng.uniform(-2, 0.7, count - pairs)
        upper = -size[:pairs] * np.exp(1j * rng.uniform(0.1, 1.4, pairs))
        return np.concatenate([upper, upper.conj(), -size[pairs:]])

    order, band = seed % 4 + 1, (0, rng.uniform(0.02, 0.25))
    analog = roots(rng.integers(order + 1)) * rng.choice([1, -1]), roots(order), rng.normal()
    design = fbt_opt.discretize(analog, fs=1, band=band, method="complex", floor=200)
    assert design.order <= order
    assert design.stable
    at_dc = signal.sosfreqz(design.sos, [0])[1][0]
    assert at_dc == pytest.approx(signal.freqs_zpk(*analog, [0])[1][0], rel=1e-7)

    hertz, above = np.linspace(1e-5, band[1], 1000), np.linspace(band[1], 0.4999, 1000)
    wanted = np.abs(signal.freqs_zpk(*analog, 2 * np.pi * np.append(above, 0.9 * band[1]))[1])
    gain_mask = 2.001 * np.maximum(wanted[:-1], max(wanted[0], wanted[-1]))
    assert (np.abs(signal.sosfreqz(design.sos, above, fs=1)[1]) <= gain_mask).all()
    prewarps = np.pi * np.linspace(1e-4, band[1], 60)
    peers = [signal.bilinear_zpk(*analog, prewarp / np.tan(prewarp)) for prewarp in prewarps]
    errors = [
        complex_error(signal.freqz_zpk(*peer, hertz, fs=1)[1], analog, hertz, 1)
        for peer in peers
        if (np.abs(signal.freqz_zpk(*peer, above, fs=1)[1]) <= gain_mask).all()
    ]
    assert design.complex_error <= min(errors) * (1 + 1e-4)


def test_integrators_and_resonances_stay_on_the_circle():
    omega = 2 * np.pi * np.array([50, 650])
    den = np.polymul(np.polymul([1, 0, omega[0] ** 2], [1, 0, omega[1] ** 2]), [1, 0])
    num = np.poly([-30, -100 + 300j, -100 - 300j, -200 + 4000j, -200 - 4000j])
    with pytest.warns(fbt_opt.FbtWarning, match="unit circle"):
        design = fbt_opt.discretize(num=num, den=den, fs=10_000, method="complex", band=1000)
    poles = design.zpk[1]
    assert np.sort(np.angle(poles))[2:] == pytest.approx([0, *omega / 10_000])
    assert np.abs(poles) == pytest.approx(1, abs=1e-14)
    error = error_of(design, signal.tf2zpk(num, den), (0, 1000))
    assert design.complex_error == pytest.approx(error, rel=1e-2)


def test_whole_samples_of_dead_time_are_exact_and_the_fraction_is_fitted():
    analog = [], [-2.0], 2
    design = fbt_opt.discretize(analog, fs=10, method="complex", dead_time=0.34, max_order=2)
    assert signal.sosfilt(design.sos, np.ones(4))[:3].tolist() == [0, 0, 0]
    assert design.order == 5
    error = error_of(design, analog, design.spec.band, dead_samples=3.4)
    assert design.complex_error == pytest.approx(error, rel=1e-3)
    assert error < 0.02


def test_a_stored_dead_time_is_scored_again_with_its_bilinear_peer(fixtures):
    stored = fbt_opt.load(fixtures / "format-2" / "dead-time.json")
    fresh = fbt_opt.evaluate(stored)
    assert (stored.spec.dead_time, stored.params["delay"]) == (0.0023, -0.5)
    assert {name: fresh.scores[name] for name in stored.scores} == pytest.approx(
        stored.scores, abs=1e-9
    )


@pytest.mark.parametrize("dead_time", [0.0019, 0.0004])
def test_a_fraction_of_dead_time_does_not_leave_it_worse_than_bilinear(dead_time):
    lead = {"num": [8, 2513], "den": [1, 2513], "fs": 1000, "band": 250, "dead_time": dead_time}
    ours, plain = (fbt_opt.discretize(**lead, method=name) for name in ("complex", "bilinear"))
    assert ours.order <= plain.order
    assert ours.complex_error <= plain.complex_error


def test_a_fit_that_is_no_better_than_silence_is_refused_with_advice_that_works():
    lag = {"num": [1], "den": [0.01, 1], "fs": 100, "method": "complex", "band": 25}
    with pytest.raises(fbt_opt.NoDesignError, match="delay as free"):
        fbt_opt.discretize(**lag, delay=3)
    assert fbt_opt.discretize(**lag, delay="free").complex_error < 0.1
