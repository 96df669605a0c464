"""A report as Markdown and as one self-contained HTML page. Users' text stays text in both."""

import base64
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from fbt_opt.model.accuracy import Accuracy
from fbt_opt.model.printable import printable
from fbt_opt.model.scores import PRECISE

_MOST_ROWS = 40


@dataclass(frozen=True)
class ReportTable:
    """A table stored as `file`. One that is not `shown` is only named.

    `accuracy` has that of each column of errors.
    """

    caption: str
    file: str
    frame: pd.DataFrame
    shown: bool = True
    accuracy: Mapping[str, Accuracy] = field(default_factory=lambda: PRECISE)

    @property
    def rows(self) -> list[list[str]]:
        """The first rows, as text."""
        head = self.frame.head(_MOST_ROWS).astype(object)
        accuracies = [self.accuracy.get(name) for name in head.columns]
        return [list(map(cell_text, row, accuracies)) for row in head.itertuples(index=False)]

    @property
    def is_numeric(self) -> list[bool]:
        """Which columns to align to the right."""
        return [dtype.kind in "iuf" for dtype in self.frame.dtypes]


@dataclass(frozen=True)
class Picture:
    """A PNG figure stored as `file`."""

    caption: str
    file: str


@dataclass
class Section:
    """One part of a report."""

    title: str
    paragraphs: list[str] = field(default_factory=list)
    tables: list[ReportTable] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)


def cell_text(value: Any, accuracy: Accuracy | None = None) -> str:
    """Return a value as a report shows it."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value):
        return ""
    if isinstance(value, float) and accuracy and math.isfinite(value):
        return accuracy.text(value, 6)
    if isinstance(value, float):
        return f"{value + 0.0:.6g}" if math.isfinite(value) else "∞" if value > 0 else "−∞"
    return str(value)


def render_pages(
    title: str, intro: Sequence[str], sections: Sequence[Section], folder: Path
) -> dict[str, str]:
    """Return the text of report.md and report.html. The pictures are read from `folder`."""

    def embedded(file: str) -> str:
        return "data:image/png;base64," + base64.b64encode((folder / file).read_bytes()).decode()

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("fbt_opt.report"),
        autoescape=jinja2.select_autoescape(["html.jinja"], default=False),
        finalize=lambda value: printable(str(value)),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"md": _markdown_text, "embedded": embedded}
    fields = {"title": title, "intro": intro, "sections": sections}
    return {
        name: environment.get_template(f"{name}.jinja").render(fields)
        for name in ("report.md", "report.html")
    }


def _markdown_text(text: Any) -> str:
    escaped = re.sub(
        r"([\\`*\[\]|$~#]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", " ".join(str(text).split())
    )
    escaped = escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"^(\d*)([-+.)=])(?= |[-=]*$)", r"\1\\\2", escaped)
