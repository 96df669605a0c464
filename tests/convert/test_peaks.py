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


@pytest.mark.parametrize("centre", [1000, 1250])
def test_a_narrow_band_filter_is_one_peak(centre):
    system = signal.butter(4, 2 * np.pi * centre * np.array([0.99, 1.01]), "bandpass", True, "zpk")
    prewarp = float(re.search(r"--prewarp ([\d.]*\d)", warning_of(system))[1])
    assert gain(bilinear(system, prewarp=prewarp), centre) == pytest.approx(1, abs=1e-3)


def test_no_one_prewarp_holds_two_notches():
    low, high = second_order("notch", 300, 50), second_order("notch", 900, 50)
    system = tuple(np.polymul(*pair) for pair in zip(low, high, strict=True))
    assert re.search(r"notch at 900 Hz.*no one prewarp", warning_of(system))
    assert "notch at 300 Hz" in warning_of(system, prewarp=900)


def test_the_antiresonance_of_two_masses_counts_beside_their_resonance():
    plant = (second_order("peak", 1000, 50)[1], second_order("peak", 1400, 50)[1])
    assert "no one prewarp" in warning_of(plant)
    assert "notch at 1000 Hz" in warning_of(plant, prewarp=1400)


@pytest.mark.parametrize(("hertz", "depth", "q"), [(3000, 0, 0.5), (1000, 0.01, 0.25)])
def test_a_notch_over_real_poles_counts(hertz, depth, q):
    w = 2 * np.pi * hertz
    system = ([1, depth * w / q, w**2], [1, w / q, w**2])
    assert f"--prewarp {hertz}." in warning_of(system)
    assert gain(bilinear(system, prewarp=hertz), hertz) == pytest.approx(depth, abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "method"), [("peak", "backward-euler"), ("notch", "zoh"), ("notch", "fractional")]
)
def test_other_methods_lose_a_peak_or_a_notch_too(kind, method):
    paper = {"family": "lagrange", "I": 1, "d": 0.7, "N": 2, "multiplier": 3.0572}
    options = paper if method == "fractional" else {}
    text = warning_of(second_order(kind, 1200, 10), method=method, **options)
    assert "--method bilinear --prewarp 1200." in text


@pytest.mark.parametrize("method", ["matched", "zoh", "foh", "impulse", "magnitude", "complex"])
def test_a_method_that_keeps_the_poles_keeps_a_resonance(method):
    assert "peak or a notch" not in str(
        bilinear(second_order("band-pass", 900, 200), method=method).notes
    )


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


def test_a_tuned_transform_that_keeps_the_gain_is_not_warned_of():
    peak = {"prototype": "peaking", "cutoff": 15_000, "boost": 12, "q": 2, "fs": 48_000}
    design = fbt_opt.discretize(**peak, band=(20, 20_000), method="fractional", trials=0)
    at_centre = signal.sosfreqz(design.sos, [15_000], fs=48_000)[1]
    assert 20 * np.log10(np.abs(at_centre)) == pytest.approx([12], abs=0.5)
    assert "peak or a notch" not in str(design.notes)
