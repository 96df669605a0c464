"""One suite for every Family: the built-in forms of the transform, and a user's copies of them."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import fbt_opt
from fbt_opt.families import TRANSFORMS
from tests import oracle, reference
from tests.families.samples import MY_LAGRANGE, MY_THIRAN
from tests.report.explorer.pages import data_of

pytestmark = [
    pytest.mark.filterwarnings("ignore::fbt_opt.FbtWarning"),
    pytest.mark.parametrize(
        ("family", "formula"),
        [
            *((x, name) for name, x in TRANSFORMS.items()),
            (MY_LAGRANGE, "lagrange"),
            (MY_THIRAN, "thiran"),
        ],
        ids=lambda x: getattr(x, "name", ""),
    ),
]
AXES = {"I": [0, 1], "d": [0.2, 0.7], "N": [2, 3]}
OMEGA = np.array([0.01, 0.7, 1.9, 3.0])


def formula_gain(formula, I, d, N):
    b, a = oracle.transform(formula, I, d, N)
    return np.array([float(oracle.precise_gain(b, a, omega)) for omega in OMEGA])


@pytest.mark.parametrize(("power", "fs"), [(1, None), (2, 100), (-1, 100)])
def test_a_design_is_the_formula_to_the_targets_power(family, formula, power, fs):
    point = {"I": 1, "d": 0.7, "N": 3}
    design = fbt_opt.evaluate(family, params=point, multiplier=3, power=power, fs=fs)
    expected = (3 * (fs or 1) * formula_gain(formula, **point)) ** power
    assert np.abs(oracle.response(design.sos, OMEGA)) == pytest.approx(expected, rel=1e-9)
    assert (design.family, design.params) == (family.name, point | {"multiplier": 3})
    assert design.slope == pytest.approx((3 * 0.7 / 2) ** power)


def test_a_unit_slope_reads_a_ramp(family, formula):
    design = fbt_opt.evaluate(family, I=1, d=0.3, N=3, unit_slope=True)
    assert design.params["multiplier"] == pytest.approx(2 / 0.3)
    assert signal.sosfilt(design.sos, np.arange(400.0))[-1] == pytest.approx(1)


def test_a_search_finds_the_best_of_each_order(family, formula, tmp_path):
    result = fbt_opt.optimize(family=family, max_order=2, trials=50, out=tmp_path)
    best = [row for row in reference.BEST_OF_ORDER if row[:2] == (formula, 1) and row[2] <= 2]
    assert result.by_order.order.tolist() == [row[2] for row in best]
    assert result.by_order.E.tolist() == pytest.approx([row[-1] for row in best], rel=1e-5)
    found = [result.best.params[name] for name in ("I", "d", "N", "multiplier")]
    assert found == pytest.approx(best[-1][3:7], rel=2e-3)
    assert (result.trials.source == "sampler").sum() == 50
    saved = fbt_opt.evaluate(tmp_path / "best.json")
    assert (saved.params, saved.E) == (result.best.params, pytest.approx(result.best.E))
    page = data_of(fbt_opt.explore(tmp_path, out=tmp_path / "page.html"))
    assert sorted(page["parameters"]) == ["I", "N", "d"]
    assert any(design["name"].startswith("trial") for design in page["designs"])


def test_a_sweeps_rows_are_its_designs(family, formula, tmp_path):
    table = fbt_opt.sweep(family, params=AXES, band=0.8, scores="all", out=tmp_path)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "sweep.parquet"), table)
    assert len(table.drop_duplicates(["I", "d", "N"])) == len(table) == 8
    for number, row in table.iterrows():
        design = fbt_opt.evaluate(tmp_path, row=number)
        expected = row.multiplier * formula_gain(formula, row.I, row.d, row.N)
        assert np.abs(oracle.response(design.sos, OMEGA)) == pytest.approx(expected, rel=1e-8)
        assert design.params == {name: row[name] for name in ("I", "d", "N", "multiplier")}
        assert (design.order, design.stable) == (row.order, row.stable)
        alone = fbt_opt.evaluate(family, I=row.I, d=row.d, N=row.N, band=0.8)
        assert [design.E, alone.E] == pytest.approx([row.E] * 2, rel=1e-4)


def test_a_study_continues_with_new_trials(family, formula, tmp_path):
    options = {"max_order": 2, "trials": 12, "storage": tmp_path / "study.db"}
    first, second = (fbt_opt.optimize(family=family, **options) for _ in range(2))
    assert second.study.study_name == first.study.study_name
    assert second.trials[second.trials.source == "sampler"].d.nunique() == 24
    assert second.best.E <= first.best.E
