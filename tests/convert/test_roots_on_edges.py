"""Analog roots that fall exactly on Nyquist or on the band's edge, and so on every grid."""

import numpy as np
import pytest

import fbt_opt

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::fbt_opt.FbtWarning")


def pair(omega):
    return [1j * omega, -1j * omega]


@pytest.mark.parametrize("band", [0.5, None, 0.25])
def test_a_null_at_nyquist_is_fitted_to_its_bound(band):
    design = fbt_opt.discretize((pair(np.pi), [-1, -2], 1), fs=1, band=band)
    assert design.lower_bound <= design.max_error_db <= 1.01 * design.lower_bound


@pytest.mark.parametrize("band", [0.5, None])
def test_its_phase_is_fitted_like_that_of_a_null_just_past_nyquist(band):
    at, past = (
        fbt_opt.discretize((pair(omega), [-1, -2], 1), fs=1, band=band, method="complex")
        for omega in (np.pi, np.pi * (1 + 1e-7))
    )
    assert at.complex_error == pytest.approx(past.complex_error, rel=5e-3)


@pytest.mark.parametrize("band", [0.25, 0.45])
def test_a_resonance_on_the_edge_keeps_its_bound(band):
    design = fbt_opt.discretize(([-1], pair(2 * np.pi * band), 1), fs=1, band=band)
    assert design.lower_bound <= design.max_error_db <= 1.01 * design.lower_bound


def test_an_undamped_pole_and_zero_that_coincide_cancel():
    design = fbt_opt.discretize((pair(np.pi / 2), [*pair(np.pi / 2), -1], 1), fs=1, band=0.25)
    assert design.filter == fbt_opt.discretize(([], [-1], 1), fs=1, band=0.25).filter


def test_all_but_undamped_roots_give_no_stray_warning():
    zeros, poles = ([w * (1j - 1e-7), w * (-1j - 1e-7)] for w in (1, 0.2 * np.pi))
    assert fbt_opt.discretize((zeros, [-1e-3, *poles], 1), fs=1, band=0.5).stable


def test_a_copy_that_is_all_under_the_floor_can_still_be_quantised():
    poles = [0.9 * np.pi * (1j - 1e-7), 0.9 * np.pi * (-1j - 1e-7)]
    options = {"fs": 1, "band": (0.1, 0.45), "method": "backward-euler", "fraction_bits": 5}
    assert fbt_opt.discretize(([-1e-3, 3], poles, 1), **options).params["fraction_bits"] == 5
