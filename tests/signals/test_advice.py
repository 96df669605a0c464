"""Each refusal's advice, followed as the command line prints it, succeeds."""

import shlex

import pytest

import fbt_opt
from fbt_opt.cli.app import main


def table(header, row):
    return header + "\n" + "".join(row(n) + "\n" for n in range(30))


EVEN = table("time,x", lambda n: f"{n / 100},{n / 50}")
NONE = ("--time-column none and --fs", "--time-column none --fs 100")
# A file, the options that are refused, words of the advice, and the options that follow it.
CASES = {
    "no clock": (table("x", lambda n: f"{n / 50}"), "", "give --fs", "--fs 100"),
    "a counter": (table("frame,x", lambda n: f"{n},{n / 50}"), "", "give --fs", "--fs 100"),
    "an odd name": (
        table("timer,x", lambda n: f"{10 * n},{n / 50}"),
        "",
        *["--time-column timer --time-unit ms"] * 2,
    ),
    "no unit": (
        table("time,x", lambda n: f"{10 * n},{n / 50}"),
        "",
        "--time-unit",
        "--time-unit ms",
    ),
    "no unit, with jitter": (
        table("time,x", lambda n: f"{10 * n + (n == 9)},{n / 50 + (n == 9) / 500}"),
        "",
        "or --fs",
        "--fs 100",
    ),
    "a stopped clock": (table("time,x", lambda n: f"0.5,{n / 50}"), "", *NONE),
    "time backwards": (table("time,x", lambda n: f"{-n / 100},{n / 50}"), "", *NONE),
    "a missing stamp": (EVEN.replace("\n0.09,", "\n,"), "", *NONE),
    "strict on a gap": (EVEN.replace("0.09,0.18\n", ""), "--strict", "leave out --strict", ""),
    "strict on jitter": (EVEN.replace("\n0.09,", "\n0.093,"), "--strict", *NONE),
    "strict on a hole": (EVEN.replace(",0.18\n", ",\n"), "--strict", "leave out --strict", ""),
    "another rate": (EVEN, "--fs 50", "leave out --fs", ""),
    "a wrong clock": (
        table("time,x", lambda n: f"{n / 10},{n / 50}"),
        "--fs 100",
        "--time-column none",
        "--time-column none --fs 100",
    ),
    "no signal": (
        table("time,sample", lambda n: f"{n / 2},{n}"),
        "",
        "--column",
        "--column sample",
    ),
}


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    fbt_opt.evaluate("backward-difference").save("design.json")

    def command(text, options):
        (tmp_path / "in.csv").write_text(text)
        try:
            main(["apply", "design.json", "in.csv", *shlex.split(options)])
            status = 0
        except SystemExit as stop:
            status = stop.code or 0
        return status, " ".join("".join(capsys.readouterr()).split())

    return command


@pytest.mark.parametrize("name", CASES)
def test_following_the_advice_succeeds(command, tmp_path, name):
    text, refused, advice, followed = CASES[name]
    status, said = command(text, f"--out out.csv {refused}")
    assert status == 2
    assert advice in said
    assert command(text, f"--out out.csv {followed}")[0] == 0
    slope = (tmp_path / "out.csv").read_text().split(",")[-1]
    assert float(slope) == pytest.approx(2, rel=1e-3)


def test_a_dry_run_shows_the_reading_and_writes_nothing(command, tmp_path):
    assert command(EVEN, "")[0] == 2
    status, said = command(EVEN.replace(",0.18\n", ",\n"), "--dry-run")
    assert status == 0
    for words in ("30 samples", "delimiter", "100 Hz", "derivative_x", "1 in x"):
        assert words in said
    assert sorted(path.name for path in tmp_path.iterdir()) == ["design.json", "in.csv"]


def test_a_refused_dry_run_still_shows_the_layout(command):
    status, said = command(CASES["a counter"][0], "--dry-run")
    assert status == 2
    assert "columns: frame, x" in said
