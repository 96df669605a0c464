"""The source text of each export format."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import jinja2
import numpy as np

from fbt_opt.firmware.audit import Audit, audit
from fbt_opt.firmware.rounding import Rounded, Unfit, to_fixed, to_single
from fbt_opt.model.design import Design
from fbt_opt.model.errors import FbtError
from fbt_opt.model.filter import Filter
from fbt_opt.targets import target_of

# From the cheapest to the most exact: how to round, and the C type of a coefficient.
_CMSIS: dict[str, tuple[Callable[[Filter], Rounded], str]] = {
    "cmsis-q15": (partial(to_fixed, bits=15), "int16_t"),
    "cmsis-q31": (partial(to_fixed, bits=31), "int32_t"),
    "cmsis-f32": (to_single, "float"),
}
FORMATS = ("c", *_CMSIS, "matlab")

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("fbt_opt.firmware"),
    trim_blocks=True,
    keep_trailing_newline=True,
    undefined=jinja2.StrictUndefined,
)


@dataclass(frozen=True)
class Source:
    """Source text, and the lines of its opening comment that describe the filter."""

    text: str
    summary: list[str]


def render(design: Design, filt: Filter, format: str, name: str) -> Source:
    """Return the source of `filt`, which is `design` at the rate it will run at."""
    summary = _description(design, filt)
    fields: dict[str, Any] = {"name": name, "NAME": name.upper()}
    if format in _CMSIS:
        checked = _audited(design, filt, format)
        summary += _rounding_lines(design, filt, checked)
        fields |= _cmsis_fields(format, checked)
    else:
        b, a = filt.ba
        fields |= {"rows": filt.sos.tolist(), "b": b.tolist(), "a": a.tolist(), "fs": filt.fs}
        fields["settles"] = 1 not in filt.poles
    template = _TEMPLATES.get_template(f"{format.partition('-')[0]}.jinja")
    return Source(template.render(summary=summary, **fields), summary)


def _audited(design: Design, filt: Filter, format: str) -> Audit:
    try:
        return audit(design, filt, _CMSIS[format][0](filt))
    except Unfit as reason:
        serving = " or ".join(_formats_that_serve(design, filt))
        raise FbtError(f"{format} cannot hold this filter: {reason}. Use {serving}") from None


def _formats_that_serve(design: Design, filt: Filter) -> list[str]:
    serving = []
    for format, (rounding, _) in _CMSIS.items():
        try:
            if audit(design, filt, rounding(filt)).is_clean:
                serving.append(format)
        except Unfit:
            continue
    return [*serving, "c"]


def _cmsis_fields(format: str, checked: Audit) -> dict[str, Any]:
    stored = checked.rounded.cmsis_rows()
    if format == "cmsis-f32":
        rows = [[f"{value:.9e}f" for value in row] for row in stored]
    else:
        rows = (
            (np.insert(stored, 1, 0, axis=1) if format == "cmsis-q15" else stored)
            .astype(int)
            .tolist()
        )
    return {
        "kind": format.partition("-")[2],
        "c_type": _CMSIS[format][1],
        "rows": rows,
        "post_shift": checked.rounded.post_shift,
        "output_scale": checked.output_scale,
    }


def _description(design: Design, filt: Filter) -> list[str]:
    # The family comes from a file that anyone may have edited, and must not end the comment.
    family = re.sub(r"[^A-Za-z0-9 _-]", "_", design.family)[:60]
    kind = target_of(design.spec).description
    lines = [f"Made by fbt-opt: {kind} of order {filt.order} ({family})."]
    if filt.fs is None:
        lines.append("It has no sample rate: time is in samples. Export with --fs for seconds.")
    else:
        lines.append(f"It must run at {filt.fs:.12g} Hz; time is in seconds.")
    if not design.stable:
        lines.append("WARNING: it has a pole on the unit circle, so it is not stable.")
    return lines


def _rounding_lines(design: Design, filt: Filter, checked: Audit) -> list[str]:
    lines = [
        f"After rounding: {checked.metric} = {checked.error:.6g} (the design has "
        f"{checked.design_error:.6g}), pole radius {checked.pole_radius:.8g}.",
        f"Rounding changes the response by at most {100 * checked.change:.2g}% "
        "of the passband's gain.",
    ]
    if checked.rounded.bits:
        lines += [
            f"Output scale: multiply the output by {checked.output_scale:.9g}.",
            "Input headroom: 0 bits are needed; no input up to full scale overflows.",
            f"Truncation noise, bias included: {100 * checked.noise:.2g}% of the largest output.",
        ]
    if not checked.is_clean:
        better = " or ".join(_formats_that_serve(design, filt))
        lines.append(f"WARNING: this format costs accuracy; {better} would keep it.")
    return lines
