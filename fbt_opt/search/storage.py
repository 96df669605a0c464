"""Opening the place where studies are kept, and sharing it with other processes."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike as OsPathLike
from pathlib import Path

import optuna
from optuna.exceptions import DuplicatedStudyError, StorageInternalError
from optuna.storages import BaseStorage, InMemoryStorage, RDBStorage
from optuna.study import StudyDirection

from fbt_opt.model import checks
from fbt_opt.model.errors import InputError
from fbt_opt.store.files import PathLike, check_writable

Storage = PathLike | BaseStorage | None

_LOCK_NAME = "fbt-opt-lock"
# A lock that is held for longer than this belongs to a process that was killed.
_STALE_SECONDS = 30.0
_POLL_SECONDS = 0.02
_SQLITE_WAIT_SECONDS = 60
_CONNECT_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)


@contextmanager
def open_storage(storage: Storage) -> Iterator[BaseStorage]:
    """Yield a storage that can be written to. A database that fails becomes an InputError."""
    if not (storage is None or isinstance(storage, str | OsPathLike | BaseStorage)):
        raise checks.refuse("storage", "be a path, a URL or an Optuna storage", storage)
    with _quiet_optuna():
        if storage is None:
            yield InMemoryStorage()
            return
        from sqlalchemy.exc import SQLAlchemyError

        database_errors = (SQLAlchemyError, StorageInternalError)
        source = storage if isinstance(storage, BaseStorage) else _url(storage)
        try:
            opened = _connect(source) if isinstance(source, str) else source
            # Taking the lock is a write, so a read-only storage fails before the search begins.
            with locked(opened):
                pass
        except (*database_errors, OSError, ImportError, RuntimeError, ValueError) as error:
            raise _unusable(storage, error) from None
        try:
            yield opened
        except database_errors as error:
            raise _unusable(storage, error) from None


@contextmanager
def locked(storage: BaseStorage) -> Iterator[None]:
    """Keep other processes out of their own `locked` blocks on this storage.

    The lock is an empty study: every storage, on any machine, lets only one process create it.
    """
    deadline = time.monotonic() + _STALE_SECONDS
    while True:
        try:
            storage.create_new_study([StudyDirection.MINIMIZE], _LOCK_NAME)
            break
        except DuplicatedStudyError:
            if time.monotonic() > deadline:
                _unlock(storage)
                deadline = time.monotonic() + _STALE_SECONDS
            time.sleep(_POLL_SECONDS)
    try:
        yield
    finally:
        _unlock(storage)


def _unlock(storage: BaseStorage) -> None:
    # By name, since SQLite gives the id of a deleted study to the next one.
    with suppress(KeyError):
        optuna.delete_study(study_name=_LOCK_NAME, storage=storage)


@contextmanager
def _quiet_optuna() -> Iterator[None]:
    """Drop Optuna's log lines for each trial; `sampling` warns once of what matters in them."""
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def _url(storage: PathLike) -> str:
    from sqlalchemy import URL

    if isinstance(storage, str) and "://" in storage:
        return storage
    check_writable(storage, force=True).parent.mkdir(parents=True, exist_ok=True)
    return URL.create("sqlite", database=str(Path(storage).absolute())).render_as_string()


def _connect(url: str) -> RDBStorage:
    from sqlalchemy.exc import IntegrityError, OperationalError, ProgrammingError

    # SQLite has one writer at a time, and by default the others give up after 5 seconds.
    waiting = {"connect_args": {"timeout": _SQLITE_WAIT_SECONDS}}
    options = waiting if url.startswith("sqlite") else None
    for pause in _CONNECT_PAUSES:
        # Processes that create the tables of a new database at the same time collide.
        with suppress(IntegrityError, OperationalError, ProgrammingError, StorageInternalError):
            return RDBStorage(url, engine_kwargs=options)
        time.sleep(pause)
    return RDBStorage(url, engine_kwargs=options)


def _unusable(storage: Storage, error: BaseException) -> InputError:
    # Optuna and SQLAlchemy wrap the database's own words in general advice.
    while error.__cause__ is not None:
        error = error.__cause__
    reason = str(error).partition("\n")[0] or type(error).__name__
    if isinstance(storage, BaseStorage):
        shown = f"a {type(storage).__name__}"
    else:
        shown = repr(re.sub(r"(://[^:/@]*):.*@", r"\1:***@", str(storage)))
    return InputError(
        f"`storage` must be an Optuna database that can be read and written; got {shown}: {reason}"
    )
