"""Exporting a design as source code."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from fbt_opt.designs.design import Design
from fbt_opt.designs.design_file import as_design
from fbt_opt.exports.audit import Job
from fbt_opt.exports.formats import FORMATS
from fbt_opt.exports.source import GeneratedCode, render
from fbt_opt.model import checks
from fbt_opt.model.errors import FbtError, warn
from fbt_opt.model.notes import warn_of
from fbt_opt.signals.filter.rate import filter_at
from fbt_opt.store.files import PathLike, as_path, write_text


def export(
    design: Design | PathLike,
    format: str = "c",
    *,
    name: str | None = None,
    fs: float | None = None,
    out: PathLike | None = None,
    force: bool = False,
    output_range: float | tuple[float, float] | None = None,
    test_vectors: bool = False,
) -> str:
    """Return a design as source text, and write it to `out` if that is given.

    `format` is "c", "c-f32", "cmsis-f32", "cmsis-f32-df2t", "cmsis-q15", "cmsis-q31",
    "cmsis-q31-64" or "matlab". `name` prefixes the C identifiers. `fs` scales a design that was
    made without a rate. The opening comment bounds the error in the format's own arithmetic.

    In fixed point, a filter that integrates needs `output_range`: the limit either way, or the
    lower and upper limits, at which its output saturates, where a full-scale input is 1.
    `test_vectors` adds a short input and the output that it must give.

    Warns if the error can pass 1%. Raises FbtError, which names the formats that serve, if this
    one would leave the filter unstable, silent or far off.

    >>> from fbt_opt import evaluate
    >>> "sos = [" in export(evaluate("al-alaoui"), "matlab")
    True
    """
    return export_source(design, format, name, fs, out, force, output_range, test_vectors).text


def export_source(
    design: Design | PathLike,
    format: str,
    name: str | None,
    fs: float | None,
    out: PathLike | None,
    force: bool,
    output_range: Any,
    test_vectors: bool,
) -> GeneratedCode:
    """Do what `export` does, and return the summary along with the text."""
    if out is not None:
        path = as_path("out", out, "the path of a file")
        if isinstance(design, str | os.PathLike) and Path(design).resolve() == path.resolve():
            raise checks.refuse("out", "not be the design file", str(out))
        if path.suffix == ".m" and format != "matlab":
            raise checks.refuse("format", "be matlab for a .m file", format)
    from_file = not isinstance(design, Design)
    design = as_design(design)
    if checks.choice("format", format, FORMATS) == "matlab":
        checks.unused("for matlab", name=name)
    if name is not None and not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", str(name)):
        raise checks.refuse("name", "be a C identifier of at most 40 characters", name)
    if design.pole_radius > 1:
        raise FbtError(f"the design is unstable, with a pole at radius {design.pole_radius:.6g}")
    job = Job(design, filter_at(design, fs), _limits(output_range))
    if not FORMATS[format].bits:
        checks.unused("for a floating-point format", output_range=output_range)
    if not job.integrates:
        reason = "unless the filter integrates exactly once (twice needs floating point, as c-f32)"
        checks.unused(reason, output_range=output_range)
    source = render(job, format, name or "fbt", checks.flag("test_vectors", test_vectors))
    if out is not None:
        write_text(out, source.text, force=force)
    # Whoever holds a Design was warned when it was made; a file may come from anyone.
    if from_file:
        warn_of(design.notes)
    if source.warning:
        warn(source.warning)
    return source


def _limits(value: Any) -> tuple[float, float] | None:
    """Return the ends of `output_range`, given one number, two, or the text "LOW:HIGH"."""
    if value is None:
        return None
    error = checks.refuse("output_range", "be a limit above 0, or a lower and a higher one", value)
    ends = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(ends, str):
        try:
            ends = [float(word) for word in ends.split(":")]
        except ValueError:
            raise error from None
    ends = [
        checks.real("output_range", end)
        for end in (ends if isinstance(ends, list | tuple) else [ends])
    ]
    if len(ends) == 1:
        ends = [-ends[0], ends[0]]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise error
    return ends[0], ends[1]
