"""Sweeping a family of the user's own."""

import shutil
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config

import fbt_opt
from fbt_opt import Family, FbtWarning, InputError
from fbt_opt.sweeps.chunks import ChunkStore
from tests.families.samples import BIQUAD, FILE, LEAKY, MY_LAGRANGE, one_pole
from tests.report.explorer.pages import data_of

# Relative and absolute, as the manual states them.
TOLERANCES = {
    **dict.fromkeys(("E", "peak", "complex_error"), (1e-4, 1e-10)),
    **dict.fromkeys(("overshoot", "gain_below_band"), (1e-4, 0)),
    **dict.fromkeys(("slope", "noise_gain"), (1e-6, 0)),
    **dict.fromkeys(("multiplies", "additions"), (0, 0)),
    "delay": (1e-6, 1e-6),
    "phase_error": (2e-4, 1e-6),
    "attenuation": (0, 1e-3),
    "settling": (0, 1),
}


def random_filter(seed):
    """Any structure: folded taps, pure delay, either sign, roots on the circle or outside it."""
    rng = np.random.default_rng(seed)

    def polynomial(radii):
        pairs = rng.choice(radii, rng.integers(2)) * np.exp(1j * rng.uniform(0, np.pi))
        reals = rng.choice(radii, rng.integers(2)) * rng.uniform(-1, 1)
        return np.atleast_1d(np.poly([*pairs, *pairs.conj(), *reals]).real)

    if seed % 5 == 0:
        half = rng.normal(size=rng.integers(1, 5))
        return [*half, *[0] * rng.integers(2), *-half[::-1]], [1]
    b = polynomial([0.3, 0.9, 1, 1.7]) * rng.choice([-3, 0.01, 1])
    for _ in range(rng.choice([0, 1, 1, 1, 2])):
        b = np.convolve(b, [1, -1])
    return [*[0] * rng.integers(3), *b], polynomial([0.2, 0.7, 0.999, 1.2])


@pytest.mark.filterwarnings("ignore::fbt_opt.FbtWarning")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"band": 0.5, "band_low": 0.1, "metric": "peak"},
        {"target": "integrator", "band": 0.7},
        {"target": "second-derivative", "fs": 100, "multiplier": -2},
        {"power": 0.5, "band_low": 0.02, "band": 0.8},
        {"target": "integrator", "band_low": 0.05, "band": 0.6, "metric": "E"},
        {"metric": "complex", "delay": 1, "band": 0.3, "stopband": 0.6, "attenuation": 3},
    ],
    ids=str,
)
def test_batched_rows_agree_with_the_precise_evaluator(options):
    family = Family("random", random_filter, {"seed": range(30)})
    table = fbt_opt.sweep(family, **options)
    assert table.failure.isna().all()
    for _, row in table.iterrows():
        design = fbt_opt.evaluate(row)
        assert (design.order, design.stable) == (row.order, row.stable)
        for name, value in design.scores.items():
            relative, absolute = TOLERANCES[name]
            assert row[name] == pytest.approx(value, relative, absolute), (row.seed, name)
        spec, metric = design.spec, design.spec.metric
        same = {
            key: options.get(key)
            for key in ("target", "power", "fs", "metric", "delay", "multiplier")
        }
        alone = fbt_opt.evaluate(
            family, params={"seed": row.seed}, band=(spec.band_low or 0, spec.band), **same
        )
        assert row[metric] == pytest.approx(alone.scores[metric], rel=2e-4)
        assert row.multiplier * alone.params["multiplier"] > 0


def test_each_parameter_has_a_column_of_its_own_kind(tmp_path):
    params = {"x": (0, 0.5), "n": range(2, 7, 2), "flag": [False, True], "kind": ["=1+1", 2, None]}
    family = Family("mine", lambda x, n, flag, kind: one_pole(x / n + flag / 10), params)
    table = fbt_opt.sweep(family, params={"x": "0.1,0.2"}, out=tmp_path, csv=True)
    assert list(table)[:6] == ["family", "x", "n", "flag", "kind", "multiplier"]
    assert [table[name].dtype.kind for name in ("x", "n", "flag")] == ["f", "i", "b"]
    assert table.pole_radius.tolist() == pytest.approx(table.x / table.n + table.flag / 10)
    for number, kind in enumerate(params["kind"]):
        for design in (
            fbt_opt.evaluate(table.iloc[number]),
            fbt_opt.evaluate(tmp_path, row=number),
        ):
            assert repr(list(design.params.values())[:4]) == repr([0.1, 2, False, kind])
    assert pd.read_csv(tmp_path / "sweep.csv").kind[0] == "'=1+1"
    assert len(fbt_opt.sweep(LEAKY)) == 25


