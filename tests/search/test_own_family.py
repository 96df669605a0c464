"""Searching a family of the user's own."""

import json

import numpy as np
import optuna
import pytest
from optuna import samplers
from optuna.distributions import FloatDistribution, IntDistribution

import fbt_opt
from fbt_opt import Family, FbtWarning, InputError, NoDesignError
from tests import reference
from tests.families.samples import BIQUAD, FILE, LEAKY, lagrange_delay, one_pole, second_order

BEST = reference.BEST_RATIONAL[1.0]


def test_three_reals_reach_the_rational_optimum():
    result = fbt_opt.optimize(family=BIQUAD, trials=60)
    assert result.best.E == pytest.approx(BEST[1], rel=1e-5)
    assert result.by_order[["a", "b", "c"]].iloc[0].to_dict().items() <= result.best.params.items()


def test_a_copy_of_lagrange_is_measured_against_the_optimum():
    family = Family("mine", lambda d: lagrange_delay(1, d, 2), params={"d": (0.01, 0.99)})
    result = fbt_opt.optimize(family=family)
    (row,) = result.by_order.itertuples()
    assert (row.family, row.E) == ("mine", pytest.approx(0.063547368, rel=1e-6))
    assert [row.optimum, row.over_optimum] == pytest.approx([BEST[1], row.E / BEST[1]], rel=1e-5)
    assert "4.07x worse" in result._repr_html_()
    assert "the rational optimum" in str(
        [x.get_text() for x in fbt_opt.plot(result).legends[0].texts]
    )


@pytest.mark.filterwarnings("ignore::fbt_opt.FbtWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"metric": "peak"},
        {"metric": "complex", "delay": 0.5, "band": 0.5},
        {"max_pole_radius": 0.1},
        {"max_noise_gain": 1.5},
        {"band": 0.5, "max_phase_error": 1},
        {"unit_slope": True, "fs": 1000, "band": 300},
        {"target": "integrator"},
        {"max_multiplies": 2},
    ],
    ids=str,
)
def test_every_first_order_filter_holds_the_solvers_optimum(options):
    """The solver has a method of its own, and proves the peak error."""
    family = Family("first order", one_pole, {"pole": (-0.98, 0.98)})
    found = fbt_opt.optimize(family=family, trials=12, **options)
    assert found.by_order.over_optimum.iloc[-1] == pytest.approx(1, abs=2e-3)


@pytest.mark.filterwarnings("ignore::fbt_opt.FbtWarning")
def test_a_recording_gets_the_gain_with_the_least_error():
    time = np.arange(1000) / 100
    recording = np.sin(2 * time) + 0.01 * np.random.default_rng(0).normal(size=len(time))
    family = Family("smooth", one_pole, {"pole": (-0.98, 0.0)})
    found = fbt_opt.optimize(family=family, signal=recording, fs=100, free_slope=True, trials=10)
    assert found.by_order.over_optimum[0] == pytest.approx(1, abs=1e-3)


def test_whole_numbers_and_choices_are_found_and_reach_build_as_they_were_declared():
    seen = set()

    def build(pole, step, kind, scale):
        seen.add((step, type(step), kind, scale))
        return one_pole(
            pole + 0.1 * abs(step - 6) + (0 if kind is None else 0.3) + abs(scale - 0.5)
        )

    params = {
        "pole": FloatDistribution(0.01, 0.2, log=True),
        "step": range(10, 0, -4),
        "kind": ["a", None],
        "scale": FloatDistribution(0, 1, step=0.5),
    }
    best = fbt_opt.optimize(family=Family("mixed", build, params), trials=60).best
    assert best.E == pytest.approx(BEST[0], rel=1e-5)
    assert [best.params[name] for name in ("step", "kind", "scale")] == [6, None, 0.5]
    assert seen == {(n, int, k, x) for n in (2, 6, 10) for k in ("a", None) for x in (0, 0.5, 1)}


def test_beside_others_it_gets_its_trials_and_shares_no_parameter():
    other = Family(
        "other", lambda d, cutoff: one_pole(d * cutoff), {"d": (2, 3), "cutoff": (0, 0.05)}
    )
    result = fbt_opt.optimize(family=[LEAKY, other, "lagrange", "rational"], max_order=2, trials=24)
    sampled = result.trials[result.trials.source == "sampler"]
    assert sampled.family.value_counts().to_dict() == {"leaky": 12, "other": 12}
    assert {"pole", "d", "other.d", "cutoff", "other.cutoff"} < result.study.best_params.keys()
    first = result.by_order[result.by_order.order == 1].set_index("family")
    assert first.E["leaky"] == pytest.approx(first.E["lagrange"], rel=1e-6)
    assert first.loc["other", ["d", "cutoff"]].tolist() == [3, 0.05]
    (limited,) = (design for design in result.designs if design.family == "other")
    assert "d = 3 sits on a bound of the searched range, 2 to 3." in limited.notes
    assert result.best.family == "rational"


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@pytest.mark.parametrize(
    "sampler",
    [
        lambda: samplers.RandomSampler(seed=1),
        lambda: samplers.QMCSampler(seed=1),
        lambda: samplers.CmaEsSampler(seed=1),
        lambda: samplers.GridSampler({"pole": [0.1, 0.5], "size": [1, 4]}),
    ],
)
def test_any_sampler_draws_its_trials(sampler):
    params = {"pole": (0, 0.9), "size": IntDistribution(1, 8, log=True)}
    family = Family("mine", lambda pole, size: one_pole(pole), params)
    result = fbt_opt.optimize(family=family, sampler=sampler(), trials=4)
    assert result.best.E == pytest.approx(BEST[0], rel=1e-5)


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_brute_force_tries_every_point_of_a_discrete_family():
    family = Family("mine", lambda k, c: one_pole(k / c), {"k": range(4), "c": [8, 10]})
    result = fbt_opt.optimize(family=family, sampler=samplers.BruteForceSampler())
    assert (len(result.trials), result.best.pole_radius) == (8, 0.2)


