"""The family of linear-phase FIR filters, against SciPy."""

import json

import numpy as np
import pytest
from scipy import optimize, signal

import fbt_opt
from fbt_opt import InputError, NoDesignError
from tests.reference import LEAST_MULTIPLIES

pytestmark = pytest.mark.filterwarnings("ignore::fbt_opt.FbtWarning")

STOPBAND = {"band": 0.3, "stopband": 0.55, "attenuation": 30}


def fir(**options):
    return fbt_opt.optimize(family="fir", trials=0, **options)


def relative_error(taps, low, high, power=1):
    """Return the complex error at the delay of the middle tap."""
    omega = np.pi * np.linspace(low or 1e-2, high, 4001)
    found = signal.freqz(taps, 1, omega)[1] * np.exp(0.5j * (len(taps) - 1) * omega)
    return np.abs(found / (1j * omega) ** power - 1)


@pytest.mark.parametrize("spec", LEAST_MULTIPLIES)
def test_each_cost_reaches_the_known_optimum_and_proves_it(spec):
    band, stopband, attenuation = spec
    useful = {cost: peak for cost, (_, peak) in LEAST_MULTIPLIES[spec].items() if peak < 0.5}
    found = fir(
        band=band, stopband=stopband, attenuation=attenuation, metric="peak", max_multiplies=16
    )
    by_cost = {design.multiplies: design for design in found.designs}
    assert by_cost.keys() & LEAST_MULTIPLIES[spec].keys() == useful.keys()
    for cost, peak in useful.items():
        design = by_cost[cost]
        assert len(design.b) // 2 == cost
        assert relative_error(design.b, 0, band).max() == pytest.approx(peak, rel=0.01)
        assert design.lower_bound <= design.peak <= 1.001 * design.lower_bound


@pytest.mark.parametrize("seed", range(6))
def test_no_remez_filter_within_the_same_limits_is_better_or_below_the_bound(seed):
    rng = np.random.default_rng(seed)
    count, band = int(rng.integers(10, 40)), rng.uniform(0.15, 0.5)
    stopband = band + rng.uniform(0.15, 0.3)
    edges, weights = [0, band / 2, stopband / 2, 0.5], [1, 10 ** rng.uniform(-1, 1)]
    taps = signal.remez(count, edges, [2 * np.pi, 0], weight=weights, type="differentiator")
    stopped = np.abs(signal.freqz(taps, 1, np.pi * np.linspace(stopband, 1, 8001))[1]).max()
    limits = {"stopband": stopband, "attenuation": 20 * np.log10(np.pi * band / stopped) - 1e-3}
    best = fir(band=band, metric="peak", max_multiplies=count // 2, guard=False, **limits).best
    assert best.lower_bound <= best.peak <= relative_error(taps, 0, band).max() * 1.001


@pytest.mark.parametrize(
    ("power", "band"), [(2, (0, 0.5)), (3, (0, 0.4)), (-1, (0.2, 0.6)), (-2, (0.3, 0.6))]
)
def test_each_whole_power_has_its_symmetry_its_sign_and_exact_zeros_at_dc(power, band):
    best = fir(power=power, band=band if band[0] else band[1], metric="peak", max_order=20).best
    taps = best.b
    assert np.array_equal(taps, (-1) ** power * taps[::-1])
    assert (
        relative_error(taps, max(band[0], 0.05), band[1], power).max()
        < max(1.01 * best.peak, 1e-9)
        < 0.05
    )
    assert (best.phase_error, best.delay) == (0, best.order / 2)
    scaled = fbt_opt.evaluate(best, fs=44_100)
    assert scaled.filter.zeros.count(1) >= power
    assert scaled.peak == pytest.approx(best.peak, rel=1e-3, abs=1e-12)


@pytest.mark.parametrize("metric", ["E", "peak"])
def test_the_optimum_under_a_noise_limit_is_that_of_a_general_solver(metric):
    best = fir(band=0.2, max_noise_gain=0.25, metric=metric, max_order=10).best
    omega = np.linspace(1e-4, 0.2 * np.pi, 150)
    rows = 2 * np.sin(np.outer(omega, best.order / 2 - np.arange(len(best.b) // 2)))
    # The variables are the taps, and then bounds on the error: one for each point, or one for all.
    ease = np.eye(len(omega)) if metric == "E" else omega[:, None]
    cost = np.gradient(omega) * [0.5, *[1] * (len(omega) - 2), 0.5] if metric == "E" else [1.0]
    size = rows.shape[1]
    within = optimize.LinearConstraint(
        np.block([[rows, ease], [-rows, ease]]), np.append(omega, -omega)
    )
    quiet = {"type": "ineq", "fun": lambda x: 0.25**2 - 2 * x[:size] @ x[:size]}
    gradient = np.append(np.zeros(size), cost)
    start = np.append(np.zeros(size), np.ones(len(cost)))
    found = optimize.minimize(
        gradient.dot,
        start,
        jac=lambda x: gradient,
        method="SLSQP",
        constraints=[within, quiet],
        tol=1e-10,
    )
    assert np.linalg.norm(best.b) <= 0.25
    assert best.scores[metric] == pytest.approx(found.fun, rel=5e-3)


def test_the_slope_and_delay_limits_hold_to_the_last_tap():
    best = fir(**STOPBAND, unit_slope=True, max_delay=7, metric="peak", max_multiplies=20).best
    assert len(best.b) == 15
    assert -np.arange(15) @ best.b == pytest.approx(1, abs=1e-9)
    assert len(fir(metric="complex", delay=2.5, max_order=20).best.b) == 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "integrator"}, "not be fir"),
        ({"power": 0.5, "band": (0.1, 0.5)}, "not be fir"),
        ({"metric": "complex"}, "delay must be free, or"),
        ({"metric": "complex", "delay": 7.5}, "max_order must be at least 15"),
        ({"max_order": 255}, "from 1 to 254"),
        ({"fraction_bits": 8}, "include rational"),
    ],
)
def test_what_no_fir_filter_can_do_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fir(**options)


