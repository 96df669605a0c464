"""Fitting a Spectrum to a periodogram I by Whittle's likelihood, Σ log S(ω) + I(ω)/S(ω).

The level of S has a closed form, so only its shape is searched: on a grid, then by Nelder and Mead.
Akaike's criterion chooses among the shapes.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np
from scipy.optimize import minimize

from fbt_opt.model.arrays import Floats
from fbt_opt.model.spectrum import Spectrum
from fbt_opt.signals.estimate.periodogram import Periodogram

# The signal may stand this far above the white noise at Nyquist. Past that, all is interpolation.
_CLEANEST = 1e4
# What coloured noise must add to the log likelihood, since signal can pass for it.
_COLOUR_PRICE = 6.0
# The cost also has this times the log of the derivative's noise gain. Otherwise a resonance that
# fits one chance peak of the noise, at a high frequency, could swamp the derivative.
_CAUTION = 1.5
# Samples say nothing of the slope of a tone at Nyquist, so a resonance there could have any slope.
_HIGHEST_RESONANCE = 0.9 * math.pi
# No peak of noise stands this many times above the median.
_TALL = 30


@dataclass(frozen=True)
class CandidateModel:
    """A candidate model: its integrators, its number of resonances, and their least damping.

    `price` is what the candidate must gain in log likelihood, beyond Akaike's 1 a parameter.
    """

    integrators: int
    resonances: int = 0
    least_damping: float = 0.01
    price: float = 0.0
    is_coloured: bool = False


# A resonance can settle on any chance peak, so it is freer than Akaike's count says.
OFFLINE = (
    CandidateModel(2),
    CandidateModel(3),
    CandidateModel(4),
    CandidateModel(1, 1, price=1.5),
    CandidateModel(2, 1, price=1.5),
    CandidateModel(1, 2, price=3.0),
)

# Each candidate model with its Akaike weight, the best first.
Candidates = list[tuple[Spectrum, float]]


def fit_spectrum(
    periodogram: Periodogram, shapes: Sequence[CandidateModel], floor: tuple[float, float] = (0, 0)
) -> Candidates:
    """Fit each shape. `floor` is the white noise seen elsewhere, and in how many ordinates."""
    fits = [_Fitter(periodogram, shape, floor).best() for shape in shapes]
    plain = [shape for shape in shapes if not shape.resonances][:2]
    winner = shapes[int(np.argmin([cost for cost, _ in fits]))]
    for shape in dict.fromkeys([*plain, winner]):
        coloured = replace(shape, is_coloured=True, price=shape.price + _COLOUR_PRICE)
        fits.append(_Fitter(periodogram, coloured, floor).best())
    return _ranked(fits)


def fit_signal(
    periodogram: Periodogram, shapes: Sequence[CandidateModel], noise: float
) -> Candidates:
    """Fit each shape to all that stands above white noise of the known variance `noise`."""
    # No model can stand further above its noise than this, so clean data get a little.
    upper = periodogram.omega >= periodogram.omega[-1] / 4
    noise = max(noise, float(periodogram.power[upper].mean()) / _CLEANEST)
    return _ranked([_Fitter(periodogram, shape, (0, 0), noise).best() for shape in shapes])


def _ranked(fits: list[tuple[float, Spectrum]]) -> Candidates:
    fits.sort(key=lambda fit: fit[0])
    weights = np.exp([fits[0][0] - cost for cost, _ in fits])
    return [(model, float(w)) for (_, model), w in zip(fits, weights / weights.sum(), strict=True)]


def doubt(candidates: Candidates, n: int) -> float:
    """Return how many times larger the `n`th derivative's error is, over all the candidates."""
    best = candidates[0][0]
    omega = np.geomspace(1 / best.samples, 3 * math.pi, 1000)
    passed = best.signal(omega) / (best.signal(omega) + best.noise_density(omega))

    def variance(truth: Spectrum) -> float:
        lost, let_in = (
            truth.signal(omega) * (1 - passed) ** 2,
            truth.noise_density(omega) * passed**2,
        )
        return float(omega ** (2 * n + 1) @ (lost + let_in))

    # The caps keep one wild rival of little weight from ruling the mean.
    ratios = [min(variance(model) / variance(best), 10) * weight for model, weight in candidates]
    return math.sqrt(max(sum(ratios), 1))


