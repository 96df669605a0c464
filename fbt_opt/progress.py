"""Showing on standard error how far a long job has come.

A public function opens `progress_shown`. The code below it counts its work with `tracked` or
`counted`, which do nothing unless progress is being shown.
"""

import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from datetime import timedelta
from functools import partial
from typing import Any, TypeVar

# A job that ends sooner shows no bar.
_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN_LINES = 5

Item = TypeVar("Item")
#: Is called with each amount of work that has newly been done.
Advance = Callable[[int], None]
_Counter = Callable[[str, int | None, int], AbstractContextManager[Advance]]

_counter: ContextVar[_Counter | None] = ContextVar("counter", default=None)


@contextmanager
def progress_shown(wanted: bool, *, in_logs: bool = False) -> Iterator[None]:
    """Show this block's work as bars on a terminal, or with `in_logs` as lines elsewhere."""
    display: AbstractContextManager[_Counter | None] = nullcontext(None)
    if wanted and sys.stderr is not None and sys.stderr.isatty():
        display = _bars()
    elif wanted and in_logs:
        display = nullcontext(_counted_in_lines)
    with display as counter:
        token = _counter.set(counter)
        try:
            yield
        finally:
            _counter.reset(token)


def counted(label: str, total: int | None = None, done: int = 0) -> AbstractContextManager[Advance]:
    """Count work towards a `total`, if that is known, of which some may be `done` already."""
    counter = _counter.get()
    return nullcontext(lambda count: None) if counter is None else counter(label, total, done)


def tracked(items: Sequence[Item], label: str) -> Generator[Item, None, None]:
    """Yield `items`, and count each once the next is asked for."""
    with counted(label, len(items)) as advance:
        for item in items:
            yield item
            advance(1)


@contextmanager
def _bars() -> Iterator[_Counter]:
    from rich import progress
    from rich.console import Console

    bars = progress.Progress(
        progress.SpinnerColumn(),
        "{task.description}",
        progress.BarColumn(),
        progress.TaskProgressColumn("{task.completed:,.0f}/{task.total:,}"),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    timer = threading.Timer(_QUIET_SECONDS, bars.start)
    timer.start()
    try:
        yield partial(_counted_in_bar, bars)
    finally:
        timer.cancel()
        timer.join()
        if bars.live.is_started:
            bars.stop()


@contextmanager
def _counted_in_bar(bars: Any, label: str, total: int | None, done: int) -> Iterator[Advance]:
    task = bars.add_task(label, total=total, completed=done)
    try:
        yield partial(bars.advance, task)
    finally:
        bars.remove_task(task)


@contextmanager
def _counted_in_lines(label: str, total: int | None, resumed: int) -> Iterator[Advance]:
    started = last_line = time.monotonic()
    done = resumed

    def advance(count: int) -> None:
        nonlocal done, last_line
        done += count
        if total and (now := time.monotonic()) - last_line >= _SECONDS_BETWEEN_LINES:
            left = timedelta(seconds=round((now - started) * (total - done) / (done - resumed)))
            line = f"{label}: {done:,} of {total:,} ({done / total:.0%}), {left} left"
            print(line, file=sys.stderr)
            last_line = now

    yield advance
