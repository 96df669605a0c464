"""Results as HTML for a notebook: the tables that the command line prints."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape

from fbt_opt.designs.comparison_text import (
    comparison_heading,
    comparison_notes,
    comparison_rows,
    refusal_lines,
)
from fbt_opt.designs.scored_filter import ScoredFilter
from fbt_opt.designs.text import coefficient_lines, headline, proof_line, score_rows, winner_rows
from fbt_opt.model.printable import printable

_LEFT = ' style="text-align: left"'


def design_html(design: ScoredFilter) -> str:
    """Return a design's scores, proof and notes, with its coefficients folded away."""
    code = _tag("pre", "\n".join(coefficient_lines(design)))
    lines = filter(None, (proof_line(design), *design.notes))
    return (
        f"<p>{_tag('b', headline(design))}</p>{_table(score_rows(design))}{_paragraphs(lines)}"
        f"<details><summary>Coefficients</summary>{code}</details>"
    )


def search_html(
    designs: Sequence[ScoredFilter],
    paper: ScoredFilter | None,
    best: ScoredFilter,
    optima: Mapping[int, ScoredFilter],
) -> str:
    """Return the best design of each order and family, and then the winner."""
    heading, *rows = winner_rows(designs, paper, optima)
    return _table(rows, heading) + design_html(best)


def comparison_html(comparison: Mapping[str, ScoredFilter], refused: Mapping[str, str]) -> str:
    """Return every method's scores, and why others are missing."""
    heading, *rows = comparison_rows(comparison)
    notes = _paragraphs([*refusal_lines(refused), *comparison_notes(comparison)])
    return f"<p>{_tag('b', comparison_heading(comparison))}</p>{_table(rows, heading)}{notes}"


def _table(rows: Iterable[Sequence[str]], heading: Sequence[str] = ()) -> str:
    def line(cells: Sequence[str], name: str) -> str:
        return f"<tr>{''.join(_tag(name, cell, _LEFT) for cell in cells)}</tr>"

    head = f"<thead>{line(heading, 'th')}</thead>" if heading else ""
    return f"<table>{head}<tbody>{''.join(line(row, 'td') for row in rows)}</tbody></table>"


def _paragraphs(texts: Iterable[str]) -> str:
    return "".join(_tag("p", text) for text in texts)


def _tag(name: str, text: str, attributes: str = "") -> str:
    return f"<{name}{attributes}>{escape(printable(text))}</{name}>"
