import errno
import shutil
import signal
import socket
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pandas as pd
import pytest

import fbt_opt
from fbt_opt import FbtError, InputError
from fbt_opt.store.folders import locked
from fbt_opt.sweeps.chunks import ChunkStore
from tests.families.samples import LEAKY

BOTH = ["lagrange", "thiran"]
SMALL = {"I": "0:2", "N": "1:4", "d": "0.01:0.99:99"}
LARGE = {"I": "0:4", "N": "1:8", "d": "0.01:0.99:12000"}


def start_sweep(folder, *more):
    grid = [word for key, value in LARGE.items() for word in (f"--{key}", value)]
    command = [sys.executable, "-m", "fbt_opt", "sweep", *grid, "--out", folder, *more]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    deadline = time.monotonic() + 120
    while len(list(folder.glob("sweep.partial/*.chunk"))) < 2:
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return process


@pytest.fixture(scope="module")
def undisturbed():
    return fbt_opt.sweep(**LARGE, jobs=1)


def test_every_design_has_a_row_in_the_order_given():
    d = [0.7, 0.1, 0.4]
    table = fbt_opt.sweep(BOTH, I=[1, 0], N=range(2, 4), d=d, multiplier="3:4:2")
    axes = [BOTH, [1, 0], [2, 3], d, [3, 4]]
    assert list(table[["family", "I", "N", "d", "multiplier"]].itertuples(False)) == list(
        pd.MultiIndex.from_product(axes)
    )
    odd = table[(table.family == "thiran") & (table.order % 2 == 1)]
    assert len(odd) == 12
    assert np.isinf(odd.E).all()
    assert not odd.stable.any()


@pytest.mark.parametrize("N", ["1", "1:9"], ids=["one chunk", "two chunks"])
def test_the_returned_table_can_be_edited(N):
    table = fbt_opt.sweep(I=0, N=N, d=0.3)
    table.loc[0, "E"], table.loc[0, "I"] = 7.0, 3
    assert (table.E[0], table.I[0]) == (7, 3)


def test_text_ranges_are_those_of_numpy():
    assert fbt_opt.sweep(I=0, N=1, d="0.01:0.99:99").d.tolist() == list(np.linspace(0.01, 0.99, 99))
    assert fbt_opt.sweep(I=0, N=1, d="1e-4:0.1:4:log").d.tolist() == pytest.approx(
        [1e-4, 1e-3, 1e-2, 0.1]
    )


def test_the_table_is_the_same_for_any_number_of_jobs(tmp_path):
    table = fbt_opt.sweep(BOTH, **SMALL, jobs=1)
    pd.testing.assert_frame_equal(
        fbt_opt.sweep(BOTH, **SMALL, jobs=3, out=tmp_path, csv=True), table, check_exact=True
    )
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "sweep.parquet"), table)
    text = pd.read_csv(tmp_path / "sweep.csv", converters={"E": float})
    assert text.E.tolist() == table.E.tolist()


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_an_interrupted_sweep_continues(tmp_path, undisturbed, capsys, how):
    process = start_sweep(tmp_path, "--jobs", "2")
    process.send_signal(how)
    # The pipes close only once the workers have gone too.
    errors = process.communicate(timeout=60)[1]
    assert "Traceback" not in errors
    # After a kill, loky's resource tracker says what it cleared up.
    assert how == signal.SIGKILL or "Warning" not in errors
    assert not (tmp_path / "sweep.parquet").exists()
    with pytest.raises(InputError, match="different sweep"):
        fbt_opt.sweep(**SMALL, out=tmp_path)

    torn = max(tmp_path.glob("sweep.partial/*.chunk"))
    torn.write_bytes(bytes(torn.stat().st_size))
    table = fbt_opt.sweep(**LARGE, out=tmp_path, jobs=1)
    assert "Continuing from" in capsys.readouterr().err
    pd.testing.assert_frame_equal(table, undisturbed, check_exact=True)
    assert [path.name for path in tmp_path.iterdir()] == ["sweep.parquet"]


