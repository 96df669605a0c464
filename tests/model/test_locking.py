"""Locking an output folder while other runs lock it and clear it away."""

import shutil
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from fbt_opt import InputError
from fbt_opt.store.folders import locked


@pytest.mark.parametrize("call", range(1, 13))
def test_the_folders_may_vanish_at_any_step_before_the_lock(tmp_path, monkeypatch, call):
    """Another run clears its folders away, just before our `call`th look at the disk."""
    out = tmp_path / "new" / "out"
    (out / ".fbt-opt").mkdir(parents=True)
    calls = Counter()

    def with_removal(function):
        def wrapped(path, *arguments, **options):
            calls["made"] += 1
            if calls["made"] == call and not list((out / ".fbt-opt").iterdir()):
                shutil.rmtree(out.parent)
            return function(path, *arguments, **options)

        return wrapped

    with monkeypatch.context() as patch:
        for name in ("stat", "mkdir"):
            patch.setattr(Path, name, with_removal(getattr(Path, name)))
        with locked(out, "run") as folder:
            assert folder.scratch.is_dir()
    assert calls["made"] >= call


def test_under_contention_a_run_has_the_folder_to_itself_or_is_told_of_the_other(tmp_path):
    def attempt(number):
        out = tmp_path / str(number // 12) / "out"
        try:
            with locked(out, "run"):
                (out / "mine").touch(exist_ok=False)
                (out / "mine").unlink()
        except InputError as error:
            return str(error).replace(str(out), "it")
        return "locked"

    with ThreadPoolExecutor(4) as pool:
        outcomes = set(pool.map(attempt, range(1500)))
    assert {"locked"} <= outcomes <= {"locked", "another run is writing to it"}


@pytest.mark.parametrize("kind", ["file", "broken link"])
def test_a_lasting_obstacle_is_still_named(tmp_path, kind):
    obstacle = tmp_path / "obstacle"
    obstacle.touch() if kind == "file" else obstacle.symlink_to(tmp_path / "nowhere")
    with pytest.raises(InputError, match="obstacle is not a folder"), locked(obstacle / "a", "run"):
        pass
    with pytest.raises(InputError, match="out must be a folder"), locked(obstacle, "run"):
        pass