@pytest.mark.filterwarnings("ignore::fbt_opt.FbtWarning")
def test_a_local_optimum_is_as_good_as_in_a_search_of_its_own():
    options = {"metric": "complex", "band": 0.7, "max_order": 2}
    alone = fbt_opt.optimize(family="rational", **options).best.complex_error
    family = Family("mine", lambda c: second_order(0.5, 0.1, c), {"c": [0.1, 0.2]})
    for families in (family, [family, "rational"]):
        assert fbt_opt.optimize(family=families, **options).optima[2].complex_error <= 1.002 * alone


def test_it_cannot_be_quantised():
    with pytest.raises(InputError, match="family must be built-in with fraction_bits"):
        fbt_opt.optimize(family=[LEAKY, "rational"], fraction_bits=6)


def test_an_objective_may_move_the_multiplier():
    def objective(design):
        return (design.slope - 0.9) ** 2 + (design.pole_radius - 0.3) ** 2

    result = fbt_opt.optimize(family=LEAKY, objective=objective, sample_multiplier=True, trials=8)
    # The slope of k·(1 − z⁻¹)/(1 + p·z⁻¹) is k/(1 + p).
    assert result.best.params == pytest.approx({"pole": 0.3, "multiplier": 0.9 * 1.3}, rel=1e-3)
    assert result.study.best_params["multiplier_scale"] == pytest.approx(
        0.9 * 1.3 / fbt_opt.evaluate(LEAKY, params={"pole": 0.3}).params["multiplier"], rel=1e-3
    )
    assert "optimum" not in result.by_order


def test_a_front_is_traced_from_its_trials():
    front = fbt_opt.optimize(family=LEAKY, pareto="phase-error", trials=8).pareto
    assert len(front) > 4
    assert front.phase_error.is_monotonic_increasing and front.E.is_monotonic_decreasing


def test_the_order_binds_only_if_it_is_given_or_shared():
    family = Family("long", lambda pole: ([1, -1], [1, pole, 0, 0, 0, 0.001]), {"pole": (0, 0.9)})
    assert fbt_opt.optimize(family=family, trials=5).best.order == 5
    with pytest.raises(
        NoDesignError, match="lowest order among its trials is 5, so raise max_order"
    ):
        fbt_opt.optimize(family=family, trials=5, max_order=4)
    with pytest.warns(FbtWarning, match="The family long has no design"):
        assert fbt_opt.optimize(family=[family, "rational"], trials=5).best.order == 4


@pytest.mark.parametrize(
    ("family", "options", "words"),
    [
        (LEAKY, {"trials": 0}, "it got no trial"),
        (Family("wild", one_pole, {"pole": (1.1, 2)}), {}, "none of its 5 trials is stable"),
        (LEAKY, {"tolerance": 0.01}, "up to order 1 reaches.*order 3 would reach it.*family"),
        (Family("slow", one_pole, {"pole": (0.5, 0.9)}), {"max_pole_radius": 0.1}, "reaches 0.5"),
    ],
)
def test_no_design_is_explained(family, options, words):
    with pytest.raises(NoDesignError, match=words):
        fbt_opt.optimize(family=family, **{"trials": 5} | options)


def fragile(pole):
    if pole > 0.6:
        raise KeyError("too far")
    return one_pole(np.nan if pole > 0.4 else pole)


def test_a_failure_costs_one_trial():
    with pytest.warns(FbtWarning, match=r"\d+ of the 20 trials of mine failed"):
        result = fbt_opt.optimize(family=Family("mine", fragile, {"pole": (0, 0.9)}), trials=20)
    trials = result.trials
    assert result.best.E == pytest.approx(BEST[0], rel=1e-5)
    assert trials.failure.notna().equals(trials.pole > 0.4)
    assert trials.failure.str.contains("KeyError", na=False).equals(trials.pole > 0.6)


def test_when_all_fail_the_first_is_shown_with_the_users_traceback():
    with pytest.raises(InputError, match=r"every trial of mine failed.* with pole=0\.") as caught:
        fbt_opt.optimize(
            family=[Family("mine", fragile, {"pole": (0.7, 0.9)}), "lagrange"], max_order=1
        )
    assert 'in fragile\n    raise KeyError("too far")' in str(caught.value)
    assert "building.py" not in str(caught.value)


def test_a_study_continues_only_with_the_same_build_and_opens_without_it(cli, tmp_path):
    line = "optimize --family ideas.py:leaky --trials 4 --storage study.db"
    for text in (FILE, "# A comment.\n" + FILE, FILE.replace("1, pole]", "1, pole / 2]")):
        (tmp_path / "ideas.py").write_text(text)
        done = cli(line)
        assert (done.status, "against the optimum" in done.out) == (0, True)
    (tmp_path / "ideas.py").unlink()
    names = optuna.get_all_study_names("sqlite:///study.db")
    studies = [optuna.load_study(study_name=x, storage="sqlite:///study.db") for x in names]
    sources = [[trial.user_attrs["source"] for trial in study.trials] for study in studies]
    assert sorted(each.count("sampler") for each in sources) == [4, 8]
    for study in studies:
        stored = json.loads(study.best_trial.user_attrs["design"])
        assert fbt_opt.evaluate(b=stored["b"], a=stored["a"]).E == pytest.approx(BEST[0], rel=1e-5)
