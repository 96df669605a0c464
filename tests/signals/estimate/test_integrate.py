"""`integrate` against closed forms."""

import numpy as np
import pytest

from fbt_opt import FbtWarning, InputError, integrate

pytestmark = pytest.mark.filterwarnings("error::fbt_opt.FbtWarning")

TIME = np.arange(4000) / 100


@pytest.mark.parametrize("n", [1, 2])
@pytest.mark.parametrize("hertz", [0.5, 2, 30])
@pytest.mark.parametrize("drift", [0, 0.05])
def test_gravity_and_a_tone_integrate_to_within_one_percent(n, hertz, drift):
    tone = np.exp(2j * np.pi * hertz * TIME + 1j)
    found = integrate(9.81 + drift * TIME + tone.real, fs=100, above=0.5, n=n)
    exact = (tone / (2j * np.pi * hertz) ** n).real
    trusted = (TIME >= found.margin) & (TIME <= TIME[-1] - found.margin)
    assert found.margin == pytest.approx(8, abs=0.011)
    assert np.abs(found.integral - exact)[trusted].max() < 0.01 * np.abs(exact).max()


def test_what_came_before_and_after_does_not_reach_past_the_margin():
    noise = np.random.default_rng(0).normal(size=12_000)
    whole = integrate(noise, fs=100, above=0.5, n=2).integral[4000:8000]
    part = integrate(noise[4000:8000], fs=100, above=0.5, n=2)
    ends = round(100 * part.margin)
    assert np.abs(part.integral - whole)[ends:-ends].max() < 0.01 * np.abs(whole).max()


def test_an_uneven_clock():
    time = TIME + np.random.default_rng(0).uniform(-0.003, 0.003, len(TIME))
    found = integrate(9.81 + 12 * np.cos(12 * time), time=time, above=0.5)
    np.testing.assert_allclose(found.integral[900:-900], np.sin(12 * time[900:-900]), atol=0.01)


def test_a_recording_that_is_all_ends_is_warned_of():
    with pytest.warns(FbtWarning, match="None of the integral can be trusted"):
        integrate(np.sin(TIME), fs=100, above=0.1)


@pytest.mark.parametrize("above", [0, -1, 51, 1e-300, np.nan, "1", None])
def test_above_must_be_a_frequency_in_the_recording(above):
    with pytest.raises(InputError, match="above must"):
        integrate(np.sin(TIME), fs=100, above=above)


UNEVEN = {
    "gap": np.delete(TIME, [2001, 2002]),
    "jitter": TIME + np.random.default_rng(0).uniform(-0.003, 0.003, len(TIME)),
}


@pytest.mark.parametrize(("clock", "hertz"), [("gap", 10), ("gap", 20), ("jitter", 15)])
def test_a_fast_tone_on_an_uneven_clock_is_within_one_percent(clock, hertz):
    time, omega = UNEVEN[clock], 2 * np.pi * hertz
    found = integrate(np.cos(omega * time), time=time, above=1, n=2)
    assert np.abs(omega**2 * found.integral + np.cos(omega * time))[400:-400].max() < 0.01


@pytest.mark.parametrize("clock", UNEVEN)
def test_a_tone_too_fast_for_its_clock_is_warned_of(clock):
    time = UNEVEN[clock]
    with pytest.warns(FbtWarning, match=r"put the integral off by \d+%"):
        integrate(np.cos(2 * np.pi * 35 * time), time=time, above=1, n=2)
