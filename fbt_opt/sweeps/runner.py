"""Scoring tasks in order: on the backend that joblib is set to, or on a Dask cluster."""

import logging
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import ExitStack, closing, contextmanager
from importlib.util import find_spec
from itertools import chain, islice
from typing import Any

import numpy as np
from joblib import Parallel, cpu_count, delayed, effective_n_jobs, parallel_config
from joblib.parallel import LokyBackend, MultiprocessingBackend, get_active_backend

from fbt_opt.model import checks
from fbt_opt.model.errors import FbtError
from fbt_opt.sweeps.orphans import follow_parent
from fbt_opt.sweeps.task import Task, one_blas_thread, score_task

MAX_JOBS = 256

# Starting a worker takes about as long as scoring this many designs.
_WORKER_COST = 170_000
_CONNECT_SECONDS = 5
_WORKER_SECONDS = 15
# Results wait in memory for slower ones ahead of them, so only this many are asked for at a time.
_WINDOW = 128
# A backend that cannot stream its results saves none until the window ends, so it gets short ones.
_TASKS_A_JOB_IN_SHORT_WINDOW = 4

Runner = Callable[[Iterable[Task]], Iterator[np.ndarray]]


def job_count(jobs: Any, cost: int) -> int:
    """Return the workers to start: `jobs`, −1 for every core, or by default as many as pay.

    The `n_jobs` of a user's `joblib.parallel_config` takes the place of that default.
    """
    if jobs is None:
        if (configured := get_active_backend()[1]) is not None:
            return int(effective_n_jobs(configured))
        return 1 if cost < 2 * _WORKER_COST else int(min(cpu_count(), cost // _WORKER_COST))
    return int(cpu_count()) if jobs == -1 else checks.whole("jobs", jobs, 1, MAX_JOBS)


def uses_processes(jobs: int, scheduler: str | None) -> bool:
    """Return whether tasks will leave this process, and so must be pickled."""
    shares_memory = getattr(get_active_backend()[0], "supports_sharedmem", False)
    return scheduler is not None or (jobs > 1 and not shares_memory)


@contextmanager
def open_runner(jobs: int, scheduler: str | None) -> Iterator[Runner]:
    """Yield a function that scores tasks, and yields their scores in order."""
    with ExitStack() as stack:
        if scheduler is not None:
            stack.enter_context(_cluster(scheduler))
            jobs = -1
        backend = get_active_backend()[0]
        streams = backend.supports_return_generator
        size = _WINDOW if streams else _TASKS_A_JOB_IN_SHORT_WINDOW * effective_n_jobs(jobs)
        # The limit is the whole process's. Held here, threads cannot undo it for one another.
        stack.enter_context(one_blas_thread())
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module="joblib", message=r".*\btasks\b")
        return_as = "generator" if streams else "list"
        parallel = Parallel(jobs, return_as=return_as, batch_size=1, **_pool_options(backend))
        stack.enter_context(parallel)

        def start(window: list[Task]) -> Iterable[np.ndarray]:
            scores = parallel(map(delayed(score_task), window))
            # Closed with the stack, an abandoned run cancels its tasks while warnings are muted.
            return stack.enter_context(closing(scores)) if streams else scores

        def run(tasks: Iterable[Task]) -> Iterator[np.ndarray]:
            remaining = iter(tasks)
            windows = map(start, iter(lambda: list(islice(remaining, size)), []))
            return chain.from_iterable(windows)

        try:
            yield run
        except BrokenExecutor:
            raise FbtError("a worker process died; run the sweep again") from None


def _pool_options(backend: Any) -> dict[str, Any]:
    """Return the options that tie local worker processes to this one, after the user's set-up."""
    if not isinstance(backend, LokyBackend | MultiprocessingBackend):
        return {}
    given = backend.backend_kwargs
    return {
        "initializer": follow_parent,
        "initargs": (given.get("initializer"), given.get("initargs", ())),
    }


@contextmanager
def _cluster(address: str) -> Iterator[None]:
    """Point joblib at a Dask cluster, and turn the ways of losing it into one clear error."""
    try:
        from distributed import Client, KilledWorker
        from distributed.comm import CommClosedError
    except ImportError:
        raise FbtError(
            "`scheduler` needs the extra 'dask': in the project's folder, run pip install '.[dask]'"
        ) from None
    malformed = checks.refuse("scheduler", "be an address such as tcp://HOST:8786", address)
    if not isinstance(address, str) or not address.strip():
        raise malformed
    with ExitStack() as stack:
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        try:
            client = stack.enter_context(Client(address, timeout=_CONNECT_SECONDS))
        except ValueError:
            raise malformed from None
        except OSError:
            raise FbtError(
                f"no Dask scheduler answered at {address} in {_CONNECT_SECONDS} s"
            ) from None
        _check_workers(client, address)
        stack.enter_context(parallel_config("dask", prefer=None, require=None))
        try:
            yield
        except Exception as error:
            lost = isinstance(error, KilledWorker | CancelledError | CommClosedError)
            if not lost and client.status == "running":
                raise
            raise FbtError(f"the cluster at {address} was lost; run the sweep again") from None


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        raise FbtError(f"the Dask scheduler at {address} has no workers") from None
    for worker, found in client.run(find_spec, "fbt_opt").items():
        if found is None:
            raise FbtError(f"the Dask worker at {worker} cannot import fbt_opt; install it there")
