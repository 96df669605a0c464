"""Which designs a page holds, the commands that make them, and what is refused."""

import json
import shlex
import shutil
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest

import fbt_opt
from fbt_opt.report.explorer import from_sweep, selection
from tests.report.explorer.pages import data_of, noise_gain, response, sections_of


def explored(folder):
    return data_of(fbt_opt.explore(folder, out="page.html"))["designs"]


def assert_commands_make(records, cli):
    omega = np.linspace(0.01, 3, 50)
    for record in records:
        line, _, document = record["command"].partition(" <<'END'\n")
        Path("stdin.json").write_text(document.removesuffix("END"))
        done = cli("", *shlex.split(line.replace("/dev/stdin", "stdin.json"))[1:], "--json")
        made, saved = json.loads(done.out), json.loads(record["file"])
        np.testing.assert_allclose(*(response(x["sos"], omega) for x in (made, saved)), 1e-9)
        for key in ("target", "exponent", "band", "band_low", "fs", "metric", "delay"):
            assert made["spec"].get(key) == saved["spec"].get(key)


def test_a_sweep_of_the_first_release_gains_noise(fixtures, cli):
    table = pd.read_parquet(fixtures / "format-1" / "sweep.parquet")
    records = explored(fixtures / "format-1")
    assert [float(r["cells"]["E"]) for r in records] == pytest.approx(list(table.E), 1e-4)
    stable = [r for r in records if r["cells"]["stable"] == "yes"]
    noise = [noise_gain(sections_of(r)) for r in stable]
    assert [r["cells"]["noise_gain"] for r in stable] == pytest.approx(noise)
    assert_commands_make(stable[:2], cli)


def test_a_large_sweep_keeps_its_fronts_and_an_even_sample(cli, monkeypatch):
    monkeypatch.setattr(from_sweep, "MOST_ROWS", 90)
    for module in (from_sweep, selection):
        monkeypatch.setattr(module, "BATCH_ROWS", 100)
    table = fbt_opt.sweep("lagrange", I="0:2", N="1:4", d="0.02:0.98:40", scores="all", out="grid")
    with joblib.parallel_config("sequential"):
        kept = [int(r["name"].removeprefix("row ")) for r in explored("grid")]
    assert f"keeps {len(kept)} of the sweep&#39;s 480 rows" in Path("page.html").read_text("utf-8")
    assert len(kept) <= 90
    assert np.diff([0, *kept, 480]).max() <= 2 * 480 / 45
    stable = table[table.stable]
    assert set(stable.groupby("order").E.idxmin()) <= set(kept)
    assert {stable.noise_gain.idxmin(), stable.delay.abs().idxmin()} <= set(kept)

    with Path("grid/sweep.parquet").open("rb") as file:
        rows, is_thinned = selection.front_rows(selection.pq.ParquetFile(file), "E", [], 10_000)
    E, noise = stable.E.to_numpy(), stable.noise_gain.to_numpy()
    is_beaten = ((E[:, None] > E) & (noise[:, None] >= noise)).any(axis=1)
    assert set(stable.index[~is_beaten]) <= set(rows) and not is_thinned


def test_rows_keep_their_own_specification_and_empty_ones_are_counted(cli):
    axes = {"band": [0.3, 0.6], "max_noise_gain": [0.01, 2]}
    table = fbt_opt.sweep("rational", order="1:2", metric="peak", trials=0, out="grid", **axes)
    records, filled = explored("grid"), table.dropna(subset="sos")
    assert f"Left out: {8 - len(filled)} of 8" in Path("page.html").read_text("utf-8")
    for record, row in zip(records, filled.itertuples(), strict=True):
        assert sections_of(record).tolist() == json.loads(row.sos)
        omega = np.linspace(1e-4, np.pi * row.band, 4000)
        peak = abs(abs(response(sections_of(record), omega)) / omega - 1).max()
        assert record["cells"]["peak"] == pytest.approx(peak, 1e-3)
    assert_commands_make(records, cli)


@pytest.mark.parametrize(
    "options",
    [
        {"target": "integrator", "fs": 100, "band": 30, "max_order": 1},
        {"family": "rational", "metric": "complex", "delay": 0.5, "band": 0.4},
        {"family": "rational", "fraction_bits": 4, "max_order": 2},
        {"signal": np.sin(np.arange(400) / 20) + np.random.default_rng(0).normal(0, 0.02, 400)},
    ],
    ids=["integrator", "complex", "short", "recording"],
)
def test_a_search_has_each_winner_with_its_command(options, cli):
    found = fbt_opt.optimize(**{"max_order": 1, **options}, trials=0, out="found")
    records = explored("found")
    assert records[0]["file"] == Path("found/best.json").read_text()
    held = [sections_of(record).tolist() for record in records]
    assert all(design.sos.tolist() in held for design in (*found.designs, *found.front))
    assert_commands_make(records[:3], cli)


def test_refusals(cli, fixtures):
    def refusal(line):
        done = cli(f"explore {line}")
        assert done.status == 2
        return done.err

    assert "folder of a sweep" in refusal("nowhere --out page.html")
    assert "--out must be the name of an .html file" in refusal(". --out sweep.parquet")
    Path("sweep.partial").mkdir()
    assert "not finished" in refusal(". --out page.html")
    Path("sweep.parquet").write_text("not Parquet")
    assert "not a whole table" in refusal(". --out page.html")
    Path("found").mkdir()
    shutil.copy(fixtures / "format-1" / "differentiator.json", "found/best.json")
    assert "by_order.csv" in refusal("found --out page.html")
    for name in ("by_order", "pareto", "trials"):
        Path(f"found/{name}.csv").write_text("family,I,d,N,multiplier,sos\nrational,,,,,[[1\n")
    assert "by_order.csv, row 1" in refusal("found --out page.html")
    Path("page.html").write_text("mine")
    assert "--force" in refusal("found --out page.html")
    assert Path("page.html").read_text() == "mine"


def test_an_experiments_pages_are_ignored_unchecked_and_replaced(cli):
    step = '[[step]]\nfigures = []\nexplorer = true\nfamily = "lagrange"\n'
    text = f'{step}command = "sweep"\nname = "grid"\nI = 1\nN = 2\nd = "0.2:0.8:3"\n'
    text += f'{step}command = "optimize"\nname = "found"\nmax-order = 1\ntrials = 0\n'
    Path("x.toml").write_text(text)
    pages = fbt_opt.run("x.toml", progress=False) / "explorer"
    assert len(data_of(pages / "grid.html")["designs"]) == 3
    assert data_of(pages / "found.html")["first"] == "best"
    assert (pages / ".gitignore").read_text() == "*\n"
    (pages / "grid.html").unlink()
    assert cli("run x.toml --check").status == 0
    Path("x.toml").write_text(text.replace("explorer = true", ""))
    assert cli("run x.toml --force").status == 0
    assert not pages.exists()
