"""No answer is worse than the one that a release recorded for the same command line.

The records guard against regressions. They do not show that an answer is right.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import fbt_opt
from tests.release.answers import answer_of
from tests.release.cases import write_inputs

pytestmark = pytest.mark.filterwarnings("ignore::fbt_opt.FbtWarning")

RECORDS = [
    json.loads(line) | {"stored": path.parent / "stored"}
    for path in sorted((Path(__file__).parents[1] / "fixtures").glob("release-*/answers.jsonl"))
    for line in path.read_text("utf-8").splitlines()
]
ANSWERED = [record for record in RECORDS if record["answer"]["status"] == 0]
REFUSED = [record for record in RECORDS if record["answer"]["status"] != 0]

# An error may grow by this factor, and by the rounding of a coefficient's last bit.
WORSE, ROUNDING = 1.005, 5e-15
# A conversion is not improved past these errors.
ENOUGH = {"max_error_db": 1e-6, "complex_error": 1.2e-7}
FITTED = ("magnitude", "complex", "lagrange", "thiran")
COSTS = {"noise-gain": "noise_gain", "phase-error": "phase_error", "bits": "fraction_bits"}


def each(records, *commands):
    chosen = [record for record in records if record["line"].startswith(commands or "")]
    return pytest.mark.parametrize("record", chosen, ids=lambda record: record["line"])


@pytest.fixture
def answers(record, cli):
    """The answer then, and the answer now."""
    write_inputs()
    then, now = record["answer"], answer_of(record["line"], cli, record["stored"], record["truth"])
    assert now["status"] == then["status"]
    return then, now


def option(line, flag, default=None):
    words = line.replace("=", " ").split()
    return words[words.index(flag) + 1] if flag in words else default


def allowed(error, metric):
    return max(WORSE * error + ROUNDING, ENOUGH.get(metric, 0))


def loaded(fields):
    Path("design.json").write_text(json.dumps(fields), "utf-8")
    return fbt_opt.load("design.json")


def assert_holds(now, then, rel):
    """`now` has all that `then` has, to the relative tolerance `rel`. It may have more keys."""
    if isinstance(then, dict):
        for key in then:
            assert_holds(now[key], then[key], rel)
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair, rel)
    else:
        assert now == (pytest.approx(then, rel=rel) if isinstance(then, float) else then)


def assert_same_problem(then, now):
    # A recording's model is fitted, so it repeats less exactly than what the user typed.
    assert_holds(now["spec"], then["spec"], 1e-2 if "spectrum" in then["spec"] else 1e-9)
    assert now.keys() >= then.keys()
    assert (now["stable"], now["fs"]) == (then["stable"], pytest.approx(then["fs"]))
    assert now["params"].get("fraction_bits") == then["params"].get("fraction_bits")


def assert_same_filter(then, now):
    omega = np.geomspace(0.01, 3, 40)
    before, after = (signal.sosfreqz(fields["sos"], omega)[1] for fields in (then, now))
    assert after == pytest.approx(before, rel=1e-6, abs=1e-9 * np.abs(before).max())


def assert_no_worse(then, now, metric, line):
    if tolerance := option(line, "--tolerance"):
        assert now["order"] <= then["order"]
        assert now[metric] <= float(tolerance)
    else:
        assert now[metric] <= allowed(then[metric], metric)
    # Nearer to rounding, whether a proof is found depends on the machine.
    if (then["lower_bound"] or 0) > 1e-8 and now["order"] == then["order"]:
        assert now["lower_bound"] == pytest.approx(then["lower_bound"], rel=0.01)


def assert_within_limits(design):
    spec = design.spec
    for score in ("pole_radius", "noise_gain", "phase_error", "delay"):
        if (limit := getattr(spec, f"max_{score}")) is not None:
            assert abs(getattr(design, score)) <= limit
    assert spec.attenuation is None or design.attenuation >= spec.attenuation
    assert not spec.unit_slope or design.slope == pytest.approx(1, abs=1e-8)
    assert not spec.guard or design.scores.get("overshoot", 0) <= 2
    assert design.scores.get("gain_below_band", 0) <= 2


@each(ANSWERED, "evaluate", "optimize", "discretize")
def test_a_recorded_design_opens_whole_and_scores_as_it_did(record, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for fields in record["answer"]["designs"].values():
        design = loaded(fields)
        assert (design.sos.tolist(), design.params) == (fields["sos"], fields["params"])
        assert (list(design.notes), design.lower_bound) == (fields["notes"], fields["lower_bound"])
        # The bound is left out, since it would be proved afresh.
        scores = fbt_opt.evaluate(loaded(fields | {"lower_bound": None})).scores
        for name, score in design.scores.items():
            assert scores[name] == pytest.approx(score, rel=1e-4, abs=1e-9), name


@each(ANSWERED, "evaluate")
def test_a_named_design_is_the_same(record, answers):
    then, now = (answer["designs"]["best"] for answer in answers)
    assert_same_problem(then, now)
    assert_same_filter(then, now)


@each(ANSWERED, "discretize")
def test_a_conversion_is_the_same_or_better(record, answers):
    then, now = answers
    assert set(now.get("refused", ())) <= set(then.get("refused", ()))
    for method, before in then["designs"].items():
        after = now["designs"][method]
        assert_same_problem(before, after)
        if method == "bilinear, prewarped":
            assert_no_worse(before, after, "complex_error", record["line"])
        elif before["family"] in FITTED:
            assert_no_worse(before, after, loaded(before).spec.metric, record["line"])
        else:
            assert_same_filter(before, after)


@each(ANSWERED, "optimize")
def test_a_search_finds_designs_as_good(record, answers):
    before, after = (answer["designs"]["best"] for answer in answers)
    best = loaded(after)
    metric = best.spec.metric
    assert_same_problem(before, after)
    assert_no_worse(before, after, metric, record["line"])
    assert_within_limits(best)

    then, now = (pd.DataFrame(answer["by_order"]) for answer in answers)
    assert set(now) >= set(then)
    for row in then.to_dict("records"):
        rivals = now[(now.order <= row["order"]) & (now.family == row["family"])]
        assert rivals[metric].min() <= allowed(row[metric], metric), row

    pareto = option(record["line"], "--pareto", "order")
    cost = COSTS.get(pareto, pareto)
    then, now = (pd.DataFrame(answer["pareto"]) for answer in answers)
    for row in then.to_dict("records"):
        rivals = now[(now.order <= row["order"]) & (now[cost].abs() <= WORSE * abs(row[cost]))]
        assert rivals[metric].min() <= allowed(row[metric], metric), row


@each(ANSWERED, "sweep")
def test_a_sweep_has_the_same_rows(record, answers):
    then, now = (answer["table"] for answer in answers)
    assert_holds(now, then, 5e-3)


@each(ANSWERED, "differentiate", "integrate", "apply")
def test_a_signal_comes_out_as_near_to_the_truth(record, answers):
    then, now = answers
    assert (now["columns"], now["warns"]) == (then["columns"], then["warns"])
    assert now["error"] <= WORSE * then["error"]


@each(ANSWERED, "export")
def test_an_export_keeps_its_names_and_its_accuracy(record, answers):
    then, now = answers
    assert now["warns"] == then["warns"]
    assert set(now["names"]) >= set(then["names"])
    for label, percent in then["figures"].items():
        # Each is rounded up to two digits.
        assert now["figures"][label] <= 1.1 * percent + 1e-12, label


@each(REFUSED)
def test_a_refusal_keeps_its_exit_status(record, answers):
    then, now = answers
    assert now == then
