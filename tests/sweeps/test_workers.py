"""Sweeps run on whatever joblib is set to, and leave no process behind."""

import os
import subprocess
import sys
import threading
import time
from contextlib import suppress

import pandas as pd
import psutil
import pytest
from joblib import parallel_config
from threadpoolctl import threadpool_info, threadpool_limits

import fbt_opt
from fbt_opt import FbtError
from fbt_opt.sweeps.task import score_task

GRID = {"I": "0:2", "N": "1:8", "d": "0.1:0.9:5"}

LONG_SWEEP = """
import sys, joblib, fbt_opt
with joblib.parallel_config(sys.argv[1]):
    fbt_opt.sweep(d="0.01:0.99:1000000", jobs=2, out=sys.argv[2], load=False)
"""


@pytest.mark.parametrize(
    "config",
    [
        {"backend": "threading"},
        {"backend": "loky", "inner_max_num_threads": 1},
        {"backend": "multiprocessing"},
        {"backend": "sequential"},
        {"prefer": "threads"},
        {"require": "sharedmem"},
        {"n_jobs": -1, "max_nbytes": 0},
    ],
    ids=str,
)
def test_the_table_is_the_same_under_any_parallel_config(config):
    expected = fbt_opt.sweep(**GRID, jobs=1)
    with parallel_config(**config):
        for jobs in (None, 1, 2):
            table = fbt_opt.sweep(**GRID, jobs=jobs)
            pd.testing.assert_frame_equal(table, expected, check_exact=True)


@pytest.mark.parametrize(("jobs", "in_caller"), [(None, False), (1, True)])
def test_the_users_backend_and_n_jobs_are_used_unless_jobs_is_given(monkeypatch, jobs, in_caller):
    threads = []

    def spy(task):
        threads.append(threading.current_thread())
        return score_task(task)

    monkeypatch.setattr("fbt_opt.sweeps.runner.score_task", spy)
    with parallel_config("threading", n_jobs=2):
        fbt_opt.sweep(**GRID, jobs=jobs)
    assert [thread is threading.current_thread() for thread in threads] == [in_caller] * 3


def test_threads_give_the_user_their_blas_threads_back():
    fbt_opt.sweep(**GRID)
    with threadpool_limits(2), parallel_config("threading"):
        before = threadpool_info()
        fbt_opt.sweep(**GRID, jobs=3)
        assert threadpool_info() == before


def test_the_users_initializer_still_runs(tmp_path):
    with parallel_config("loky", initializer=(tmp_path / "ran").touch):
        fbt_opt.sweep(**GRID, jobs=2)
    assert (tmp_path / "ran").exists()


def test_a_worker_that_dies_gives_a_clear_error(monkeypatch):
    monkeypatch.setattr("fbt_opt.sweeps.runner.score_task", lambda task: os._exit(1))
    with pytest.raises(FbtError, match="a worker process died"):
        fbt_opt.sweep(**GRID, jobs=2)


def test_python_may_print_as_it_starts(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome', flush=True)")
    command = [sys.executable, "-m", "fbt_opt", "sweep", "--jobs", "2", "--out", tmp_path]
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("Welcome") >= 3
    assert len(pd.read_parquet(tmp_path / "sweep.parquet")) == 5 * 8 * 99


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("backend", ["loky", "multiprocessing"])
def test_no_process_outlives_a_killed_sweep(tmp_path, backend):
    command, children = [sys.executable, "-c", LONG_SWEEP, backend, tmp_path], []
    with psutil.Popen(command, stderr=subprocess.DEVNULL) as parent:
        try:
            wait_until(lambda: any(tmp_path.glob("sweep.partial/*.chunk")))
            children = parent.children(recursive=True)
            parent.kill()
            assert len(children) >= 2
            wait_until(lambda: not any(map(is_alive, children)))
        finally:
            for process in filter(is_alive, [parent, *children]):
                process.kill()
