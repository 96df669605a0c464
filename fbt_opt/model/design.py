"""A filter, where it came from, and its scores."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fbt_opt.model.accuracy import equation, error_text
from fbt_opt.model.arrays import Complexes, Floats
from fbt_opt.model.errors import FbtError
from fbt_opt.model.files import PathLike, write_text
from fbt_opt.model.filter import Filter, pole_radius
from fbt_opt.model.spec_file import AnySpec, format_of, spec_fields
from fbt_opt.model.state_space import state_space

# The scores of a conversion that are also given for plain bilinear, as "bilinear_" + name.
CONVERSION_SCORES = (
    "max_error_db",
    "mean_error_db",
    "dc_error_db",
    "phase_error",
    "delay",
    "complex_error",
)
SCORE_NAMES = (
    "E",
    "peak",
    "slope",
    "noise_gain",
    "settling",
    "attenuation",
    "overshoot",
    "gain_below_band",
    "rms_error",
    *CONVERSION_SCORES,
    *(f"bilinear_{name}" for name in CONVERSION_SCORES),
)


class _Score:
    """Reads one entry of `scores` as an attribute; NaN where it does not apply."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, design: Any, owner: type | None = None) -> float:
        return math.nan if design is None else float(design.scores.get(self._name, math.nan))


@dataclass(frozen=True, kw_only=True, repr=False)
class Design:
    """A delivered filter with its family, parameters, specification and scores.

    Every score describes `sos`. `delay` and `settling` are in samples and `phase_error` in
    degrees; `E` and `noise_gain` are stated at T = 1. A score that does not apply reads as NaN.
    `rms_error`, of a design for a recording, is in the unit of the output.
    `lower_bound` is an error that no filter of this order, with the same fixed roots and within
    the same gain limits, can get below. Those include any all-pass pair, an exact gain at DC and
    the caps on gain outside the band. It is None where nothing is proved.
    `notes` holds whatever a user of the design should be told. The function that made the
    design raises an FbtWarning for each note which means that it will not do its job.
    """

    filter: Filter
    family: str
    params: Mapping[str, Any]
    spec: AnySpec
    scores: Mapping[str, float]
    raw_stable: bool
    notes: tuple[str, ...] = ()
    lower_bound: float | None = None

    E = _Score()
    peak = _Score()
    slope = _Score()
    noise_gain = _Score()
    settling = _Score()
    attenuation = _Score()
    overshoot = _Score()
    delay = _Score()
    phase_error = _Score()
    max_error_db = _Score()
    mean_error_db = _Score()
    dc_error_db = _Score()
    complex_error = _Score()
    rms_error = _Score()

    @property
    def sos(self) -> Floats:
        """Second-order sections, for `scipy.signal.sosfilt`."""
        return self.filter.sos

    @property
    def b(self) -> Floats:
        """The numerator, ascending in z⁻¹."""
        return self.filter.ba[0]

    @property
    def a(self) -> Floats:
        """The denominator, ascending in z⁻¹, with a[0] = 1."""
        return self.filter.ba[1]

    @property
    def zpk(self) -> tuple[Complexes, Complexes, float]:
        """Zeros, poles and gain."""
        return self.filter.zpk

    @property
    def fs(self) -> float | None:
        """The sample rate in hertz, or None for a design stated at T = 1."""
        return self.filter.fs

    @property
    def order(self) -> int:
        """The larger degree of the delivered filter."""
        return self.filter.order

    @property
    def pole_radius(self) -> float:
        """The largest pole radius, apart from poles at z = 1 that the target calls for."""
        return pole_radius(self.filter, self.spec.integrators)

    @property
    def stable(self) -> bool:
        """Whether `pole_radius` is below 1."""
        return self.pole_radius < 1

    def to_control(self) -> Any:
        """Return a python-control StateSpace with `dt` = 1/`fs`, or 1 if there is no rate.

        It is built from the sections, so it stays accurate where `b` and `a` do not.
        """
        try:
            import control
        except ImportError:
            raise FbtError("to_control needs python-control: pip install control") from None
        return control.ss(*state_space(self.sos), 1 / (self.fs or 1.0))

    def to_dlti(self) -> Any:
        """Return a `scipy.signal.dlti` of zeros, poles and gain, with `dt` as for `to_control`."""
        from scipy.signal import dlti

        return dlti(*self.zpk, dt=1 / (self.fs or 1.0))

    def to_json(self) -> str:
        """Return the text of the design file, one field a line."""
        scores = {"E": math.inf, **self.scores}
        fields = {
            "format": format_of(self.spec),
            "family": self.family,
            "params": dict(self.params),
            "fs": self.fs,
            "sos": self.sos.tolist(),
            "b": self.b.tolist(),
            "a": self.a.tolist(),
            "order": self.order,
            "stable": self.stable,
            "raw_stable": self.raw_stable,
            "pole_radius": self.pole_radius,
            **{name: value if math.isfinite(value) else None for name, value in scores.items()},
            "lower_bound": self.lower_bound,
            "spec": spec_fields(self.spec),
            "notes": list(self.notes),
        }
        lines = [f'  "{key}": {json.dumps(x, allow_nan=False)}' for key, x in fields.items()]
        return "{\n" + ",\n".join(lines) + "\n}\n"

    def save(self, path: PathLike, *, force: bool = False) -> None:
        """Write the design file. An existing file is replaced only with `force`."""
        write_text(path, self.to_json(), force=force)

    def _repr_html_(self) -> str:
        from fbt_opt.report.notebook import design_html

        return design_html(self)

    def __repr__(self) -> str:
        name = metric_of(self)
        fields = [self.family, *(f"{key}={value!r}" for key, value in self.params.items())]
        fields += [f"order={self.order}", equation(name, getattr(self, name), equals="=")]
        return f"<Design {', '.join(fields)}{'' if self.stable else ', unstable'}>"


def metric_of(design: Design) -> str:
    """Return the name of the score that the design is judged by."""
    return str(design.spec.metric)


def figure_of(design: Design, name: str) -> float:
    """Return a score, or a parameter such as the word length."""
    return float({**design.params, **design.scores}[name])


def error_of(design: Design) -> float:
    """Return the score that the design is judged by."""
    return design.scores[metric_of(design)]


def error_text_of(design: Design) -> str:
    """Return that score as text, with only the digits that mean something."""
    return error_text(metric_of(design), error_of(design))
