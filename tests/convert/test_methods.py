import numpy as np
import pytest
from scipy import signal

import fbt_opt
from fbt_opt import InputError, PrecisionError, discretize
from tests import oracle, reference

TAU = 2 * np.pi
EQUATION_10 = {"method": "fractional", "I": 1, "d": 0.7, "N": 2, "multiplier": 3.0572}

every_method = pytest.mark.parametrize("method", ["bilinear", "fractional", "magnitude"])


def at_1_khz(zeros, poles):
    return zeros, poles, 1 / abs(signal.freqs_zpk(zeros, poles, 1, [TAU * 1000])[1][0])


def peaking():
    w, A = TAU * 15_000, 10 ** (12 / 40)
    return signal.tf2zpk([1, w * A / 2, w**2], [1, w / (A * 2), w**2])


A_POLES = [20.598997, 20.598997, 107.652649, 737.862231, 12194.217148, 12194.217148]
CASES = {
    "a-weighting": ({"fs": 48_000}, at_1_khz([0] * 4, -TAU * np.array(A_POLES))),
    "riaa": ({"fs": 44_100}, at_1_khz([-1 / 318e-6], [-1 / 3180e-6, -1 / 75e-6])),
    "butterworth": (
        {"fs": 48_000, "order": 5, "cutoff": 12_000},
        signal.butter(5, TAU * 12_000, analog=True, output="zpk"),
    ),
    "peaking": ({"fs": 48_000, "cutoff": 15_000, "boost": 12, "q": 2}, peaking()),
}


def gain_at(design, hertz):
    return signal.sosfreqz(design.sos, [hertz], fs=design.fs)[1][0]


@pytest.mark.parametrize("name", CASES)
def test_reference_cases(name):
    options, zpk = CASES[name]
    bilinear, equation_10, *best = reference.CONVERSIONS[name]

    def error(**more):
        design = discretize(prototype=name, band=(20, 20_000), **options, **more)
        measured = oracle.error_db(design, zpk, 20, 20_000)
        assert design.max_error_db == pytest.approx(measured, rel=1e-3, abs=1e-9)
        assert design.scores["bilinear_max_error_db"] == pytest.approx(bilinear, abs=1e-3)
        assert design.stable
        return design.order, measured

    order = len(zpk[1])
    assert error(**EQUATION_10) == (2 * order, pytest.approx(equation_10, abs=1e-3))
    assert error(method="fractional")[1] < equation_10
    for limit, target in zip((order, 2 * order), best, strict=True):
        found_order, found = error(max_order=limit)
        assert found_order <= limit
        assert found <= 1.1 * target


def test_a_higher_order_is_never_worse():
    designs = [discretize(prototype="riaa", fs=44_100, max_order=n) for n in range(2, 7)]
    errors = [design.max_error_db for design in designs]
    assert errors == sorted(errors, reverse=True)
    assert designs[1].order == 3
    assert errors[1] < errors[0] / 5


