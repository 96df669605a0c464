"""The multiplies that exported code performs, and the exports of FIR designs."""

import platform
import re
import subprocess
from functools import cache

import cmsisdsp
import numpy as np
import pytest
from scipy import signal

import fbt_opt
from fbt_opt import FbtError
from tests.exports import boards

pytestmark = pytest.mark.filterwarnings("ignore::fbt_opt.FbtWarning")

STOPBAND = {"band": 0.3, "stopband": 0.55, "attenuation": 30, "metric": "peak", "trials": 0}
DESIGNS = {
    "zeros on the circle": lambda: (
        fbt_opt.optimize(**STOPBAND, family="rational", max_multiplies=6).best
    ),
    "quantised": lambda: (
        fbt_opt.optimize(max_order=2, fraction_bits=5, family="rational", trials=0).best
    ),
    "integrator": lambda: fbt_opt.evaluate("ngo", target="integrator"),
    "thiran": lambda: fbt_opt.thiran(I=1, d=0.3, N=3),
    "notches": lambda: fbt_opt.discretize(
        prototype="elliptic",
        order=5,
        cutoff=100,
        ripple=1,
        attenuation=50,
        fs=1000,
        method="bilinear",
    ),
    "delay": lambda: fbt_opt.discretize(
        num=[1], den=[0.01, 1], fs=1000, dead_time=0.003, method="zoh"
    ),
    "gain": lambda: fbt_opt.discretize(num=[3], den=[1], fs=1000, method="bilinear"),
    "odd fir": lambda: fbt_opt.optimize(**STOPBAND, family="fir", max_multiplies=7).best,
    "even fir": lambda: fbt_opt.optimize(family="fir", max_multiplies=1, trials=0).best,
    "symmetric fir": lambda: (
        fbt_opt.optimize(family="fir", power=2, band=0.7, fs=2, max_order=10, trials=0).best
    ),
}
FIRS = [name for name in DESIGNS if name.endswith("fir")]
NOISE = np.random.default_rng(0).uniform(-1, 1, 600)


@cache
def design_of(name):
    return DESIGNS[name]()


@boards.needs_gcc
@pytest.mark.skipif(platform.machine() not in ("x86_64", "aarch64"), reason="reads the assembly")
@pytest.mark.parametrize("name", DESIGNS)
def test_the_compiled_step_has_exactly_the_counted_arithmetic(name, tmp_path):
    design = design_of(name)
    call = "double run(fbt_state *state, double x) { return fbt_step(state, x); }"
    (tmp_path / "f.c").write_text(f"{fbt_opt.export(design, 'c')}\n{call}\n")
    flags = ["-std=c99", "-O0", "-ffp-contract=off", *boards.STRICT]
    code = subprocess.check_output(["gcc", *flags, "-S", "f.c", "-o-"], cwd=tmp_path, text=True)
    # The step has no loop, so each instruction runs once.
    assert len(re.findall(r"\s(mulsd|fmul)\s", code)) == design.multiplies
    assert len(re.findall(r"\s(addsd|subsd|fadd|fsub)\s", code)) == design.additions
    assert not re.search(r"\s(divsd|fdiv)\s", code)


@boards.needs_gcc
@pytest.mark.parametrize("name", DESIGNS)
def test_the_counted_code_is_the_design_from_rest_and_settled(name):
    design = design_of(name)
    text = fbt_opt.export(design, "c")
    assert boards.run(text, "c", NOISE) == pytest.approx(
        signal.sosfilt(design.sos, NOISE), abs=1e-11
    )
    if name != "integrator":
        y = NOISE.copy()
        body = f"fbt_state s; fbt_settle(&s, {float(y[0])!r}); fbt_process(&s, x, y, n);"
        boards.call(text, body, y, y, False)
        assert y == pytest.approx(fbt_opt.apply(design, NOISE), abs=1e-11)


@pytest.mark.parametrize(("format", "count"), [("c-f32", 36), ("cmsis-q31", 20), ("matlab", 20)])
def test_each_other_format_states_its_own_count(format, count):
    design = design_of("zeros on the circle")
    assert len(design.sos) == 4
    assert f"It takes {count} multiplies a sample in this format, and 6 in c." in fbt_opt.export(
        design, format
    )


def run_cmsis(text, format, x):
    kind, taps = format.removeprefix("cmsis-"), int(boards.defined(text, "NUM_TAPS"))
    dtype = {"f32": "f4", "q15": "i2", "q31": "i4"}[kind]
    instance, state = (
        getattr(cmsisdsp, f"arm_fir_instance_{kind}")(),
        np.zeros(taps + len(x) - 1, dtype),
    )
    coefficients = boards.table(text, "coeffs").astype(dtype)
    assert len(coefficients) % 8 == 0 and not coefficients[taps:].any()
    assert kind != "q15" or (taps >= 4 and taps % 2 == 0)
    getattr(cmsisdsp, f"arm_fir_init_{kind}")(instance, taps, coefficients[:taps], state)
    return np.array(getattr(cmsisdsp, f"arm_fir_{kind}")(instance, x.astype(dtype)), float)


@boards.needs_gcc
@pytest.mark.parametrize("format", ["c-f32", "cmsis-f32", "cmsis-q15", "cmsis-q31"])
@pytest.mark.parametrize("name", FIRS)
def test_an_fir_export_stays_within_its_figures_and_passes_its_vectors(name, format):
    design, full = design_of(name), boards.full_scale(format)
    text = fbt_opt.export(design, format, test_vectors=True)
    run = boards.run_raw if format == "c-f32" else run_cmsis
    scale = boards.defined(text, "OUTPUT_SCALE") / full if full > 1 else 1
    passband = float(re.search(r"passband's gain of (\S+),", text)[1])

    tone = boards.sampled(0.99 * np.cos(0.9 * design.spec.edge * np.arange(400)), format)
    error = scale * run(text, format, tone * full) - signal.lfilter(design.b, 1, tone)
    assert np.abs(error[design.order :]).max() <= passband * boards.stated(text, "Error on a tone")
    worst = boards.sampled(np.sign(design.b[::-1]), format)
    assert scale * run(text, format, worst * full)[-1] == pytest.approx(
        np.abs(design.b).sum(), rel=2e-3
    )

    found = run(text, format, boards.table(text, "test_input"))
    assert np.abs(found - boards.table(text, "test_expected")).max() <= boards.defined(
        text, "TEST_TOLERANCE"
    )


@pytest.mark.parametrize("format", ["cmsis-f32", "cmsis-q15"])
def test_rounded_taps_keep_a_second_derivative_blind_to_a_constant(format):
    taps = boards.table(fbt_opt.export(design_of("symmetric fir"), format), "coeffs")
    assert taps.astype("f4").astype(float).sum() == 0


def test_the_comment_gives_the_attenuation_of_the_rounded_taps():
    text = fbt_opt.export(design_of("odd fir"), "cmsis-q15")
    taps = boards.table(text, "coeffs") * boards.defined(text, "OUTPUT_SCALE") / 2**15
    stopped = np.abs(signal.freqz(taps, 1, np.pi * np.linspace(0.55, 1, 4001))[1]).max()
    assert f"Its attenuation is {20 * np.log10(0.3 * np.pi / stopped):.4g} dB" in text


def test_matlab_gets_the_taps_and_a_biquad_kernel_is_refused():
    design = design_of("odd fir")
    text = fbt_opt.export(design, "matlab")
    assert f"b = {design.b.tolist()};" in text and "sos" not in text
    with pytest.raises(FbtError, match=r"is for biquads.* Use .*cmsis-f32"):
        fbt_opt.export(design, "cmsis-f32-df2t")