class _Fitter:
    """The parameters are logarithms: of the frequency at which the signal's asymptote meets the
    noise, of each resonance's ω and ζ, and of the coloured noise's height and corner.
    """

    def __init__(
        self,
        periodogram: Periodogram,
        shape: CandidateModel,
        floor: tuple[float, float],
        known_noise: float | None = None,
    ) -> None:
        self._known_noise = known_noise
        self._data, self._shape, self._floor = periodogram, shape, floor
        self._total = periodogram.count.sum() + floor[1]
        slowest = math.log(periodogram.omega[0])
        bounds = [(slowest - 2, math.log(10 * math.pi))]
        damping = math.log(shape.least_damping), 0.0
        bounds += [(slowest, math.log(_HIGHEST_RESONANCE)), damping] * shape.resonances
        if shape.is_coloured:
            bounds += [(-3.0, 14.0), (slowest, 0.5)]
        self._low, self._high = np.array(bounds).T

    def best(self) -> tuple[float, Spectrum]:
        """Return the penalised cost and the model."""
        start = min(self._starts(), key=self._cost)
        options = {
            "initial_simplex": [start, *(start + 0.3 * np.eye(len(start)))],
            "xatol": 3e-3,
            "fatol": 3e-3,
            "maxfev": 150 * len(start),
        }
        found = minimize(self._cost, start, method="Nelder-Mead", options=options)
        unit = self._model(found.x)
        level = self._level(self._density(unit))
        model = replace(unit, drive=level * unit.drive, noise=level, coloured=level * unit.coloured)
        return found.fun + len(start) + self._shape.price, model

    def _starts(self) -> Iterator[Floats]:
        data, shape = self._data, self._shape
        edges = np.linspace(math.log(data.omega[0]), math.log(2 * math.pi), 14)
        centres: list[tuple[float, ...]] = [()]
        if shape.resonances:
            edges = edges[1::2]
            bins = self._peaks()
            is_tall = data.power[bins[-1]] > _TALL * np.median(data.power[len(data.power) // 2 :])
            if shape.resonances == 1 and not (is_tall or self._known_noise):
                # The highest is then most often a chance peak of the noise.
                bins = bins[:-1]
            peaks = np.log(data.omega[bins])
            dampings = {math.log(max(shape.least_damping, x)) for x in (0.05, 0.5)}
            pairs = combinations(peaks, shape.resonances)
            centres = [
                tuple(x for centre in pair for x in (centre, damping))
                for pair, damping in product(pairs, sorted(dampings))
            ]
        colours: list[tuple[float, ...]] = [()]
        if shape.is_coloured:
            colours = list(product((1.0, 5.0), (-2.5, -0.7)))
        for edge, centre, colour in product(edges, centres, colours):
            yield np.array([edge, *centre, *colour])

    def _peaks(self) -> np.ndarray:
        """Return bins at which a resonance may be: the strongest of the signal and of its slope."""
        data, found = self._data, []
        excess = np.maximum(data.power - 5 * np.median(data.power[len(data.power) // 2 :]), 0)
        for power in (2, 0, 4):
            strength = excess * data.omega**power + 1e-300 / data.omega
            for _ in range(2):
                found.append(int(strength.argmax()))
                strength[np.abs(np.log(data.omega / data.omega[found[-1]])) < 0.3] = 0
        return np.unique([*found, len(excess) // 8, len(excess) // 3])

    def _model(self, x: Floats) -> Spectrum:
        """Return the model with white noise of unit variance."""
        shape, values = self._shape, np.exp(np.clip(x, self._low, self._high)).tolist()
        pairs = values[1 : 1 + 2 * shape.resonances]
        degree = shape.integrators + len(pairs)
        coloured = colour = 0.0
        if shape.is_coloured:
            colour = math.exp(-values[-1])
            coloured = values[-2] * (1 - colour) / (1 + colour)
        return Spectrum(
            integrators=shape.integrators,
            resonances=tuple(zip(pairs[::2], pairs[1::2], strict=True)),
            drive=min(values[0] ** (2 * degree), _CLEANEST * math.pi ** (2 * degree)),
            noise=1.0,
            coloured=coloured,
            colour=colour,
            samples=self._data.samples,
        )

    def _density(self, model: Spectrum) -> Floats:
        omega = self._data.omega
        return model.sampled_signal(omega) + (model.noise_density(omega) if model.coloured else 1)

    def _level(self, density: Floats) -> float:
        if self._known_noise is not None:
            return self._known_noise
        ratios = self._data.count @ (self._data.power / density)
        return float(ratios + self._floor[0] * self._floor[1]) / self._total + 1e-300

    def _cost(self, x: Floats) -> float:
        model, data = self._model(x), self._data
        density = self._density(model)
        level = self._level(density)
        likelihood = data.count @ np.log(density) + self._total * math.log(level)
        if self._known_noise is not None:
            # Where the level is fitted, this term is a constant.
            likelihood += data.count @ (data.power / density) / level
        passed = data.omega * model.signal(data.omega) / density
        outside = np.sum((x - np.clip(x, self._low, self._high)) ** 2)
        noise_gain = math.sqrt(data.count @ passed**2 + data.omega[0] ** 2)
        return float(likelihood + _CAUTION * math.log(noise_gain) + outside)
