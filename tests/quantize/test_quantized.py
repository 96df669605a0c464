"""Designs whose coefficients are multiples of a power of two."""

from itertools import product

import numpy as np
import pytest
from scipy import signal

import fbt_opt
from fbt_opt import InputError, NoDesignError
from fbt_opt.quantize.sections import adders
from fbt_opt.quantize.word_length import by_word_length, quantized
from tests.reference import SHORT_COEFFICIENTS


def rational(**options):
    return fbt_opt.optimize(family="rational", trials=0, **options)


def monic(design):
    halves = design.sos.reshape(-1, 3)
    leads = halves[np.arange(len(halves)), (halves != 0).argmax(axis=1)]
    assert (leads[1:] == 1).all()
    return (halves / leads[:, None]).reshape(-1, 6)


def assert_on_grid(design, bits):
    whole = monic(design) * 2**bits
    assert whole == pytest.approx(np.round(whole), abs=1e-6)
    assert design.params["fraction_bits"] == bits


def least_areas(gains, omega):
    """Return E for each row of gains, at its best multiplier: the weighted median of the ratios."""
    order = np.argsort(omega / (gains + 1e-300), axis=1)
    ranked = np.take_along_axis(gains, order, 1)
    middle = (ranked.cumsum(axis=1) < ranked.sum(axis=1, keepdims=True) / 2).sum(axis=1)
    at = order[np.arange(len(gains)), middle]
    multipliers = omega[at] / gains[np.arange(len(gains)), at]
    return np.pi * np.abs(multipliers[:, None] * gains - omega).mean(axis=1)


@pytest.fixture(scope="module")
def by_order():
    designs = rational().designs[1:]
    return {d.order: (d, list(by_word_length(d, range(1, 9)))) for d in designs}


@pytest.mark.parametrize(("order", "bits", "rounded", "searched"), SHORT_COEFFICIENTS)
def test_the_reference_is_matched(by_order, order, bits, rounded, searched):
    design = by_order[order][1][bits - 1]
    assert_on_grid(design, bits)
    assert design.E <= 1.02 * min(rounded, searched)
    assert 1 in design.filter.zeros
    assert design.stable


@pytest.mark.parametrize("order", [2, 3, 4])
def test_more_bits_are_never_worse_and_none_is_worse_than_rounding(by_order, order):
    floating, on_grids = by_order[order]
    errors = [design.E if design else np.inf for design in on_grids]
    assert errors == sorted(errors, reverse=True)
    omega = (np.arange(2000) + 0.5) * np.pi / 2000
    compared = 0
    for bits, error in enumerate(errors, 1):
        sos = np.round(monic(floating) * 2**bits) / 2**bits
        gain = np.abs(signal.sosfreqz(sos, omega)[1])
        if np.abs(signal.sos2zpk(sos)[1]).max() < 1 - 1e-6:
            assert error <= 1.001 * least_areas(gain[None], omega)[0]
            compared += 1
    # At the shortest words, rounding can put a pole on the circle.
    assert compared >= 3


def denominators(steps):
    """Return a1 and a2 of every second-order section, and of every two first-order ones."""
    first, second = (x.ravel() for x in np.meshgrid(steps, steps))
    return np.append(first, first + second), np.append(second, first * second)


def test_no_design_of_order_2_with_4_bits_is_better(by_order):
    omega, steps = (np.arange(300) + 0.5) * np.pi / 300, np.arange(-32, 33) / 16
    z = np.exp(-1j * omega)
    stable = [
        (a, b) for a, b in zip(*denominators(steps), strict=True) if abs(b) < 1 and abs(a) < 1 + b
    ]
    bottoms = np.array([np.abs(1 + a * z + b * z * z) for a, b in stable])
    tops = (np.abs((1 - z) * (1 + c * z)) for c in steps if abs(c) <= 1)
    least = min(least_areas(top / bottoms, omega).min() for top in tops)
    assert by_order[2][1][3].E == pytest.approx(least, rel=2e-3)


def least_peak_of_order_2(band, bits):
    """Try every zero inside the circle with every pair of poles that the guard allows."""
    steps, radius = (
        np.arange(-(2 ** (bits + 1)), 2 ** (bits + 1) + 1) / 2**bits,
        1 - np.pi * band / 20,
    )
    omega = np.pi * np.append(band * np.sin(np.linspace(1e-3, np.pi / 2, 30)), 1)
    z = np.exp(-1j * omega)
    a1, a2 = (x.reshape(-1, 1) for x in denominators(steps))
    inside = ((np.abs(a2) <= radius**2) & (np.abs(a1) * radius <= radius**2 + a2)).ravel()
    bottoms = np.abs(1 + a1[inside] * z + a2[inside] * z * z) * omega

    def least_peak(zero):
        ratios = np.abs((1 - z) * (1 - zero * z)) / bottoms
        low, high = ratios[:, :-1].min(axis=1), ratios[:, :-1].max(axis=1)
        return ((high - low) / (high + low))[ratios[:, -1] <= low + high].min(initial=1)

    return min(map(least_peak, steps[np.abs(steps) < 1]))


