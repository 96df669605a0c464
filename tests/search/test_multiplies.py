"""Searches by multiplies, measured by SciPy and counted from the roots."""

import json
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import fbt_opt
from fbt_opt import InputError, NoDesignError
from tests.reference import LEAST_MULTIPLIES

STOPBAND = {"band": 0.3, "stopband": 0.55, "attenuation": 30}


def counted(design):
    """Count the multiplies of a rational design from the roots of its sections."""
    count = 1
    for index, half in enumerate(design.sos.reshape(-1, 3)):
        roots = np.roots(np.trim_zeros(half))
        free = roots[np.abs(np.abs(roots.real) - 1) + np.abs(roots.imag) > 1e-7]
        is_notch = index % 2 == 0 and half[0] == half[2] and free.imag.any()
        count += len(free) - is_notch
    return count


def gain(design, low, high):
    omega = np.pi * np.linspace(low or 1e-4, high, 4001)
    return omega, np.abs(signal.sosfreqz(design.sos, omega)[1])


def peak(design, band):
    omega, found = gain(design, 0, band)
    return np.abs(found / omega - 1).max()


@cache
def searched(band, stopband=None, attenuation=None, most=8):
    limits = {"stopband": stopband, "attenuation": attenuation, "max_multiplies": most}
    return fbt_opt.optimize(
        band=band, metric="peak", family=["rational", "fir"], trials=0, **limits
    )


@pytest.mark.parametrize("spec", LEAST_MULTIPLIES)
def test_every_attained_value_is_met_at_its_cost(spec):
    band, stopband, attenuation = spec
    result = searched(*spec, max(LEAST_MULTIPLIES[spec]))
    for multiplies, (attained, _) in LEAST_MULTIPLIES[spec].items():
        design = [x for x in result.front if x.multiplies <= multiplies][-1]
        assert design.family == "rational"
        assert counted(design) == design.multiplies
        assert peak(design, band) <= 1.02 * attained
        assert design.pole_radius <= (0.98 if 0.1 < band < 1 else 1)
        if stopband:
            assert gain(design, stopband, 1)[1].max() <= np.pi * band * 10 ** (-attenuation / 20)


def test_the_table_has_one_row_for_each_cost_and_family():
    table = searched(0.3, 0.55, 30, 7).by_order
    assert not table.duplicated(["multiplies", "family"]).any()
    assert table.multiplies.is_monotonic_increasing
    rational = table[table.family == "rational"]
    assert (rational.additions == rational.zeros + rational.poles).all()
    assert rational.order.max() > 4


def test_a_given_order_binds_and_the_default_does_not(cli):
    line = "optimize --band 0.3 --stopband 0.55 --attenuation 30 --metric peak --trials 0 --json"
    orders = [
        json.loads(cli(line, "--max-multiplies", 5, *more).out)["order"]
        for more in ([], ["--max-order", 4])
    ]
    assert orders[0] > 4 == orders[1]
    assert fbt_opt.optimize(**STOPBAND, max_multiplies=5, max_order=4, trials=0).best.order <= 4


def test_a_tolerance_gives_the_fewest_multiplies_with_a_proof_on_the_full_band():
    result = fbt_opt.optimize(metric="peak", max_multiplies=100, tolerance=0.005, trials=0)
    assert result.best.multiplies == result.by_order.multiplies.max() == 5
    assert "4 multiplies is proved unable" in result.best.notes[0]
    assert "error below 0.00904" in result.best.notes[0]
    assert "is proved the best up to 8" in searched(1, None, None, 8).best.notes[0]


def test_no_proof_is_claimed_where_zeros_on_the_circle_could_do_better():
    note = searched(0.3, 0.55, 30, 7).best.notes[0]
    assert note.startswith("This is the best found up to 7 multiplies. It is not proved")


def test_a_missed_tolerance_names_the_cost_that_would_do():
    with pytest.raises(NoDesignError, match=r"up to 3 multiplies.* 6 multiplies would reach it"):
        fbt_opt.optimize(metric="peak", max_multiplies=3, tolerance=0.003, trials=0)
    with pytest.raises(NoDesignError, match=r"up to 1 multiply meets.* 3 multiplies would serve"):
        fbt_opt.optimize(**STOPBAND, metric="peak", max_multiplies=1, trials=0)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"band": 0.2, "max_noise_gain": 0.25},
        {"target": "integrator", "unit_slope": True},
        {"target": "second-derivative", "band": 0.5, "max_pole_radius": 0.3, "metric": "peak"},
        {"power": -0.5, "band": (0.05, 0.9)},
        {"band": 0.5, "metric": "complex", "delay": 1},
    ],
)
def test_a_search_by_multiplies_is_never_worse_than_one_by_order(options):
    by_order = fbt_opt.optimize(**options, family="rational", max_order=2, trials=0).best
    most = by_order.multiplies
    found = fbt_opt.optimize(**options, family="rational", max_multiplies=most, trials=0).best
    assert counted(found) <= most
    assert found.scores[found.spec.metric] <= 1.005 * by_order.scores[found.spec.metric]


def test_where_phase_counts_a_linear_phase_filter_wins():
    best = fbt_opt.optimize(
        band=0.9, metric="complex", delay="free", max_multiplies=4, trials=0
    ).best
    remez = signal.remez(8, [0, 0.45], [2 * np.pi], type="differentiator", grid_density=256)
    omega = np.linspace(1e-3, 0.9 * np.pi, 4001)
    theirs = np.abs(np.abs(signal.freqz(remez, 1, omega)[1]) / omega - 1).max()
    assert (best.family, best.params["delay"]) == ("fir", 3.5)
    assert best.complex_error <= 1.001 * theirs


