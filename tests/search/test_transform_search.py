import shutil
import subprocess
import sys

import optuna
import pandas as pd
import pytest

import fbt_opt
from fbt_opt import InputError, NoDesignError
from fbt_opt.designs.text import winner_rows
from fbt_opt.report.search_figures import pareto_figure
from tests import reference


@pytest.mark.parametrize("seed", range(20))
def test_every_seed_finds_the_narrow_valley(seed):
    second = fbt_opt.optimize(family="lagrange", max_order=2, seed=seed).best
    assert (second.params["I"], second.params["N"]) == (1, 2)
    assert second.params["d"] == pytest.approx(0.7082, abs=1e-4)
    assert second.E <= 0.063548
    assert fbt_opt.optimize(family="lagrange", max_order=4, seed=seed).best.E <= 0.030472


@pytest.mark.parametrize("band", [1, 0.9, 0.5])
def test_the_best_of_each_order(band):
    result = fbt_opt.optimize(family=["lagrange", "thiran"], max_order=6, band=band, trials=0)
    found = {(design.family, design.order): design.E for design in result.designs}
    rows = [row for row in reference.BEST_OF_ORDER if row[1] == band]
    assert max(found[family, order] / E for family, _, order, *_, E in rows) <= 1 + 1e-4
    assert all(design.stable for design in result.designs)
    assert result.pareto.E.is_monotonic_decreasing
    assert result.pareto.order.is_unique


def test_an_optimum_on_a_bound_says_so():
    best = fbt_opt.optimize(family="thiran", target="integrator", band=0.8, max_order=3).best
    assert "bound" in " ".join(best.notes)


def test_tolerance_picks_the_lowest_order_or_says_how_near():
    assert fbt_opt.optimize(family="lagrange", tolerance=0.05, trials=0).best.order == 3
    with pytest.raises(NoDesignError, match=r"order 4, at 0\.0304718") as caught:
        fbt_opt.optimize(family="lagrange", tolerance=0.01, trials=0)
    assert caught.value.nearest.order == 4


def test_no_stable_design_is_a_failure():
    with pytest.raises(NoDesignError, match="stable"):
        fbt_opt.optimize(family="thiran", max_order=1)


def test_the_same_seed_repeats_in_another_process(tmp_path):
    fbt_opt.optimize(max_order=2, seed=3, trials=15, out=tmp_path / "here")
    line = f"optimize --max-order 2 --seed 3 --trials 15 --out {tmp_path / 'there'}"
    subprocess.run(
        [sys.executable, "-m", "fbt_opt", *line.split()], check=True, capture_output=True
    )
    for name in ("best.json", "trials.csv", "by_order.csv", "pareto.csv"):
        assert (tmp_path / "here" / name).read_bytes() == (tmp_path / "there" / name).read_bytes()


def test_a_users_objective_and_sampler():
    def objective(design):
        return (design.noise_gain - 1.5) ** 2

    sampler = optuna.samplers.RandomSampler(seed=0)
    for family in ("lagrange", "rational"):
        result = fbt_opt.optimize(
            family=family,
            max_order=1,
            trials=5,
            objective=objective,
            sampler=sampler,
            sample_multiplier=True,
        )
        assert result.best.noise_gain == pytest.approx(1.5, abs=1e-3)
        assert result.study.sampler is sampler


def test_an_error_in_the_objective_is_not_disguised():
    with pytest.raises(ZeroDivisionError):
        fbt_opt.optimize(max_order=1, objective=lambda design: 1 / 0)


def test_a_stored_study_continues_with_new_trials(tmp_path):
    options = {"family": ["lagrange", "thiran"], "max_order": 2, "trials": 12}
    first = fbt_opt.optimize(**options, storage=tmp_path / "study.db")
    second = fbt_opt.optimize(**options, storage=tmp_path / "study.db")
    pd.testing.assert_frame_equal(second.trials[: len(first.trials)], first.trials)
    sampled = second.trials.query("source == 'sampler'")
    assert len(sampled) == sampled.d.nunique() == 24
    study = optuna.load_study(study_name=None, storage=f"sqlite:///{tmp_path / 'study.db'}")
    assert study.best_value == pytest.approx(second.best.E)
    assert second.trials.dropna(subset="value").stable.all()

    other = fbt_opt.optimize(**options, band=0.5, storage=tmp_path / "study.db")
    assert (other.trials.source == "sampler").sum() == 12


def test_a_study_of_format_1_continues(fixtures, tmp_path):
    path = shutil.copy(fixtures / "format-1" / "study.db", tmp_path)
    result = fbt_opt.optimize(family="lagrange", max_order=1, trials=1, storage=path)
    assert (result.trials.source == "sampler").sum() == 3 + 1
    assert result.trials.E.notna().all()


def test_storage_that_is_another_file_is_left_alone(tmp_path):
    (path := tmp_path / "notes.txt").write_text("not a database, but long enough to be read as one")
    with pytest.raises(InputError, match="storage must"):
        fbt_opt.optimize(max_order=1, storage=path)
    assert path.read_text().startswith("not a database")


@pytest.mark.parametrize(
    ("options", "is_fair"),
    [
        ({}, True),
        ({"max_noise_gain": 10}, True),
        ({"max_pole_radius": 0.1}, False),
        ({"max_noise_gain": 1.5}, False),
        ({"unit_slope": True}, False),
        ({"objective": lambda design: design.delay + design.E}, False),
    ],
)
def test_the_paper_is_shown_only_where_it_could_have_competed(options, is_fair):
    result = fbt_opt.optimize(family="lagrange", max_order=2, trials=0, **options)
    assert result.paper_is_comparable is is_fair
    labels = [text.get_text() for text in pareto_figure(result, None).legends[0].get_texts()]
    assert ("the paper" in labels) is is_fair


def test_the_table_compares_in_plain_numbers_or_not_at_all():
    result = fbt_opt.optimize(max_order=2, band=0.1, trials=0)
    rows = winner_rows(result.designs, result.paper, {})
    verdicts = [row[rows[0].index("against the paper")] for row in rows[1:-1]]
    assert any(",000x better" in text or "00x better" in text for text in verdicts)
    assert not any("e+" in text for text in verdicts)
    assert "paper" not in str(winner_rows(result.designs, None, {}))
