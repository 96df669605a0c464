"""Outputs, sections and rounding residue."""

import control
import numpy as np
import pytest
from scipy import signal

from fbt_opt import InputError, discretize

PLANT = [0.1, 50], [1, 0.3, 150, 3.499e-15, 1.589e-12]
TWO_OUTPUTS = -np.diag([1.0, 2]), np.ones((2, 1)), np.eye(2), np.zeros((2, 1))


def bilinear(system, fs=100):
    return discretize(system, fs=fs, method="bilinear")


def assert_is_bilinear_of(design, zpk):
    hertz = design.fs * np.array([0.001, 0.01, 0.1, 0.3])
    expected = signal.freqz_zpk(*signal.bilinear_zpk(*zpk, design.fs), hertz, fs=design.fs)[1]
    assert signal.sosfreqz(design.sos, hertz, fs=design.fs)[1] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    "system",
    [
        signal.TransferFunction([[1], [2]], [1, 3, 1]),
        signal.ZerosPolesGain([[1], [2]], [-1, -3], [1, 2]),
        signal.StateSpace(*TWO_OUTPUTS),
        signal.StateSpace(-np.eye(2), np.eye(2), np.ones((1, 2)), np.zeros((1, 2))),
        control.tf([[[1]], [[2]]], [[[1, 1]], [[1, 2]]]),
        control.tf([[[1], [2]]], [[[1, 1], [1, 2]]]),
        ([[1], [2]], [1, 3, 1]),
        ([[1], [2]], [-1, -3], 1),
        ([], [-1, -3], [1, 2]),
        TWO_OUTPUTS,
        signal.ss2tf(*TWO_OUTPUTS),
    ],
    ids=lambda system: type(system).__name__,
)
def test_more_than_one_input_or_output_is_refused(system):
    with pytest.raises(InputError, match="one input and one output"):
        bilinear(system)


@pytest.mark.parametrize(
    "zpk",
    [
        ([-3], [-1, -1 + 2j, -1 - 2j], 2),
        ([0, 0], [-5, -10, -20], 1),
        ([], [-100, -110, -120], 1e-3),
        signal.butter(6, 60, analog=True, output="zpk"),
        signal.butter(3, [60, 90], "bandpass", analog=True, output="zpk"),
    ],
)
def test_the_tuple_of_ss2tf(zpk):
    design = bilinear(signal.ss2tf(*signal.zpk2ss(*zpk)))
    assert_is_bilinear_of(design, zpk)
    zeros = design.spec.analog.zeros
    assert (len(zeros), zeros.count(0)) == (len(zpk[0]), list(zpk[0]).count(0))


@pytest.mark.parametrize("form", [np.asarray, np.ndarray.tolist, list])
@pytest.mark.parametrize("order", range(1, 10))
def test_analog_sections(order, form):
    sos, zpk = (signal.ellip(order, 1, 40, 60, analog=True, output=x) for x in ("sos", "zpk"))
    assert_is_bilinear_of(bilinear(form(sos)), zpk)


@pytest.mark.parametrize("form", [tuple, list])
def test_a_fifth_order_num_and_den_are_not_two_sections(form):
    ba, zpk = (signal.butter(5, 6, "highpass", analog=True, output=x) for x in ("ba", "zpk"))
    design = bilinear(form(ba))
    assert_is_bilinear_of(design, zpk)
    assert any("read as (num, den)" in note for note in design.notes) == (form is list)


@pytest.mark.parametrize("sos", [np.ones((2, 5)), np.ones(6), np.zeros((1, 6)), np.ones((0, 6))])
def test_bad_sections_are_refused(sos):
    with pytest.raises(InputError, match="system must"):
        bilinear(sos)


def test_a_double_integrator_with_residue_converts_as_in_scipy():
    design = bilinear(PLANT)
    b, a = signal.bilinear(*PLANT, 100)
    assert [*design.b, *design.a] == pytest.approx([*b, *a], rel=1e-10, abs=0)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "bilinear"},
        {"method": "magnitude"},
        {"method": "fractional", "I": 0, "N": 1, "d": 0.5, "multiplier": 4},
    ],
)
@pytest.mark.parametrize("system", [PLANT, signal.tf2zpk(*PLANT), ([1], [1, 3.8e-17, -6.3e-18])])
def test_every_method_notes_the_residue(system, options):
    design = discretize(system, fs=100, **options)
    assert design.filter.poles.count(1) == 2
    assert design.stable
    assert "rounding residue" in design.notes[0]


@pytest.mark.parametrize("poles", [[-1e-7, -10], [-1e-3, -1e-3, -1e4], [-1e-3, -1e12], [-1e-9]])
def test_a_slow_pole_is_kept(poles):
    design = bilinear(([1], np.poly(poles)))
    assert sorted(np.real(design.spec.analog.poles)) == pytest.approx(sorted(poles), rel=1e-6)
    assert "residue" not in " ".join(design.notes)


def test_a_pole_too_slow_for_the_rate_is_refused():
    with pytest.raises(InputError, match="Use a lower fs"):
        bilinear(([1], [1, 1]), fs=1e17)
