"""The two normalisations of a Bessel filter, against SciPy's."""

import re

import numpy as np
import pytest
from scipy import signal

import fbt_opt
from fbt_opt import InputError

KINDS = [("lowpass", 150), ("highpass", 150), ("bandpass", (150, 400)), ("bandstop", (150, 400))]


def bessel(**options):
    return fbt_opt.discretize(prototype="bessel", fs=2000, **{"order": 4} | options)


def decibels(design, hertz):
    return 20 * np.log10(np.abs(signal.sosfreqz(design.sos, np.ravel(hertz) * 1.0, fs=2000)[1]))


@pytest.mark.parametrize("method", [{"max_order": 9}, {"method": "bilinear", "prewarp": "cutoff"}])
@pytest.mark.parametrize(("kind", "cutoff"), KINDS)
def test_the_note_says_where_the_gain_is_3_dB_down(kind, cutoff, method):
    design = bessel(kind=kind, cutoff=cutoff, **method)
    loss, places = re.search(
        r"phase.* (\S+) dB at its.* (?:at|to) (.*?) Hz\.", design.notes[0]
    ).groups()
    assert (loss, "--norm mag" in design.notes[0]) == ("-7.58", True)
    assert decibels(design, cutoff) == pytest.approx(-7.58, abs=0.02)
    assert decibels(design, [*map(float, places.split(" and "))]) == pytest.approx(-3.01, abs=0.02)


@pytest.mark.filterwarnings("ignore::fbt_opt.FbtWarning")
@pytest.mark.parametrize("prewarp", [None, 150])
@pytest.mark.parametrize(("kind", "cutoff"), [("lowpass", 600), ("highpass", 800)])
def test_it_says_where_any_bilinear_copy_has_that_point(kind, cutoff, prewarp):
    design = bessel(kind=kind, cutoff=cutoff, method="bilinear", prewarp=prewarp)
    landed = float(re.search(r"bilinear moves to (\S+) Hz", design.notes[0])[1])
    assert decibels(design, landed) == pytest.approx(-3.01, abs=0.01)


@pytest.mark.parametrize("norm", ["phase", "mag"])
@pytest.mark.parametrize(("kind", "cutoff"), KINDS)
def test_each_normalisation_is_scipys(kind, cutoff, norm):
    design = bessel(kind=kind, cutoff=cutoff, norm=norm, method="bilinear", prewarp="cutoff")
    b, a = signal.bessel(4, cutoff, kind, norm=norm, fs=2000)
    assert np.append(design.b, design.a) == pytest.approx(np.append(b, a), abs=1e-9)
    assert "normalised" not in str(design.notes)


def test_at_order_1_the_two_are_the_same():
    design = bessel(order=1, cutoff=150, method="bilinear", prewarp="cutoff")
    assert design.notes == ()
    assert decibels(design, 150) == pytest.approx(-3.0103, abs=1e-4)


def test_the_command_line_takes_it(cli):
    cli("discretize --prototype bessel --order 4 --cutoff 150 --fs 2000 --norm mag --out d.json")
    assert decibels(fbt_opt.load("d.json"), 150) == pytest.approx(-3.01, abs=0.05)


@pytest.mark.parametrize(
    "options",
    [
        {"prototype": "bessel", "order": 2, "cutoff": 10, "norm": "delay"},
        {"prototype": "butterworth", "order": 2, "cutoff": 10},
        {"prototype": "bessel", "passband": 10, "stopband": 90, "ripple": 3, "attenuation": 20},
        {"num": [1], "den": [1, 1]},
    ],
)
def test_it_is_refused_where_it_means_nothing(options):
    with pytest.raises(InputError, match="norm must"):
        fbt_opt.discretize(fs=2000, **{"norm": "mag"} | options)
