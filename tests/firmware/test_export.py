import json
import re
import shutil
import subprocess
from functools import cache

import cmsisdsp
import numpy as np
import pytest
from scipy import signal

import fbt_opt
from fbt_opt import FbtError, InputError, export

GCC = ["gcc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
needs_gcc = pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
NOISE = np.random.default_rng(0).uniform(-1, 1, 4000)

MAKERS = {
    "first order": lambda: fbt_opt.evaluate("al-alaoui"),
    "transform": lambda: fbt_opt.lagrange(2, 0.644, 4, fs=1000),
    "thiran": lambda: fbt_opt.thiran(0, 0.3, 8, band=0.8),
    "elliptic": lambda: fbt_opt.discretize(
        prototype="elliptic", order=7, cutoff=6000, ripple=1, attenuation=50, fs=48_000
    ),
    "peak": lambda: fbt_opt.discretize(prototype="peaking", cutoff=9e3, boost=18, q=3, fs=48e3),
}


@cache
def made(name):
    return MAKERS[name]()


def defined(text, name):
    return float(re.search(rf"#define FBT_{name} (\S+)", text)[1])


def run_cmsis(text, kind, x):
    """Run the exported numbers through the real CMSIS-DSP, with full scale as 1."""
    words = re.search(r"coeffs\[\] = \{(.*?),\s*\}", text, re.S)[1].replace("f", "").split(",")
    stages = int(defined(text, "NUM_STAGES"))
    dtype, full = {"f32": ("f4", 1), "q15": ("i2", 2**15), "q31": ("i4", 2**31)}[kind]
    shift = [] if kind == "f32" else [int(defined(text, "POST_SHIFT"))]
    instance = getattr(cmsisdsp, f"arm_biquad_casd_df1_inst_{kind}")()
    getattr(cmsisdsp, f"arm_biquad_cascade_df1_init_{kind}")(
        instance, stages, np.array(words, float).astype(dtype), np.zeros(4 * stages, dtype), *shift
    )
    samples = x if kind == "f32" else np.clip(np.round(x * full), -full, full - 1)
    output = getattr(cmsisdsp, f"arm_biquad_cascade_df1_{kind}")(instance, samples.astype(dtype))
    return (
        np.asarray(output, float) / full * (1 if kind == "f32" else defined(text, "OUTPUT_SCALE"))
    )


@pytest.mark.parametrize(("kind", "tolerance"), [("f32", 1e-5), ("q31", 1e-6), ("q15", 1e-2)])
@pytest.mark.parametrize("name", MAKERS)
def test_cmsis_follows_sosfilt_up_to_full_scale(name, kind, tolerance):
    design = made(name)
    text = export(design, f"cmsis-{kind}")
    impulse = signal.sosfilt(design.sos, signal.unit_impulse(len(NOISE)))
    worst = np.sign(impulse[::-1])
    for x in (NOISE, (-1.0) ** np.arange(4000), -np.ones(4000), worst, -worst):
        difference = run_cmsis(text, kind, x) - signal.sosfilt(design.sos, x)
        assert np.abs(difference).max() < tolerance * np.abs(impulse).sum()


def test_a_low_cutoff_is_not_exported_silent():
    design = fbt_opt.discretize(prototype="butterworth", order=2, cutoff=50, fs=48_000)
    with pytest.raises(FbtError, match=r"cmsis-q15 cannot hold.*Use cmsis-q31"):
        export(design, "cmsis-q15")
    settled = run_cmsis(export(design, "cmsis-q31"), "q31", np.full(9000, 0.5))[-1]
    assert settled == pytest.approx(0.5, rel=1e-3)


def test_rounding_that_makes_a_filter_unstable_is_refused():
    design = fbt_opt.discretize(prototype="butterworth", order=2, cutoff=0.2, fs=48_000)
    with pytest.raises(FbtError, match=r"cmsis-f32 cannot hold.*Use c$"):
        export(design, "cmsis-f32")


def test_an_integrator_needs_floating_point(integrator):
    with pytest.raises(FbtError, match=r"overflows\. Use cmsis-f32"):
        export(integrator, "cmsis-q31")
    output = run_cmsis(export(integrator, "cmsis-f32"), "f32", NOISE)
    assert output == pytest.approx(signal.sosfilt(integrator.sos, NOISE), abs=2e-3)


@needs_gcc
@pytest.mark.parametrize("name", MAKERS)
def test_the_c_compiles_cleanly_and_follows_sosfilt(tmp_path, name):
    design = made(name)
    export(design, "c", name="slope", out=tmp_path / "slope.h")
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "slope.h"\n'
        "int main(void) { slope_state s; double x; slope_settle(&s, 5.0);"
        ' printf("%.17g\\n", slope_step(&s, 5.0)); slope_reset(&s);'
        ' while (scanf("%lf", &x) == 1)'
        ' { slope_process(&s, &x, &x, 1); printf("%.17g\\n", x); } }\n'
    )
    subprocess.run([*GCC, "main.c", "-o", "main"], cwd=tmp_path, check=True)
    text = "\n".join(map(repr, NOISE.tolist()))
    done = subprocess.run(
        [tmp_path / "main"], input=text, capture_output=True, text=True, check=True
    )
    settled, *output = map(float, done.stdout.split())
    assert output == pytest.approx(signal.sosfilt(design.sos, NOISE), abs=1e-9)
    assert settled == pytest.approx(signal.sosfilt(design.sos, np.full(4000, 5.0))[-1], abs=1e-8)


@needs_gcc
@pytest.mark.parametrize("format", ["c", "cmsis-f32", "cmsis-q15", "cmsis-q31"])
def test_text_from_a_design_file_stays_in_its_comment(tmp_path, format):
    fields = json.loads(made("first order").to_json()) | {"family": "*/ int x = ;\n??/"}
    (tmp_path / "d.json").write_text(json.dumps(fields))
    export(tmp_path / "d.json", format, out=tmp_path / "filter.c")
    assert subprocess.run([*GCC, "-c", "filter.c"], cwd=tmp_path, check=False).returncode == 0


def test_matlab_holds_every_digit_at_the_given_rate():
    design = made("first order")
    text = export(design, "matlab", fs=100)
    rows = re.search(r"^sos = \[(.*?);\s*\]", text, re.S | re.M)[1]
    assert json.loads(f"[{rows}]") == (design.sos[0] * [100, 100, 100, 1, 1, 1]).tolist()


def test_refusals():
    with pytest.raises(InputError, match="C identifier"):
        export(made("first order"), name="my filter")
    with pytest.raises(InputError, match="made for 1000 Hz"):
        export(made("transform"), fs=10)
    with pytest.raises(FbtError, match="unstable"):
        export(fbt_opt.evaluate(b=[1, -1], a=[1, 2]))
