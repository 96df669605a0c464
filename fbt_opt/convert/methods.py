"""The table of the methods of conversion, and running one on a specification."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from fbt_opt.convert.classical import MAPPED, bilinear_draft, mapped_draft, sampled_draft
from fbt_opt.convert.finish import Draft, finished
from fbt_opt.convert.method_options import MethodOptions
from fbt_opt.convert.phase_note import phase_notes
from fbt_opt.convert.sampling import SAMPLED
from fbt_opt.designs.design import Design, noted
from fbt_opt.families.dead_time import added_order, split_samples
from fbt_opt.model.analog import AnalogSpec
from fbt_opt.model.conversion_spec import ConversionSpec
from fbt_opt.model.notes import Code, Note
from fbt_opt.targets import conversion_target


@dataclass(frozen=True)
class Method:
    """`convert` makes the design, from a spec with this `metric` and from these `options`."""

    convert: Callable[[Any, MethodOptions], Design]
    options: tuple[str, ...] = ()
    metric: str = "max_error_db"
    #: Whether it fits the response itself. Any other method needs poles and zeros, and can move
    #: a peak or a notch.
    fits_response: bool = False
    #: Whether its result is always stable, so that an unstable analog filter is refused.
    stabilizes: bool = False
    #: Whether it matches the gain alone, so that its phase needs a note.
    ignores_phase: bool = False


def _directly(draft: Callable[[Any, MethodOptions], Draft]) -> Callable[..., Design]:
    """Return the conversion for a method that makes one draft."""
    return lambda spec, options: finished(draft(spec, options), spec, options.bits)


# These two load the solvers and Optuna, which the other methods need not wait for.
def _fitted(spec: ConversionSpec, options: MethodOptions) -> Design:
    from fbt_opt.convert.fitted import fitted_design

    return fitted_design(spec, options)


def _fractional(spec: AnalogSpec, options: MethodOptions) -> Draft:
    from fbt_opt.convert.fractional import fractional_draft

    return fractional_draft(spec, options)


_FIT_OPTIONS = ("max_order", "max_multiplies", "tolerance", "band_only")

METHODS = {
    "magnitude": Method(
        _fitted, _FIT_OPTIONS, fits_response=True, stabilizes=True, ignores_phase=True
    ),
    "complex": Method(_fitted, _FIT_OPTIONS, "complex_error", fits_response=True, stabilizes=True),
    "fractional": Method(
        _directly(_fractional),
        ("max_order", "family", "I", "d", "N", "multiplier", "seed", "trials"),
        stabilizes=True,
        ignores_phase=True,
    ),
    "bilinear": Method(_directly(bilinear_draft), ("prewarp",)),
    **{name: Method(_directly(partial(sampled_draft, name))) for name in SAMPLED},
    **{name: Method(_directly(partial(mapped_draft, name))) for name in MAPPED},
}
OTHER_NAMES = {"tustin": "bilinear"}


def check_options(name: str, options: MethodOptions) -> None:
    """Refuse an option that the named method would ignore."""
    options.allow_only(f"for the {name} method", *METHODS[name].options, "fraction_bits")


def convert(spec: ConversionSpec, name: str, options: MethodOptions) -> Design:
    """Return the design that the named method makes, with its notes."""
    method = METHODS[name]
    spec = replace(spec, metric=method.metric)
    if method.stabilizes:
        conversion_target(spec).check_stable(name)
    design = method.convert(spec, options)
    if not method.ignores_phase:
        return design
    if spec.dead_time:
        added = added_order(*split_samples(spec.dead_time, spec.fs))
        design = noted(design, [Note(Code.METHOD, f"The dead time adds {added} to the order.")])
    return noted(design, phase_notes(design, name))
