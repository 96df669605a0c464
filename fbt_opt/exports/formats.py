"""The export formats: how each stores its coefficients, and what runs them."""

from collections.abc import Callable
from dataclasses import dataclass

from fbt_opt.exports import arithmetic, rounding
from fbt_opt.exports.arithmetic import DOUBLE, SINGLE, Floating
from fbt_opt.model.filter import Filter


@dataclass(frozen=True)
class Format:
    """A template and the C type of a sample. Fixed point has `bits`; the rest have `floating`."""

    template: str
    c_type: str
    floating: Floating | None = None
    round: Callable[[Filter], rounding.Rounded] = rounding.to_double
    bits: int = 0
    wide: bool = False


_DOUBLES = Floating(arithmetic.transposed_form_2, DOUBLE)

# From the cheapest to the most exact.
FORMATS = {
    "cmsis-q15": Format("cmsis", "int16_t", bits=15),
    "cmsis-q31": Format("cmsis", "int32_t", bits=31),
    "cmsis-q31-64": Format("cmsis", "int32_t", bits=31, wide=True),
    "cmsis-f32": Format(
        "cmsis", "float", Floating(arithmetic.direct_form_1, SINGLE), rounding.to_single
    ),
    "cmsis-f32-df2t": Format(
        "cmsis", "float", Floating(arithmetic.transposed_form_2, SINGLE), rounding.to_single
    ),
    "c-f32": Format(
        "c-f32", "float", Floating(arithmetic.state_variable, SINGLE), rounding.to_single_loops
    ),
    "c": Format("c", "double", _DOUBLES),
    "matlab": Format("matlab", "double", _DOUBLES),
}
