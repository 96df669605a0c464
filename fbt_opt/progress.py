"""Showing, on a terminal, how far a long search has come."""

import sys
import threading
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

_QUIET_SECONDS = 1.0

Item = TypeVar("Item")
_bar: ContextVar[Any] = ContextVar("bar", default=None)


@contextmanager
def progress_shown(wanted: bool) -> Iterator[None]:
    """Draw the `tracked` loops of this block on standard error, once it has run for a second."""
    if not wanted or sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.SpinnerColumn(),
        "{task.description}",
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    timer = threading.Timer(_QUIET_SECONDS, bar.start)
    token = _bar.set(bar)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
        _bar.reset(token)
        if bar.live.is_started:
            bar.stop()


def tracked(items: Sequence[Item], label: str) -> Generator[Item, None, None]:
    """Yield `items`, and count them under `label` if progress is being shown."""
    if (bar := _bar.get()) is None:
        yield from items
        return
    task = bar.add_task(label, total=len(items))
    try:
        for item in items:
            yield item
            bar.advance(task)
    finally:
        bar.remove_task(task)
