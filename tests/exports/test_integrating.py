"""Filters that integrate, in fixed point."""

import numpy as np
import pytest
from scipy import signal

import fbt_opt
from fbt_opt import InputError, export
from tests.exports.boards import defined, needs_gcc, run, run_raw, sampled, stated, table

pytestmark = [needs_gcc, pytest.mark.filterwarnings("ignore::fbt_opt.FbtWarning")]
FIXED = ["cmsis-q15", "cmsis-q31", "cmsis-q31-64"]
CONTROLLERS = {
    "PI": ([0.8, 40], [1, 0], "bilinear"),
    "type III": (3e4 * np.poly([-600, -900]), np.poly([0, -9000, -15000]), "bilinear"),
    "sum": ([50], [1, 0], "forward-euler"),
}


def controller(name):
    num, den, method = CONTROLLERS[name]
    return fbt_opt.discretize(num=num, den=den, fs=10_000, method=method)


@pytest.mark.parametrize("format", FIXED)
@pytest.mark.parametrize("name", CONTROLLERS)
def test_it_follows_the_design_then_saturates_without_winding_up(name, format):
    design = controller(name)
    text = export(design, format, output_range=(-1, 2), test_vectors=True)
    x = sampled(0.1 * np.sin(0.05 * np.arange(8000)), format)
    error = run(text, format, x) - signal.sosfilt(design.sos, x)
    assert np.abs(error).max() <= 2 * stated(text, "on a tone") < 0.02

    for sign, limit in ((1, 2), (-1, -1)):
        ends = []
        for held in (3000, 30_000):
            y = run(text, format, sign * np.repeat([0.5, -0.05], [held, 200]))
            assert y[held - 1] == pytest.approx(limit, abs=1e-3)
            assert -1 <= y.min() <= y.max() <= 2
            ends.append(y[-1])
        assert ends[0] == pytest.approx(ends[1], abs=1e-3)
        assert sign * (limit - ends[1]) > 0.04

    assert not run(text, format, np.zeros(1000)).any()
    assert defined(text, "TEST_TOLERANCE") == 0
    assert (run_raw(text, format, table(text, "test_input")) == table(text, "test_expected")).all()


@pytest.mark.parametrize("limits", [0, -1, (2, 1), (1, 2, 3), "a:b", float("nan"), True])
def test_a_bad_range_is_refused(limits):
    with pytest.raises(InputError, match="output_range must"):
        export(controller("PI"), "cmsis-q31", output_range=limits)


def test_a_range_that_would_be_ignored_is_refused():
    with pytest.raises(InputError, match="floating-point"):
        export(controller("PI"), "c-f32", output_range=1)
    with pytest.raises(InputError, match="integrates"):
        export(fbt_opt.evaluate("al-alaoui"), "cmsis-q31", output_range=1)


@pytest.mark.parametrize(("num", "limits"), [([2, 400], 0.25), ([-0.8, -40], (0, 0.95))])
def test_the_test_vectors_do_not_sit_at_a_limit(num, limits):
    design = fbt_opt.discretize(num=num, den=[1, 0], fs=10_000, method="bilinear")
    text = export(design, "cmsis-q31", output_range=limits, test_vectors=True)
    expected = table(text, "test_expected")
    assert len(set(expected)) > 50
    assert (run_raw(text, "cmsis-q31", table(text, "test_input")) == expected).all()
