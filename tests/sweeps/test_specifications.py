"""Sweeps of optima, their files and figures, and the way from a row back to a design."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import fbt_opt
from fbt_opt import InputError
from fbt_opt.designs.size import Size
from fbt_opt.report.spec_figures import SpecTable, needed_size_figure
from fbt_opt.sweeps.chunks import ChunkStore

pytestmark = pytest.mark.filterwarnings("ignore::fbt_opt.FbtWarning")

# The sweep of the stored sample.
OPTIMA = {"family": "rational", "order": "1:2", "band": [10, 20], "fs": 100, "metric": "peak"}


@pytest.mark.parametrize(
    "spec",
    [
        {"band": 0.35, "metric": "peak", "max_noise_gain": 0.9},
        {"band": 0.6, "target": "integrator"},
        {"band": 0.5, "max_phase_error": 0.5, "trials": 2},
    ],
    ids=str,
)
def test_a_row_is_what_optimize_finds(spec):
    for row in fbt_opt.sweep("rational", order=[2, 1], jobs=1, **spec).to_dict("records"):
        options = {"trials": 0} | spec
        best = fbt_opt.optimize(family="rational", max_order=row["order"], **options).best
        assert row["meets_limits"]
        assert row[best.spec.metric] == pytest.approx(best.scores[best.spec.metric], rel=5e-3)
        assert row["lower_bound"] == pytest.approx(
            best.lower_bound or np.nan, rel=5e-3, nan_ok=True
        )


def test_a_specification_that_nothing_meets_keeps_its_row():
    table = fbt_opt.sweep("rational", order=1, power=[1, 2], max_noise_gain=[0.01, 5], jobs=1)
    assert table.meets_limits.tolist() == [False, True, False, False]
    assert table.E.isna().tolist() == table.sos.isna().tolist() == [True, False, True, True]
    with pytest.raises(InputError, match="this row has no design"):
        fbt_opt.evaluate(table.iloc[0])
    with pytest.raises(fbt_opt.NoDesignError):
        fbt_opt.optimize(family="rational", max_order=1, max_noise_gain=0.01, trials=0)


def test_a_stored_row_becomes_a_design_file(cli, fixtures, tmp_path):
    stored = shutil.copy(fixtures / "format-2" / "sweep.parquet", tmp_path)
    assert cli("evaluate . --row 3 --out design.json").status == 0
    design, row = fbt_opt.load("design.json"), pd.read_parquet(stored).iloc[3]
    assert design.sos.tolist() == json.loads(row.sos) == fbt_opt.evaluate(row).sos.tolist()
    hertz, response = signal.sosfreqz(design.sos, np.linspace(0.001, 20, 4001), fs=100)
    peak = np.abs(np.abs(response) / (2 * np.pi * hertz) - 1).max()
    assert design.lower_bound <= peak == pytest.approx(row.peak, rel=1e-4)
    for line, message in [
        ("evaluate . --row 3 --out design.json", "exists"),
        ("evaluate . --row 4", "--row must be a whole number from 0 to 3"),
        ("evaluate ngo --row 0", "--row must be left out"),
        ("evaluate .. --row 0", "not the table of a finished sweep"),
    ]:
        done = cli(line)
        assert done.status == 2
        assert message in done.err
    with pytest.raises(InputError, match="which sweep it is from"):
        fbt_opt.evaluate(pd.Series(row.to_dict()))


def test_a_table_of_format_3_opens_whole(fixtures, tmp_path):
    stored = pd.read_parquet(shutil.copy(fixtures / "format-3" / "sweep.parquet", tmp_path))
    options = {"max_multiplies": "2:3", "band": 0.8, "metric": "peak"}
    pd.testing.assert_frame_equal(
        fbt_opt.sweep(["rational", "fir"], **options, out=tmp_path), stored
    )
    for number, row in stored.iterrows():
        design = fbt_opt.evaluate(tmp_path, row=number)
        assert (design.family, design.multiplies) == (row.family, row.max_multiplies)
        assert design.peak == pytest.approx(row.peak)
    assert design.b.tolist() == json.loads(row.fir_taps)


def test_a_stored_table_is_finished_and_is_not_another_sweeps(fixtures, tmp_path):
    stored = shutil.copy(fixtures / "format-2" / "sweep.parquet", tmp_path)
    pd.testing.assert_frame_equal(fbt_opt.sweep(**OPTIMA, out=tmp_path), pd.read_parquet(stored))
    with pytest.raises(InputError, match="its metric is peak, not E"):
        fbt_opt.sweep(**OPTIMA | {"metric": "E"}, out=tmp_path)


def test_an_interrupted_sweep_of_optima_continues(tmp_path, monkeypatch, capsys):
    save = ChunkStore.save

    def save_one(self, index, scores):
        if index == 1:
            raise KeyboardInterrupt
        save(self, index, scores)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(ChunkStore, "save", save_one)
        fbt_opt.sweep(**OPTIMA, out=tmp_path)
    table = fbt_opt.sweep(**OPTIMA, out=tmp_path)
    assert "Continuing from 2 of 4" in capsys.readouterr().err
    pd.testing.assert_frame_equal(table, fbt_opt.sweep(**OPTIMA), check_exact=True)


def test_plot_writes_every_figure_and_replaces_none(cli, tmp_path):
    line = "sweep --I 1 --N 2 --d 0.3,0.7 --scores all --out grid --plot a.svg"
    (tmp_path / "a.heatmap.lagrange.svg").write_text("mine")
    assert cli(line).status == 2
    assert not (tmp_path / "grid").exists()
    assert cli(line, "--force").status == 0
    assert all("<svg" in (tmp_path / x).read_text() for x in ("a.svg", "a.heatmap.lagrange.svg"))


def test_the_map_shows_the_lowest_order_that_meets_the_limits():
    table = pd.DataFrame(
        {
            "band": [0.2, 0.2, 0.8, 0.8],
            "order": [1, 3, 1, 3],
            "peak": [0.005, 0.0005, 1e-9, 0.5],
            "meets_limits": [True, True, False, True],
        }
    )
    cells = (
        needed_size_figure(SpecTable(table, "peak", ["band"], "Hz", Size.ORDER), "")
        .axes[0]
        .images[0]
        .get_array()
    )
    assert cells.filled(0).tolist() == [[1, 0], [1, 0], [3, 0], [0, 0]]


def test_an_experiment_sweeps_optima_and_passes_its_check(tmp_path):
    file, out = tmp_path / "atlas.toml", tmp_path / "results"
    file.write_text(
        '[[step]]\ncommand = "sweep"\nname = "atlas"\nfamily = "rational"\norder = 1\n'
        'band = "0.1:0.2:2"\nmax_noise_gain = [1, 2]\nmetric = "peak"\n'
    )
    fbt_opt.run(file, out=out)
    assert pd.read_csv(out / "tables" / "atlas.sweep.csv").band.tolist() == [0.1, 0.1, 0.2, 0.2]
    drawn = sorted(path.name for path in (out / "figures").iterdir())
    assert drawn == ["atlas.by-order.png", "atlas.needed-order.png"]
    fbt_opt.run(file, out=out, check=True)