@pytest.mark.parametrize("unit_slope", [False, True])
def test_limits_that_are_out_of_reach_name_a_length_that_serves(unit_slope):
    with pytest.raises(NoDesignError, match=r"attenuation = 60 binds.* An FIR design of order"):
        fir(band=0.3, stopband=0.4, attenuation=60, metric="peak", unit_slope=unit_slope)


@pytest.fixture(scope="module")
def longest():
    return fir(
        band=0.3, stopband=0.34, attenuation=60, metric="complex", delay=127, max_order=254, fs=2
    ).best


def test_255_taps_are_kept_bit_for_bit_and_run_as_they_are(longest, tmp_path):
    longest.save(tmp_path / "fir.json")
    loaded, x = fbt_opt.load(tmp_path / "fir.json"), np.random.default_rng(0).normal(size=(2, 900))
    assert (len(loaded.b), loaded.multiplies, loaded.additions) == (255, 127, 253)
    assert np.array_equal(loaded.b, longest.b) and np.array_equal(loaded.b, -loaded.b[::-1])
    assert relative_error(loaded.b / 2, 0, 0.3).max() == pytest.approx(loaded.peak, rel=1e-3)

    stream, wanted = fbt_opt.Stream(loaded), signal.lfilter(loaded.b, 1, x - x[:, :1])
    blocks = np.hstack([stream.process(block) for block in np.split(x, [1, 7, 400], axis=1)])
    assert np.array_equal(blocks, fbt_opt.apply(loaded, x))
    assert blocks == pytest.approx(wanted, abs=1e-13)
    assert signal.sosfilt(loaded.sos, x - x[:, :1]) == pytest.approx(wanted, abs=1e-11)


@pytest.mark.parametrize("places", [[3], [3, -4]])
def test_a_file_whose_taps_were_edited_alone_is_refused(longest, tmp_path, places):
    fields = json.loads(longest.to_json())
    for place in places:
        fields["b"][place] *= 1.1
    (tmp_path / "fir.json").write_text(json.dumps(fields))
    with pytest.raises(
        InputError, match=r"b must (describe the same filter as sos|hold the symmetric)"
    ):
        fbt_opt.load(tmp_path / "fir.json")


def test_a_file_needs_its_taps_but_not_its_sections(longest, tmp_path):
    fields, path = json.loads(longest.to_json()), tmp_path / "fir.json"
    path.write_text(json.dumps({key: x for key, x in fields.items() if key != "sos"}))
    assert np.array_equal(fbt_opt.load(path).filter.taps, longest.b)
    path.write_text(json.dumps({key: x for key, x in fields.items() if key != "b"}))
    with pytest.raises(InputError, match="taps of a fir design"):
        fbt_opt.load(path)


def test_linear_phase_taps_of_the_users_own_are_counted_folded():
    taps = signal.remez(12, [0, 0.4], [2 * np.pi], type="differentiator")
    design = fbt_opt.evaluate(b=(taps - taps[::-1]) / 2, band=0.8)
    assert (design.multiplies, design.additions) == (6, 11)
    assert "FBT_NUM_STAGES 6" in fbt_opt.export(design, "cmsis-f32")
