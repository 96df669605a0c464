"""Figures and tables of results, as a notebook asks for them."""

import dataclasses
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import signal

import fbt_opt


def cells(result):
    page = ElementTree.fromstring(f"<div>{result._repr_html_()}</div>")
    return [cell.text for cell in page.iter("td")], page


def test_the_figure_shows_the_gain_that_scipy_gives(tmp_path):
    design = fbt_opt.evaluate("al-alaoui", fs=100)
    design.save(tmp_path / "design.json")
    figure = fbt_opt.plot(tmp_path / "design.json")
    assert isinstance(figure, Figure)
    hertz, gain = figure.axes[0].lines[-1].get_data()
    assert gain == pytest.approx(np.abs(signal.sosfreqz(design.sos, hertz, fs=100)[1]), abs=1e-9)
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_design_shows_its_scores_and_its_notes_stay_text():
    note = "<script>alert(1)</script> & more"
    found, page = cells(dataclasses.replace(fbt_opt.evaluate("al-alaoui"), notes=(note,)))
    assert float(found[found.index("E") + 1]) == pytest.approx(0.1872, abs=1e-4)
    assert note in [paragraph.text for paragraph in page.iter("p")]


def test_a_search_and_a_comparison_are_shown_and_drawn():
    search = fbt_opt.optimize(family="lagrange", max_order=1, trials=0)
    assert "lagrange" in cells(search)[0]
    assert fbt_opt.plot(search).axes[0].get_xlabel() == "Order"
    comparison = fbt_opt.discretize(num=[1], den=[1, 1], fs=10, compare=True, trials=0)
    assert "zoh" in cells(comparison)[0]
    assert len(fbt_opt.plot(comparison).axes) == 4


def test_a_row_of_a_sweep_is_drawn():
    row = fbt_opt.sweep("lagrange", I=1, N=2, d=[0.7], progress=False).iloc[0]
    assert "d=0.7" in fbt_opt.plot(row).get_suptitle()


def test_anything_else_is_refused():
    with pytest.raises(fbt_opt.InputError, match="design must be a Design"):
        fbt_opt.plot([1, 2, 3])
