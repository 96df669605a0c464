"""Locking an output folder and replacing our files in it, for sweeps and experiments alike.

The folder itself is never moved or copied, so whatever else it holds stays as it is. New files are
made in a scratch folder. Once they are whole, a journal lists the moves and removals before any is
made, so that the next run can finish them if this one is killed.
"""

import json
import os
import re
import shutil
import stat
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePath
from typing import Any

from filelock import FileLock, Timeout

from fbt_opt.model import checks
from fbt_opt.model.errors import InputError
from fbt_opt.store.files import PathLike, as_path, write_text

WORKSPACE = ".fbt-opt"

_JOURNAL_FORMAT = 1
# A run that ends removes the folders that it made, perhaps just as the next is locking them.
_LOCK_ATTEMPTS = 50
_SCRATCH_NAME = re.compile(r"new-[0-9a-f]{32}")


def folder_path(out: PathLike) -> Path:
    """Return the argument `out`, which names a folder."""
    return as_path("out", out, "the path of a folder")


def is_inner_name(name: str) -> bool:
    """Return whether a name from a stored record stays inside its folder."""
    path = PurePath(name)
    return bool(path.parts) and not path.anchor and ".." not in path.parts and "\0" not in name


def is_plain_file(path: Path) -> bool:
    """Return whether `path` is a regular file. We never make links, so a link is the user's."""
    return path.is_file() and not path.is_symlink()


def in_the_way(path: Path) -> InputError:
    """Return the error for a file of the user's that has a name we need."""
    return InputError(
        f"{path} is in the way, and fbt-opt has no record of making it; "
        "move it, or give another `out`"
    )


class LockedFolder:
    """A folder that no other run is writing to. `locked` makes one."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._workspace = path / WORKSPACE
        self._journal = self._workspace / "journal.json"
        self.scratch = self._workspace / f"new-{uuid.uuid4().hex}"

    def is_empty(self) -> bool:
        """Return whether the folder holds nothing but our workspace."""
        return all(entry == self._workspace for entry in self.path.iterdir())

    def replace(self, old: Iterable[str] = ()) -> None:
        """Move the files in `scratch` to the folder, in place of those named in `old`.

        The caller vouches that `old` are ours. If any other file is in the way, nothing changes.
        """
        stamps = {name: stamp for name in old if (stamp := self._stamp(name))}
        files = [path for path in sorted(self.scratch.rglob("*")) if path.is_file()]
        new = [path.relative_to(self.scratch).as_posix() for path in files]
        self._check_room(new, stamps)
        for name in [*stamps, *new]:
            _check_open(self.path / name)
        for path in files:
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        self._record(stamps, new)
        self._carry_out(self.scratch, stamps, new)
        self._record({}, [])

    def _record(self, old: dict[str, list[int]], new: list[str]) -> None:
        entry = {"fbt_opt": _JOURNAL_FORMAT, "scratch": self.scratch.name, "old": old, "new": new}
        write_text(self._journal, json.dumps(entry), force=True)

    def _read_journal(self) -> dict[str, Any] | None:
        if not os.path.lexists(self._journal):
            return None
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            entry = json.loads(self._journal.read_bytes())
            if (
                is_plain_file(self._journal)
                and entry["fbt_opt"] == _JOURNAL_FORMAT
                and _SCRATCH_NAME.fullmatch(entry["scratch"])
                and not (self._workspace / entry["scratch"]).is_symlink()
                and all(map(is_inner_name, [*entry["old"].keys(), *entry["new"]]))
            ):
                return dict(entry)
        raise in_the_way(self._journal)

    def _settle(self) -> None:
        """Finish what the journal lists and clear its scratch folder."""
        entry = self._read_journal()
        if entry is None:
            return
        scratch = self._workspace / entry["scratch"]
        if scratch.exists():
            self._carry_out(scratch, entry["old"], entry["new"])
            shutil.rmtree(scratch)
        self._journal.unlink()

    def _carry_out(self, scratch: Path, old: dict[str, list[int]], new: list[str]) -> None:
        """Make the moves and removals that are still to do, so that a repeat is harmless."""
        waiting = [name for name in new if (scratch / name).exists()]
        self._check_room(waiting, old)
        for name in waiting:
            target = self.path / name
            target.parent.mkdir(parents=True, exist_ok=True)
            if target.exists():
                shutil.copymode(target, scratch / name)
            (scratch / name).replace(target)
        for name, stamp in old.items():
            if name not in new and self._stamp(name) == stamp:
                (self.path / name).unlink()
                _remove_if_empty(self._folders_above(name))

    def _check_room(self, names: list[str], old: dict[str, list[int]]) -> None:
        for name in names:
            for folder in self._folders_above(name):
                if folder.is_symlink() or (folder.exists() and not folder.is_dir()):
                    raise in_the_way(folder)
            is_ours = name in old and self._stamp(name) == old[name]
            if os.path.lexists(self.path / name) and not is_ours:
                raise in_the_way(self.path / name)

    def _stamp(self, name: str) -> list[int] | None:
        """Return a file's size and time, or None if it is missing, outside or behind a link."""
        if not is_inner_name(name) or not is_plain_file(self.path / name):
            return None
        if any(folder.is_symlink() for folder in self._folders_above(name)):
            return None
        status = (self.path / name).stat()
        return [status.st_size, status.st_mtime_ns]

    def _folders_above(self, name: str) -> list[Path]:
        return [self.path / parent for parent in PurePath(name).parents[:-1]]


