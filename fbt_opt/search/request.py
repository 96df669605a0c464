"""From the options of `optimize` to a checked request."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from fbt_opt.designs.size import Size
from fbt_opt.families import FAMILIES, FIR
from fbt_opt.families.family import Family, check_free_gain
from fbt_opt.families.naming import named_families
from fbt_opt.model import checks
from fbt_opt.model.defaults import DefaultOrder
from fbt_opt.model.filter import MAX_FILTER_ORDER
from fbt_opt.model.limits import PARETO_COSTS
from fbt_opt.model.spec import Spec
from fbt_opt.model.taps import MAX_TAPS
from fbt_opt.quantize.word_length import check_bits
from fbt_opt.search.best_so_far import Objective
from fbt_opt.search.plan import MAX_ORDER, Plan
from fbt_opt.search.study import check_effort
from fbt_opt.solve.continuation import fir_size
from fbt_opt.solve.linear_phase import tap_counts
from fbt_opt.targets import target_of

# The longest word on a front against bits, unless `fraction_bits` says.
_FRONT_BITS = 12


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """Where to search and what to deliver, as the user gave them. `optimize` documents them."""

    family: str | Family | Sequence[str | Family] | None
    max_order: int
    tolerance: float | None
    pareto: str
    fraction_bits: int | None
    seed: int
    trials: int
    sample_multiplier: bool
    objective: Objective | None = None


@dataclass(frozen=True)
class Request:
    """A plan, the effort to spend on it, and what is asked of its designs.

    `cost` is the column that the front trades the error against, besides the order.
    """

    plan: Plan
    seed: int
    trials: int
    tolerance: float | None
    cost: str | None
    bits: int | None


def checked_request(spec: Spec, options: SearchOptions) -> Request:
    """Return the request, refusing options that are wrong or do not go together."""
    plan, tolerance = _plan(spec, options), options.tolerance
    cost, bits = _cost(plan, options.pareto), _bits(plan, options)
    if tolerance is not None:
        (checks.positive if plan.objective is None else checks.real)("tolerance", tolerance)
        if spec.max_multiplies and plan.objective is None and cost is None and bits is None:
            plan = replace(plan, enough=float(tolerance))
    return Request(plan, *check_effort(options.seed, options.trials), tolerance, cost, bits)


def _plan(spec: Spec, options: SearchOptions) -> Plan:
    target, objective = target_of(spec), options.objective
    families, own = _searched_families(spec, options.family)
    if objective is not None and not callable(objective):
        raise checks.refuse("objective", "be a function of a Design", objective)
    if checks.flag("sample_multiplier", options.sample_multiplier):
        checks.unused("when the multiplier is sampled", unit_slope=spec.unit_slope)
    for family in own:
        check_free_gain(family, spec.unit_slope)
    order = highest = highest_order(families)
    is_bounded_otherwise = spec.max_multiplies or len(own) == len(families)
    if not (is_bounded_otherwise and isinstance(options.max_order, DefaultOrder)):
        order = checks.whole("max_order", options.max_order, target.least_order, highest)
    plan = Plan(spec, families, order, objective, options.sample_multiplier, own=own)
    if families == (FIR,):
        _check_has_taps(plan)
    return plan


def _searched_families(spec: Spec, given: Any) -> tuple[tuple[str, ...], tuple[Family, ...]]:
    """Return the names of the families, and those that are the user's own.

    The default is all that suit the target, of which FIR joins only by multiplies.
    """
    if given is None:
        return tuple(x for x in target_of(spec).families if x != FIR or spec.max_multiplies), ()
    named = named_families(given)
    built_in = tuple(name for name in FAMILIES if name in named)
    check_suited(spec, built_in, given)
    own = {name: family for name, family in named.items() if family and name not in FAMILIES}
    return (*built_in, *own), tuple(own.values())


def check_suited(spec: Spec, names: Sequence[str], given: Any) -> None:
    """Refuse a built-in family that cannot make the target. `given` is what named them."""
    suited = target_of(spec).families
    if FIR in names and FIR not in suited:
        rule = "not be fir for a `signal`, a fractional power, or an integrator from DC"
        raise checks.refuse("family", rule, given)
    if not set(names) <= set(suited):
        rule = (
            "be rational for a `signal`, a fractional power, or an integrator with a lower edge; "
            "the transform cannot let go of its zeros for `band_only` either"
        )
        raise checks.refuse("family", rule, given)


def highest_order(families: Sequence[str]) -> int:
    """Return the highest order that any of the families can have."""
    if set(families) - set(FAMILIES):
        return MAX_FILTER_ORDER
    return MAX_TAPS - 1 if FIR in families else MAX_ORDER


def _check_has_taps(plan: Plan) -> None:
    """Refuse a search of FIR filters alone that has no length to try."""
    counts = tap_counts(plan.target)
    if not counts:
        rule = (
            "be free, or (taps - 1)/2 for a length that can follow this target, "
            "since that is the delay of every fir design"
        )
        raise checks.refuse("delay", rule, plan.spec.delay)
    for size, most in ((Size.ORDER, plan.max_order), (plan.size, plan.most)):
        if (least := fir_size(plan.target, size, counts[0])) > most:
            rule = f"be at least {least} for a fir design with this target and `delay`"
            raise checks.refuse(size.keyword, rule, most)


def _cost(plan: Plan, pareto: str) -> str | None:
    cost = PARETO_COSTS[checks.choice("pareto", pareto, PARETO_COSTS)]
    if cost is not None:
        checks.unused(f"for a front against {pareto}", objective=plan.objective)
    if cost == "noise_gain" and plan.spec.integrators:
        raise checks.refuse("pareto", "suit the integrator, whose noise gain is infinite", pareto)
    if cost == "delay" and plan.spec.delay not in (None, "free"):
        raise checks.refuse("delay", "be free for a front against delay", plan.spec.delay)
    return cost


def _bits(plan: Plan, options: SearchOptions) -> int | None:
    bits = _FRONT_BITS if options.pareto == "bits" else None
    if options.fraction_bits is not None:
        bits = check_bits(options.fraction_bits)
        checks.unused("with `fraction_bits`", objective=plan.objective)
    if bits is not None and plan.own:
        rule = (
            "be built-in with `fraction_bits`, since a quantised design has lost its family's form"
        )
        raise checks.refuse("family", rule, plan.families)
    if bits is not None and "rational" not in plan.families:
        rule = "include rational, the one family whose sections can be put on the grid"
        raise checks.refuse("family", rule, plan.families)
    return bits
