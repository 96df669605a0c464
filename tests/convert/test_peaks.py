"""The warning of a peak or a notch that a method moves."""

import re

import numpy as np
import pytest
from scipy import signal

import fbt_opt
from fbt_opt import FbtWarning

pytestmark = pytest.mark.filterwarnings("error::fbt_opt.FbtWarning")

FS = 10_000
TUNED = ([1, 210, 11942221], [1, 10, 11942221])


def bilinear(system, **options):
    return fbt_opt.discretize(system, fs=FS, **{"method": "bilinear"} | options)


def warning_of(system, **options):
    with pytest.warns(FbtWarning) as caught:
        bilinear(system, **options)
    (text,) = (str(x.message) for x in caught if "peak or a notch" in str(x.message))
    return text


def gain(design, hertz):
    return abs(signal.sosfreqz(design.sos, [hertz], fs=FS)[1][0])


def warped(hertz):
    return FS / np.pi * np.arctan(np.pi * hertz / FS)


@pytest.mark.parametrize(
    "system",
    [
        TUNED,
        signal.tf2zpk(*TUNED),
        signal.tf2ss(*TUNED),
        signal.lti(*TUNED),
        np.hstack(TUNED)[None],
    ],
    ids=["polynomials", "roots", "state space", "lti", "sections"],
)
def test_a_moved_resonance_names_the_prewarp_that_mends_it(system):
    text = warning_of(system)
    assert f"peak at 550 Hz to {warped(550):.6g} Hz" in text
    assert "is 3.16, and should be 21" in text
    assert "--prewarp 550." in text
    assert gain(bilinear(system, prewarp=550), 550) == pytest.approx(21, rel=1e-6)


def second_order(kind, hertz, q):
    w = 2 * np.pi * hertz
    tops = {
        "resonant low-pass": [w**2],
        "band-pass": [w / q, 0],
        "peak": [1, 4 * w / q, w**2],
        "notch": [1, 0, w**2],
        "shallow notch": [1, 0.1 * w / q, w**2],
    }
    return tops[kind], [1, w / q, w**2]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "kind", ["resonant low-pass", "band-pass", "peak", "notch", "shallow notch"]
)
def test_a_tenth_of_the_width_divides_a_warning_from_none(kind, seed):
    hertz = np.random.default_rng(seed).uniform(100, 1000)
    q_for_a_tenth = 0.1 * hertz / (hertz - warped(hertz))
    assert bilinear(second_order(kind, hertz, 0.8 * q_for_a_tenth)).notes == ()
    sharp = second_order(kind, hertz, 1.25 * q_for_a_tenth)
    prewarp = float(re.search(r"--prewarp ([\d.]*\d)", warning_of(sharp))[1])
    wanted = abs(signal.freqs(*sharp, [2 * np.pi * hertz])[1][0])
    assert gain(bilinear(sharp, prewarp=prewarp), hertz) == pytest.approx(wanted, abs=1e-2)


def test_prewarping_mends_a_peak_near_nyquist_though_it_narrows_it():
    system = second_order("peak", 4000, 20)
    assert "--prewarp 4000." in warning_of(system)
    assert bilinear(system, prewarp=4000).notes == ()


def test_an_undamped_resonance_is_moved_by_any_shift():
    w = 2 * np.pi * 50
    assert "should be infinite" in warning_of(([1, 100, w**2], [1, 0, w**2]))


def test_a_narrow_band_filter_is_one_peak():
    system = signal.butter(4, 2 * np.pi * np.array([990, 1010]), "bandpass", True, "zpk")
    prewarp = float(re.search(r"--prewarp ([\d.]*\d)", warning_of(system))[1])
    assert gain(bilinear(system, prewarp=prewarp), 1000) == pytest.approx(1, abs=1e-3)


def test_no_one_prewarp_holds_two_notches():
    low, high = second_order("notch", 300, 50), second_order("notch", 900, 50)
    system = tuple(np.polymul(*pair) for pair in zip(low, high, strict=True))
    assert re.search(r"notch at 900 Hz.*no one prewarp", warning_of(system))
    assert "notch at 300 Hz" in warning_of(system, prewarp=900)


def test_backward_euler_flattens_a_peak():
    text = warning_of(TUNED, method="backward-euler")
    assert "--method bilinear --prewarp 550." in text


@pytest.mark.parametrize(
    "system",
    [
        signal.butter(8, 6000, analog=True, output="zpk"),
        signal.cheby1(8, 1, 6000, analog=True, output="zpk"),
        signal.cheby2(5, 40, 6000, analog=True, output="zpk"),
        signal.ellip(6, 1, 60, 6000, analog=True, output="zpk"),
        signal.butter(4, [60, 9000], "bandpass", analog=True, output="zpk"),
    ],
    ids=["butterworth", "chebyshev1", "chebyshev2", "elliptic", "wide band"],
)
def test_the_edge_of_a_passband_and_the_nulls_of_a_stopband_are_neither(system):
    assert "peak or a notch" not in str(bilinear(system).notes)


def test_a_peak_outside_the_band_is_left_alone():
    assert bilinear(TUNED, band=100).notes == ()
