import inspect
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import fbt_opt
from fbt_opt import FbtError, InputError
from fbt_opt.experiment.keys import COMMANDS
from fbt_opt.experiment.results import digest

QUICK = """
title = "<b>x</b> & $y$"
text = "E is {{ngo.E:.4f}}."

[[step]]
command = "evaluate"
name = "ngo"
label = "=_1 $\\\\bad{$"
design = "ngo"
printed = { E = 0.1165 }
"""


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.fixture
def quick(tmp_path):
    (path := tmp_path / "quick.toml").write_text(QUICK)
    return path, fbt_opt.run(path, out=tmp_path / "out")


def test_every_kind_of_step_repeats_byte_for_byte(fixtures, tmp_path):
    source = fixtures / "format-1" / "experiment.toml"
    windows = tmp_path / "experiment.toml"
    windows.write_text(source.read_text("utf-8"), "utf-8-sig", newline="\r\n")
    first = contents(fbt_opt.run(source, out=tmp_path / "a", jobs=1))
    assert first == contents(fbt_opt.run(windows, out=tmp_path / "b", jobs=2))
    assert sum(name.suffix == ".png" for name in first) == 8
    assert not any(str(tmp_path).encode() in data for data in first.values())
    manifest = json.loads(first[Path("manifest.json")])
    assert manifest["seeds"] == {"search": 5}
    assert set(map(Path, manifest["sha256"])) == first.keys() - {Path("manifest.json")}


def test_results_of_format_1_still_check(fixtures):
    stored = fixtures / "format-1" / "results"
    assert fbt_opt.run(stored.with_suffix(".toml"), out=stored, check=True) == stored


def test_users_text_stays_text(quick):
    out = quick[1]
    page, markdown = ((out / name).read_text("utf-8") for name in ("report.html", "report.md"))
    assert "<h1>&lt;b&gt;x&lt;/b&gt; &amp; $y$</h1>" in page
    assert "E is 0.1170." in page
    assert "http" not in page
    assert markdown.startswith(r"# &lt;b&gt;x&lt;/b&gt; &amp; \$y\$")
    printed = pd.read_csv(out / "tables" / "ngo.printed.csv").iloc[0]
    assert printed.tolist() == ["'=_1 $\\bad{$", "E", 0.1165, pytest.approx(0.116972, abs=1e-6)]


@pytest.mark.parametrize("rehashed", [False, True])
def test_check_names_a_changed_number(quick, rehashed):
    path, out = quick
    fbt_opt.run(path, out=out, check=True)
    table = out / "tables" / "ngo.scores.csv"
    before = digest(table)
    table.write_text(table.read_text().replace("0.11697", "0.11698"))
    if rehashed:
        manifest = out / "manifest.json"
        manifest.write_text(manifest.read_text().replace(before, digest(table)))
    with pytest.raises(FbtError, match=r"ngo\.scores\.csv: row 1, column E: stored 0\.11698"):
        fbt_opt.run(path, out=out, check=True)


def test_check_sees_a_key_that_changes_no_score(quick):
    path, out = quick
    path.write_text(QUICK + "fs = 1000\n")
    with pytest.raises(FbtError, match=r"options\.fs is not"):
        fbt_opt.run(path, out=out, check=True)


def test_check_sees_a_missing_file_and_a_changed_experiment(quick):
    path, out = quick
    shutil.rmtree(out / "figures")
    path.write_text(QUICK.replace("E is", "The error is"))
    with pytest.raises(FbtError, match=r"(?s)experiment\.text is not.*magnitude\.png is missing"):
        fbt_opt.run(path, out=out, check=True)


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError])
def test_a_failed_run_leaves_earlier_results_whole(quick, monkeypatch, failure):
    path, out = quick
    before = contents(out.parent)

    def fail(*_):
        raise failure

    monkeypatch.setattr("fbt_opt.experiment.results.render_pages", fail)
    with pytest.raises(failure):
        fbt_opt.run(path, out=out, force=True)
    assert contents(out.parent) == before


def test_results_are_replaced_only_when_asked_and_added_files_stay(quick):
    path, out = quick
    (out / "notes.txt").write_text("mine")
    path.write_text(QUICK + "figures = []\n")
    with pytest.raises(InputError, match="already holds results"):
        fbt_opt.run(path, out=out)
    fbt_opt.run(path, out=out, force=True)
    assert (out / "notes.txt").read_text() == "mine"
    assert not (out / "figures").exists()


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (
            'command = "optimize"\nmax-ordr = 2',
            "step 2: unknown key 'max-ordr' .did you mean 'max_order'",
        ),
        ('comand = "optimize"', "did you mean 'command'"),
        ('command = "optimise"', "did you mean 'optimize'"),
        ('command = "sweep"\nn = 2', "did you mean 'N'"),
        ('command = "sweep"\nd = "0:1:5"', "d must lie strictly"),
        ('command = "sweep"\nname = "../up"', "name must"),
        ('command = "compare"\nof = ["ngoo"]', "did you mean 'ngo'"),
        ('command = "compare"\nof = [{ desing = "ngo" }]', "did you mean 'design'"),
        ('command = "sweep"\ntext = "{{ngo.slop}}"', "did you mean 'slope'"),
        ("command = ", "not valid TOML"),
    ],
)
def test_mistakes_are_refused_before_any_work(tmp_path, monkeypatch, more, words):
    monkeypatch.setattr("fbt_opt.experiment.compute._run", lambda *_: pytest.fail("work began"))
    (path := tmp_path / "e.toml").write_text(f"{QUICK}\n[[step]]\n{more}\n")
    with pytest.raises(InputError, match=words):
        fbt_opt.run(path, out=tmp_path / "out")
    assert list(tmp_path.iterdir()) == [path]


def test_released_results_that_beat_a_fresh_run_fail_their_check(fixtures, monkeypatch):
    def bilinear(**options):
        return fbt_opt.discretize(**options | {"method": "bilinear"})

    bilinear.__signature__ = inspect.signature(fbt_opt.discretize)
    monkeypatch.setitem(COMMANDS, "discretize", bilinear)
    release = fixtures / "release-0.1.0"
    with pytest.raises(fbt_opt.FbtError, match=r"weighting\.scores\.csv: .*"):
        fbt_opt.run(release / "searched.toml", out=release / "searched", check=True)
