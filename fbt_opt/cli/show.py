"""Printing designs and tables for people, or a design file for programs."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from fbt_opt.cli.notes import show_note
from fbt_opt.model.design import Design
from fbt_opt.report.text import coefficient_lines, headline, proof_line, score_rows


def show_design(design: Design, *, json: bool) -> None:
    """Print a design's scores, coefficients and notes; with `json`, the design file alone."""
    if json:
        print(design.to_json(), end="")
    else:
        print(headline(design), end="\n\n")
        show_table(score_rows(design))
        if proof := proof_line(design):
            print(f"\n{proof}")
        print("", *coefficient_lines(design), sep="\n")
    for note in design.notes:
        show_note(note, sys.stderr if json else sys.stdout)


def show_table(rows: Iterable[Sequence[str]]) -> None:
    """Print aligned columns. Unlike a Rich table, a narrow terminal never cuts a number short."""
    table = list(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        print("  " + "  ".join(map(str.ljust, row, widths)).rstrip())


@contextmanager
def working(label: str) -> Iterator[None]:
    """Show a spinner on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console

    with Console(stderr=True).status(label):
        yield
