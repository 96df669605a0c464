"""The Kalman smoother of a Spectrum, in a few passes of fixed filters.

With the state s[k+1] = F·s[k] + w and y[k] = H·s[k] + v, let P be the steady-state covariance of
the prediction, S = H·P·Hᵀ + var(v), K = F·P·Hᵀ/S and L = F − K·H. Then

    forward:   a[k+1] = L·a[k] + K·y[k],   e[k] = y[k] − H·a[k]
    backward:  r[k−1] = Lᵀ·r[k] + Hᵀ·e[k]/S,   ŝ[k] = a[k] + P·r[k−1]

Fitting a[0] by least squares on e makes this exact for an unknown initial state, ends included.
"""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import linalg
from scipy.signal import lfilter

from fbt_opt.model.arrays import Floats
from fbt_opt.model.spectrum import Spectrum

_BLOCK = 1 << 15
# A transient counts as over after this many time constants.
_TIME_CONSTANTS = 25


@dataclass(frozen=True)
class Smoothed:
    """The signal, a derivative per sample with its standard error, and the scaled innovations."""

    signal: Floats
    derivative: Floats
    error: Floats
    innovations: Floats


class Smoother:
    """Estimates the signal and its `n`th derivative. Each state is scaled by the bandwidth."""

    def __init__(self, model: Spectrum, n: int) -> None:
        self._noise, degree = model.noise, model.degree
        unit = min((model.drive / model.noise) ** (0.5 / degree), 1.0)
        unit = max([unit, *(centre for centre, _ in model.resonances)])
        F, Q = _discretised(model, unit)
        H, self._prior = np.eye(degree)[0], np.zeros(degree)
        if model.coloured:
            variance = model.coloured / model.noise
            F, Q = linalg.block_diag(F, model.colour), linalg.block_diag(Q, 0)
            Q[-1, -1] = variance * (1 - model.colour**2)
            H, self._prior = np.append(H, 1), np.append(self._prior, 1 / variance)
        P = _riccati(F, H, Q)
        self._H, self._P, self._S = H, P, H @ P @ H + 1
        self._K = F @ P @ H / self._S
        L = F - np.outer(self._K, H)
        self._forward, self._backward = _Recursion(L), _Recursion(L.T)
        self._outputs = np.eye(len(H))[[0, n]] * [[1], [unit**n]]
        decay = max(-math.log(max(self._forward.radius, 0.1)), 1e-12)
        #: The samples after which the filter has forgotten its start.
        self.transient = int(_TIME_CONSTANTS / decay) + 4 * len(H)

    @property
    def least_length(self) -> int:
        """How many samples it takes to fix the initial state."""
        return len(self._H) + 1

    def innovation_responses(self, length: int) -> tuple[Floats, list[Floats]]:
        """Return the innovations after a unit sample, and those from each entry of a[0]."""
        size, silence = len(self._H), np.zeros(length)
        impulse = self._pass(np.eye(1, length)[0], np.zeros(size), smooth=False)[0]
        return impulse, [self._pass(silence, start, smooth=False)[0] for start in np.eye(size)]

    def innovations(self, y: Floats) -> Floats:
        """Return the innovations of a segment, in its own unit."""
        return self.run(y).innovations * math.sqrt(self._S * self._noise)

    def run(self, y: Floats) -> Smoothed:
        """Smooth one evenly sampled segment."""
        count, size = min(len(y), self.transient), len(self._H)
        silence = np.zeros(count)
        # How each entry of a[0] shows in the innovations and in the estimates.
        free = [self._pass(silence, start) for start in np.eye(size)]
        by_start = np.array([innovations for innovations, _ in free]).T / math.sqrt(self._S)
        first = self._pass(y[:count], np.zeros(size), smooth=False)[0] / math.sqrt(self._S)
        orthogonal, triangle = np.linalg.qr(np.vstack([by_start, np.diag(np.sqrt(self._prior))]))
        inverse = np.linalg.pinv(triangle, rcond=1e-14)
        innovations, (signal, derivative) = self._pass(y, -inverse @ (first @ orthogonal[:count]))

        wanted = self._outputs[1]
        explained = np.cumsum((by_start @ (self._P @ wanted)) ** 2)
        variance = np.full(len(y), wanted @ self._P @ wanted - explained[-1])
        variance[len(y) - count :] += explained[-1] - explained[::-1]
        unknown_start = inverse.T @ np.array([estimates[1] for _, estimates in free])
        variance[:count] += (unknown_start**2).sum(axis=0)
        innovations /= math.sqrt(self._S * self._noise)
        error = np.sqrt(self._noise * np.maximum(variance, 0))
        return Smoothed(signal, derivative, error, innovations)

    def _pass(self, y: Floats, start: Floats, smooth: bool = True) -> tuple[Floats, Floats]:
        """Return the innovations, and the signal and the derivative, from the state `start`."""
        rows = np.vstack([self._H, self._outputs])
        predicted = self._forward.run(self._K, y, start, rows)
        innovations, estimates = y - predicted[0], predicted[1:]
        if smooth:
            # A state is read before its input arrives, so the reversed pass is one step longer.
            gain, reverse = self._H / self._S, np.append(innovations[::-1], 0)
            rest = np.zeros(len(start))
            estimates += self._backward.run(gain, reverse, rest, self._outputs @ self._P)[:, :0:-1]
        return innovations, estimates


