"""A sweep removes only files that it made, and reads `out` as `open` does."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import fbt_opt
from fbt_opt import InputError
from fbt_opt.sweeps.chunks import ChunkStore

GRID = {"I": "0:2", "N": "1:8", "d": "0.1:0.9:5"}  # Three chunks.
OTHER = {"I": 0, "N": 1, "d": 0.5}


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in folder.rglob("*")
    }


def put(path, text="mine"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


@pytest.fixture
def interrupted(tmp_path, monkeypatch):
    """A folder with two of the three chunks of GRID."""
    save = ChunkStore.save

    def save_two(self, index, scores):
        if index == 2:
            raise KeyboardInterrupt
        save(self, index, scores)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(ChunkStore, "save", save_two)
        fbt_opt.sweep(**GRID, out=tmp_path)
    return tmp_path


@pytest.mark.parametrize("force", [False, True])
@pytest.mark.parametrize(
    "name",
    [
        "sweep.parquet",
        "sweep.csv",
        "sweep.partial",
        "sweep.partial/grid.json",
        "sweep.partial/0000001.chunk",
        ".fbt-opt",
        ".fbt-opt/lock",
        ".fbt-opt/journal.json",
    ],
)
def test_a_foreign_file_with_a_name_we_need_is_refused(tmp_path, name, force):
    put(tmp_path / name, '{"grid": "mine"}')
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"{Path(name).name} is in the way"):
        fbt_opt.sweep(**GRID, out=tmp_path, csv=True, force=force)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("grid", [GRID, OTHER])
def test_foreign_files_among_our_chunks_stay(interrupted, grid):
    names = ["notes.txt", ".draft.tmp", "0000003.chunk", "deep/0000000.chunk"]
    mine = [put(interrupted / "sweep.partial" / name) for name in names]
    mine.append(put(interrupted / ".sweep.lock"))
    fbt_opt.sweep(**grid, out=interrupted, force=grid is OTHER)
    files = {path for path in interrupted.rglob("*") if path.is_file()}
    assert files == {*mine, interrupted / "sweep.parquet"}
    assert {path.read_text() for path in mine} == {"mine"}


def test_a_partial_folder_that_we_did_not_make_stays(tmp_path):
    (tmp_path / "sweep.partial").mkdir()
    fbt_opt.sweep(**GRID, out=tmp_path)
    assert set(contents(tmp_path)) == {"sweep.partial", "sweep.parquet"}


@pytest.mark.parametrize("edit", [lambda text: "mine", lambda text: text + "a note\n"])
def test_force_leaves_a_csv_that_is_not_our_copy(tmp_path, edit):
    fbt_opt.sweep(**GRID, out=tmp_path, csv=True)
    text = edit((tmp_path / "sweep.csv").read_text())
    put(tmp_path / "sweep.csv", text)
    before = contents(tmp_path)
    for force in (False, True):
        with pytest.raises(InputError, match=r"sweep\.csv is in the way"):
            fbt_opt.sweep(**GRID, out=tmp_path, csv=True, force=force)
    assert contents(tmp_path) == before
    assert len(fbt_opt.sweep(**OTHER, out=tmp_path, force=True)) == 1
    assert (tmp_path / "sweep.csv").read_text() == text


def test_a_lone_csv_must_not_pass_for_a_copy_unnoticed(tmp_path):
    put(tmp_path / "sweep.csv")
    with pytest.raises(InputError, match="would pass for a copy"):
        fbt_opt.sweep(**GRID, out=tmp_path)


def test_a_users_selection_of_rows_is_not_our_table(tmp_path):
    fbt_opt.sweep(**GRID, out=tmp_path)
    path = tmp_path / "sweep.parquet"
    pq.write_table(pq.read_table(path).slice(0, 3), path)
    with pytest.raises(InputError, match="in the way"):
        fbt_opt.sweep(**GRID, out=tmp_path, force=True)
    assert len(pd.read_parquet(path)) == 3


@pytest.mark.parametrize("name", ["sweep.parquet", "sweep.csv", "sweep.partial/0000002.chunk"])
def test_links_are_neither_removed_nor_written_through(interrupted, tmp_path_factory, name):
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    fbt_opt.sweep(**GRID, out=elsewhere, csv=True)
    before = contents(elsewhere)
    (interrupted / name).symlink_to(elsewhere / Path(name).name)
    with pytest.raises(InputError, match="in the way"):
        fbt_opt.sweep(**GRID, out=interrupted, csv=True, force=True)
    assert (interrupted / name).is_symlink()
    assert contents(elsewhere) == before


@pytest.mark.parametrize("grid", [GRID, OTHER])
def test_a_partial_sweep_of_the_first_release_continues_or_is_discarded(interrupted, capsys, grid):
    path = interrupted / "sweep.partial" / "grid.json"
    record = json.loads(path.read_text())
    path.write_text(json.dumps({key: record[key] for key in ("version", "grid")}))
    put(path.with_name(".sweep.parquet.0123abcd.tmp"))
    table = fbt_opt.sweep(**grid, out=interrupted, force=grid is OTHER)
    assert ("Continuing from 80 of 120" in capsys.readouterr().err) == (grid is GRID)
    pd.testing.assert_frame_equal(table, fbt_opt.sweep(**grid), check_exact=True)
    assert set(contents(interrupted)) == {"sweep.parquet"}


def test_a_table_and_csv_of_the_first_release_can_be_replaced(fixtures, tmp_path):
    table = shutil.copy(fixtures / "format-1" / "sweep.parquet", tmp_path)
    pyarrow.csv.write_csv(pq.read_table(table), tmp_path / "sweep.csv")
    fbt_opt.sweep(**OTHER, out=tmp_path, csv=True, force=True)
    assert len(pd.read_csv(tmp_path / "sweep.csv")) == 1


@pytest.mark.parametrize("out", ["run:1", "~/grid", "file:grid", "a%20b#c?"])
def test_out_is_a_plain_path(cli, tmp_path, monkeypatch, out):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for more in ([], [], ["--force"]):
        done = cli("sweep --I 0 --N 1 --csv --out", out, *more)
        assert (done.status, "Designs: 99" in done.out) == (0, True), done.err
    assert set(contents(tmp_path / out)) == {"sweep.parquet", "sweep.csv"}
    assert not (tmp_path / "home").exists()


@pytest.mark.parametrize("out", [3, "a\0b", __file__])
def test_out_must_be_a_folder(out):
    with pytest.raises(InputError, match=r"out must be .*folder"):
        fbt_opt.sweep(**OTHER, out=out)
