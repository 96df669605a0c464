import numpy as np
import pytest

import fbt_opt
from fbt_opt.report.design_figure import PANELS, response_figure
from fbt_opt.report.sweep_figures import heat_figure
from fbt_opt.targets import target_of
from tests import oracle


def test_the_curves_are_the_filters_and_the_axes_have_units():
    design = fbt_opt.evaluate("ngo", fs=1000, band=300)
    figure = response_figure({"_$x$": design.filter}, target_of(design.spec), PANELS, "$title")
    figure.draw_without_rendering()
    hertz, gain = figure.axes[0].lines[1].get_data()
    assert gain == pytest.approx(np.abs(oracle.response(design.sos, hertz / 500 * np.pi)))
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()) == (
        "Frequency (Hz)",
        "Gain (1/s)",
    )
    legend = figure.legends[0]
    assert "_$x$" in [text.get_text() for text in legend.get_texts()]
    assert not any(legend.get_window_extent().overlaps(axes.bbox) for axes in figure.axes)


def test_the_heat_map_marks_the_unstable_cells():
    table = fbt_opt.sweep("thiran", I="0:1", N="1:2", d=[0.3, 0.6])
    hatched = {
        tuple(patch.get_xy()) for patch in heat_figure(table, "", "E", ["I", "N"]).axes[0].patches
    }
    assert hatched == {(-0.5, -0.5), (0.5, 0.5)}


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_each_format_is_written(tmp_path, name, start):
    fbt_opt.discretize(num=[1, 1, 1], den=[1, 0], fs=10, plot=tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)