class _Recursion:
    """s[k+1] = L·s[k] + gain·u[k], run in Schur form as a cascade of first-order filters."""

    def __init__(self, L: Floats) -> None:
        self._triangle, self._basis = linalg.schur(L, output="complex")
        self.radius = float(np.abs(np.diag(self._triangle)).max())

    def run(self, gain: Floats, u: Floats, start: Floats, rows: Floats) -> Floats:
        """Return rows·s[k] for each k."""
        triangle, into = self._triangle, self._basis.conj().T
        gain, state, reading = into @ gain, (into @ start)[:, None], rows @ self._basis
        result = np.empty((len(rows), len(u)))
        for first in range(0, len(u), _BLOCK):
            block = u[first : first + _BLOCK]
            modes = np.empty((len(gain), len(block)), complex)
            for i in reversed(range(len(gain))):
                drive = gain[i] * block + triangle[i, i + 1 :] @ modes[i + 1 :]
                modes[i], state[i] = lfilter([0, 1], [1, -triangle[i, i]], drive, zi=state[i])
            result[:, first : first + _BLOCK] = (reading @ modes).real
        return result


def _discretised(model: Spectrum, unit: float) -> tuple[Floats, Floats]:
    """Return F and the covariance of w over that of the white noise, by Van Loan's method."""
    degree = model.degree
    factors = [[1, 2 * damping * w / unit, (w / unit) ** 2] for w, damping in model.resonances]
    terms = np.pad(reduce(np.convolve, factors, np.ones(1)), (0, model.integrators))
    A = np.eye(degree, k=1)
    A[-1] = -terms[:0:-1]
    drive = np.zeros((degree, degree))
    drive[-1, -1] = 1
    both = linalg.expm(unit * np.block([[-A, drive], [np.zeros_like(A), A.T]]))
    F = both[degree:, degree:].T
    Q = F @ both[:degree, degree:] * (model.drive / model.noise / unit ** (2 * degree - 1))
    return F, (Q + Q.T) / 2


def _riccati(F: Floats, H: Floats, Q: Floats) -> Floats:
    """Return P by the doubling algorithm. SciPy's solver fails on narrow filters."""
    A, G, P = F.T, np.outer(H, H), Q
    for _ in range(64):
        damped = np.linalg.solve(np.eye(len(H)) + G @ P, np.hstack([A, G]))
        by_A, by_G = np.hsplit(damped, 2)
        A, G, change = A @ by_A, G + A @ by_G @ A.T, A.T @ P @ by_A
        P = P + change
        if (np.abs(np.diag(change)) <= 1e-15 * np.abs(np.diag(P))).all():
            break
    return (P + P.T) / 2
