"""The complex metric, the limit on delay, and other powers of s."""

import json

import numpy as np
import pytest
from scipy import signal

import fbt_opt
from fbt_opt import InputError
from tests import reference


def over_ideal(design, low, high, power):
    """Return frequencies in radians per sample, and the response over (jω)^power there."""
    omega = np.geomspace(low or 1e-4, high, 20_000)
    response = signal.sosfreqz(design.sos, omega)[1] / (design.fs or 1) ** power
    return omega, response / (1j * omega) ** power


@pytest.mark.parametrize(("power", "fs", "band", "order", "peak"), reference.FRACTIONAL_POWERS)
def test_fractional_powers(power, fs, band, order, peak):
    best = fbt_opt.optimize(power=power, fs=fs, band=band, max_order=order, trials=0).best
    low, high = 2 * np.pi * np.array(band) / fs
    error = np.abs(np.abs(over_ideal(best, low, high, power)[1]) - 1).max()
    assert error == pytest.approx(best.peak, rel=1e-3)
    assert 0.995 * error < best.lower_bound < error < 1.02 * peak
    below = signal.sosfreqz(best.sos, np.linspace(0, low, 2000))[1]
    assert np.abs(below).max() <= 2 * (low * fs) ** power


@pytest.mark.parametrize("power", [-1, -2])
def test_an_integrator_with_a_lower_edge_leaks(power):
    best = fbt_opt.optimize(power=power, fs=100, band=(1, 20), trials=0).best
    settled = signal.sosfilt(best.sos, np.ones(20_000))
    assert settled[-1] == pytest.approx(settled[-2], rel=1e-9)
    assert 0 < settled[-1] <= 2 * (2 * np.pi) ** power
    assert best.peak < 0.01


def test_a_double_integrator_from_dc():
    best = fbt_opt.optimize(power=-2, band=0.5, unit_slope=True, trials=0).best
    assert np.diff(signal.sosfilt(best.sos, np.ones(300)), 2)[-1] == pytest.approx(1)
    assert best.stable


def test_a_whole_power_is_the_named_target():
    assert fbt_opt.evaluate("ngo", power=-1) == fbt_opt.evaluate("ngo", target="integrator")


def test_the_backward_difference_is_exact_in_phase_at_half_a_sample():
    design = fbt_opt.evaluate("backward-difference", metric="complex", delay="free", band=0.5)
    assert design.params["delay"] == pytest.approx(0.5, abs=1e-3)
    assert design.complex_error == pytest.approx(1 - np.sinc(0.25))
    late = fbt_opt.evaluate("backward-difference", metric="complex", band=0.5)
    assert late.complex_error == pytest.approx(abs(np.sinc(0.25) * np.exp(-0.25j * np.pi) - 1))


@pytest.mark.parametrize("delay", [0, 0.75, "free"])
def test_every_family_is_scored_at_its_delay(delay):
    result = fbt_opt.optimize(metric="complex", delay=delay, band=0.4, max_order=2, trials=4)
    assert {design.family for design in result.designs} == {"lagrange", "thiran", "rational"}
    for design in result.designs:
        omega, ratio = over_ideal(design, 0, 0.4 * np.pi, 1)
        error = np.abs(ratio * np.exp(1j * omega * design.params["delay"]) - 1).max()
        assert design.complex_error == pytest.approx(error, rel=1e-4)
        assert delay in ("free", design.params["delay"])


def test_a_free_delay_is_no_worse_than_a_fixed_one_or_a_remez_filter():
    def least(delay):
        options = {"family": "rational", "band": 0.6, "max_order": 3, "trials": 0}
        return fbt_opt.optimize(metric="complex", delay=delay, **options).best.complex_error

    taps = signal.remez(4, [0, 0.3], [2 * np.pi], type="differentiator")
    remez = fbt_opt.evaluate(b=taps * np.sign(taps[1]), band=0.6).peak
    errors = {delay: least(delay) for delay in (0.5, 1.5, "free")}
    assert errors["free"] <= min(errors.values()) <= errors[1.5] < remez


def test_a_limit_on_delay_holds_an_integrator_s_phase():
    options = {"target": "integrator", "fs": 8000, "band": 1000, "max_order": 2, "trials": 0}
    result = fbt_opt.optimize(**options, max_phase_error=0.1, max_delay=0.01)
    phase = np.degrees(np.angle(signal.sosfreqz(result.best.sos, [50], fs=8000)[1][0]))
    assert phase == pytest.approx(-90, abs=0.1 + 360 * 50 / 8000 * 0.01)
    assert all(abs(design.delay) <= 0.01 for design in result.designs)


def test_less_delay_costs_accuracy():
    options = {"band": 0.2, "stopband": 0.5, "attenuation": 12, "max_order": 3, "trials": 0}
    free, hurried = (fbt_opt.optimize(**options, max_delay=x).best for x in (None, 1.5))
    omega = np.linspace(1e-4, 0.2 * np.pi, 5000)
    phase = np.unwrap(np.angle(signal.sosfreqz(hurried.sos, omega)[1] / 1j))
    assert -(phase @ omega) / (omega @ omega) == pytest.approx(1.5, abs=2e-3)
    assert free.delay > 1.5 and free.E < hurried.E


def test_a_front_against_delay():
    front = fbt_opt.optimize(band=0.3, max_noise_gain=0.6, max_order=1, pareto="delay", trials=0)
    table = front.pareto.sort_values("delay")
    assert len(table) >= 2
    assert table.E.is_monotonic_decreasing


def test_only_a_spec_that_needs_it_takes_the_newer_format(fixtures):
    assert json.loads(fbt_opt.evaluate("ngo").to_json())["format"] == 1
    stored = fbt_opt.load(fixtures / "format-2" / "half-derivative.json")
    assert (stored.spec.power, stored.spec.band_low, stored.spec.delay) == (0.5, 1, "free")
    assert json.loads(stored.to_json())["format"] == 2
    assert fbt_opt.evaluate(stored).complex_error == pytest.approx(stored.complex_error)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"power": 0.5}, "band must be LOW:HIGH"),
        ({"power": 0}, "power must be from -4 to 4, not 0"),
        ({"power": 2, "target": "integrator"}, "target must be left out"),
        ({"power": 0.5, "band": (0.1, 0.5), "family": "thiran"}, "family must be rational"),
        ({"band": (0.5, 0.1)}, "band must start at 0"),
        ({"band": (0.1, 0.5), "unit_slope": True}, "unit_slope must be left out"),
        ({"delay": 1}, "delay must be left out unless metric is complex"),
        ({"metric": "complex", "delay": "best"}, "delay must be a number of samples"),
        ({"metric": "complex", "pareto": "delay"}, "delay must be free"),
        ({"max_delay": -1}, "max_delay must be 0 or more"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        fbt_opt.optimize(**options)
