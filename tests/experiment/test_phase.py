"""Experiments can match phase, with every method and source of `discretize`."""

import numpy as np
import pandas as pd
import pytest

import fbt_opt
from fbt_opt import InputError

EXPERIMENT = """
text = "Hold: {{hold.complex_error:.4f}} at {{hold.matched_delay}}."

[[step]]
command = "compare"
name = "lag"
figures = ["complex-error", "order"]
by_order = true
common = { command = "discretize", num = "1", den = "1,0", fs = 10, band = 2, delay = 0.5, \
dead-time = 0.2 }
of = [{ name = "hold", method = "zoh" }, { method = "complex", max-order = 2 }]

[[step]]
command = "discretize"
name = "measured"
response = "lag.csv"
fs = 1000
method = "complex"
max-order = 1
figures = []

[[step]]
command = "discretize"
prototype = "pid"
kp = 2
ki = 1
fs = 100
method = "backward-euler"
figures = []
"""


def test_methods_delays_and_a_response_beside_the_file(tmp_path):
    hertz = np.geomspace(1, 100, 40)
    lag = 1 / (1 + 1j * hertz / 20)
    columns = np.column_stack([hertz, 20 * np.log10(np.abs(lag)), np.angle(lag, deg=True)])
    np.savetxt(tmp_path / "lag.csv", columns, delimiter=",", header="Hz,dB,degrees", comments="")
    (path := tmp_path / "phase.toml").write_text(EXPERIMENT)
    out = fbt_opt.run(path, out=tmp_path / "out")

    # Half a sample late, the hold's integrator has only an error in gain: (ω/2) / sin(ω/2).
    error = 0.2 * np.pi / np.sin(0.2 * np.pi) - 1
    assert f"Hold: {error:.4f} at 0.5." in (out / "report.md").read_text("utf-8")
    assert pd.read_csv(out / "tables/lag.scores.csv")["complex_error"][0] == pytest.approx(error)
    assert pd.read_csv(out / "tables/lag.by_order.csv")["hold"][0] == pytest.approx(error)
    assert (out / "figures/lag.complex-error.png").exists()
    assert fbt_opt.load(out / "designs/measured.json").complex_error < 0.05
    assert fbt_opt.run(path, out=out, check=True) == out


def test_one_figure_cannot_show_two_delays(tmp_path):
    (path := tmp_path / "two.toml").write_text("""
        [[step]]
        command = "compare"
        figures = ["complex-error"]
        common = { command = "discretize", num = "1", den = "1,1", fs = 10 }
        of = [{ method = "zoh", delay = 0.5 }, { method = "foh" }]
    """)
    with pytest.raises(InputError, match="one delay"):
        fbt_opt.run(path, out=tmp_path / "out")
