"""A design in words. All of it is ASCII, so that any console can print it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from fbt_opt.designs.scored_filter import ScoredFilter, error_of, figure_of, metric_of
from fbt_opt.model.accuracy import PRECISE, error_text
from fbt_opt.model.words import bound_text, given_text
from fbt_opt.targets import target_of
from fbt_opt.targets.target import Target

# Beyond this, the smaller error is mostly rounding and the ratio's digits mean nothing.
_LARGEST_RATIO = 1_000_000
# A design further than this from its lower bound is not said to be within so many percent of it.
_LARGEST_GAP = 0.5


def params_text(params: Mapping[str, Any]) -> str:
    """Return parameters as "I=1 d=0.7 N=2"."""
    return " ".join(
        f"{key}={value:.6g}" if isinstance(value, float) else f"{key}={value}"
        for key, value in params.items()
    )


def band_text(target: Target) -> str:
    """Return the band with its unit."""
    low, high = (edge / math.pi * (target.fs or 2) / 2 for edge in (target.low, target.high))
    if target.fs is not None:
        return f"{low:g} to {high:g} Hz at fs = {target.fs:g} Hz"
    return "the full band" if (low, high) == (0, 1) else f"{low:g} to {high:g} of Nyquist"


def headline(design: ScoredFilter) -> str:
    """Return one line that says what the design is."""
    target = target_of(design.spec)
    params = f" ({params_text(design.params)})" if design.params else ""
    return f"{design.family} {target.name} of order {design.order}{params}, {band_text(target)}"


def score_rows(design: ScoredFilter) -> list[tuple[str, ...]]:
    """Return the design's scores as the rows of a table."""
    if (target := target_of(design.spec)).in_decibels:
        return _conversion_rows(design, target)
    per_sample = "" if design.fs is None else " at T = 1"
    rows = [
        ("E", _error(design, "E", 8, per_sample)),
        ("peak error", _error(design, "peak", 5, "%", scale=100)),
    ]
    if "rms_error" in design.scores:
        unit = "per sample" if design.fs is None else "per second"
        unit += " squared" if target.dc_order == 2 else ""
        rows.insert(
            0, ("expected RMS error", _number(design.rms_error, ".4g", f" {unit}, lag included"))
        )
    if "complex_error" in design.scores:
        rows.append(("complex error", f"{_error(design, 'complex_error', 5)} {_at(design)}"))
    if "slope" in design.scores:
        rows.append(("slope", _number(design.slope, ".7g")))
    rows += [
        ("noise gain", _number(design.noise_gain, ".5g", per_sample)),
        ("delay", _samples(_without_noise(design.delay), design.fs)),
        ("phase error", f"{_without_noise(design.phase_error):.4g} degrees"),
    ]
    if "settling" in design.scores:
        rows.append(("settling to 1%", _samples(design.settling, design.fs)))
    if "gain_below_band" in design.scores:
        below = _number(design.scores["gain_below_band"], ".4g", " x ideal at the edge")
        rows.append(("gain below band", below))
    if "attenuation" in design.scores:
        rows.append(("attenuation", f"{design.attenuation:.5g} dB"))
    if "overshoot" in design.scores:
        rows.append(("gain above band", _number(design.scores["overshoot"], ".4g", " x ideal")))
    return [*rows, ("stable", _stability(design))]


def proof_line(design: ScoredFilter) -> str | None:
    """Return what the design's lower bound proves, if it has one."""
    if design.lower_bound is None:
        return None
    bound = f"no filter of order {design.order} has an error below {bound_text(design.lower_bound)}"
    bound += given_text(target_of(design.spec).bound_conditions)
    gap = error_of(design) / design.lower_bound - 1
    if gap > _LARGEST_GAP:
        return f"Proved: {bound}."
    percent = math.ceil(1000 * gap) / 10 or 0.1
    return f"Proved: within {percent:g}% of the best possible at this order; {bound}."


def winner_rows(
    designs: Sequence[ScoredFilter], paper: ScoredFilter | None
) -> list[tuple[str, ...]]:
    """Return a table of the best designs, compared with the paper's if that is given."""
    metric = metric_of(designs[0])
    bounded = ["lower bound"] if any(design.lower_bound for design in designs) else []

    def row(design: ScoredFilter, family: str, params: str, *outcome: str) -> tuple[str, ...]:
        costs = _number(design.noise_gain, ".3g"), _number(design.settling, ".0f")
        errors = [error_text(metric, design.scores[metric])]
        if bounded:
            errors.append(bound_text(design.lower_bound) if design.lower_bound else "")
        return str(design.order), family, params, *errors, *outcome, *costs

    least = PRECISE[metric].absolute if metric in PRECISE else 0.0
    against = [] if paper is None else ["against the paper"]
    rows = [("order", "family", "parameters", metric, *bounded, *against, "noise gain", "settling")]
    for design in designs:
        outcome = []
        if paper is not None:
            outcome = [ratio_text(design.scores[metric], paper.scores[metric], least)]
        params = params_text(design.params) or "free roots"
        rows.append(row(design, design.family, params, *outcome))
    if paper is not None:
        rows.append(row(paper, "the paper", paper.family, ""))
    return rows


