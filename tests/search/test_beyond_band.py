"""`band_only` and `block_dc`, and the notes that suggest them."""

import numpy as np
import pytest
from scipy import signal

import fbt_opt
from fbt_opt import InputError

ELLIPTIC = {"prototype": "elliptic", "order": 6, "cutoff": 5000, "ripple": 1, "attenuation": 60}
ELLIPTIC |= {"fs": 48_000, "band": 2000}
RIAA = {"prototype": "riaa", "fs": 48_000, "band": (1000, 20_000)}


def error_db(design, analog):
    hertz = np.linspace(*design.spec.band, 4001)[1:]
    ours = signal.sosfreqz(design.sos, hertz, fs=design.fs)[1]
    return np.abs(
        20 * np.log10(np.abs(ours / signal.freqs_zpk(*analog, 2 * np.pi * hertz)[1]))
    ).max()


def suggestion(design):
    return " ".join(note for note in design.notes if "--band-only" in note)


def test_an_elliptic_low_pass_needs_order_2_without_its_notches():
    design = fbt_opt.discretize(**ELLIPTIC, tolerance=0.01, band_only=True)
    analog = signal.ellip(6, 1, 60, 2 * np.pi * 5000, analog=True, output="zpk")
    assert (design.order, design.stable, suggestion(design)) == (2, True, "")
    assert error_db(design, analog) <= 0.01
    assert np.abs(signal.sosfreqz(design.sos, 4001)[1]).max() <= 2.01
    note = suggestion(fbt_opt.discretize(**ELLIPTIC, tolerance=0.01))
    assert "the notches outside the band, order 2 would do" in note


def test_riaa_reaches_its_bound_without_the_fit_below_the_band():
    design = fbt_opt.discretize(**RIAA, band_only=True)
    analog = design.spec.analog
    assert error_db(design, (analog.zeros, analog.poles, analog.gain)) == pytest.approx(
        0.0887, abs=1e-4
    )
    assert design.max_error_db <= 1.001 * design.lower_bound
    assert "would be 0.0887" in suggestion(fbt_opt.discretize(**RIAA))
    assert not suggestion(fbt_opt.discretize(prototype="riaa", fs=48_000))


def test_all_pass_pairs_go_only_where_the_phase_is_not_matched():
    analog = {"zeros": [300], "poles": [-300, -900], "gain": -900, "fs": 1000, "band": 100}
    assert fbt_opt.discretize(**analog, tolerance=0.01).order == 2
    assert fbt_opt.discretize(**analog, tolerance=0.01, band_only=True).order == 1
    assert fbt_opt.discretize(**analog, method="complex", band_only=True).complex_error < 0.05


@pytest.mark.parametrize("more", [{}, {"method": "complex"}, {"max_multiplies": 7}])
def test_letting_go_is_never_worse(more):
    options = {"prototype": "c-weighting", "fs": 48_000, "band": (20, 10_000)} | more
    kept, free = (fbt_opt.discretize(**options, band_only=on) for on in (False, True))
    assert free.scores[free.spec.metric] <= 1.01 * kept.scores[kept.spec.metric]


def test_a_power_of_s_loses_its_cap_below_the_band_and_keeps_the_guard(tmp_path):
    options = {"target": "integrator", "band": (0.1, 0.5), "max_order": 2, "trials": 0}
    capped, free = (fbt_opt.optimize(**options, band_only=on).best for on in (False, True))
    assert capped.scores["gain_below_band"] <= 2 < free.scores["gain_below_band"]
    assert free.peak < capped.peak / 2
    assert free.overshoot <= 2 and free.stable
    assert suggestion(capped)
    free.save(tmp_path / "free.json")
    assert fbt_opt.evaluate(tmp_path / "free.json").spec == free.spec


def test_a_table_loses_its_exact_gain_at_dc():
    hertz = np.linspace(0, 400, 81)
    table = hertz, -10 * np.log10(1 + (hertz / 50) ** 3)
    kept, free = (
        fbt_opt.discretize(response=table, fs=1000, max_order=1, band_only=on)
        for on in (False, True)
    )
    assert abs(kept.dc_error_db) < 1e-9 < abs(free.dc_error_db)
    assert free.max_error_db < kept.max_error_db


def test_block_dc_keeps_gravity_out_of_a_velocity():
    options = {
        "target": "integrator",
        "fs": 26_667,
        "band": (10, 1000),
        "max_order": 3,
        "trials": 0,
    }
    leaky, blocking = (fbt_opt.optimize(**options, block_dc=on).best for on in (False, True))
    time = np.arange(80_000) / 26_667
    velocity = fbt_opt.apply(blocking, 9.81 + np.cos(2 * np.pi * 100 * time))[-26_667:]
    assert abs(velocity.mean()) < 1e-9
    assert np.abs(velocity).max() == pytest.approx(1 / (2 * np.pi * 100), rel=1.01 * blocking.peak)
    assert blocking.peak < 0.05
    offset = abs(signal.sosfreqz(leaky.sos, [0])[1][0])
    assert f"offset of {offset:.3g} times its size. --block-dc" in " ".join(leaky.notes)


def test_each_is_refused_where_it_means_nothing():
    with pytest.raises(InputError, match="with LOW above 0, for block_dc"):
        fbt_opt.optimize(target="integrator", block_dc=True)
    with pytest.raises(InputError, match="band_only must be left out for the bilinear method"):
        fbt_opt.discretize(**RIAA, method="bilinear", band_only=True)
