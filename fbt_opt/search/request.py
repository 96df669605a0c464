"""From the options of `optimize` to a checked request."""

from collections.abc import Sequence
from dataclasses import dataclass

from fbt_opt.families import FAMILIES
from fbt_opt.model import checks
from fbt_opt.model.limits import PARETO_COSTS
from fbt_opt.model.spec import Spec
from fbt_opt.quantize.word_length import check_bits
from fbt_opt.search.best_so_far import Objective
from fbt_opt.search.search import MAX_ORDER, Plan
from fbt_opt.search.study import check_effort
from fbt_opt.targets import target_of

# The longest word on a front against bits, unless `fraction_bits` says.
_FRONT_BITS = 12


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """Where to search and what to deliver, as the user gave them. `optimize` documents them."""

    family: str | Sequence[str] | None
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
    return Request(plan, *check_effort(options.seed, options.trials), tolerance, cost, bits)


def _plan(spec: Spec, options: SearchOptions) -> Plan:
    target, family, objective = target_of(spec), options.family, options.objective
    named = target.families if family is None else checks.choices("family", family, FAMILIES)
    if not set(named) <= set(target.families):
        rule = "be rational for a `signal`, a fractional power, or an integrator with a lower edge"
        raise checks.refuse("family", rule, family)
    if objective is not None and not callable(objective):
        raise checks.refuse("objective", "be a function of a Design", objective)
    if checks.flag("sample_multiplier", options.sample_multiplier):
        checks.unused("when the multiplier is sampled", unit_slope=spec.unit_slope)
    order = checks.whole("max_order", options.max_order, target.least_order, MAX_ORDER)
    families = tuple(name for name in FAMILIES if name in named)
    return Plan(spec, families, order, objective, options.sample_multiplier)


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
    if bits is not None and "rational" not in plan.families:
        rule = "include rational: the transform's coefficients follow from d, and cannot be rounded"
        raise checks.refuse("family", rule, plan.families)
    return bits
