import json
import re
from xml.etree import ElementTree

import pandas as pd
import pytest

import fbt_opt
from fbt_opt import FbtWarning, InputError

NGO = '[[step]]\ncommand = "evaluate"\nname = "ngo"\ndesign = "ngo"\n'


@pytest.fixture
def run(tmp_path):
    def run(text, **options):
        (path := tmp_path / "e.toml").write_text(text)
        return fbt_opt.run(path, out=tmp_path / "out", progress=False, **options)

    return run


@pytest.mark.parametrize("entry", ['"ngo"', '{ design = "ngo" }'])
def test_entries_of_comparisons_count_as_steps(run, entry):
    comparison = f'[[step]]\ncommand = "compare"\nof = [{", ".join([entry] * 30)}]\n'
    with pytest.raises(InputError, match=r"at most 500 steps.*got 621"):
        run(NGO + comparison * 20)


@pytest.mark.parametrize(
    ("value", "words"), [('"1"', "drop the quotes"), ("99", "newer"), ("0", "number .*; got 0")]
)
def test_a_wrong_format_gets_the_right_advice(run, tmp_path, value, words):
    with pytest.raises(InputError, match=words):
        run(f"format = {value}\n{NGO}")
    (path := tmp_path / "d.json").write_text(f'{{"format": {value}, "b": [1], "a": [1]}}')
    with pytest.raises(InputError, match=words):
        fbt_opt.load(path)


@pytest.mark.parametrize("vector", ["svg", "pdf"])
def test_control_characters_break_no_file(run, tmp_path, vector):
    design = {"format": 1, "b": [1, -1], "a": [1], "family": "x\x01\ud800"}
    (tmp_path / "d.json").write_text(json.dumps(design))
    odd = r'"a\u0000b\u0007c\u001b\u000c\r\u0085\uffffd"'
    text = (
        f'title = {odd}\ntext = {odd}\nvector = "{vector}"\n[[step]]\ncommand = "evaluate"\n'
        f'design = "d.json"\ntitle = {odd}\nlabel = {odd}\ntext = {odd}\n'
    )
    out = run(text)
    run(text, check=True)
    fbt_opt.evaluate(tmp_path / "d.json", plot=out / f"own.{vector}")
    for figure in out.rglob("*.svg"):
        ElementTree.parse(figure)
    for name in ("report.html", "report.md"):
        page = (out / name).read_bytes().decode()
        assert not re.search("[\x00-\x09\x0b-\x1f\x7f-\x9f\uffff]", page)


@pytest.mark.parametrize(
    ("design", "h"),
    [
        ('design = "lagrange"\nI = 1\nd = 0.7\nN = 2', [-0.105, 0.51, 0.595]),
        # Thiran's all-pass for 2.4 samples: the numerator is the denominator reversed.
        ('design = "thiran"\nI = 2\nd = 0.4\nN = 3', [0.004159, -0.04813, 0.5294, 1]),
    ],
)
def test_a_printed_delay_filter(run, design, h):
    out = run(f'[[step]]\ncommand = "evaluate"\nfigures = []\n{design}\nprinted = {{ h = {h} }}')
    computed = pd.read_csv(out / "tables" / "step-1.printed.csv")["computed"]
    assert computed.tolist() == pytest.approx(h, rel=1e-4)


def test_only_a_step_that_makes_a_design_warns(run):
    scored = '[[step]]\ncommand = "evaluate"\ndesign = "bilinear"\nfigures = []\n'
    made = (
        '[[step]]\ncommand = "discretize"\nprototype = "butterworth"\norder = 2\ncutoff = 100\n'
        'fs = 250\nmethod = "bilinear"\nfigures = []\n'
    )
    with pytest.warns(FbtWarning, match="step 'step-2': This filter misses its cutoff") as caught:
        out = run(f'{scored}{made}{made}prewarp = "cutoff"')
    assert [warning.filename for warning in caught] == [__file__]
    assert "not stable" in (out / "report.md").read_text("utf-8")
