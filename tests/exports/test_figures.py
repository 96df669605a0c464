"""The stated errors against those of compiled C and of CMSIS-DSP."""

import re
from functools import cache

import numpy as np
import pytest
from scipy import signal

import fbt_opt
from fbt_opt import FbtError, FbtWarning, export
from tests.exports.boards import full_scale, needs_gcc, run, sampled, stated

pytestmark = [needs_gcc, pytest.mark.filterwarnings("ignore::fbt_opt.FbtWarning")]
FORMATS = ["c-f32", "cmsis-f32", "cmsis-f32-df2t", "cmsis-q15", "cmsis-q31", "cmsis-q31-64"]
CORNERS = [1e-5, 1e-4, 5e-4, 2e-3, 0.01, 0.03, 0.2, 0.47]
SEEDS = range(12)
# A direct form's feedback terms differ from 2 and 1 by about (2π·corner)², so each word length has
# a corner, in cycles a sample, at which it loses the filter. c-f32 is no direct form.
HIGHEST_LOST = {
    "cmsis-q15": 2e-3,
    "cmsis-f32": 1e-4,
    "cmsis-f32-df2t": 1e-4,
    "cmsis-q31": 1e-5,
    "cmsis-q31-64": 1e-5,
}
REFUSED = [
    (seed, format)
    for seed in SEEDS
    for format, corner in HIGHEST_LOST.items()
    if CORNERS[seed % len(CORNERS)] <= corner
]
# The sharpest filter at 5e-4, where the worst case of this kernel's rounding is 150%.
REFUSED.append((10, "cmsis-f32"))
HELD = [(seed, format) for seed in SEEDS for format in FORMATS if (seed, format) not in REFUSED]


def bilinear(**options):
    return fbt_opt.discretize(method="bilinear", **options)


def low_pass(cutoff, fs):
    return bilinear(prototype="butterworth", order=2, cutoff=cutoff, fs=fs)


@cache
def seeded(seed):
    rng = np.random.default_rng(seed)
    corner = CORNERS[seed % len(CORNERS)]
    edge = 2 * np.tan(np.pi * corner)
    kind = ["lowpass", "highpass", "bandpass", "bandstop"][seed % 3 + (seed % 6 == 5)]
    edges = [edge, 2 * edge] if kind.startswith("band") else edge
    family = rng.choice(["butter", "cheby1", "ellip"]) if corner > 1e-4 else "butter"
    zeros, poles, gain = signal.iirfilter(
        rng.integers(2, 5 if corner > 1e-4 else 4), edges, 1, 40, kind, True, family, "zpk"
    )
    return bilinear(zeros=zeros, poles=poles, gain=gain, fs=1), min(corner, 0.45)


def exact(design, x):
    return signal.sosfilt(design.sos.astype(np.longdouble), x.astype(np.longdouble)).astype(float)


@pytest.mark.parametrize(("seed", "format"), REFUSED)
def test_a_format_that_is_too_coarse_is_refused(seed, format):
    with pytest.raises(FbtError, match=rf"{format} cannot hold this filter.*Use .*c-f32"):
        export(seeded(seed)[0], format)


