"""The studies, output folders and results that a release stored open whole, and continue."""

import json
import shutil
from pathlib import Path

import optuna
import pandas as pd
import pytest

import fbt_opt
from tests.release.cases import write_inputs

FIXTURES = Path(__file__).parents[1] / "fixtures"
STORED = FIXTURES / "release-0.2.0" / "stored"
COMMANDS = json.loads((STORED / "commands.json").read_text("utf-8"))


def studies_in(path):
    storage = f"sqlite:///{path}"
    return {
        name: optuna.load_study(study_name=name, storage=storage)
        for name in optuna.get_all_study_names(storage)
    }


def trials_in(path):
    return {name: study.trials for name, study in studies_in(path).items()}


def files_in(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize("line", COMMANDS["studies"])
def test_the_same_command_continues_its_study(line, cli):
    path = shutil.copy(STORED / "studies.db", ".")
    before = trials_in(path)
    assert cli(line, "--trials", 2, "--storage", path).status == 0
    after = trials_in(path)
    assert after.keys() == before.keys()
    (name,) = (name for name in after if after[name] != before[name])
    old, new = after[name][: len(before[name])], after[name][len(before[name]) :]
    assert old == before[name]
    assert [trial.params for trial in new if trial.params in [t.params for t in old]] == []


def test_a_study_of_a_recording_is_named_after_the_same_fields(cli):
    """Its name holds the fitted spectrum, so it continues only where that repeats to the bit."""
    write_inputs()
    assert cli(COMMANDS["signal"], "--trials", 0, "--storage", "new.db").status == 0
    then, now = (
        next(iter(studies_in(path).values())).user_attrs["problem"]
        for path in (shutil.copy(STORED / "signal-study.db", "."), "new.db")
    )
    spectra = [problem["spec"].pop("spectrum") for problem in (then, now)]
    assert [*map(type, spectra[1].values())] == [*map(type, spectra[0].values())]
    assert spectra[1].keys() == spectra[0].keys()
    assert now == then


@pytest.mark.filterwarnings("ignore::fbt_opt.FbtWarning")
@pytest.mark.parametrize("name", ["every-score", "optima"])
def test_a_sweep_is_finished_and_gives_its_designs(name, cli):
    shutil.copytree(STORED / name, name)
    assert cli(COMMANDS["folders"][name], "--out", name).status == 0
    assert files_in(name) == files_in(STORED / name)
    table = pd.read_parquet(f"{name}/sweep.parquet")
    for row in table.index[table.peak.notna()]:
        design = fbt_opt.evaluate(name, row=row)
        scores = table.loc[row, ["E", "peak", "noise_gain"]]
        assert [design.scores[score] for score in scores.index] == pytest.approx(scores, rel=2e-4)


@pytest.mark.parametrize("name", COMMANDS["folders"])
def test_a_folder_can_be_explored(name, cli):
    assert cli("explore", STORED / name, "--out", "page.html").status == 0
    assert "<html" in Path("page.html").read_text("utf-8")


def test_results_pass_their_check(cli):
    done = cli("run", STORED / "experiment.toml", "--out", STORED / "results", "--check")
    assert done.status == 0, done.err


def test_results_can_be_replaced(cli):
    shutil.copytree(STORED / "results", "results")
    assert cli("run", STORED / "experiment.toml", "--out", "results", "--force").status == 0
    then, now = (
        {path.relative_to(folder) for path in folder.rglob("*")}
        for folder in (STORED / "results", Path("results"))
    )
    assert now >= then


@pytest.mark.parametrize("name", COMMANDS["warned"])
def test_a_design_file_with_a_serious_note_still_warns(name):
    with pytest.warns(fbt_opt.FbtWarning) as caught:
        fbt_opt.export(STORED / f"{name}.json")
    assert {str(warning.message) for warning in caught} <= set(
        fbt_opt.load(STORED / f"{name}.json").notes
    )
