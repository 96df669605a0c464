"""The `spec` entry of a design file, for each kind of specification."""

import dataclasses
from typing import Any

from fbt_opt.model import checks
from fbt_opt.model.analog import Analog, ConversionSpec
from fbt_opt.model.errors import InputError
from fbt_opt.model.spec import Spec

AnySpec = Spec | ConversionSpec


def spec_fields(spec: AnySpec) -> dict[str, Any]:
    """Return `spec` as JSON."""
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


def read_spec(stored: dict[str, Any], fs: float | None) -> AnySpec:
    """Return the specification that `spec_fields` stored, for a filter at the rate `fs`."""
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
