"""Experiments that name a family in a Python file."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests import oracle
from tests.families.samples import FILE

ROOT = Path(__file__).parents[2]
COUNTED = FILE + "open('ran', 'a').write('x')\n"
EXPERIMENT = """
text = "The best pole is {{grid.pole:.2f}}."

[[step]]
command = "optimize"
name = "search"
family = ["ideas.py:leaky", "lagrange"]
max-order = 1
trials = 6
figures = []

[[step]]
command = "sweep"
name = "grid"
family = "ideas.py:leaky"
params = { pole = "0:0.4:5" }
figures = []

[[step]]
command = "compare"
name = "both"
columns = ["pole", "E"]
figures = []
of = ["grid", { design = "ideas.py:leaky", params = { pole = 0.5 } }, { design = "ngo" }]
"""


@pytest.mark.parametrize("more", ["", "--check"])
@pytest.mark.parametrize(
    "step",
    [
        'command = "optimize"\nfamily = ["lagrange", "ideas.py:leaky"]',
        'command = "sweep"\nfamily = "ideas.py:leaky"',
        'command = "evaluate"\ndesign = "ideas.py:leaky"',
        'command = "compare"\nof = [{ design = "ideas.py:leaky" }]',
        'command = "compare"\nof = [{}]\ncommon = { command = "sweep", family = "ideas.py:leaky" }',
    ],
)
def test_no_code_runs_unless_it_is_allowed(cli, step, more):
    Path("ideas.py").write_text(COUNTED)
    Path("one.toml").write_text(f"[[step]]\n{step}")
    done = cli(f"run one.toml {more}")
    assert (done.status, "--allow-code" in done.err) == (2, True)
    assert sorted(path.name for path in Path().iterdir()) == ["ideas.py", "one.toml"]


def test_an_allowed_family_is_loaded_once_from_beside_the_experiment(cli):
    Path("study").mkdir()
    Path("study/ideas.py").write_text(COUNTED)
    Path("study/one.toml").write_text(EXPERIMENT)
    line = "run study/one.toml --allow-code --out results"
    assert cli(line).status == 0
    assert Path("ran").read_text() == "x"
    assert "The best pole is 0.20." in Path("results/report.md").read_text("utf-8")
    # Lagrange's best of order 1 has d = 0.3274, and so its pole at d/(2 − d).
    search = pd.read_csv("results/tables/search.by_order.csv").set_index("family")
    assert search.loc["leaky", ["pole", "over_optimum"]].tolist() == pytest.approx(
        [0.19574, 1], 1e-3
    )
    assert pd.read_csv("results/tables/both.scores.csv").pole[:2].tolist() == [0.2, 0.5]
    assert cli(line, "--check").status == 0
    Path("study/ideas.py").write_text(FILE.replace("1, pole]", "1, pole / 2]"))
    assert "differ from a fresh run" in cli(line, "--check").err


def test_the_sinc_that_beats_lagrange_has_its_error_by_the_definition():
    stored = json.loads((ROOT / "results" / "delays" / "designs" / "sinc.json").read_text("utf-8"))
    I, d, N, beta, multiplier = stored["params"].values()
    offset = np.arange(N + 1) - I - d
    taps = np.sinc(offset) * np.i0(beta * np.sqrt(1 - (offset / (abs(offset).max() + 1)) ** 2))
    delayed, taps = np.eye(N + 1)[I], taps / taps.sum()
    E = oracle.precise_E(multiplier * (delayed - taps), delayed + taps)
    assert stored["E"] == pytest.approx(E, rel=1e-7)
    # Lagrange's best of order 3.
    assert (stored["order"], E < 0.041827715) == (3, True)


def test_the_least_squares_delay_solves_its_problem():
    build = runpy.run_path(str(ROOT / "experiments" / "delays.py"))["least_squares"]
    omega = np.linspace(0, 0.7 * np.pi, 20_001)[1::2]
    # With h[0] = 1 − the other taps, the fit needs no constraint.
    columns = np.exp(-1j * np.outer(omega, [1, 2, 3])) - 1
    wanted = np.exp(-1.4j * omega) - 1
    rest = np.linalg.lstsq(np.vstack([columns.real, columns.imag]), [*wanted.real, *wanted.imag])[0]
    H, delayed = 1 + columns @ rest, np.exp(-1j * omega)
    found = np.abs(oracle.response(build(I=1, d=0.4, N=3, width=0.7).sos, omega))
    assert found == pytest.approx(np.abs((delayed - H) / (delayed + H)), rel=1e-6)
