"""The scan over d for each family, I and N, which finds the local minima that are then polished."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from fbt_opt.families.transform import D_RANGE, Transform
from fbt_opt.model.arrays import Floats
from fbt_opt.model.notes import Code, Note
from fbt_opt.objective.screen import HOPELESS

# A merit is an error, or at least this for a design that misses a limit.
INFEASIBLE = 1e100

_MOST_MINIMA = 2
_ZOOM_POINTS = 17


@dataclass(frozen=True)
class Cell:
    """One family, I and N."""

    family: Transform
    I: int
    N: int

    @property
    def order(self) -> int:
        """The order of F."""
        return self.family.order(self.I, self.N)


@dataclass(frozen=True)
class LocalMinimum:
    """A local minimum at `d`, somewhere between `low` and `high`."""

    cell: Cell
    merit: float
    d: float
    low: float
    high: float


def cells_up_to(families: Iterable[Transform], order: int) -> list[Cell]:
    """Return every cell whose F has at most this order."""
    every = (Cell(f, I, N) for f in families for I in range(order + 1) for N in range(1, order + 1))
    return [cell for cell in every if cell.order <= order]


def merit(error: Floats | float, violation: Floats | float) -> Floats:
    """Return one number that ranks designs within the limits by error, and the rest after them."""
    return np.where(np.greater(violation, 0), INFEASIBLE * (1 + np.asarray(violation)), error)


def d_grid(count: int) -> Floats:
    """Return `count` even steps of d, with geometric ones towards both ends of its range."""
    margin = 2 / count
    small = np.geomspace(D_RANGE[0], margin, count // 3)[:-1]
    large = 1 - np.geomspace(margin, 1 - D_RANGE[1], count // 10 + 2)[1:]
    return np.concatenate([small, np.linspace(margin, 1 - margin, count - 3), large]).clip(*D_RANGE)


def local_minima(cell: Cell, d: Floats, merits: Floats) -> list[LocalMinimum]:
    """Return the lowest local minima of `merits` over sorted `d`."""
    padded = np.concatenate([[np.inf], merits, [np.inf]])
    found = np.flatnonzero((merits < padded[:-2]) & (merits <= padded[2:]))
    return [
        LocalMinimum(
            cell, float(merits[i]), float(d[i]), d[max(i - 1, 0)], d[min(i + 1, len(d) - 1)]
        )
        for i in found[np.argsort(merits[found], kind="stable")[:_MOST_MINIMA]]
    ]


def scan(cell: Cell, rank: Callable[[Floats, bool], Floats]) -> LocalMinimum | None:
    """Return the cell's best local minimum, after a closer look at its lowest few.

    `rank` gives the merit of each d, and is told when to look closely.
    """
    d = d_grid(100)
    found = local_minima(cell, d, rank(d, False))
    if not found or found[0].merit > merit(0, HOPELESS):
        return found[0] if found else None
    closer = np.unique([[*np.linspace(x.low, x.high, _ZOOM_POINTS - 1), x.d] for x in found])
    best = min(local_minima(cell, closer, rank(closer, True)) or found, key=lambda x: x.merit)
    # The closer points of two minima are in one array, so a neighbour may be of the other minimum.
    home = min(found, key=lambda x: max(x.low - best.d, best.d - x.high))
    return LocalMinimum(
        cell, best.merit, best.d, max(best.low, home.low), min(best.high, home.high)
    )


def bound_note(d: float) -> list[Note]:
    """Return a note if the search stopped at an end of its range of d."""
    is_at_end = d < 1.05 * D_RANGE[0] or 1 - d < 1.05 * (1 - D_RANGE[1])
    return [end_note("d", d, *D_RANGE)] if is_at_end else []


def end_note(name: str, value: float, low: float, high: float) -> Note:
    """Return the note on a parameter that is at an end of its range."""
    text = f"{name} = {value:.6g} sits on a bound of the searched range, {low:g} to {high:g}."
    return Note(Code.END_OF_RANGE, text)
