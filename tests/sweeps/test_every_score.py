"""The batched scores against the precise scorer and SciPy, at their stated accuracy."""

import numpy as np
import pytest
from scipy import signal

import fbt_opt
from fbt_opt import InputError
from fbt_opt.model.errors import PrecisionError
from fbt_opt.objective.constraints import worst_violation
from fbt_opt.targets import target_of

pytestmark = pytest.mark.filterwarnings("ignore::fbt_opt.FbtWarning")

ACCURACY = {
    **dict.fromkeys(["E", "peak", "complex_error"], (1e-4, 1e-10)),
    **dict.fromkeys(["overshoot", "gain_below_band"], (1e-4, 0)),
    **dict.fromkeys(["slope", "noise_gain"], (1e-6, 0)),
    "delay": (1e-6, 1e-6),
    "phase_error": (2e-4, 1e-6),
    "attenuation": (0, 1e-3),
    "settling": (0, 1),
    **dict.fromkeys(["multiplies", "additions"], (0, 0)),
}
SPECIFICATIONS = [
    {},
    {"band": 0.02},
    {"band": 40, "fs": 200, "metric": "peak", "stopband": 70, "attenuation": 1},
    {"band": 0.7, "target": "integrator", "max_delay": 0.6},
    {"band": 0.4, "target": "second-derivative", "unit_slope": True, "max_phase_error": 5},
    {"metric": "complex", "delay": 0.5, "max_pole_radius": 0.7},
    {"band": 0.6, "band_low": 0.2, "max_noise_gain": 1.7, "guard": False},
    {"band": 0.6, "power": 3, "metric": "E"},
]


def assert_agrees(row, design):
    for name, value in design.scores.items():
        relative, absolute = ACCURACY[name]
        assert np.isclose(row[name], value, relative, absolute), (name, value, row)
    assert row.pole_radius == pytest.approx(design.pole_radius, abs=1e-6)
    assert (row.order, row.stable, row.raw_stable) == (
        design.order,
        design.stable,
        design.raw_stable,
    )
    assert row.meets_limits == (worst_violation(design, target_of(design.spec)) == 0)


@pytest.mark.parametrize("family", ["lagrange", "thiran"])
@pytest.mark.parametrize(("seed", "spec"), list(enumerate(SPECIFICATIONS)), ids=str)
def test_every_column_agrees_with_evaluate(family, seed, spec):
    rng = np.random.default_rng([seed, len(family)])
    # Towards either end of d, roots close in on the unit circle.
    d = [10 ** rng.uniform(-6, -2), rng.uniform(0.05, 0.95), 1 - 10 ** rng.uniform(-4, -2)]
    N = [rng.integers(1, 4), rng.integers(4, 11)]
    table = fbt_opt.sweep(family, I=rng.integers(0, 5), N=N, d=d, scores="all", **spec)
    for _, row in table.iterrows():
        if np.isnan(row.E):
            with pytest.raises(PrecisionError):
                fbt_opt.evaluate(row)
        else:
            assert_agrees(row, fbt_opt.evaluate(row))
    assert table.E.notna().sum() >= 4


@pytest.mark.parametrize(
    "spec",
    [
        {},
        {"metric": "peak"},
        {"metric": "complex", "delay": 1},
        {"metric": "complex", "delay": "free"},
        {"power": 2},
    ],
    ids=str,
)
def test_the_multiplier_is_the_best_for_the_metric(spec):
    row = fbt_opt.sweep(I=1, N=3, d=0.6, band=0.45, scores="all", **spec).iloc[0]
    design = fbt_opt.evaluate("lagrange", I=1, N=3, d=0.6, band=0.45, **spec)
    assert row[design.spec.metric] == pytest.approx(design.scores[design.spec.metric], rel=1e-4)


def test_the_scores_of_al_alaouis_differentiator_are_scipys():
    row = fbt_opt.sweep(I=0, N=1, d=0.25, multiplier=8, scores="all").iloc[0]
    b, a = [8 / 7, -8 / 7], [1, 1 / 7]
    omega, response = signal.freqz(b, a, np.linspace(1e-6, np.pi, 20_001))
    step = signal.lfilter(b, a, np.arange(1, 60))
    assert row.peak == pytest.approx(np.abs(np.abs(response) / omega - 1).max(), rel=1e-6)
    assert row.noise_gain == pytest.approx(np.linalg.norm(signal.lfilter(b, a, np.eye(60)[0])))
    assert row.settling == np.flatnonzero(np.abs(step - 1) > 0.01)[-1] + 1
    assert row.slope == pytest.approx(1)


def test_a_steep_phase_beside_a_zero_at_nyquist():
    row = fbt_opt.sweep("thiran", I=2, N=6, d=0.9998, scores="all").iloc[0]
    assert_agrees(row, fbt_opt.evaluate(row))


def test_a_design_on_a_limit_gets_the_precise_verdict():
    cell = {"I": 1, "N": 2, "d": 0.7, "multiplier": 3}
    reached = fbt_opt.evaluate("lagrange", **cell).phase_error
    table = fbt_opt.sweep(**cell, max_phase_error=[reached * (1 - 1e-9), reached * (1 + 1e-9)])
    assert table.meets_limits.tolist() == [False, True]
    assert "past max_phase_error" in fbt_opt.evaluate(table, row=0).notes[-1]


def test_a_band_axis_is_the_plain_sweeps_one_after_another():
    grid = {"I": [0, 1], "N": 2, "d": [0.7, 0.2], "fs": 100}
    table = fbt_opt.sweep(**grid, band="5:45:9")
    plain = fbt_opt.sweep(**grid, band=15)
    assert list(table) == [*plain, "band"]
    assert table[table.band == 15].E.tolist() == plain.E.tolist()
    assert fbt_opt.evaluate(plain.iloc[1]).spec == fbt_opt.Spec(band=15, fs=100)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scores": "peak"}, "scores must be one of all"),
        ({"order": 3}, "order must be left out unless family is rational"),
        ({"family": "rational", "N": 3}, "N must be left out"),
        ({"family": ["rational", "thiran"]}, "rational or fir alone"),
        ({"family": "rational", "order": "1:17"}, "order must be a whole number from 1 to 16"),
        ({"family": "rational", "order": 1, "power": 2}, "order must reach 2"),
        ({"family": "rational", "power": 0.5}, "band_low must be above 0"),
        ({"power": 0.5, "band_low": 0.1}, "family must be rational"),
        ({"power": [1, 3]}, "metric must be given"),
        ({"band": "0.1:0.9"}, "band_low"),
        ({"band": [0.5, 0.5]}, "each value once"),
        ({"band": [0.2, 0.8], "stopband": 0.5, "attenuation": 20}, "stopband must lie above"),
        ({"max_noise_gain": [1, -1]}, "max_noise_gain must be above 0"),
        ({"multiplier": 3, "unit_slope": True}, "unit_slope must be left out"),
        ({"band": "0.1:0.9:1000000000"}, "at most 10,000 specifications"),
        ({"scores": "all", "d": "0.1:0.9:1000000"}, "20,000,000 designs with every score"),
        ({"plot": "a.png", "d": "0.1:0.9:200000"}, "plot must be left out above"),
        ({"plot": "a.txt"}, "plot must end in"),
    ],
)
def test_a_wrong_sweep_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fbt_opt.sweep(**options)
