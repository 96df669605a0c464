"""Finding good points of the coefficient grid, in three stages.

A beam search rounds one coefficient at a time, and lets the others make up for it by a Gauss-Newton
step towards the floating-point response. Its results then evolve under the true metric and limits:
the difference of two good points is a move that changes the response little.

Where the floating-point design is far more accurate than one step of the grid, nearly equal
responses lie along a thin surface, and the few grid points close to it are far apart. So the beam
runs once more, as wide as can be afforded, and with little damping, to stay on that surface.
"""

from dataclasses import dataclass

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.quantize.merit import MeritFunction
from fbt_opt.quantize.sections import Sections

# The beam's width times the size of one Jacobian is kept near this.
_WORK = 100_000
_WIDTHS = (4, 60)
# A Gauss-Newton step is trusted to move a coefficient about this far.
_TRUSTED_STEP = 0.25
_PARENTS = 24
# The wide beam's width times the size of its normal equations is kept near this.
_WIDE_WORK = 500_000
# The wide beam keeps at most this times 2^bits candidates: every value of one coefficient, each
# with the nearest few of the next.
_NODES_PER_STEP = 16
_MOST_GENERATIONS = 12
_PATIENCE = 3


@dataclass(frozen=True)
class GridPoint:
    """Free coefficients on the grid, with their merit and the log gain that they take."""

    merit: float
    sections: Sections
    x: Floats
    gain: float


@dataclass(frozen=True)
class _Beam:
    """How many nodes a beam keeps on its way and at its end, and how it relaxes them.

    Each coefficient that is rounded is preceded by `steps` of Gauss-Newton, which are damped as for
    an error of at least `least_error` grid steps. Unless `only_allowed`, nodes with a root past its
    limit fill any room that is left, since a later coefficient may bring the root back.
    """

    width: int
    last_width: int
    steps: int
    least_error: float
    only_allowed: bool