@pytest.mark.parametrize(("seed", "format"), HELD)
def test_no_error_is_past_the_stated_one(seed, format):
    design, corner = seeded(seed)
    text = export(design, format)
    rng, fixed = np.random.default_rng(seed), full_scale(format) > 1
    gain = float(re.search(r"gain of ([\d.e+-]+)", text)[1])
    n = np.arange(int(22 / (1 - design.pole_radius)) + 2000)
    level = rng.uniform(0.5, 1) * (1 if fixed else 10.0 ** rng.integers(-4, 5))
    tests = [("on a constant", np.full(len(n), x)) for x in (level, -0.013 * level)]
    tests += [("on a tone", level * np.cos(2 * np.pi * f * n + 1)) for f in (corner, 0.25)]
    for label, x in tests:
        x = sampled(x, format)
        wanted = exact(design, x)
        allowed = stated(text, label) * gain * (1 if fixed else np.abs(x).max())
        for fused in [False] if fixed else [False, True]:
            assert np.abs(run(text, format, x, fused) - wanted)[-len(n) // 10 :].max() <= allowed


@pytest.mark.parametrize("format", ["cmsis-f32", "cmsis-f32-df2t", "cmsis-q31"])
def test_the_figure_on_a_constant_is_near_the_worst_that_happens(format):
    text = export(low_pass(10, 10_000), format)
    levels = sampled(np.random.default_rng(0).uniform(-1, 1, 200), format)
    settled = run(text, format, np.repeat(levels, 6000))[5999::6000]
    worst = np.abs((settled - levels) / (1 if "q31" in format else levels)).max()
    assert worst <= stated(text, "on a constant") <= 8 * worst
    assert worst <= stated(text, "Dead band") + stated(text, "alone change")


@pytest.mark.parametrize("format", FORMATS)
def test_the_noise_covers_that_on_a_busy_signal(format):
    design = low_pass(300, 10_000)
    text = export(design, format)
    x = sampled(np.random.default_rng(0).uniform(-1, 1, 20_000), format)
    error = run(text, format, x) - exact(design, x)
    coefficients = stated(text, "alone change") * x.std()
    assert np.sqrt(np.mean(error**2)) <= stated(text, "Noise") + coefficients


@pytest.mark.parametrize(("cutoff", "fs"), [(1.5, 10_000), (1, 8000)])
def test_c_f32_holds_the_slow_poles_that_a_direct_form_loses(cutoff, fs):
    design = low_pass(cutoff, fs)
    with pytest.raises(FbtError, match=r"Use .*c-f32"):
        export(design, "cmsis-f32")
    text = export(design, "c-f32")
    assert run(text, "c-f32", np.ones(60_000))[-1] == pytest.approx(1, abs=1e-6)
    assert stated(text, "on a constant") < 1e-5


def test_a_doubtful_format_warns_and_names_better_ones():
    with pytest.warns(FbtWarning, match=r"cmsis-f32 costs accuracy.*c-f32"):
        assert "WARNING" in export(low_pass(5, 10_000), "cmsis-f32")


@pytest.mark.parametrize("format", ["c-f32", "cmsis-f32", "cmsis-f32-df2t"])
@pytest.mark.parametrize("den", [[1, 0, 98696.044], [1, 3000, 0], [1, 0, 0]])
def test_poles_on_the_circle_keep_to_their_figures(format, den):
    design = bilinear(num=[1, 1000, 98696.044], den=den, fs=5000, prewarp=50)
    text = export(design, format)
    for f in (0, 3, 50, 333, 1250):
        x = sampled(0.7 * np.cos(2 * np.pi * f / 5000 * np.arange(8192)), format)
        wanted = exact(design, x)
        allowed = stated(text, "on a tone" if f else "on a constant") * np.abs(wanted).max()
        for fused in (False, True):
            assert np.abs(run(text, format, x, fused) - wanted).max() <= allowed


def test_the_shift_of_a_resonance_is_stated():
    design = bilinear(num=[1, 1000, 98696.044], den=[1, 0, 98696.044], fs=5000, prewarp=50)
    a1 = design.sos[0, 4]
    shift = (np.arccos(-float(np.float32(a1)) / 2) - np.arccos(-a1 / 2)) * 5000 / (2 * np.pi)
    found = re.search(r"stays on .* moves by (\S+) Hz", export(design, "cmsis-f32"))
    assert float(found[1]) == pytest.approx(shift, rel=0.01)


def test_the_grid_search_rescues_a_filter_that_rounding_loses():
    design = fbt_opt.discretize(prototype="a-weighting", fs=48_000)
    text = export(design, "cmsis-q15")
    assert "search of the grid" in text
    gain = float(re.search(r"gain of ([\d.e+-]+)", text)[1])
    for hertz in (100, 1000, 10_000):
        x = sampled(0.99 * np.cos(2 * np.pi * hertz / 48_000 * np.arange(20_000)), "cmsis-q15")
        error = (run(text, "cmsis-q15", x) - exact(design, x))[-2000:]
        assert np.abs(error).max() <= stated(text, "on a tone") * gain


def test_c_f32_holds_a_sharp_filter_of_high_order():
    design = bilinear(prototype="chebyshev1", order=32, ripple=1, cutoff=1000, fs=48_000)
    text = export(design, "c-f32")
    x = sampled(np.cos(0.1 * np.arange(100_000)), "c-f32")
    response = signal.sosfreqz(design.sos, [0.1])[1]
    wanted = (response * np.exp(0.1j * np.arange(100_000))).real
    assert np.abs(run(text, "c-f32", x) - wanted)[-1000:].max() <= stated(text, "on a tone") < 0.01


def depth_of_notch(text, format, cycles):
    """Return by how many dB the running code lowers a tone of so many cycles a sample."""
    x = sampled(0.9 * np.cos(2 * np.pi * cycles * np.arange(400_000)), format)
    return 20 * np.log10(x.std() / run(text, format, x)[-20_000:].std())


@pytest.mark.filterwarnings("error::fbt_opt.FbtWarning")
@pytest.mark.parametrize(
    ("options", "format"),
    [
        ({"cutoff": 60, "q": 30, "fs": 500}, "c-f32"),
        ({"cutoff": 60, "q": 30, "fs": 500}, "cmsis-f32"),
        ({"cutoff": 50, "q": 30, "fs": 48_000}, "c-f32"),
        ({"cutoff": 50, "q": 5, "fs": 8000, "method": "complex"}, "c-f32"),
    ],
    ids=str,
)
def test_a_notch_that_stays_below_the_floor_brings_no_warning(options, format):
    text = export(fbt_opt.discretize(prototype="notch", **options), format)
    assert depth_of_notch(text, format, options["cutoff"] / options["fs"]) > 80


@pytest.mark.parametrize(("floor", "format"), [(80, "cmsis-q15"), (140, "c-f32")])
def test_a_notch_that_rounding_lifts_above_the_floor_does(floor, format):
    design = fbt_opt.discretize(prototype="notch", cutoff=60, q=30, fs=500, floor=floor)
    with pytest.warns(FbtWarning, match="costs accuracy"):
        text = export(design, format)
    assert depth_of_notch(text, format, 60 / 500) < floor
