"""Sections as state-variable loops, and how far an error inside one can move the output.

With side σ = ±1 and q = σz − 1, a section is

    H = (high·q² + band·q + low·σz) / (q² + damping·q + tuning·σz).

A pole near z = σ makes `damping` and `tuning` small, so they keep the digits that a1 and a2 lose.
"""

import math
from typing import NamedTuple

import numpy as np

from fbt_opt.model.arrays import Complexes, Floats

# Where an error can enter a section: at each of its three sums, or after it. An error at LOW passes
# through the poles alone, as every error of a direct form does.
HIGH, BAND, LOW, AFTER = range(4)


class Gains(NamedTuple):
    """Gains to the output from the input, and from each place (a column) of each section."""

    input: float
    places: Floats


class Paths(NamedTuple):
    """A bound on Σ|h|, then √Σh² and Σh, for the impulse response h of each path."""

    most: Gains
    rms: Gains
    dc: Gains


def to_loops(sos: Floats) -> Floats:
    """Return rows of high, band, low, damping, tuning and side."""
    rows = []
    for b0, b1, b2, _, a1, a2 in sos:
        side = 1.0 if a1 <= 0 or math.fsum([1, a1, a2]) == 0 else -1.0
        low, tuning = math.fsum([b0, side * b1, b2]), math.fsum([1, side * a1, a2])
        rows.append([b0, b0 - b2, low, 1 - a2, tuning, side])
    return np.array(rows)


def to_sos(loops: Floats) -> Floats:
    """Undo `to_loops`."""
    high, band, low, damping, tuning, side = loops.T
    b1, a1 = side * (low + (band - 2 * high)), side * (tuning + (damping - 2))
    return np.column_stack([high, b1, high - band, np.ones(len(loops)), a1, 1 - damping])


def responses(loops: Floats, omega: Floats) -> Complexes:
    """Return the response up to each section, after a first row of ones for the input."""
    rows = [np.ones(len(omega), complex)]
    for high, band, low, damping, tuning, side in loops:
        q = np.expm1(1j * (omega if side > 0 else omega - math.pi))
        top, bottom = (high * q + band) * q + low * (q + 1), (q + damping) * q + tuning * (q + 1)
        rows.append(rows[-1] * top / bottom)
    return np.array(rows)


def path_gains(loops: Floats, samples: int = 2**62) -> Paths:
    """Return the gains of each path, over at least the first `samples`.

    The energy E of the samples from N to 2N comes from squaring the state matrix, so a slow pole
    costs next to nothing. Those samples add at most √(N·E) to Σ|h|, which overstates a ringing
    response by about a sixth.
    """
    size = 2 * len(loops)
    update, output = _state_space(loops)
    power, entry, seen = update[:, :size], update[:, size:], output[None, :size]
    first = np.array([output[size:], output[:size] @ entry])
    peak, energy = np.abs(first).sum(axis=0), (first**2).sum(axis=0)
    count, summed = 1, output[:size]
    while count < samples and np.abs(power).max() > 1e-40:
        later = seen @ power
        block = ((later @ entry) ** 2).sum(axis=0)
        peak += np.sqrt(count * block)
        energy += block
        summed = summed + summed @ power
        seen = np.vstack([seen, later])
        if len(seen) > 2 * size:
            seen = np.asarray(np.linalg.qr(seen, mode="r"))
        power, count = power @ power, 2 * count
    sums = peak, np.sqrt(energy), output[size:] + summed @ entry
    return Paths(*(Gains(each[0], each[1:].reshape(-1, 4)) for each in sums))


def _state_space(loops: Floats) -> tuple[Floats, Floats]:
    """Return the next state and the output as weights on the state, the input and the errors."""
    size = 2 * len(loops)
    unit = np.eye(3 * size + 1)
    x, update = unit[size], []
    for index, (high, band, low, damping, tuning, side) in enumerate(loops):
        error = unit[size + 1 + 4 * index :]
        y = high * x + unit[2 * index] + error[HIGH]
        inner = unit[2 * index + 1] + low * x - tuning * y + error[LOW]
        outer = unit[2 * index] + band * x - damping * y + inner + error[BAND]
        update += [side * outer, side * inner]
        x = y + error[AFTER]
    return np.array(update), x
