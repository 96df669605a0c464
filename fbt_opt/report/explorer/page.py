"""A collection as one HTML file, with plotly.js, our scripts and the data inside it."""

import base64
import gzip
import json
import math
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
from plotly.offline import get_plotlyjs

from fbt_opt.designs.scored_filter import family_params
from fbt_opt.designs.size import Size
from fbt_opt.designs.text import band_text
from fbt_opt.families import FAMILIES
from fbt_opt.model.errors import InputError
from fbt_opt.model.limits import LIMIT_KEYWORDS, column_of
from fbt_opt.model.printable import printable
from fbt_opt.model.scores import PRECISE
from fbt_opt.model.spec import Spec
from fbt_opt.objective.scoring import paper_design
from fbt_opt.report.explorer.entries import Collection, Entry, entry_of
from fbt_opt.report.style import COLOURS
from fbt_opt.targets import target_of

_SCRIPTS = (
    "common",
    "response",
    "front",
    "scatter",
    "list",
    "panels",
    "detail",
    "controls",
    "main",
)


def render_page(title: str, collection: Collection) -> str:
    """Return the text of the page."""
    assets = files("fbt_opt.report.explorer") / "assets"
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    text = json.dumps(_data(collection), allow_nan=False, separators=(",", ":"))
    return environment.from_string((assets / "page.html.jinja").read_text("utf-8")).render(
        title=printable(title),
        summary=_summary(collection.entries),
        remarks=collection.remarks,
        style=(assets / "page.css").read_text("utf-8"),
        scripts=[get_plotlyjs(), *((assets / f"{s}.js").read_text("utf-8") for s in _SCRIPTS)],
        # Packed, the data take far less room, and no text in them can be read as markup.
        data=base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode(),
    )


def _summary(entries: list[Entry]) -> str:
    targets = [target_of(spec) for spec in {entry.spec for entry in entries}]
    bands, names = set(map(band_text, targets)), {target.name for target in targets}
    what = f"the {names.pop()}" if len(names) == 1 else f"{len(names):,} powers of s"
    where = bands.pop() if len(bands) == 1 else f"{len(bands):,} bands"
    count = f"{len(entries):,} design{'' if len(entries) == 1 else 's'}"
    return f"{count} for {what}, over {where}."


def _data(collection: Collection) -> dict[str, Any]:
    entries = collection.entries
    specs = {spec: index for index, spec in enumerate(dict.fromkeys(e.spec for e in entries))}
    records = [_record(entry) | {"spec": specs[entry.spec]} for entry in entries]
    spec = entries[0].spec
    return {
        "metric": spec.metric,
        "size": Size.for_spec(spec),
        "fs": spec.fs,
        "colours": COLOURS,
        "first": collection.first,
        "columns": _columns(entries),
        "parameters": list(
            {name: None for entry in entries for name in family_params(entry.design)}
        ),
        "limits": [x.column.name for x in LIMIT_KEYWORDS.values() if x.score != Size.MULTIPLIES],
        "specs": [
            {"power": s.power, "low": s.low_edge, "high": s.edge, "paper": _paper(s)} for s in specs
        ],
        "designs": records,
    }


def _columns(entries: list[Entry]) -> list[dict[str, Any]]:
    """Describe each column that has a value in some row."""
    is_number: dict[str, bool] = {}
    for entry in entries:
        for name, value in entry.cells.items():
            if _cell(value) is not None:
                is_number[name] = is_number.get(name, True) and _is_number(value)
    # A user's parameter keeps its name, even d, which may mean something else there.
    own = {x for e in entries if e.design.family not in FAMILIES for x in family_params(e.design)}
    return [
        _column(name) | {"numeric": numeric} | ({"label": name} if name in own else {})
        for name, numeric in is_number.items()
    ]


def _column(name: str) -> dict[str, Any]:
    column = column_of(name)
    known = {"name": name, "label": column.title(), "better": column.better, "log": column.log_axis}
    return known | ({"absolute": PRECISE[name].absolute} if name in PRECISE else {})


def _paper(spec: Spec) -> dict[str, Any] | None:
    """Return Pei and Hsu's design scored against `spec`, if the transform can make that target."""
    try:
        design = paper_design(target_of(spec))
    except InputError:
        return None
    return _record(entry_of("Pei and Hsu", design, {}))


def _record(entry: Entry) -> dict[str, Any]:
    return {
        "name": entry.name,
        "cells": {name: _cell(value) for name, value in entry.cells.items()},
        "command": entry.command,
        "file": entry.design.to_json(),
    }


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _cell(value: Any) -> Any:
    """Return a value for JSON, which has no NaN. JavaScript's Number() reads "Infinity"."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not _is_number(value):
        return None if value is None else printable(str(value))
    if math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    return None if math.isnan(value) else value
