"""The methods that sample a time response: impulse invariance, and the two holds.

With T = 1, a dead time of f samples (0 ≤ f < 1) and gₘ the inverse Laplace transform of H(s)/sᵐ,
the digital impulse response is

    impulse    h[k] = g₀(k − f)
    zoh        h[k] = g₁(k − f) − g₁(k − 1 − f)
    foh        h[k] = g₂(k + 1 − f) − 2·g₂(k − f) + g₂(k − 1 − f)

which for f > 0 is the modified z-transform. The poles are exp(p), and the numerator is the start
of h times the denominator. At a high rate nearly all of its digits cancel, which is why SciPy's
`cont2discrete` fails there, so it is computed in as many digits as that takes.
"""

import math
from collections import Counter
from fractions import Fraction
from typing import Any

import numpy as np

from fbt_opt.convert.root_maps import check_proper, exponentials
from fbt_opt.families.bilinear import digital_gain
from fbt_opt.model.analog import AnalogSpec
from fbt_opt.model.errors import InputError, PrecisionError
from fbt_opt.model.filter import Filter
from fbt_opt.model.roots import exact_roots

# For each method, m and the weight of gₘ(k + shift − f) at each shift.
SAMPLED = {
    "zoh": (1, {0: 1, -1: -1}),
    "foh": (2, {1: 1, 0: -2, -1: 1}),
    "impulse": (0, {0: 1}),
}

_SPARE_DIGITS = 50
_MOST_DIGITS = 20_000


def sampled_filter(spec: AnalogSpec, method: str, fraction: float = 0.0) -> Filter:
    """Return the filter of one of the `SAMPLED` methods, delayed by `fraction` of a sample."""
    check_proper(spec, method)
    zeros, poles = spec.roots
    if method == "impulse" and len(zeros) == len(poles):
        raise InputError(
            "the impulse method needs more poles than zeros, since direct feed-through puts an "
            f"impulse in the response, which has no samples; got {len(poles)} of each. "
            "Use the zoh or foh method"
        )
    digital_poles = np.append(exponentials(poles, spec.fs), 0)
    # Each slow root crowds a digital zero towards z = 1, and costs digits to tell them apart.
    sizes = np.abs(np.concatenate([zeros, poles]))
    slowest = sizes[sizes > 0].min(initial=1.0)
    digits = _SPARE_DIGITS + math.ceil(-(len(poles) + 2) * math.log10(slowest))
    terms, scale = _settled_numerator(spec, method, fraction, digits)
    while terms[0] == 0:
        terms.pop(0)
    # The rounding of the terms must not keep a zero from z = ±1. A float could underflow here.
    slack: Any = Fraction(1, 10 ** (digits - 10))
    gain = digital_gain(spec, terms[0] * scale)
    return Filter(exact_roots(terms, slack), digital_poles, gain, spec.fs)


def _settled_numerator(
    spec: AnalogSpec, method: str, fraction: float, digits: int
) -> tuple[list[Fraction], Fraction]:
    """Return the numerator to `digits` digits, as whole numbers and their common factor."""
    import mpmath

    mp = mpmath.mp.clone()
    mp.dps = 2 * digits
    rough = _numerator(mp, spec, method, fraction)
    while mp.dps < _MOST_DIGITS:
        mp.dps *= 2
        fine = _numerator(mp, spec, method, fraction)
        unit = max(map(abs, fine)) / 10**digits
        if all(abs(x - y) < unit for x, y in zip(rough, fine, strict=True)):
            if mp.log10(unit) < -_MOST_DIGITS:
                break
            terms = [Fraction(int(mp.nint(x / unit))) for x in fine]
            return terms, int(unit.man) * Fraction(2) ** int(unit.exp)
        rough = fine
    raise PrecisionError(
        f"the samples that the {method} method takes of this filter's response vanish at "
        f"`fs` = {spec.fs:g} Hz. Use a higher `fs`"
    )


def _numerator(mp: Any, spec: AnalogSpec, method: str, fraction: float) -> list[Any]:
    """Return the numerator for a gain of 1, ascending in z⁻¹, in the mpmath context `mp`."""
    zeros, poles = ([complex(root) for root in side] for side in spec.roots)
    integrations, weights = SAMPLED[method]
    modes = _modes(mp, zeros, poles + [0j] * integrations)

    def response(t: Any) -> Any:
        if t > 0:
            return mp.fsum(
                mp.exp(pole * t) * mp.fsum(x * t**power for power, x in enumerate(terms))
                for pole, terms in modes
            ).real
        # The sum would only come near the initial value, and a true 0 is a sample of delay.
        return mp.mpf(int(t == 0 and len(poles) + integrations - len(zeros) == 1))

    count = len(poles) + 2
    samples = {k: response(k - mp.mpf(fraction)) for k in range(-1, count + 1)}
    terms = [mp.fsum(w * samples[k + shift] for shift, w in weights.items()) for k in range(count)]
    for pole in poles:
        image = mp.exp(pole)
        terms = [x - image * before for x, before in zip(terms, [0, *terms], strict=False)]
    return [term.real for term in terms]


def _modes(mp: Any, zeros: list[complex], poles: list[complex]) -> list[tuple[Any, list[Any]]]:
    """Return each distinct pole p, and the ascending polynomial in t that multiplies exp(p·t)."""
    modes = []
    for pole, repeats in Counter(poles).items():
        at = mp.mpc(pole)
        # The Taylor series about this pole of all the other factors.
        series = [mp.mpc(1), *[mp.mpc(0)] * (repeats - 1)]
        for zero in zeros:
            series = [x * (at - zero) + y for x, y in zip(series, [0, *series], strict=False)]
        for other in poles:
            if other != pole:
                for j in range(repeats):
                    series[j] = (series[j] - (series[j - 1] if j else 0)) / (at - other)
        modes.append((at, [x / math.factorial(j) for j, x in enumerate(reversed(series))]))
    return modes