def test_a_grid_of_many_windows(monkeypatch):
    expected = fbt_opt.sweep(BOTH, **SMALL, jobs=1)
    monkeypatch.setattr("fbt_opt.sweeps.runner._WINDOW", 2)
    pd.testing.assert_frame_equal(fbt_opt.sweep(BOTH, **SMALL, jobs=2), expected, check_exact=True)


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch):
    save = ChunkStore.save

    def save_until_full(self, index, scores):
        if index == 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        save(self, index, scores)

    with monkeypatch.context() as patch:
        patch.setattr(ChunkStore, "save", save_until_full)
        with pytest.raises(FbtError, match=r"No space left.*same command continues"):
            fbt_opt.sweep(BOTH, **SMALL, out=tmp_path)
    assert not (tmp_path / "sweep.parquet").exists()
    expected = fbt_opt.sweep(BOTH, **SMALL)
    pd.testing.assert_frame_equal(fbt_opt.sweep(BOTH, **SMALL, out=tmp_path), expected)


def test_a_finished_table_is_replaced_only_when_asked(tmp_path):
    fbt_opt.sweep(**SMALL, out=tmp_path, csv=True)
    stored = (tmp_path / "sweep.parquet").read_bytes()
    with pytest.raises(InputError, match=r"its band is 1\.0, not 0\.5"):
        fbt_opt.sweep(**SMALL, band=0.5, out=tmp_path)
    assert (tmp_path / "sweep.parquet").read_bytes() == stored
    assert len(fbt_opt.sweep(I=0, N=1, d=0.5, out=tmp_path, force=True)) == 1
    assert not (tmp_path / "sweep.csv").exists()


def test_a_second_writer_is_refused(tmp_path):
    with locked(tmp_path, "sweep"), pytest.raises(InputError, match="another sweep"):
        fbt_opt.sweep(**SMALL, out=tmp_path)


def test_a_table_of_format_1_opens_whole(fixtures, tmp_path):
    path = shutil.copy(fixtures / "format-1" / "sweep.parquet", tmp_path)
    stored = pd.read_parquet(path)
    table = fbt_opt.sweep(BOTH, I="0:1", N="1:2", d="0.25:0.75:3", out=tmp_path)
    pd.testing.assert_frame_equal(table[stored.columns], stored, check_exact=True)
    assert len(table) == 24


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two worker processes on loopback, none of them in the sweep's folder."""
    from distributed import Client, LocalCluster

    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as scheduler:
        address = scheduler.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--nthreads", "1", "--host", "127.0.0.1", "--no-dashboard"]
        workers = [subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in "ab"]
        try:
            with Client(address) as client:
                client.wait_for_workers(2, timeout=120)
            yield address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_runs_a_users_family_and_survives_the_loss_of_a_worker(
    tmp_path, cluster, undisturbed
):
    address, workers = cluster
    # The workers cannot import this family's module.
    own = partial(fbt_opt.sweep, LEAKY, params={"pole": "0:0.9:300"})
    pd.testing.assert_frame_equal(own(scheduler=address), own(jobs=1), check_exact=True)
    process = start_sweep(tmp_path / "out", "--scheduler", address)
    workers[0].kill()
    assert not (tmp_path / "out" / "sweep.parquet").exists()
    errors = process.communicate(timeout=200)[1]
    assert process.returncode == 0, errors
    table = pd.read_parquet(tmp_path / "out" / "sweep.parquet")
    pd.testing.assert_frame_equal(table, undisturbed, check_exact=True)


def test_a_scheduler_that_does_not_answer(closed_port, monkeypatch):
    monkeypatch.setattr("fbt_opt.sweeps.runner._CONNECT_SECONDS", 0.5)
    with pytest.raises(FbtError, match="no Dask scheduler answered"):
        fbt_opt.sweep(**SMALL, scheduler=closed_port)


def test_the_extra_is_named_when_dask_is_missing(closed_port, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(FbtError, match="extra 'dask'"):
        fbt_opt.sweep(**SMALL, scheduler=closed_port)


@pytest.fixture
def closed_port():
    """The address of a loopback port that this test holds, but does not listen on."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{held.getsockname()[1]}"
