"""Minimax designs are the best possible, and their lower bounds are true."""

import json

import numpy as np
import pytest
from scipy import optimize, signal

import fbt_opt
from fbt_opt import Spec
from fbt_opt.solve.goal import COARSE, Goal
from fbt_opt.solve.program import least_slack
from fbt_opt.solve.proof import is_unreachable
from fbt_opt.solve.ratio import Coordinates
from fbt_opt.solve.sampled_constraints import SampledConstraints
from fbt_opt.targets import target_of
from tests import reference


def minimax(order, **limits):
    return fbt_opt.optimize(family="rational", metric="peak", max_order=order, trials=0, **limits)


@pytest.mark.parametrize(("order", "limits", "least"), reference.LEAST_PEAK)
def test_the_least_peak_error_is_reached_and_proved(order, limits, least):
    best = minimax(order, **limits).best
    assert best.peak == pytest.approx(least, rel=0.01)
    assert 0.995 * best.peak < best.lower_bound <= best.peak


@pytest.mark.parametrize(("name", "fs", "order", "least"), reference.LEAST_DECIBELS)
def test_the_least_error_in_decibels_is_reached_and_proved(name, fs, order, least):
    design = fbt_opt.discretize(prototype=name, fs=fs, band=(20, 20_000), max_order=order)
    assert design.max_error_db == pytest.approx(least, rel=0.01)
    assert 0.98 * design.max_error_db < design.lower_bound <= design.max_error_db


@pytest.mark.parametrize("seed", range(6))
def test_no_filter_near_the_optimum_is_below_the_bound(seed):
    """Draw filters around the design, then let SciPy's own search try from the best of them."""
    rng = np.random.default_rng(seed)
    band, order = rng.uniform(0.5, 0.7), int(rng.integers(2, 4))
    limits = {"stopband": 0.95, "attenuation": rng.uniform(3, 10)} if seed % 2 else {}
    best = minimax(order, band=band, **limits).best
    inside = band * np.pi * np.sin(np.linspace(1e-4, np.pi / 2, 3000))
    above = np.union1d(np.linspace(band, 1, 1000), [0.95]) * np.pi
    gain_mask = 2 * above
    if limits:
        gain_mask[above >= 0.95 * np.pi] = band * np.pi * 10 ** (-limits["attenuation"] / 20)
    delays = np.exp(-1j * np.outer(np.append(inside, above), np.arange(order + 1)))

    def peak(terms):
        """The error at the best gain that the limits allow."""
        b, a = np.convolve([1, -1], terms[:order]), np.append(1, terms[order:])
        gain = np.abs(delays @ b / (delays @ a))
        ratio = gain[: len(inside)] / inside
        scale = min(2 / (ratio.min() + ratio.max()), (gain_mask / gain[len(inside) :]).min())
        return np.abs(scale * ratio - 1).max()

    centre = np.append(signal.deconvolve(best.b, [1, -1])[0], best.a[1:])
    sizes = best.peak * 10 ** rng.uniform(-4, 1, (300, 1))
    drawn = centre + sizes * rng.normal(size=(300, len(centre)))
    errors = [peak(terms) for terms in drawn]
    searched = optimize.minimize(peak, drawn[np.argmin(errors)], method="Nelder-Mead").fun
    assert best.lower_bound <= min(*errors, searched) < 1.01 * best.lower_bound


def test_no_copy_near_the_optimum_is_below_the_bound():
    design = fbt_opt.discretize(num=[1, 300], den=[1, 90, 9e4], fs=300, band=(5, 150))
    hertz = np.linspace(5, 150, 4000)
    wanted = np.abs(signal.freqs([1, 300], [1, 90, 9e4], 2 * np.pi * hertz)[1])
    rng, errors = np.random.default_rng(0), []
    for size in 10 ** rng.uniform(-7, -2, 300):
        b, a = (x + size * np.abs(x).max() * rng.normal(size=3) for x in (design.b, design.a))
        error = 20 * np.log10(np.abs(signal.freqz(b, a, hertz, fs=300)[1]) / wanted)
        errors.append(np.ptp(error) / 2)
    assert design.lower_bound <= min(errors) < 1.02 * design.lower_bound


def test_the_first_order_bound_has_a_closed_form():
    """With |H|² = 4x·k²/(1 + q·x), the ratio to ω is monotonic only until q balances its ends."""

    def peak(q):
        omega = np.linspace(1e-6, np.pi, 20_001)
        ratio = np.sin(omega / 2) / np.sqrt(1 + q * np.sin(omega / 2) ** 2) / omega
        return np.ptp(ratio) / (ratio.max() + ratio.min())

    least = optimize.minimize_scalar(peak, bounds=(-0.9, 0), options={"xatol": 1e-10}).fun
    assert 0.999 * least < minimax(1).best.lower_bound < least


def test_the_checker_rejects_what_is_not_so():
    target = target_of(Spec(metric="peak", band=0.25, stopband=0.4, attenuation=30))
    goal = Goal(target, 4, margin=0, relaxed=True)
    poles = minimax(4, band=0.25, stopband=0.4, attenuation=30).best.zpk[1]
    coordinates = Coordinates(SampledConstraints(goal, goal.grid(poles, COARSE)), poles)
    binding = least_slack(coordinates, 0.016).binding
    nodes = [(basis.nodes, basis.shifts) for basis in coordinates.bases]

    def check(target=target, order=4, error=0.016, conditions=binding):
        return is_unreachable(
            target, Goal(target, order).counts, error, conditions, nodes, coordinates.nodal
        )

    assert check()
    assert not check(error=0.0171)
    assert not check(order=5)
    assert not check(conditions=binding[1:])
    assert not check(target_of(Spec(metric="peak", band=0.25, stopband=0.4, attenuation=25)))
    assert not check(target_of(Spec(metric="peak", band=0.2, stopband=0.4, attenuation=30)))


def test_every_family_carries_the_bound_of_its_order():
    result = fbt_opt.optimize(family=["lagrange", "thiran"], metric="peak", max_order=2, trials=0)
    bounds = [design.lower_bound for design in result.designs if design.order == 2]
    assert bounds == pytest.approx([0.009048] * 2, rel=1e-3)
    assert result.by_order.lower_bound.notna().all()


def test_a_limit_on_the_poles_is_left_out_of_the_bound():
    fir = minimax(2, max_pole_radius=0).best
    assert fir.lower_bound == pytest.approx(0.009048, rel=1e-3)
    assert fir.peak > 5 * fir.lower_bound


def test_the_bound_is_stored_and_is_proved_again_on_another_band(tmp_path):
    best = minimax(3).best
    best.save(tmp_path / "best.json")
    assert fbt_opt.load(tmp_path / "best.json").lower_bound == best.lower_bound
    narrower = fbt_opt.evaluate(tmp_path / "best.json", band=0.6)
    assert narrower.lower_bound == pytest.approx(8.047e-08, rel=0.01)


def test_there_is_no_bound_for_E_or_for_rounding():
    by_E = fbt_opt.optimize(family="rational", max_order=2, trials=0).best
    assert json.loads(by_E.to_json())["lower_bound"] is None
    assert minimax(3, band=0.01).best.lower_bound is None


def test_a_low_pass_is_not_held_back_by_gains_under_the_floor():
    design = fbt_opt.discretize(prototype="butterworth", order=6, cutoff=4000, fs=48_000)
    assert design.lower_bound > 0.98 * design.max_error_db
    top = abs(signal.sosfreqz(design.sos, [21_600], fs=48_000)[1][0])
    assert 20 * np.log10(top) == pytest.approx(-120 * np.log10(21_600 / 4000), abs=1)
