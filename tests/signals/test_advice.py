"""Each refusal's advice, followed as the command line prints it, succeeds."""

import re
import shlex

import numpy as np
import pytest

import fbt_opt
from fbt_opt.cli.app import main
from tests.signals.layouts import recording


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


def damaged(text, rng):
    """Return a table's text with a fault that some option may or may not get past."""
    lines = text.splitlines()
    row, width = rng.integers(2, len(lines) - 5), lines[0].count(",") + 1
    cells = lines[row].split(",")
    cells[rng.integers(width)] = rng.choice(["oops", "", "1e999", '"1,5"', "1,5"])
    faults = [
        lambda: [*lines[:row], ",".join(cells), *lines[row + 1 :]],
        lambda: [lines[0].rpartition(",")[0], *lines[1:]],
        lambda: [lines[0] + ",spare,other", *lines[1:]],
        lambda: ["1000", *lines[1:]],
        lambda: ["words"] * 1010 + lines,
        lambda: [line.replace(",", "~") for line in lines],
        lambda: [lines[0], *lines[:0:-1]],
        lambda: [lines[0].replace("ime", "imer").replace("(s)", ""), *lines[1:]],
        lambda: [*lines[:row], *lines[row + 1 :]],
        lambda: lines,
    ]
    return "\n".join(faults[rng.integers(len(faults))]()) + "\n"


WRONG_OPTIONS = [{"strict": ""}, {"fs": 31}, {"delimiter": ";"}, {"decimal": ","}, {}, {}, {}]
INSTRUCTION = re.compile(r"(?:; |, )((?:give|leave out) --.*?)(?=, which|, but|\. [A-Z]|$)")


def ways_to_follow(instruction, options, known):
    """Yield the options after each alternative in an instruction. `known` fills in open values."""
    verb = "give"
    for alternative in instruction.split(" or "):
        followed, words = dict(options), shlex.split(alternative)
        for word, after in zip(words, [*words[1:], "and"], strict=True):
            verb = word if word in ("give", "leave") else verb
            name = word.removeprefix("--")
            if name != word and verb == "leave":
                del followed[name]
            elif name != word:
                followed[name] = known[name] if after == "and" else after
        yield followed


@pytest.mark.parametrize("seed", range(8))
def test_every_option_that_any_refusal_names_reads_the_file(command, seed):
    def run(text, options):
        flags = [f"--{name}={value}".removesuffix("=") for name, value in options.items()]
        return command(text, shlex.join(["--out", "out.csv", "--force", *flags]))

    rng, followed = np.random.default_rng(seed), 0
    for _ in range(12):
        table = recording(rng)
        text = damaged(table.frame.to_csv(index=False), rng)
        options = (table.options if rng.random() < 0.6 else {}) | rng.choice(WRONG_OPTIONS)
        status, said = run(text, options)
        if status == 0:
            continue
        assert status == 2
        # Whatever option a message names, other than the one at fault, is in an instruction.
        assert "--" not in INSTRUCTION.sub("", said).replace("--fs must", ""), said
        known = {"fs": table.fs, "time-unit": "us", "decimal": ".", "time-column": "none"}
        for instruction in INSTRUCTION.findall(said):
            picks = "--column" in instruction
            for column in range(1, 7) if picks else [None]:
                ways = ways_to_follow(instruction, options, known | {"column": column})
                outcomes = [run(text, way) for way in ways]
                # A rate that is the user's to give may then be found to differ from the stamps'.
                if works := all(not status or "never stretched" in x for status, x in outcomes):
                    break
            assert works, (text[:200], options, said, outcomes)
            followed += 1
    assert followed


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,a\n" + "".join(f"{n / 100},{n},{n % 3}\n" for n in range(30)), ""),
        ("time a b c\n" + "".join(f"{n / 100} {n} {n % 3}\n" for n in range(30)), ""),
    ],
    ids=["too few", "too many"],
)
def test_a_header_whose_names_would_shift_is_never_advised(command, text, options):
    said = command(text, f"--out out.csv {options}")[1]
    assert re.findall(r"--header-row (\w+)", said) == ["none"]


def test_a_row_of_names_among_numbers_is_advised_with_what_else_it_needs(command):
    said = command("5\n7\n9\nx\n" + "0.5\n" * 20, "--out out.csv --fs 10")[1]
    assert "give --header-row 4" in said


def test_a_fault_that_would_follow_the_advice_is_told_at_once(command):
    said = command("a\n" + "0.5\n" * 30 + "oops\n0.5\n", "--out out.csv")[1]
    assert "sample rate" in said
    assert "row 32" in said
    assert "--fs" not in said


def test_an_array_is_advised_in_its_own_terms():
    with pytest.raises(fbt_opt.InputError, match=r"backwards.*leave out time and give fs"):
        fbt_opt.differentiate(np.arange(50.0), time=-np.arange(50.0))
