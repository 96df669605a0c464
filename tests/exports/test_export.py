import json
import re
import subprocess
from functools import cache

import numpy as np
import pytest
from scipy import signal

import fbt_opt
from fbt_opt import FbtError, InputError, export
from tests.exports.boards import STRICT, defined, needs_gcc, run, run_raw, table

GCC = ["gcc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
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


def run_cmsis(text, kind, x):
    return run(text, f"cmsis-{kind}", x)


@pytest.mark.parametrize(
    ("kind", "tolerance"),
    [("f32", 1e-5), ("q31", 1e-6), ("q15", 1e-2), ("f32-df2t", 1e-5), ("q31-64", 1e-6)],
)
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
    with pytest.raises(FbtError, match=r"cmsis-f32 cannot hold.*Use c-f32 or c$"):
        export(design, "cmsis-f32")


def test_an_integrator_needs_floating_point_or_a_range(integrator):
    with pytest.raises(FbtError, match=r"output_range.*overflows\. Use cmsis-f32"):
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


@needs_gcc
@pytest.mark.parametrize("name", MAKERS)
def test_c_f32_is_clean_as_c_and_cpp_and_settles(tmp_path, name):
    design = made(name)
    assert "double" not in export(design, "c-f32", out=tmp_path / "f.h", test_vectors=True)
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "f.h"\n'
        "int main(void) { fbt_state s; fbt_settle(&s, 5.0f); for (int n = 0; n < 3; ++n)"
        ' printf("%.9g\\n", (double)fbt_step(&s, 5.0f)); }\n'
    )
    subprocess.run(["g++", *STRICT, "-fsyntax-only", "-xc++", "main.c"], cwd=tmp_path, check=True)
    subprocess.run([*GCC, *STRICT, "main.c", "-o", "main"], cwd=tmp_path, check=True)
    output = list(map(float, subprocess.check_output([tmp_path / "main"]).split()))
    wanted = signal.sosfilt(design.sos, np.full(4000, 5.0))
    assert output == pytest.approx(wanted[-3:], abs=2e-6 * np.abs(wanted).max())


@needs_gcc
@pytest.mark.parametrize(
    "format",
    ["c", "c-f32", "cmsis-f32", "cmsis-f32-df2t", "cmsis-q15", "cmsis-q31", "cmsis-q31-64"],
)
@pytest.mark.parametrize("name", ["transform", "elliptic"])
def test_the_vectors_are_what_the_code_gives(name, format):
    text = export(made(name), format, test_vectors=True)
    expected, tolerance = table(text, "test_expected"), defined(text, "TEST_TOLERANCE")
    assert tolerance < 1e-3 * np.abs(expected).max()
    for fused in (False, True):
        output = run_raw(text, format, table(text, "test_input"), fused)
        assert np.abs(output - expected).max() <= tolerance


@needs_gcc
def test_a_second_header_of_the_same_name_is_an_error_not_dropped(tmp_path):
    export(made("peak"), out=tmp_path / "a.h")
    export(made("first order"), out=tmp_path / "b.h")
    export(made("first order"), name="other", out=tmp_path / "c.h")

    def complaints(names):
        (tmp_path / "m.c").write_text("".join(f'#include "{name}.h"\n' for name in names))
        command = [*GCC, "-c", "m.c"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, check=False).stderr

    assert not complaints("aac")
    assert b"another --name" in complaints("ab")