@pytest.mark.parametrize("seed", range(30))
def test_random_filters_are_stable_and_beat_bilinear(seed):
    rng = np.random.default_rng(seed)

    def roots(count):
        pairs = rng.integers(count // 2 + 1)
        size = TAU * 10 ** rng.uniform(1, 4.6, count - pairs)
        upper = -size[:pairs] * np.exp(1j * rng.uniform(0.1, 1.56, pairs))
        return np.concatenate([upper, upper.conj(), -size[pairs:]])

    order = seed % 10 + 1
    zpk = roots(rng.integers(order + 1)) * rng.choice([1, 1, -1]), roots(order), rng.normal()
    design = discretize(zpk, fs=48_000, band=(20, 20_000))
    plain = discretize(zpk, fs=48_000, method="bilinear")
    assert design.order <= order
    assert max(np.abs(np.roots(row[3:])).max() for row in design.sos) < 1
    errors = [oracle.error_db(x, zpk, 20, 20_000) for x in (design, plain)]
    assert errors[0] <= errors[1] + 1e-9
    assert np.sign(gain_at(design, 0).real) == np.sign(gain_at(plain, 0).real)


@pytest.mark.parametrize("method", ["fractional", "magnitude"])
@pytest.mark.parametrize(("num", "den"), [([1, 0], [1]), ([1, 1, 1], [1, 0]), ([1, 0, 0], [1, 3])])
def test_improper_systems_become_stable(method, num, den):
    design = discretize(num=num, den=den, fs=10, method=method)
    assert design.stable
    assert oracle.error_db(design, signal.tf2zpk(num, den), 0.01, 4.5) < 1


@every_method
@pytest.mark.parametrize(
    ("num", "den", "side"), [([2, 5], [1, 0], "poles"), ([-3, 0], [1, 9], "zeros")]
)
def test_roots_at_zero_land_on_one_with_the_right_gain(method, num, den, side):
    design = discretize(num=num, den=den, fs=100, method=method)
    assert 1 in getattr(design.filter, side)
    assert design.stable
    expected = signal.freqs(num, den, [TAU * 1e-5])[1][0]
    assert gain_at(design, 1e-5) == pytest.approx(expected, rel=1e-4)


@every_method
def test_very_low_cutoffs(method):
    options = {"prototype": "butterworth", "fs": 48_000, "method": method}
    assert gain_at(discretize(order=4, cutoff=2, **options), 0) == pytest.approx(1, abs=1e-7)
    eighth = discretize(order=8, cutoff=10, **options)
    assert max(np.abs(np.roots(row[3:])).max() for row in eighth.sos) < 1
    assert abs(gain_at(eighth, 10)) == pytest.approx(0.5**0.5, rel=1e-3)


@every_method
def test_a_constant(method):
    design = discretize(num=[0, 1], den=[0, 2], fs=10, method=method)
    assert (design.b.tolist(), design.a.tolist(), design.order) == ([0.5], [1], 0)


@every_method
@pytest.mark.parametrize(
    "system",
    [
        signal.ellip(5, 1, 50, TAU * 5000, analog=True, output="zpk"),
        ([1, 0, (TAU * 9000) ** 2], [1, TAU * 3000, (TAU * 9000) ** 2]),
        signal.butter(3, [TAU * 3001.7, TAU * 7003.1], "bandstop", analog=True),
    ],
    ids=["elliptic", "notch", "triple notch"],
)
def test_notches_stay_on_the_circle(method, system):
    zeros = discretize(system, fs=48_000, method=method).zpk[0]
    wanted = len(system[0]) // 2 * 2
    assert (np.abs(np.abs(zeros[zeros.imag != 0]) - 1) < 1e-9).sum() >= wanted


@every_method
def test_repeated_poles_with_negative_gain(method):
    design = discretize(num=[-8], den=np.poly([-2] * 3), fs=50, band=2, method=method)
    assert gain_at(design, 0) == pytest.approx(-1)
    assert design.max_error_db < 0.2


@pytest.mark.parametrize("method", ["bilinear", "magnitude"])
def test_an_all_pass_section_stays_one(method):
    design = discretize(num=[1, -30, 900], den=[1, 31, 930, 900], fs=100, band=10, method=method)
    assert np.sum(np.abs(design.zpk[0]) > 1) == 2
    assert design.max_error_db < 0.3
    assert design.phase_error < 5


def test_a_zero_in_the_right_half_plane_stays_outside():
    assert discretize(num=[-1, 20], den=[1, 30, 200], fs=100).phase_error < 10


def test_an_unstable_filter_is_never_made_stable():
    kept = discretize(num=[1], den=[1, -1], fs=10, method="bilinear")
    assert not kept.stable
    assert "unstable" in " ".join(kept.notes)
    for method in ("magnitude", "fractional"):
        with pytest.raises(InputError, match="unstable"):
            discretize(num=[1], den=[1, -1], fs=10, method=method)


@every_method
def test_an_undamped_resonance_stays_undamped(method):
    design = discretize(num=[1, 0], den=[1, 0, 100], fs=100, method=method)
    assert (design.stable, design.pole_radius) == (False, 1)


@pytest.mark.parametrize("method", ["fractional", "magnitude"])
def test_nothing_hides_above_the_band(method):
    # A Thiran F is 0 at Nyquist, so unguarded it would pass Nyquist as it passes DC.
    design = discretize(
        prototype="butterworth", order=5, cutoff=3e3, fs=48e3, band=6e3, method=method
    )
    above = signal.sosfreqz(design.sos, np.linspace(6e3, 24e3, 9999), fs=48e3)[1]
    assert np.abs(above).max() < 0.12


def test_only_what_is_left_open_is_tuned():
    design = discretize(prototype="riaa", fs=44_100, method="fractional", N=3, d=0.4, trials=5)
    assert (design.params["N"], design.params["d"]) == (3, 0.4)


def test_a_filter_too_slow_for_its_rate_is_refused():
    with pytest.raises(PrecisionError):
        fbt_opt.discretize(prototype="butterworth", order=2, cutoff=1e-4, fs=1e6, method="bilinear")


def test_a_missed_tolerance_counts_every_order_without_the_dead_time():
    with pytest.raises(fbt_opt.NoDesignError, match=r"up to order 1 .* magnitude of order 1,"):
        fbt_opt.discretize(([1], [1, 1]), fs=10, dead_time=0.3, tolerance=1e-5, max_order=1)
