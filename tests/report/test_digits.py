"""An error is printed with no digit past its accuracy, and stored with all of them."""

import json
import re
from pathlib import Path

import mpmath
import numpy as np
import pytest

import fbt_opt
from tests import oracle

# Order 3 follows so narrow a band to the last bit.
EXACT = {"family": "rational", "band": 0.1, "max_order": 3, "trials": 0}


def finest_digit(text):
    """Return the power of ten of the least digit that any number with an exponent shows."""
    numbers = re.findall(r"(?<!< )(?<![\d.])\d(?:\.(\d+))?e(-\d+)", text)
    return min((int(power) - len(decimals) for decimals, power in numbers), default=0)


def test_the_helper_reads_digits():
    assert finest_digit("E 1.6541e-17, 2e-05") == -21
    assert finest_digit("< 1e-12") == 0


def test_a_search_shows_an_error_below_its_accuracy_as_that(cli):
    out = cli("optimize --family rational --band 0.1 --max-order 3 --trials 0 --out found").out
    table, scores = out.partition("# y =")[0].split("Best:")
    assert re.search(r"3 +rational +free roots +< 1e-12 ", table)
    assert re.search(r"E +< 1e-12\n +peak error +< 1e-12%", scores)
    assert finest_digit(table) >= -12
    assert 0 < json.loads(Path("found/best.json").read_text("utf-8"))["E"] < 1e-15


def test_so_do_python_and_an_export():
    best = fbt_opt.optimize(**EXACT).best
    assert repr(best) == "<Design rational, order=3, E < 1e-12>"
    assert "&lt; 1e-12" in best._repr_html_()
    assert "(the design has < 1e-12)" in fbt_opt.export(best, "c-f32")


def test_a_pure_delay_has_no_phase_error(cli):
    assert re.search(r"phase error +0 degrees", cli("evaluate backward-difference").out)


@pytest.mark.parametrize(
    ("options", "least"),
    [("--family rational --order 1:3", -12), ("--family thiran --I 0 --N 2:8 --d 1e-4", -10)],
)
def test_a_sweep_s_summary_keeps_to_the_sweep_s_accuracy(cli, options, least):
    out = cli(f"sweep {options} --band 0.1 --jobs 1 --out swept").out
    assert f"< 1e{least}" in out
    assert finest_digit(out) >= least


def test_a_report_does_too(cli):
    Path("narrow.toml").write_text(
        'format = 1\ntitle = "Narrow"\ntext = "E is {{a.E:.3g}}."\n'
        '[[step]]\ncommand = "optimize"\nname = "a"\nfamily = "rational"\nband = 0.1\n'
        'trials = 0\nfigures = []\n[[step]]\ncommand = "compare"\ntitle = "By order"\n'
        'of = ["a"]\nby_order = true\nfigures = []\n'
    )
    assert cli("run narrow.toml --out report").status == 0
    text = Path("report/report.md").read_text("utf-8").replace("&lt;", "<")
    assert "E is < 1e-12." in text
    assert "with E < 1e-12." in text
    assert finest_digit(text) >= -14


@pytest.mark.parametrize(("band", "order"), [(0.1, 2), (0.2, 3), (0.5, 5), (0.7, 8)])
def test_a_small_peak_error_is_right_to_its_last_printed_digit(band, order):
    best = fbt_opt.optimize(**EXACT | {"band": band, "max_order": order, "metric": "peak"}).best
    with mpmath.workdps(oracle.DIGITS):

        def error(omega):
            gains = (oracle.precise_gain(row[:3], row[3:], omega) for row in best.sos.tolist())
            return abs(mpmath.fprod(gains) / omega - 1)

        exact = max(error(mpmath.mpf(x)) for x in np.linspace(1e-6, 1, 600) * band * np.pi)
    assert best.peak == pytest.approx(float(exact), rel=1e-3, abs=1e-14)
    assert best.peak < 1e-10