def test_zeros_stay_on_the_circle_where_the_poles_need_a_local_search():
    best = fbt_opt.optimize(
        **STOPBAND,
        family="rational",
        metric="peak",
        max_pole_radius=0.6,
        max_multiplies=7,
        trials=0,
    ).best
    assert best.pole_radius == pytest.approx(0.6, abs=1e-3)
    assert counted(best) == 7 < best.additions


def test_quantised_designs_keep_their_cost_and_a_study_continues(tmp_path):
    options = STOPBAND | {"metric": "peak", "max_multiplies": 5, "storage": tmp_path / "s.db"}
    first = fbt_opt.optimize(**options, trials=3)
    again = fbt_opt.optimize(**options, trials=3, fraction_bits=8)
    assert len(again.trials) >= len(first.trials) + 3
    assert counted(again.best) == 5
    assert again.best.peak < 2 * first.best.peak


@pytest.mark.parametrize("value", [0, 2.5, 129, "6"])
def test_a_wrong_count_is_refused(value):
    with pytest.raises(InputError, match="max_multiplies must be"):
        fbt_opt.optimize(max_multiplies=value)
    with pytest.raises(InputError, match="max_multiplies must be"):
        fbt_opt.discretize(prototype="riaa", fs=48_000, max_multiplies=value)


def test_a_conversion_is_searched_by_multiplies():
    options = {"prototype": "c-weighting", "fs": 48_000, "band": (20, 20_000)}
    by_order = fbt_opt.discretize(**options)
    found = fbt_opt.discretize(**options, max_multiplies=by_order.multiplies)
    assert counted(found) <= by_order.multiplies == 7
    assert found.max_error_db <= 1.005 * by_order.max_error_db
    cheapest = fbt_opt.discretize(**options, max_multiplies=20, tolerance=0.5)
    assert cheapest.max_error_db <= 0.5 and cheapest.multiplies < 7
    with pytest.raises(NoDesignError, match="raise max_multiplies"):
        fbt_opt.discretize(**options, max_multiplies=cheapest.multiplies - 1, tolerance=0.5)


@pytest.mark.parametrize(
    "analog",
    [
        {"num": [30, 900], "den": [1, 400, 0]},
        {"num": [700], "den": [1, 100]},
        {"num": [1, 0], "den": [1, 900]},
        {"num": [1, 50, 1e5], "den": [1, 0, 1e5]},
        {"num": [2], "den": [1]},
        {"num": [8, 2513], "den": [1, 2513], "method": "complex"},
    ],
)
@pytest.mark.filterwarnings("ignore::fbt_opt.FbtWarning")
def test_no_conversion_by_multiplies_is_worse_than_that_by_order(analog):
    by_order = fbt_opt.discretize(**analog, fs=1000)
    found = fbt_opt.discretize(**analog, fs=1000, max_multiplies=by_order.multiplies)
    metric = found.spec.metric
    assert found.multiplies <= by_order.multiplies
    assert found.scores[metric] <= 1.005 * by_order.scores[metric] + 1e-9


def test_too_few_multiplies_for_the_cap_on_gain_are_named():
    with pytest.raises(NoDesignError, match="Raise max_multiplies"):
        fbt_opt.discretize(
            prototype="butterworth", order=2, cutoff=1000, fs=44_100, max_multiplies=1
        )


def test_a_dead_time_counts_towards_the_multiplies():
    lag = {"num": [1], "den": [0.01, 1], "fs": 1000, "dead_time": 0.0025}
    design = fbt_opt.discretize(**lag, max_multiplies=8)
    assert counted(design) == design.multiplies <= 8
    with pytest.raises(InputError, match="max_multiplies must be at least"):
        fbt_opt.discretize(**lag, max_multiplies=1)
    with pytest.raises(NoDesignError, match="no design up to 8 multiplies") as failure:
        fbt_opt.discretize(**lag, max_multiplies=8, tolerance=0.01)
    enough = int(re.search(r"(\d+) multiplies would reach", str(failure.value))[1])
    assert fbt_opt.discretize(**lag, max_multiplies=enough, tolerance=0.01).multiplies == enough


def test_a_sweep_has_multiplies_as_an_axis_and_draws_its_structures(cli, tmp_path):
    line = "sweep --family rational --family fir --max-multiplies 1:3 --band 0.8,1 --metric peak"
    assert cli(line, "--out", "costs", "--plot", "map.png").status == 0
    table = pd.read_parquet("costs/sweep.parquet")
    assert (table.multiplies == table.max_multiplies).all()
    for row in table[table.max_multiplies > 1].itertuples():
        wanted = LEAST_MULTIPLIES[row.band, None, None][row.max_multiplies][row.family == "fir"]
        assert row.peak == pytest.approx(wanted, rel=0.01)
        design = fbt_opt.evaluate("costs", row=row.Index)
        assert (design.order, design.peak) == (row.order, pytest.approx(row.peak))
    assert (tmp_path / "map.structure.png").exists()
    assert cli("explore costs --out page.html").status == 0


def test_a_sweep_keeps_a_row_that_has_no_design(cli):
    line = "sweep --family fir --max-multiplies 1,5 --band 0.3 --stopband 0.55 --attenuation 30"
    assert "with no design: 1" in cli(line, "--metric", "peak", "--out", "costs").out
    assert "has no design" in cli("evaluate costs --row 0").err


@pytest.mark.filterwarnings("ignore::fbt_opt.FbtWarning")
def test_a_sweep_of_the_transform_counts_as_evaluate_does():
    table = fbt_opt.sweep(["lagrange", "thiran"], I="0:2", N="1:3", d=0.3, max_multiplies=4)
    for _, row in table.iterrows():
        assert row.multiplies == counted(fbt_opt.evaluate(row))
        assert row.meets_limits == (row.stable and row.multiplies <= 4)