def ratio_text(error: float, reference: float, least: float = 0.0) -> str:
    """Return how an error compares with a reference, to three digits and with no exponent.

    An error below `least` is known only to be below it.

    >>> ratio_text(1e-4, 1.3712), ratio_text(3, 2), ratio_text(1, 1.001), ratio_text(0, 1)
    ('13,700x better', '1.5x worse', 'the same', 'over 1,000,000x better')
    >>> ratio_text(1e-17, 4.56e-9, least=1e-12), ratio_text(1e-17, 1e-13, least=1e-12)
    ('over 1,000x better', 'too small to compare')
    """
    small, large = sorted((error, reference))
    outcome = "better" if error < reference else "worse"
    if large < least:
        return "too small to compare"
    if small < least and large < _LARGEST_RATIO * least:
        return f"over {10 ** math.floor(math.log10(large / least)):,}x {outcome}"
    if large > _LARGEST_RATIO * small:
        return f"over {_LARGEST_RATIO:,}x {outcome}"
    ratio = float(f"{large / small:.3g}") if small else 1.0
    return "the same" if ratio == 1 else f"{ratio:,.7g}x {outcome}"


def front_rows(front: Sequence[ScoredFilter], cost: str) -> list[tuple[str, ...]]:
    """Return a table of a Pareto front against the score `cost`."""
    metric = metric_of(front[0])
    rows = [
        (str(d.order), d.family, f"{figure_of(d, cost):.4g}", error_text(metric, d.scores[metric]))
        for d in front
    ]
    rows.insert(0, ("order", "family", cost.replace("_", " "), metric))
    if "adders" not in front[0].params:
        return list(rows)
    counts = ["adders", *(str(design.params["adders"]) for design in front)]
    return [(*row, count) for row, count in zip(rows, counts, strict=True)]


def coefficient_lines(design: ScoredFilter) -> list[str]:
    """Return Python statements that hold the coefficients to the last bit."""
    return [
        "# y = scipy.signal.sosfilt(sos, x)",
        "sos = [",
        *(f"    {row}," for row in design.sos.tolist()),
        "]",
        f"b = {design.b.tolist()}",
        f"a = {design.a.tolist()}",
    ]


def _conversion_rows(design: ScoredFilter, target: Target) -> list[tuple[str, ...]]:
    labels = {
        "max_error_db": "largest error (dB)",
        "mean_error_db": "mean error (dB)",
        "dc_error_db": "error towards DC (dB)",
        "phase_error": "phase error (degrees)",
        "delay": "delay (samples)",
        "complex_error": "complex error",
    }
    columns = {"": "this design"}
    if "bilinear_max_error_db" in design.scores:
        columns["bilinear_"] = "plain bilinear"
    rows: list[tuple[str, ...]] = [("", *columns.values())]
    for name, label in labels.items():
        if name in design.scores:
            # A file from an earlier release may lack a score.
            values = (design.scores.get(prefix + name, math.nan) for prefix in columns)
            rows.append((label, *map(score_text, values)))
    facts = []
    if "complex_error" in design.scores:
        chosen = " (free)" if target.delay is None else ""
        facts.append(("  at a delay of", f"{design.params.get('delay', 0):.5g} samples{chosen}"))
    if target.spec.dead_time:
        facts.append(("dead time", _samples(target.spec.dead_time * target.spec.fs, target.fs)))
    facts += [("floor", f"{target.spec.floor:g} dB down"), ("stable", _stability(design))]
    return [*rows, *((*fact, *[""] * (len(columns) - 1)) for fact in facts)]


def score_text(value: float, style: str = ".5g") -> str:
    """Return a score of a conversion, with rounding noise shown as 0."""
    return _number(_without_noise(value), style)


def _without_noise(value: float) -> float:
    return round(value, 10) + 0.0


def _error(design: ScoredFilter, name: str, digits: int, unit: str = "", scale: float = 1.0) -> str:
    value = getattr(design, name)
    if not math.isfinite(value):
        return _number(value, "g")
    return PRECISE[name].text(value, digits, scale) + unit


def _at(design: ScoredFilter) -> str:
    return f"at a delay of {design.params.get('delay', 0):.5g} samples"


def _number(value: float, style: str, unit: str = "") -> str:
    if math.isnan(value):
        return "-"
    return f"{value:{style}}{unit}" if math.isfinite(value) else "infinite"


def _samples(count: float, fs: float | None) -> str:
    seconds = f" ({count / fs:.4g} s)" if fs else ""
    return _number(count, ".5g", f" samples{seconds}")


def _stability(design: ScoredFilter) -> str:
    outcome = "NO" if not design.stable else "yes" if design.raw_stable else "yes, after reflection"
    return f"{outcome}; pole radius {design.pole_radius:.8g}"
