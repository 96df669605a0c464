"""Ending joblib's worker processes with their parent. After `kill -9` they would wait for ever."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from typing import Any

_POLL_SECONDS = 0.2


def follow_parent(initializer: Callable[..., object] | None, arguments: tuple[Any, ...]) -> None:
    """Set up a new worker process, then call the user's own `initializer`, if there is one."""
    # Ctrl-C reaches the workers too. The parent stops them, without a traceback from each.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    if initializer is not None:
        initializer(*arguments)


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    if parent.sentinel is not None:
        parent.join()
    else:
        # On POSIX loky gives no handle to wait on, but an orphan's parent ID changes.
        while os.getppid() == parent.pid:
            time.sleep(_POLL_SECONDS)
    os._exit(1)