def test_it_shares_a_sweep_with_ours():
    table = fbt_opt.sweep(["lagrange", MY_LAGRANGE], I=[0, 1], N=2, d="0.1:0.9:5")
    ours, theirs = table[:10], table[10:]
    assert theirs.E.tolist() == pytest.approx(ours.E.tolist(), rel=1e-4)
    assert fbt_opt.evaluate(ours.iloc[3]).b == pytest.approx(
        fbt_opt.evaluate(theirs.iloc[3]).b, 1e-3
    )


def test_an_axis_equal_to_the_transforms_default_still_counts(cli):
    Path("ideas.py").write_text(FILE.replace("pole", "d"))
    for more, rows in (("--out own", 25), ("--d 0.01:0.99:99 --out given", 99)):
        assert f"Designs: {rows};" in cli(f"sweep --family ideas.py:leaky {more}").out


@pytest.mark.parametrize(
    ("family", "options", "words"),
    [
        (LEAKY, {"params": {"pol": 1}}, "did you mean 'pole'"),
        (LEAKY, {"d": 0.5}, "d must be left out for leaky"),
        (LEAKY, {"params": {"pole": "0:1"}}, "the parameter pole must give the number of values"),
        (LEAKY, {"multiplier": "-1:1:3"}, "multiplier must be from"),
        (MY_LAGRANGE, {"params": {"N": 1.5}}, "N must be a whole number"),
        (MY_LAGRANGE, {"params": {"d": 0.5}, "d": 0.5}, "d must be left out when params gives it"),
        ([LEAKY, BIQUAD], {}, "have the same parameters"),
        ([LEAKY, "rational"], {}, "their axes differ"),
        ([LEAKY, Family("leaky", one_pole, LEAKY.params)], {}, "a name of its own"),
        ([LEAKY, Family("wide", one_pole, {"pole": (0, 1)})], {}, "differ in the range of pole"),
        (BIQUAD, {"params": dict.fromkeys("abc", "0:0.1:200")}, "at most 5,000,000 designs"),
        ("rational", {"params": {"pole": 1}}, "params must be left out"),
    ],
)
def test_wrong_axes_are_refused(family, options, words):
    with pytest.raises(InputError, match=words):
        fbt_opt.sweep(family, **options)


def test_a_failure_costs_one_row(tmp_path):
    family = Family("mine", lambda x: one_pole(0.1 / x), {"x": (0, 1)})
    with pytest.warns(FbtWarning, match="1 of the 3 rows of mine failed.*ZeroDivisionError"):
        table = fbt_opt.sweep(family, params={"x": [1, 0, 0.05]}, out=tmp_path)
    assert table.E.isna().tolist() == table.failure.notna().tolist() == [False, True, False]
    assert table.stable.tolist() == [True, False, False]
    with pytest.raises(InputError, match=r"this row has no design: mine with x=0\.0"):
        fbt_opt.evaluate(tmp_path, row=1)
    assert len(data_of(fbt_opt.explore(tmp_path, out=tmp_path / "page.html"))["designs"]) == 2


def test_when_all_fail_nothing_stands_in_the_way_of_the_mended_build(cli):
    line = "sweep --family ideas.py:leaky --param pole=0:0.9:200 --out grid"
    Path("ideas.py").write_text(FILE.replace("1, pole]", "1, pol]"))
    done = cli(line)
    assert done.status == 2
    assert "every row of leaky failed, 200 in all. The first was leaky with pole=0.0" in done.err
    assert 'ideas.py", line 5, in one_pole' in done.err
    Path("ideas.py").write_text(FILE)
    assert cli(line).status == 0


