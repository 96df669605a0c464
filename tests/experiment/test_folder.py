"""A run replaces only the files that its manifest lists, and reads `out` as `open` does."""

import json
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import fbt_opt
from fbt_opt import InputError
from fbt_opt.experiment.folder import replacing
from fbt_opt.experiment.results import digest

OLD = {"report.md": "old", "tables/a.csv": "old", "figures/a.png": "old"}
NEW = {"report.md": "new", "tables/b.csv": "new"}

# Dies without any clearing up, just before it would move the file named in argv[2].
KILLED = """
import os, pathlib, sys
from fbt_opt.store.folders import locked
move = pathlib.Path.replace
pathlib.Path.replace = lambda a, b: os._exit(9) if b.name == sys.argv[2] else move(a, b)
with locked(pathlib.Path(sys.argv[1]), "run") as folder:
    for name in "ab":
        (folder.scratch / name).write_text("new")
    if sys.argv[2] == "none":
        os._exit(9)
    folder.replace("abc")
"""


def put(path, text="mine"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def store(out, files, force=True):
    with replacing(out, force=force) as fresh:
        sha256 = {name: digest(put(fresh / name, text)) for name, text in files.items()}
        put(fresh / "manifest.json", json.dumps({"format": 1, "experiment": {}, "sha256": sha256}))


def contents(folder):
    files = [p for p in folder.rglob("*") if p.is_file() and p.name != "manifest.json"]
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.fixture
def out(tmp_path):
    store(tmp_path / "out", OLD, force=False)
    return tmp_path / "out"


def test_only_the_new_results_are_left(out):
    store(out, NEW)
    assert contents(out) == NEW
    assert names(out) == ["manifest.json", "report.md", "tables"]
    assert names(out.parent) == ["out"]


@pytest.mark.parametrize("force", [False, True])
def test_nothing_beside_the_folder_is_touched(tmp_path, force):
    mine = dict.fromkeys([".out.old/a", ".out.new/a", ".out.lock"], "mine")
    for name in mine:
        put(tmp_path / name)
    store(tmp_path / "out", {"a": "new"}, force)
    assert contents(tmp_path) == {**mine, "out/a": "new"}


def test_the_users_folders_links_and_permissions_stay(out):
    for name in ("empty", "figures/empty"):
        (out / name).mkdir()
    (out / "link").symlink_to("nowhere")
    notes = put(out / "tables" / "notes.txt")
    modes = {out: 0o2750, out / "tables": 0o700, out / "empty": 0o711, out / "report.md": 0o600}
    for path, mode in modes.items():
        path.chmod(mode)
    inodes = [path.stat().st_ino for path in (out, notes)]
    store(out, NEW)
    assert {path: stat.S_IMODE(path.stat().st_mode) for path in modes} == modes
    assert [path.stat().st_ino for path in (out, notes)] == inodes
    assert names(out / "figures") == ["empty"]
    assert (out / "link").readlink() == Path("nowhere")


def test_an_edited_file_goes_only_if_it_has_a_new_version(out):
    put(out / "report.md")
    put(out / "tables/a.csv")
    store(out, NEW)
    assert contents(out) == {**NEW, "tables/a.csv": "mine"}


def test_a_users_file_with_a_new_results_name_stops_everything(out):
    put(out / "tables/b.csv")
    with pytest.raises(InputError, match=r"b\.csv is in the way"):
        store(out, NEW)
    assert contents(out) == {**OLD, "tables/b.csv": "mine"}


def test_links_are_neither_removed_nor_followed(out, tmp_path):
    (out / "figures").rename(tmp_path / "elsewhere")
    (out / "figures").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(InputError, match="figures is in the way"):
        store(out, {"figures/a.png": "new"})
    store(out, NEW)
    assert (out / "figures" / "a.png").read_text() == "old"


def test_out_may_be_a_link(out, tmp_path):
    (tmp_path / "link").symlink_to(out)
    store(tmp_path / "link", NEW)
    assert (tmp_path / "link").is_symlink()
    assert contents(out) == NEW


@pytest.mark.parametrize("absolute", [False, True])
def test_a_manifest_cannot_name_a_file_outside(out, tmp_path, absolute):
    outside = put(tmp_path / "x")
    manifest = json.loads((out / "manifest.json").read_text())
    manifest["sha256"][str(outside) if absolute else "../x"] = digest(outside)
    put(out / "manifest.json", json.dumps(manifest))
    with pytest.raises(InputError, match="is broken"):
        store(out, NEW)
    assert outside.exists()


def test_a_second_writer_is_refused_and_a_failure_leaves_nothing(tmp_path):
    out = tmp_path / "deep" / "out"
    with pytest.raises(KeyboardInterrupt), replacing(out, force=False) as fresh:
        for _ in range(2):
            with pytest.raises(InputError, match="another run"):
                store(out, NEW)
        assert fresh.is_dir()
        raise KeyboardInterrupt
    assert names(tmp_path) == []


@pytest.mark.parametrize(
    ("moment", "left"),
    [("none", dict.fromkeys("abc", "old")), ("b", dict.fromkeys("ab", "new"))],
    ids=["while computing", "between two moves"],
)
def test_the_next_run_settles_a_killed_one(tmp_path, moment, left):
    for name in "abc":
        put(tmp_path / name, "old")
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path, moment]).returncode == 9
    with pytest.raises(InputError, match="not results"):
        store(tmp_path, NEW)
    assert contents(tmp_path) == left
    assert names(tmp_path) == list(left)


def test_results_of_the_first_release_can_be_replaced(fixtures, tmp_path):
    out = shutil.copytree(fixtures / "format-1" / "results", tmp_path / "out")
    store(out, NEW)
    assert contents(out) == NEW


@pytest.mark.parametrize("out", ["run:1", "~/grid"])
def test_out_is_a_plain_path(tmp_path, monkeypatch, out):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    step = '[[step]]\ncommand = "sweep"\nI = 0\nN = 1\nd = "0.1:0.9:20000"\nfigures = []\n'
    path = put(tmp_path / "e.toml", f'title = "x"\n{step}')
    fbt_opt.run(path, out=out)
    fbt_opt.run(path, out=out, check=True)
    assert {table.suffix for table in (tmp_path / out).glob("tables/*")} == {".csv", ".parquet"}
    assert not (tmp_path / "home").exists()