class GridSearch:
    """Searches the coefficient grid of one grouping, keeping the poles within `radius`."""

    def __init__(
        self, sections: Sections, merit_function: MeritFunction, radius: float, effort: float
    ) -> None:
        self._sections, self._merit_function, self._radius = sections, merit_function, radius
        size = max(len(sections.x), 1) * len(merit_function.omega)
        self._width = int(np.clip(effort * _WORK / size, *_WIDTHS))
        self._widest = int(_WIDE_WORK / size / max(len(sections.x), 1))
        self._weights = merit_function.weights
        self._parents = np.empty((0, len(sections.x)))

    def coarseness(self) -> float:
        """Return how much one step of the grid changes the response. Less is better."""
        sections, omega = self._sections, self._merit_function.omega
        values = sections.relative(sections.x[None], omega)[1]
        slopes = sections.slopes(values, omega, np.arange(len(sections.x)))
        return float(np.linalg.norm(np.nan_to_num(slopes) * self._weights[0]))

    def rounded(self, bits: int) -> list[GridPoint]:
        """Return the nearest point, if it is allowed."""
        return self._ranked(self._nearest(bits))

    def start(self, bits: int) -> list[GridPoint]:
        """Return the beam's best points. Those of earlier calls take part, so `bits` must rise."""
        found = self._beam(
            bits, _Beam(self._width, 3 * self._width, steps=1, least_error=0.1, only_allowed=False)
        )
        return self._kept(np.vstack([found, self._parents, self._nearest(bits)]))

    def wide_beam(self, bits: int) -> list[GridPoint]:
        """Return the best points of the wide beam."""
        width = max(min(self._widest, _NODES_PER_STEP * 2**bits), self._width)
        return self._ranked(
            self._beam(bits, _Beam(width, width, steps=2, least_error=1e-5, only_allowed=True))
        )

    def evolved(self, bits: int) -> list[GridPoint]:
        """Return the best points that those of `start` lead to."""
        rng, idle, points = np.random.default_rng(bits), 0, self._ranked(self._parents)
        for _ in range(_MOST_GENERATIONS):
            if not self._parents.size or idle == _PATIENCE:
                break
            leader, points = (
                points[0],
                self._kept(np.vstack([self._parents, self._children(bits, rng)])),
            )
            idle = 0 if points[0].merit < leader.merit - 1e-3 else idle + 1
        return points

    def _kept(self, x: Floats) -> list[GridPoint]:
        points = self._ranked(x)
        self._parents = np.array([point.x for point in points]).reshape(len(points), x.shape[1])
        return points

    def _nearest(self, bits: int) -> Floats:
        return np.round(self._sections.x[None] * 2**bits) / 2**bits

    def _allows(self, x: Floats) -> np.ndarray:
        return self._sections.allows(x, self._radius, not self._merit_function.minds_phase)

    def _ranked(self, x: Floats) -> list[GridPoint]:
        x = np.unique(x, axis=0) if x.size else x
        x = x[self._allows(x)]
        merits, gains = self._merit_function.merits(
            self._sections.relative(x, self._merit_function.omega)[0]
        )
        best = [i for i in np.argsort(merits, kind="stable")[:_PARENTS] if merits[i] < np.inf]
        return [GridPoint(merits[i], self._sections, x[i], gains[i]) for i in best]

    def _children(self, bits: int, rng: np.random.Generator) -> Floats:
        parents, count = self._parents, max(4 * self._width, 48)
        steps = np.vstack([np.eye(parents.shape[1]), -np.eye(parents.shape[1])]) / 2**bits
        # Cubing favours the best parents.
        bases = parents[(len(parents) * rng.random(count) ** 3).astype(int)]
        first, second = parents[rng.integers(len(parents), size=(2, count))]
        nudges = steps[rng.integers(len(steps), size=(2, count // 2))].sum(axis=0)
        return np.vstack([parents[0] + steps, bases + first - second, bases[: count // 2] + nudges])

    def _beam(self, bits: int, beam: _Beam) -> Floats:
        nodes, free = self._sections.x[None].copy(), np.arange(len(self._sections.x))
        while len(free) and len(nodes):
            for _ in range(beam.steps):
                nodes, cost, inverse_hessian = self._relaxed(
                    nodes, free, beam.least_error / 2**bits
                )
            if not len(nodes):
                break
            # The coefficient that matters least goes first, which spreads the beam widely. After
            # that the most sensitive goes next, while the others can still make up for it.
            freedom = np.median(np.einsum("kii->ki", inverse_hessian), axis=0)
            j = int(freedom.argmax() if len(free) == nodes.shape[1] else freedom.argmin())
            reach = max(2, beam.width // len(nodes))
            offsets = np.arange(-reach, reach + 1)
            values = (np.round(nodes[:, free[j], None] * 2**bits) + offsets) / 2**bits
            moves = values - nodes[:, free[j], None]
            costs = (cost[:, None] + moves**2 / inverse_hessian[:, j, j, None]).ravel()
            children = np.repeat(nodes, len(offsets), axis=0)
            follow = (
                inverse_hessian[:, None, j]
                / inverse_hessian[:, j, j, None, None]
                * moves[..., None]
            )
            children[:, free] += follow.reshape(len(children), -1)
            children[:, free[j]] = values.ravel()
            free = np.delete(free, j)
            allowed = self._allows(children)
            kept = np.lexsort([costs, ~allowed])
            if beam.only_allowed:
                kept = kept[allowed[kept]]
            nodes = children[kept[: beam.width if len(free) else beam.last_width]]
        return nodes

    def _relaxed(
        self, nodes: Floats, free: np.ndarray, least_error: float
    ) -> tuple[Floats, Floats, Floats]:
        """Return the nodes after one step, their costs, and the inverses of their Hessians."""
        omega = self._merit_function.omega
        ratio, values = self._sections.relative(nodes, omega)
        both = np.concatenate(
            [np.log(ratio)[:, None], self._sections.slopes(values, omega, free)], 1
        )
        by_magnitude, by_phase = self._weights
        mean = both.real @ by_magnitude**2 / (by_magnitude @ by_magnitude)
        rows = (
            both.real
            - (both.real[..., 0] if self._merit_function.fixes_dc_gain else mean)[..., None]
        ) * by_magnitude
        if self._merit_function.minds_phase:
            rows = np.concatenate([rows, both.imag * by_phase], axis=2)
        products = rows @ rows.transpose(0, 2, 1)
        is_finite = np.isfinite(products).all(axis=(1, 2))
        nodes, products = nodes[is_finite], products[is_finite]
        cost, gradient, hessian = products[:, 0, 0], products[:, 1:, :1], products[:, 1:, 1:]
        damping = (cost + least_error**2) / _TRUSTED_STEP**2
        damping += 1e-13 * np.einsum("kii->k", hessian)
        inverse_hessian = np.linalg.inv(hessian + damping[:, None, None] * np.eye(len(free)))
        step = inverse_hessian @ gradient
        moved = nodes.copy()
        moved[:, free] -= step[..., 0]
        return moved, np.maximum(cost - (gradient * step).sum(axis=(1, 2)), 0), inverse_hessian