@pytest.mark.parametrize(("band", "bits"), [(0.2, 6), (0.15, 6), (0.1, 5), (0.05, 5)])
def test_the_best_point_is_found_far_along_the_valley_of_a_narrow_band(band, bits):
    best = rational(metric="peak", band=band, max_order=2, fraction_bits=bits).best
    assert_on_grid(best, bits)
    assert best.peak == pytest.approx(least_peak_of_order_2(band, bits), rel=0.01)


def test_adders_count_the_fewest_signed_digits():
    sums = {0: 0}
    for count in range(1, 6):
        for total, sign, power in product(list(sums), (1, -1), range(9)):
            sums.setdefault(total + sign * 2**power, count)
    for n in range(-127, 128):
        assert adders(np.array([[1, 0, 0, 1, n / 64, 0]]), 6) == sums[n]


def test_limits_hold_on_the_grid(tmp_path):
    limits = {"stopband": 70, "attenuation": 25, "max_pole_radius": 0.9, "unit_slope": True}
    best = rational(fs=360, band=30, max_order=3, fraction_bits=5, out=tmp_path, **limits).best
    assert_on_grid(best, 5)
    stopped = np.abs(signal.sosfreqz(best.sos, np.linspace(70, 180, 2000), fs=360)[1]).max()
    assert stopped <= 2 * np.pi * 30 * 10 ** (-25 / 20) * (1 + 1e-9)
    assert np.abs(np.roots(best.a)).max() <= 0.9
    assert fbt_opt.apply(best, np.arange(500) / 360)[-1] == pytest.approx(1, rel=1e-8)
    stored = fbt_opt.load(tmp_path / "best.json")
    assert np.array_equal(stored.sos, best.sos)
    assert stored.params == best.params


def test_an_integrator_keeps_its_pole_and_a_rate_keeps_the_grid():
    best = rational(target="integrator", max_order=2, fraction_bits=4).best
    assert sum(best.a) == 0
    assert_on_grid(fbt_opt.evaluate(best, fs=1000), 4)


def test_the_front_against_bits_falls_at_each_order():
    table = rational(band=0.5, max_order=2, pareto="bits", fraction_bits=5).pareto
    assert len(table) > 2
    for _, rows in table.groupby("order"):
        assert rows["fraction_bits"].is_monotonic_increasing
        assert rows["E"].is_monotonic_decreasing


def test_a_conversion_is_scored_as_delivered_and_meets_its_tolerance():
    num, den = [1, 300], [1, 900, 4e5]
    digital = fbt_opt.discretize(num=num, den=den, fs=1000, tolerance=0.2, fraction_bits=6)
    assert_on_grid(digital, 6)
    hertz = np.linspace(0, 450, 3000)
    ratio = (
        signal.sosfreqz(digital.sos, hertz, fs=1000)[1]
        / signal.freqs(num, den, 2 * np.pi * hertz)[1]
    )
    error = np.abs(20 * np.log10(np.abs(ratio)))
    assert error.max() == pytest.approx(digital.max_error_db, rel=1e-3)
    assert error.max() <= 0.2
    assert error[0] < 1e-7


def test_a_bilinear_copy_keeps_its_zeros_and_its_own_response():
    options = {"prototype": "butterworth", "order": 3, "cutoff": 100, "fs": 1000}
    plain = fbt_opt.discretize(**options, method="bilinear")
    on_grid = fbt_opt.discretize(**options, method="bilinear", fraction_bits=7)
    assert_on_grid(on_grid, 7)
    assert on_grid.filter.zeros == (-1, -1, -1)
    before, after = (signal.sosfreqz(d.sos, np.linspace(0, 2.5, 500))[1] for d in (plain, on_grid))
    assert np.abs(after / before - 1).max() < 0.02


def test_a_notch_stays_on_the_circle_and_its_shift_is_given():
    floating = fbt_opt.discretize(prototype="notch", cutoff=60, q=2, fs=1000)
    on_grid = quantized(floating, 6)
    _, middle, last = monic(on_grid)[0, :3]
    shift = np.arccos(-middle / 2) / (2 * np.pi) * 1000 - 60
    assert last == 1
    assert f"notch at 60 Hz by {shift:+.3g}" in " ".join(on_grid.notes)


def test_long_words_keep_the_root_at_dc_exact(by_order):
    on_grid = quantized(by_order[2][0], 29, effort=0.1)
    assert 1 in on_grid.filter.zeros
    assert on_grid.E == pytest.approx(by_order[2][0].E, rel=1e-4)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"fraction_bits": 0}, InputError, "fraction_bits must"),
        ({"fraction_bits": 2.5}, InputError, "fraction_bits must"),
        ({"fraction_bits": 4, "family": "lagrange"}, InputError, "family must include rational"),
        ({"fraction_bits": 2, "tolerance": 0.02}, NoDesignError, "Raise fraction_bits"),
    ],
)
def test_what_cannot_be_done_is_refused(options, error, message):
    with pytest.raises(error, match=message):
        fbt_opt.optimize(max_order=2, trials=0, **options)


def test_a_conversion_that_too_few_bits_ruin_is_warned_of():
    pi = {"num": [0.8, 40], "den": [1, 0], "fs": 10_000, "method": "bilinear"}
    with pytest.warns(fbt_opt.FbtWarning, match="need more fraction bits"):
        fbt_opt.discretize(**pi, fraction_bits=6)
    assert fbt_opt.discretize(**pi, fraction_bits=12).notes == ()
