"""The command that makes a design again.

It is never `optimize`, whose answer turns on options that a folder does not record.
"""

import json
from typing import cast

import numpy as np

from fbt_opt.designs.design import Design
from fbt_opt.families import TRANSFORMS
from fbt_opt.model.errors import InputError
from fbt_opt.model.filter import Filter
from fbt_opt.model.signal_spec import SignalSpec
from fbt_opt.model.spec import METRIC_OPTIONS, Spec
from fbt_opt.objective.response import Response

_TRANSFORM_PARAMS = ("I", "d", "N", "multiplier")
# With a pole nearer the circle, `evaluate` may refuse the polynomials as too sensitive.
_SAFE_RADIUS = 0.99
_SAME_GAIN = 1e-12


def command_for(design: Design) -> str:
    """Return an `evaluate` command for a POSIX shell."""
    spec = cast(Spec, design.spec)
    if design.family in TRANSFORMS and set(_TRANSFORM_PARAMS) <= design.params.keys():
        words = [design.family, *(f"--{key} {design.params[key]}" for key in _TRANSFORM_PARAMS)]
    elif not isinstance(spec, SignalSpec) and _polynomials_hold(design):
        sides = {"b": design.b, "a": design.a}
        words = [f"--{key}={','.join(map(str, side.tolist()))}" for key, side in sides.items()]
    else:
        # No option takes sections or a recording's spectrum, so they go in as a design file.
        fields = json.loads(design.to_json())
        kept = {key: fields[key] for key in ("format", "family", "params", "fs", "sos", "spec")}
        return f"fbt-opt evaluate /dev/stdin <<'END'\n{json.dumps(kept)}\nEND"
    return " ".join(["fbt-opt evaluate", *words, *_spec_options(spec)])


def _polynomials_hold(design: Design) -> bool:
    """Return whether `b` and `a` give the filter back. They never do a quantised one."""
    if design.filter.taps is not None:
        return True
    if "fraction_bits" in design.params or design.pole_radius > _SAFE_RADIUS:
        return False
    try:
        rebuilt = Filter.from_ba(design.b, design.a, design.fs)
    except InputError:
        return False
    omega = np.linspace(0, cast(Spec, design.spec).edge, 64)[1:-1]
    ours, theirs = Response.of(design.filter), Response.of(rebuilt)
    difference = np.abs(ours.log_ratio(0, omega) - theirs.log_ratio(0, omega))
    return ours.dc_order == theirs.dc_order and bool(difference.max() < _SAME_GAIN)


def _spec_options(spec: Spec) -> list[str]:
    words = []
    if spec.exponent is not None:
        words.append(f"--power {spec.exponent}")
    elif spec.target != "differentiator":
        words.append(f"--target {spec.target}")
    if spec.fs is not None:
        words.append(f"--fs {spec.fs}")
    words.append(f"--band {spec.band_low}:{spec.band}" if spec.band_low else f"--band {spec.band}")
    if spec.metric == "complex_error":
        words.append(f"--metric complex --delay {spec.delay}")
    elif spec.metric in METRIC_OPTIONS:
        words.append(f"--metric {spec.metric}")
    return words
