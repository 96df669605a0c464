"""The named prototypes, against their formulas and their standards' tables."""

import numpy as np
import pytest
from scipy import signal

import fbt_opt
from fbt_opt import InputError
from fbt_opt.convert.prototype_options import PrototypeOptions
from fbt_opt.convert.prototypes import prototype
from fbt_opt.convert.systems import from_roots

HERTZ = np.geomspace(1, 1e5, 101)
S = 2j * np.pi * HERTZ
P = 1j * HERTZ / 1000

# ITU-R BS.468-4, table 1.
ITU_468 = {
    31.5: -29.9, 63: -23.9, 100: -19.8, 200: -13.8, 400: -7.8, 800: -1.9, 1000: 0, 2000: 5.6,
    3150: 9.0, 4000: 10.5, 5000: 11.7, 6300: 12.2, 7100: 12.0, 8000: 11.4, 9000: 10.1, 10000: 8.1,
    12500: 0, 14000: -5.3, 16000: -11.7, 20000: -22.2, 31500: -42.7,
}  # fmt: skip


def values(analog, hertz=HERTZ):
    return signal.freqs_zpk(analog.zeros, analog.poles, analog.gain, 2 * np.pi * hertz)[1]


def response(name, **options):
    return values(prototype(name, PrototypeOptions(**options)))


def test_itu_468_has_the_standards_gains():
    gains = values(prototype("itu-r-468", PrototypeOptions()), np.array(list(ITU_468)))
    assert 20 * np.log10(np.abs(gains)) == pytest.approx(list(ITU_468.values()), abs=0.09)


def test_k_weighting_by_bilinear_has_the_standards_coefficients():
    analog = prototype("k-weighting", PrototypeOptions())
    b, a = signal.zpk2tf(*signal.bilinear_zpk(analog.zeros, analog.poles, analog.gain, 48_000))
    shelf_b = [1.53512485958697, -2.69169618940638, 1.19839281085285]
    shelf_a = [1, -1.69065929318241, 0.73248077421585]
    assert b == pytest.approx(np.convolve(shelf_b, [1, -2, 1]), rel=1e-12)
    assert a == pytest.approx(np.convolve(shelf_a, [1, -1.99004745483398, 0.99007225036621]))
    # The standard's loudness formula takes off 0.691 dB, the gain at 997 Hz.
    gain = np.abs(values(analog, np.array([997])))
    assert 20 * np.log10(gain) == pytest.approx(0.691, abs=0.005)


@pytest.mark.parametrize("boost", [-9, 6])
@pytest.mark.parametrize("q", [None, 0.4, 2])
def test_shelves_are_the_cookbooks(boost, q):
    A = 10 ** (boost / 40)
    middle = np.sqrt(A) / (q or np.sqrt(0.5)) * P
    low = A * (P**2 + middle + A) / (A * P**2 + middle + 1)
    high = A * (A * P**2 + middle + 1) / (P**2 + middle + A)
    options = {"cutoff": 1000, "boost": boost, "q": q}
    assert response("low-shelf", **options) == pytest.approx(low)
    assert response("high-shelf", **options) == pytest.approx(high)
    assert response("shelf", kind="high", **options) == pytest.approx(high)


@pytest.mark.parametrize("order", [2, 4, 6, 8])
def test_linkwitz_riley_halves_sum_to_an_all_pass(order):
    low, high = (
        response("linkwitz-riley", kind=kind, order=order, cutoff=1000)
        for kind in ("lowpass", "highpass")
    )
    assert np.abs(low) == pytest.approx(1 / (1 + np.abs(P) ** order))
    assert np.abs(low + high) == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("notch", {"cutoff": 1000, "q": 5}, (P**2 + 1) / (P**2 + P / 5 + 1)),
        (
            "notch",
            {"cutoff": 1000, "q": 5, "attenuation": 20},
            (P**2 + P / 50 + 1) / (P**2 + P / 5 + 1),
        ),
        ("low-shelf", {"cutoff": 1000, "boost": 40, "order": 1}, (P + 10) / (P + 0.1)),
        ("lead-lag", {"cutoff": 1000, "boost": 40}, (1 + 10 * P) / (1 + P / 10)),
        ("lead-lag", {"time_constants": "2,30"}, (1 + 2 * S) / (1 + 30 * S)),
        ("pid", {"kp": 2, "ki": 30, "kd": 0.01, "cutoff": 1000}, 2 + 30 / S + 0.01 * S / (1 + P)),
        ("pid", {"kp": 2, "ki": 30, "kd": 0.01}, 2 + 30 / S + 0.01 * S),
        ("pid", {"kp": 2, "kd": 0.01, "cutoff": 1000}, 2 + 0.01 * S / (1 + P)),
        ("pid", {"kp": -2, "ki": -30}, -2 - 30 / S),
        ("emphasis", {"time_constants": [50e-6, 15e-6]}, (1 + 50e-6 * S) / (1 + 15e-6 * S)),
        ("de-emphasis", {"time_constants": 75e-6}, 1 / (1 + 75e-6 * S)),
        (
            "de-emphasis",
            {"time_constants": "3180e-6,318e-6,75e-6"},
            (1 + 318e-6 * S) / (1 + 3180e-6 * S) / (1 + 75e-6 * S),
        ),
    ],
)
def test_each_has_its_formula(name, options, expected):
    assert response(name, **options) == pytest.approx(expected)


def test_roots_in_hertz():
    analog, _ = from_roots([-10], [-100 + 50j, -100 - 50j], 3, hertz=True)
    jf = 1j * HERTZ
    assert values(analog) == pytest.approx(3 * (jf + 10) / ((jf + 100) ** 2 + 2500))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("shelf", {"cutoff": 1, "boost": 3}, "kind must be one of low, high"),
        ("low-shelf", {"cutoff": 1, "boost": 3, "order": 1, "q": 1}, "q must be left out"),
        ("linkwitz-riley", {"cutoff": 1, "order": 3}, "order must be even"),
        ("linkwitz-riley", {"cutoff": 1e20, "order": 32}, "cutoff must give a gain"),
        ("pid", {"kp": 1, "cutoff": 1}, "cutoff must be left out"),
        ("pid", {}, "not zero"),
        ("emphasis", {"time_constants": 50}, "in seconds"),
        ("emphasis", {"time_constants": "15e-6,50e-6"}, "longest to shortest"),
        ("lead-lag", {"time_constants": [1, 2], "boost": 3}, "boost must be left out"),
        ("lead-lag", {"time_constants": [1, -2]}, "each from"),
        ("butterworth", {"order": 2, "cutoff": 1, "kp": 1}, "kp must be left out"),
        ("k-weighting", {"q": 1}, "q must be left out"),
    ],
)
def test_bad_options_are_refused(name, options, message):
    with pytest.raises(InputError, match=message):
        prototype(name, PrototypeOptions(**options))


def test_a_pid_needs_no_filter_on_its_derivative():
    pid = {"prototype": "pid", "kp": 2, "ki": 30, "kd": 0.05, "fs": 1000}
    design = fbt_opt.discretize(**pid, method="backward-euler")
    # kp + ki·T + kd/T, −kp − 2·kd/T and kd/T.
    assert (design.b, design.a) == (pytest.approx([52.03, -102, 50]), pytest.approx([1, -1]))
    assert fbt_opt.discretize(**pid, method="complex").stable
    with pytest.raises(InputError, match="as a cutoff does for pid"):
        fbt_opt.discretize(**pid, method="zoh")
