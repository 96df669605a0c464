"""The named numbers of a design: for tables, printed values, and {{step.fact}} in text."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction
from itertools import zip_longest
from typing import Any

import numpy as np

from fbt_opt.designs.design import Design
from fbt_opt.designs.scored_filter import family_params, row_of
from fbt_opt.families import TRANSFORMS
from fbt_opt.model import checks
from fbt_opt.model.arrays import Floats
from fbt_opt.model.errors import InputError
from fbt_opt.model.filter import Filter, pole_radius, raised, scaled
from fbt_opt.model.printable import printable
from fbt_opt.model.scores import PRECISE, SCORE_NAMES
from fbt_opt.report.page import cell_text
from fbt_opt.targets import target_of

_PARAMS = ("I", "d", "N", "multiplier")
_COSTS = ("fraction_bits", "adders")
_NUMBERS = (
    "order",
    "pole_radius",
    "lower_bound",
    *_PARAMS,
    *_COSTS,
    "matched_delay",
    *SCORE_NAMES,
    "raw_pole_radius",
    "nyquist_gain",
)
FACTS = ("family", "stable", "raw_stable", *_NUMBERS, "b", "a")
PRINTED = (*_NUMBERS, "b", "a", "gain", "before_reflection", "h")

_PLACEHOLDER = re.compile(r"\{\{\s*([\w-]+)\.(\w+)(?::([^{}\s]*))?\s*\}\}")
_NUMBER_FORMAT = re.compile(r"(\.\d{1,2})?[efg%]")


def facts_of(design: Design) -> dict[str, Any]:
    """Return each of `FACTS`, or NaN, and the family's parameters, which may be called b or a."""
    facts: dict[str, Any] = dict.fromkeys(FACTS, math.nan) | row_of(design)
    facts["family"] = printable(design.family)
    if "complex_error" in design.scores:
        facts["matched_delay"] = design.params.get("delay", 0.0)
    facts["raw_pole_radius"] = pole_radius(_unreflected(design), design.spec.integrators)
    for name, terms in zip("ba", design.filter.ba, strict=True):
        facts[name] = f"[{', '.join(map(cell_text, terms.tolist()))}]"
    zeros, poles, gain = design.zpk
    with np.errstate(divide="ignore"):
        facts["nyquist_gain"] = float(
            abs(gain) * np.abs(zeros + 1).prod() / np.abs(poles + 1).prod()
        )
    return facts | family_params(design)


def check_printed(printed: Mapping[str, Any]) -> None:
    """Refuse published values that cannot be set beside computed ones."""
    for key, value in printed.items():
        if key in ("b", "a", "h"):
            checks.coefficients(f"printed.{key}", value)
        elif key == "before_reflection":
            checks.flag(f"printed.{key}", value)
        elif value != math.inf or key == "gain":
            checks.real(f"printed.{key}", value)
    if {"b", "a", "gain", "before_reflection"} & set(printed):
        if not {"b", "a"} <= set(printed):
            raise InputError("printed coefficients need both b and a")
        if not printed.get("gain", 1) or not np.ravel(printed["a"])[0]:
            raise InputError("printed.gain and the first of printed.a must not be zero")


def printed_rows(design: Design, printed: Mapping[str, Any]) -> Iterator[tuple[str, float, float]]:
    """Yield each published quantity, its published value and the computed one.

    Coefficients are scaled as they were published: to the same a[0], and with `gain` taken out.
    """
    if "h" in printed:
        yield from _term_rows("h", printed["h"], _delay_numerator(design))
    if "b" in printed:
        filt = _unreflected(design) if printed.get("before_reflection") else design.filter
        lead = np.ravel(printed["a"])[0]
        for name, terms, scale in zip(
            "ba", filt.ba, (lead / printed.get("gain", 1), lead), strict=True
        ):
            yield from _term_rows(name, printed[name], terms * scale)
    facts = facts_of(design)
    yield from (
        (name, float(printed[name]), float(facts[name])) for name in printed if name in _NUMBERS
    )


def check_text(text: str, names: Collection[str], params: Collection[str]) -> None:
    """Refuse a placeholder that names no design or no fact."""
    for name, fact, style in _PLACEHOLDER.findall(text):
        checks.choice("the step in a placeholder", name, names)
        checks.choice("the fact in a placeholder", fact, (*FACTS, *params))
        if style and not _NUMBER_FORMAT.fullmatch(style):
            raise checks.refuse("a placeholder's format", "be like .4g, .2f, .1e or .0%", style)


def paragraphs(text: str, designs: Mapping[str, Design]) -> list[str]:
    """Fill in the placeholders, and split the text at empty lines."""

    def fill(found: re.Match[str]) -> str:
        name, fact, style = found.groups()
        value = facts_of(designs[name]).get(fact, math.nan) if name in designs else math.nan
        if isinstance(value, float) and math.isnan(value):
            raise InputError(f"the placeholder {found[0]} has no value: {name} has no {fact}")
        if value is None:
            return "None"
        plain = not style or isinstance(value, str | bool) or math.isinf(value)
        accuracy = PRECISE.get(fact)
        if plain or (accuracy and value < accuracy.absolute):
            return cell_text(value, accuracy)
        return format(value, style)

    parts = re.split(r"\n\s*\n", _PLACEHOLDER.sub(fill, text))
    return [" ".join(part.split()) for part in parts if part.strip()]


def _term_rows(name: str, published: Any, computed: Floats) -> Iterator[tuple[str, float, float]]:
    for index, (theirs, ours) in enumerate(zip_longest(np.ravel(published), computed, fillvalue=0)):
        yield f"{name}[{index}]", float(theirs), float(ours)


def _delay_numerator(design: Design) -> Floats:
    """Return the numerator of the transform's delay filter H, whose denominator starts with 1."""
    params = design.params
    if design.family not in TRANSFORMS or set(_PARAMS) - set(params):
        raise InputError(f"printed.h needs a lagrange or thiran design; got {design.family}")
    I = params["I"]
    b, a = TRANSFORMS[design.family].polynomials(I, Fraction(params["d"]), params["N"])
    # F/k = b/a = (z^−I − H) / (z^−I + H), so H = z^−I · (a − b) / (a + b).
    terms = [float((y - x) / (a[I] + b[I])) for x, y in zip(b, a, strict=True)]
    return np.array(terms[: params["N"] + 1])


def _unreflected(design: Design) -> Filter:
    """Return a power of F as it was before reflection. Any other design is returned as it is."""
    target, params = target_of(design.spec), design.params
    is_power_of_F = design.family in TRANSFORMS and design.family in target.families
    if not is_power_of_F or set(_PARAMS) - set(params):
        return design.filter
    power = target.power_of_F
    shape = TRANSFORMS[design.family].filter(params["I"], params["d"], params["N"])
    return scaled(raised(shape, power), params["multiplier"] ** power * target.unit_gain)
