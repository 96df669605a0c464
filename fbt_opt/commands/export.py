"""Exporting a design as source code."""

import os
import re
from pathlib import Path

from fbt_opt.filtering.rate import filter_at
from fbt_opt.firmware.source import FORMATS, Source, render
from fbt_opt.model import checks
from fbt_opt.model.design import Design
from fbt_opt.model.design_file import as_design
from fbt_opt.model.errors import FbtError
from fbt_opt.model.files import PathLike, write_text
from fbt_opt.model.notes import warn_of


def export(
    design: Design | PathLike,
    format: str = "c",
    *,
    name: str | None = None,
    fs: float | None = None,
    out: PathLike | None = None,
    force: bool = False,
) -> str:
    """Return a design as source text, and write it to `out` if that is given.

    `format` is "c", "cmsis-f32", "cmsis-q15", "cmsis-q31" or "matlab". `name` prefixes the C
    identifiers. `fs` scales a design that was made without a rate. For CMSIS, the opening comment
    gives the rounded filter's error and pole radius, and in fixed point its scale and headroom.

    Raises FbtError if rounding would leave the filter unstable, silent or more than 10% off.

    >>> from fbt_opt import evaluate
    >>> "sos = [" in export(evaluate("al-alaoui"), "matlab")
    True
    """
    return export_source(design, format, name, fs, out, force).text


def export_source(
    design: Design | PathLike,
    format: str,
    name: str | None,
    fs: float | None,
    out: PathLike | None,
    force: bool,
) -> Source:
    """Do what `export` does, and return the summary along with the text."""
    if out is not None:
        if isinstance(design, str | os.PathLike) and Path(design).resolve() == Path(out).resolve():
            raise checks.refuse("out", "not be the design file", str(out))
        if Path(out).suffix == ".m" and format != "matlab":
            raise checks.refuse("format", "be matlab for a .m file", format)
    from_file = not isinstance(design, Design)
    design = as_design(design)
    if checks.choice("format", format, FORMATS) == "matlab":
        checks.unused("for matlab", name=name)
    if name is not None and not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", str(name)):
        raise checks.refuse("name", "be a C identifier of at most 40 characters", name)
    if design.pole_radius > 1:
        raise FbtError(f"the design is unstable, with a pole at radius {design.pole_radius:.6g}")
    source = render(design, filter_at(design, fs), format, name or "fbt")
    if out is not None:
        write_text(out, source.text, force=force)
    # Whoever holds a Design was warned when it was made; a file may come from anyone.
    if from_file:
        warn_of(design)
    return source
