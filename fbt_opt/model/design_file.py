"""The design file: strict JSON, in which `sos` is the filter and the rest describes it."""

import dataclasses
import json
import math
from typing import Any

import numpy as np

from fbt_opt.model import checks
from fbt_opt.model.analog import Analog, ConversionSpec
from fbt_opt.model.design import SCORE_NAMES, Design
from fbt_opt.model.errors import InputError
from fbt_opt.model.files import PathLike, read_text
from fbt_opt.model.filter import Filter, pole_radius
from fbt_opt.model.format_number import check_format
from fbt_opt.model.spec import Spec

FORMAT = 1


def dumps(design: Design) -> str:
    """Return the design file's text, one field a line."""
    scores = {"E": math.inf, **design.scores}
    fields = {
        "format": FORMAT,
        "family": design.family,
        "params": dict(design.params),
        "fs": design.fs,
        "sos": design.sos.tolist(),
        "b": design.b.tolist(),
        "a": design.a.tolist(),
        "order": design.order,
        "stable": design.stable,
        "raw_stable": design.raw_stable,
        "pole_radius": design.pole_radius,
        **{name: value if math.isfinite(value) else None for name, value in scores.items()},
        "spec": _spec_fields(design.spec),
        "notes": list(design.notes),
    }
    lines = [f'  "{key}": {json.dumps(value, allow_nan=False)}' for key, value in fields.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def load(path: PathLike) -> Design:
    """Read a design file, with its scores as stored. `evaluate` scores it afresh."""
    text = read_text(path, "design file")
    try:
        return loads(text)
    except InputError as error:
        raise InputError(f"the design file {path} is broken: {error}") from None


def as_design(design: Design | PathLike) -> Design:
    """Return `design` itself, or the design in the file that it names."""
    if isinstance(design, Design):
        return design
    if not isinstance(design, str) and not hasattr(design, "__fspath__"):
        raise checks.refuse("design", "be a Design or the path of a design file", design)
    return load(design)


def loads(text: str) -> Design:
    """Return the design in the text of a design file."""
    try:
        fields = json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid JSON ({error})") from None
    _expect("its top level", fields, dict, "an object")
    check_format(fields.get("format"), FORMAT)
    filt = _read_filter(fields)
    spec = _read_spec(_expect("spec", fields.get("spec", {}), dict, "an object"), filt.fs)
    scores = {
        name: math.inf if fields[name] is None else checks.real(name, fields[name])
        for name in fields
        if name in SCORE_NAMES
    }
    if isinstance(spec, ConversionSpec):
        scores.pop("E", None)
    params = _expect("params", fields.get("params", {}), dict, "an object")
    for name, value in params.items():
        if not isinstance(value, str):
            checks.real(f"params.{name}", value)
    notes = _expect("notes", fields.get("notes", []), list, "a list")
    stable = pole_radius(filt, spec.integrators) < 1
    return Design(
        filter=filt,
        family=_expect("family", fields.get("family", "custom"), str, "text"),
        params=params,
        spec=spec,
        scores=scores,
        raw_stable=checks.flag("raw_stable", fields.get("raw_stable", stable)),
        notes=tuple(_expect("each note", note, str, "text") for note in notes),
    )


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise ValueError(f"the key {key!r} stands twice")
        fields[key] = value
    return fields


def _expect(name: str, value: Any, kind: type, description: str) -> Any:
    if not isinstance(value, kind):
        raise checks.refuse(name, f"be {description}", value)
    return value


def _read_filter(fields: dict[str, Any]) -> Filter:
    if "sos" in fields:
        filt = Filter.from_sos(fields["sos"], fields.get("fs"))
        # An edit to one form alone would otherwise be dropped without a word.
        for name, expected in zip("ba", filt.ba, strict=True):
            stored = np.trim_zeros(checks.coefficients(name, fields.get(name, expected)), "b")
            difference = np.polynomial.polynomial.polysub(stored, expected)
            if np.abs(difference).max() > 1e-9 * np.abs(expected).max():
                rule = "describe the same filter as sos (delete the form that is out of date)"
                raise checks.refuse(name, rule, fields[name])
    elif "b" in fields and "a" in fields:
        filt = Filter.from_ba(fields["b"], fields["a"], fields.get("fs"))
    else:
        raise InputError("it must hold sos, or b and a")
    if fields.get("order", filt.order) != filt.order:
        raise checks.refuse("order", f"be that of the coefficients, {filt.order}", fields["order"])
    return filt


def _spec_fields(spec: Spec | ConversionSpec) -> dict[str, Any]:
    if isinstance(spec, Spec):
        return dataclasses.asdict(spec)
    return {
        "target": "analog",
        "zeros": [[root.real, root.imag] for root in spec.analog.zeros],
        "poles": [[root.real, root.imag] for root in spec.analog.poles],
        "gain": spec.analog.gain,
        "fs": spec.fs,
        "band": list(spec.band),
        "floor": spec.floor,
    }


def _read_spec(stored: dict[str, Any], fs: float | None) -> Spec | ConversionSpec:
    fields: dict[str, Any] = {"fs": fs, **stored}
    if fields["fs"] != fs:
        raise checks.refuse("fs", f"equal the spec's fs, {fields['fs']!r}", fs)
    if fields.get("target") != "analog":
        for key in fields:
            checks.choice("each key of spec", key, [f.name for f in dataclasses.fields(Spec)])
        return Spec(**fields)
    for key in ("zeros", "poles", "gain", "band", "floor"):
        if key not in fields:
            raise InputError(f"the spec of a conversion must hold {key}")
    analog = Analog(_read_roots("zeros", fields), _read_roots("poles", fields), fields["gain"])
    return ConversionSpec(analog=analog, **{key: fields[key] for key in ("fs", "band", "floor")})


def _read_roots(name: str, fields: dict[str, Any]) -> Any:
    pairs = checks.number_array(name, fields[name])
    if pairs.size and pairs.shape[1:] != (2,):
        raise checks.refuse(name, "be pairs of a real and an imaginary part", fields[name])
    return pairs.reshape(-1, 2) @ [1, 1j]
