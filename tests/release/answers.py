"""Running a command line, and reading its answer from what it prints and writes."""

import json
import math
import re
from pathlib import Path

import pandas as pd

from tests.release.cases import TRUTHS

# A filter or an integral takes some samples to settle.
INTERIOR = slice(200, -200)
FIGURES = ("alone change", "Error on a constant", "Error on a tone", "Noise of the arithmetic")


def words_of(line, stored):
    """Split a command line, in which STORED stands for a release's folder of stored files."""
    return [word.replace("STORED", str(stored)) for word in line.split()]


def answer_of(line, cli, stored, truth=None):
    """Return the exit status of a command line, and what it gave if that is 0.

    A signal is kept only as its RMS error from the `truth` of that name.
    """
    words = words_of(line, stored)
    more, read = READERS[words[0]]
    done = cli("", *words, *more)
    answer = {"status": done.status} | (read(done) if done.status == 0 else {})
    if "values" in answer:
        errors = (answer.pop("values") - TRUTHS[truth])[INTERIOR]
        answer["error"] = math.sqrt((errors**2).mean(skipna=False))
    return answer


def read_designs(done):
    printed = json.loads(done.out)
    if "refused" in printed:
        return {"designs": printed["designs"], "refused": sorted(printed["refused"])}
    return {"designs": {"best": printed}}


def read_search(done):
    tables = {name: pd.read_csv(f"out/{name}.csv") for name in ("by_order", "pareto")}
    return read_designs(done) | {name: columns_of(table) for name, table in tables.items()}


def read_sweep(done):
    return {"table": columns_of(pd.read_parquet("out/sweep.parquet"))}


def columns_of(table):
    """Return each column as a list, with None for an empty cell. Sections are not kept."""
    table = table.assign(**{"sos": None} if "sos" in table else {}).astype(object)
    return table.where(table.notna(), None).to_dict("list")


def read_signal(done):
    table = pd.read_csv("out.csv")
    result = next(name for name in table if name not in ("time", "x"))
    return {"columns": list(table), "warns": "Warning:" in done.err, "values": table[result]}


def read_source(done):
    text = Path("out.txt").read_text("utf-8")
    code = re.sub(r"/\*.*?\*/", "", text, flags=re.S)
    # A header's guard ends in a hash of its content.
    names = set(re.findall(r"\b(?:fbt|speed)_(?![0-9A-F]{8}_H)\w+|^\w+(?= = )", code, re.I | re.M))
    figures = {label: re.search(rf"{label}[^%\n]*? ([\d.e+-]+)%", text) for label in FIGURES}
    return {
        "warns": "Warning:" in done.err,
        "names": sorted(names),
        "figures": {label: float(found[1]) for label, found in figures.items() if found},
    }


# For each command, the words that make it give its answer, and the function that reads it.
READERS = {
    "evaluate": (["--json"], read_designs),
    "discretize": (["--json"], read_designs),
    "optimize": (["--json", "--out", "out"], read_search),
    "sweep": (["--out", "out"], read_sweep),
    "differentiate": (["--out", "out.csv"], read_signal),
    "integrate": (["--out", "out.csv"], read_signal),
    "apply": (["--out", "out.csv"], read_signal),
    "export": (["--out", "out.txt"], read_source),
}