@contextmanager
def locked(path: Path, writer: str) -> Iterator[LockedFolder]:
    """Make and lock the folder `path`. `writer` names the command, for the message of refusal."""
    folder, workspace = LockedFolder(path), path / WORKSPACE
    lock_path = workspace / "lock"
    made: set[Path] = set()
    with ExitStack() as stack:
        stack.callback(lambda: _remove_if_empty(sorted(made, reverse=True)))
        for attempts_left in reversed(range(_LOCK_ATTEMPTS)):
            lock_is_new = _check_lock_path(path, lock_path)
            try:
                made.update(parent for parent in lock_path.parents if not parent.exists())
                workspace.mkdir(parents=True, exist_ok=True)
                stack.enter_context(FileLock(lock_path, timeout=0))
                break
            except Timeout:
                raise InputError(f"another {writer} is writing to {path}") from None
            except OSError:
                if not attempts_left:
                    _check_open(lock_path)
                    raise
        if lock_is_new:
            stack.callback(_remove_lock, lock_path)
        if folder._read_journal() is not None:
            # A killed run of ours left the workspace and its lock.
            made.add(workspace)
            if not lock_is_new:
                stack.callback(_remove_lock, lock_path)
            folder._settle()
        folder._record({}, [])
        stack.callback(folder._settle)
        folder.scratch.mkdir()
        yield folder


def _check_lock_path(out: Path, lock_path: Path) -> bool:
    """Refuse a user's file on the way to the lock, and return whether the lock is yet to be made.

    Each refusal rests on one look at one path, since another run may remove it before a second.
    """
    status = _status(out)
    if status and not stat.S_ISDIR(status.st_mode) and not out.is_dir():
        raise checks.refuse("out", "be a folder", str(out))
    status = _status(lock_path.parent)
    if status and not stat.S_ISDIR(status.st_mode):
        raise in_the_way(lock_path.parent)
    status = _status(lock_path)
    # Ours is always empty, and locking would erase what another file holds.
    if status and (not stat.S_ISREG(status.st_mode) or status.st_size):
        raise in_the_way(lock_path)
    return status is None


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.lstat()
    except OSError:
        return None


def _check_open(file: Path) -> None:
    folder = next(parent for parent in file.absolute().parents if os.path.lexists(parent))
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"cannot write to `out`: {folder} is not a folder open to writing")


def _remove_lock(path: Path) -> None:
    # Done while the lock is held, so that it cannot be the next run's. Windows refuses this, and
    # there filelock removes the file itself.
    with suppress(OSError):
        path.unlink()


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
