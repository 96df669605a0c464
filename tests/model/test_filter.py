import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from fbt_opt import Filter, InputError
from fbt_opt.model.filter import pole_radius, reflect_poles
from fbt_opt.model.roots import exact_roots

OMEGA = np.linspace(0.05, 3.1, 50)


def random_roots(rng, count, largest):
    pairs = rng.integers(count // 2 + 1)
    upper = rng.uniform(0, largest, pairs) * np.exp(1j * rng.uniform(0.1, 3, pairs))
    return [*upper, *upper.conj(), *rng.uniform(-largest, largest, count - 2 * pairs)]


@given(st.integers(0, 10**6), st.integers(0, 7), st.integers(0, 3))
def test_all_forms_have_the_same_response_and_delay(seed, zeros, delay):
    rng = np.random.default_rng(seed)
    filt = Filter(random_roots(rng, zeros, 3), random_roots(rng, zeros + delay, 0.9), -1.7)
    expected = pytest.approx(signal.freqz_zpk(*filt.zpk, OMEGA)[1], rel=1e-8)
    assert signal.sosfreqz(filt.sos, OMEGA)[1] == expected
    assert signal.freqz(*filt.ba, OMEGA)[1] == expected
    for again in (Filter.from_sos(filt.sos), Filter.from_ba(*filt.ba)):
        assert signal.freqz_zpk(*again.zpk, OMEGA)[1] == expected
        assert again.order == filt.order == zeros + delay


@given(st.floats(-0.99, 0.99), st.floats(-50, 50), st.floats(1e-3, 1e3))
def test_roots_at_one_stay_there_exactly(pole, zero, gain):
    assert math.fsum(Filter([1, zero], [0.995, 0.996], gain).sos[0, :3]) == 0
    assert math.fsum(Filter([], [1, pole], gain).sos[0, 3:]) == 0


@given(st.integers(0, 10**6))
def test_reflection_keeps_magnitude_and_dc_gain(seed):
    rng = np.random.default_rng(seed)
    raw = Filter(random_roots(rng, 3, 2), random_roots(rng, 5, 4), 2.0)
    stable = reflect_poles(raw)
    before, after = (signal.freqz_zpk(*f.zpk, [0, *OMEGA])[1] for f in (raw, stable))
    assert pole_radius(stable) < 1
    assert np.abs(after) == pytest.approx(np.abs(before), rel=1e-9)
    assert after[0] == pytest.approx(before[0], rel=1e-9)


def test_exact_roots_solves_wilkinsons_polynomial():
    terms = np.ones(1, object)
    for root in range(2, 26):
        terms = np.convolve(terms, np.array([1, -root], object))
    found = np.sort(exact_roots([Fraction(term) for term in terms]).real)
    assert found == pytest.approx(np.arange(2, 26), rel=1e-15)


def test_exact_roots_holds_a_repeated_root():
    found = exact_roots([Fraction(term) for term in np.poly([0.5] * 4)])
    assert found == pytest.approx([0.5] * 4, abs=1e-13)


def test_order_is_counted_after_exact_cancellations():
    assert Filter.from_ba([1, -1.5, 0.5, 0], [1, -0.5, 0, 0]).order == 1


def test_a_filter_cannot_be_changed():
    filt = Filter([1], [0.5], 2)
    filt.sos[:] = 0
    assert filt.sos.tolist() == [[2, -2, 0, 1, -0.5, 0]]
    with pytest.raises(AttributeError):
        filt.gain = 3


@pytest.mark.parametrize(
    ("zeros", "poles", "gain", "words"),
    [([1j], [0], 1, "conjugate"), ([1, 2], [0], 1, "causal"), ([], [], 0, "gain")],
)
def test_impossible_filters_are_refused(zeros, poles, gain, words):
    with pytest.raises(InputError, match=words):
        Filter(zeros, poles, gain)


def test_a_root_that_cancels_leaves_both_sides():
    # (1 − z⁻¹)(1 + z⁻¹)(1 + z⁻¹/2) over (1 − z⁻¹)(1 − z⁻¹/4)
    b, a = Filter.from_ba([1, 0.5, -1, -0.5], [1, -1.25, 0.25]).ba
    assert (b.tolist(), a.tolist()) == ([1, 1.5, 0.5], [1, -0.25])