def test_it_resumes_only_with_the_same_build(tmp_path, monkeypatch):
    built, save = [], ChunkStore.save

    def family(scale):
        return Family("mine", lambda x: built.append(x) or one_pole(scale * x), {"x": (0, 1)})

    def save_two(self, index, scores):
        if index == 2:
            raise KeyboardInterrupt
        save(self, index, scores)

    options = {"params": {"x": "0:1:300"}, "progress": False}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(ChunkStore, "save", save_two)
        fbt_opt.sweep(family(0.5), out=tmp_path, **options)
    for _ in ("unfinished", "finished"):
        with pytest.raises(InputError, match="the code of its family has changed"):
            fbt_opt.sweep(family(0.6), out=tmp_path, **options)
        built.clear()
        table = fbt_opt.sweep(family(0.5), out=tmp_path, **options)
        assert len(built) <= 100 + 16
        pd.testing.assert_frame_equal(
            table, fbt_opt.sweep(family(0.5), **options), check_exact=True
        )
    forced = fbt_opt.sweep(family(0.6), out=tmp_path, force=True, **options)
    assert forced.pole_radius.max() == pytest.approx(0.6)


@pytest.mark.parametrize("backend", ["loky", "multiprocessing", "threading"])
def test_workers_get_the_users_code_and_its_neighbours(backend, tmp_path):
    (tmp_path / "nearby").mkdir()
    (tmp_path / "nearby" / "tools.py").write_text(
        "import functools\n@functools.cache\ndef half(x): return x / 2"
    )
    text = FILE.replace("import fbt_opt", "import fbt_opt, nearby.tools").replace(
        "1, pole]", "1, nearby.tools.half(pole)]"
    )
    (tmp_path / "ideas.py").write_text(text)
    with parallel_config(backend):
        table = fbt_opt.sweep(f"{tmp_path}/ideas.py:leaky", params={"pole": "0:1:200"}, jobs=2)
    assert table.pole_radius.tolist() == pytest.approx(np.linspace(0, 0.5, 200))


def test_a_build_that_cannot_be_sent_is_refused_unless_it_stays_here():
    lock, options = threading.Lock(), {"params": {"x": "0:0.5:200"}}
    family = Family("mine", lambda x: one_pole(x + lock.locked()), {"x": (0, 1)})
    with pytest.raises(InputError, match=r"cannot be sent to other processes.*give jobs as 1"):
        fbt_opt.sweep(family, jobs=2, **options)
    with parallel_config("threading"):
        assert fbt_opt.sweep(family, jobs=2, **options).stable.all()


def test_its_figures_are_over_its_own_parameters(tmp_path):
    params = {"pole": (0, 0.9), "kind": ["$a", None]}
    family = Family("mine", lambda pole, kind: one_pole(pole), params)
    fbt_opt.sweep(family, params={"pole": "0:1.2:150"}, plot=tmp_path / "map.svg")
    drawn = {path.name: path.read_text("utf-8") for path in tmp_path.iterdir()}
    assert drawn.keys() == {"map.svg", "map.heatmap.mine.svg"}
    assert all(word in text for text in drawn.values() for word in ("pole", "kind", "None"))


def test_a_stored_table_gives_its_designs_without_the_family(fixtures, tmp_path):
    """The sample is of k·(1 − z⁻¹)/(1 + pole·z⁻¹), times 1 + z⁻¹ if it is `smooth`."""
    table = pd.read_parquet(
        shutil.copy(fixtures / "format-3" / "own-family.parquet", tmp_path / "sweep.parquet")
    )
    assert len(table) == 6
    for number, row in table.iterrows():
        design = fbt_opt.evaluate(tmp_path, row=number)
        assert design.b == pytest.approx(
            row.multiplier * np.array([1, 0, -1] if row.smooth else [1, -1])
        )
        assert design.a == pytest.approx([1, row.pole])
        assert design.params == {name: row[name] for name in ("pole", "smooth", "multiplier")}
        assert design.E == pytest.approx(row.E, rel=1e-4)
    assert fbt_opt.load(fixtures / "format-3" / "own-family.json").params["smooth"] is True
