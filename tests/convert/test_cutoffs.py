import numpy as np
import pytest
from scipy import signal

import fbt_opt
from fbt_opt import FbtWarning, InputError
from fbt_opt.cli.app import main

FS = 250
HERTZ = np.linspace(1, 124, 83)
HUM = {"prototype": "butterworth", "kind": "bandstop", "order": 2, "cutoff": (49, 51)}
TYPES = {
    "butterworth": (signal.butter, {}),
    "bessel": (signal.bessel, {}),
    "chebyshev1": (signal.cheby1, {"ripple": 1}),
    "chebyshev2": (signal.cheby2, {"attenuation": 40}),
    "elliptic": (signal.ellip, {"ripple": 1, "attenuation": 40}),
}


def bilinear(**options):
    return fbt_opt.discretize(fs=FS, method="bilinear", **options)


def response(sos):
    return signal.sosfreqz(sos, HERTZ, fs=FS)[1]


@pytest.mark.filterwarnings("error::fbt_opt.FbtWarning")
@pytest.mark.parametrize("name", TYPES)
@pytest.mark.parametrize(
    ("kind", "cutoff"),
    [("lowpass", 90), ("highpass", 40), ("bandpass", (5, 120)), ("bandstop", (49, 51))],
)
def test_prewarping_to_the_cutoff_gives_scipys_filter(name, kind, cutoff):
    scipys, levels = TYPES[name]
    design = bilinear(prototype=name, kind=kind, order=3, cutoff=cutoff, prewarp="cutoff", **levels)
    expected = scipys(3, *levels.values(), cutoff, kind, fs=FS, output="sos")
    assert response(design.sos) == pytest.approx(response(expected), abs=1e-9)

    # The inverse is an analog filter with the digital one's gain at the warped frequencies.
    centre = design.params["prewarp"]
    warped = 2 * np.pi * centre * np.tan(np.pi * HERTZ / FS) / np.tan(np.pi * centre / FS)
    undone = signal.freqs_zpk(*fbt_opt.inverse_bilinear(design), warped)[1]
    assert undone == pytest.approx(response(expected), abs=1e-9)


def test_a_prewarped_peak_is_the_audio_cookbooks():
    design = bilinear(prototype="peaking", cutoff=80, boost=12, q=4, prewarp="cutoff")
    A, w = 10 ** (12 / 40), 2 * np.pi * 80 / FS
    b, a = ([1 + x * np.sin(w) / 8, -2 * np.cos(w), 1 - x * np.sin(w) / 8] for x in (A, 1 / A))
    assert [*design.b, *design.a] == pytest.approx(np.array([*b, *a]) / a[0])


def test_plain_bilinear_says_where_the_edges_landed():
    low, high = FS / np.pi * np.arctan(np.pi * np.array([49, 51]) / FS)
    with pytest.warns(FbtWarning, match=f"49 and 51 Hz to {low:.6g} and {high:.6g} Hz"):
        design = bilinear(**HUM)
    analog = signal.butter(2, 2 * np.pi * np.array([49, 51]), "bandstop", analog=True)
    assert np.hstack([design.b, design.a]) == pytest.approx(np.hstack(signal.bilinear(*analog, FS)))


@pytest.mark.filterwarnings("error::fbt_opt.FbtWarning")
def test_a_small_shift_is_only_a_note():
    options = {"prototype": "butterworth", "order": 2, "cutoff": 10}
    assert "moves 10 Hz to 9.9" in bilinear(**options).notes[0]
    assert bilinear(**options, prewarp=10).notes == ()


def test_the_command_line_takes_the_word(tmp_path):
    words = "discretize --prototype butterworth --kind bandstop --order 2 --cutoff 49:51 --fs 250"
    out = tmp_path / "hum.json"
    with pytest.raises(SystemExit, match="0"):
        main([*words.split(), "--method", "bilinear", "--prewarp", "cutoff", "--out", str(out)])
    expected = signal.butter(2, [49, 51], "bandstop", fs=FS, output="sos")
    assert response(fbt_opt.load(out).sos) == pytest.approx(response(expected), abs=1e-9)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (HUM | {"prewarp": "cutof"}, "or the word cutoff"),
        (HUM | {"cutoff": (49, 125)}, "cutoff must be below 125 Hz"),
        ({"num": [1], "den": [1, 1]}, "unless a prototype is given a cutoff"),
        ({"prototype": "riaa"}, "unless a prototype is given a cutoff"),
        ({"prototype": "elliptic", "passband": 1, "stopband": 2}, "always prewarped"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        bilinear(**{"prewarp": "cutoff"} | options)
