from dataclasses import dataclass, replace

import numpy as np
import pytest

from fbt_opt.solve.sqp import Linearised, minimise

CORNERS = np.array([[0.0, 0.0], [4.0, 0.0], [0.0, 3.0]])


@dataclass
class Centre:
    """The errors are the squared distances to the corners.

    The violation keeps the centre within `reach` of the first, and the margins within `heights`.
    """

    at: np.ndarray
    reach: float = 100
    heights: tuple = (-100, 100)

    @property
    def errors(self):
        return ((self.at - CORNERS) ** 2).sum(axis=1)

    @property
    def violations(self):
        return self.errors[:1] - self.reach**2

    def linearised(self):
        rows, (low, high) = 2 * (self.at - CORNERS), self.heights
        margins = np.array([self.at[1] - low, high - self.at[1]])
        return rows, rows[:1], Linearised(margins, np.array([[0.0, 1.0], [0.0, -1.0]]))

    def hessian(self, by_error, by_violation):
        return 2 * (by_error.sum() + by_violation.sum()) * np.eye(2)

    def moved(self, step):
        return replace(self, at=self.at + step)


FAR = np.array([-20.0, 30.0])


@pytest.mark.parametrize(
    ("limits", "centre", "binding"),
    [
        # The middle of the hypotenuse, then the nearest allowed point to a far corner.
        ({}, [2, 1.5], [False, False]),
        ({"reach": 0.5}, [0.5, 0], [False, False]),
        # On y = −1, as far from (4, 0) as from (0, 3).
        ({"heights": (-100, -1)}, [1 / 8, -1], [False, True]),
    ],
)
def test_it_finds_the_smallest_circle_around_a_right_triangle(limits, centre, binding):
    ended, binds = minimise(Centre(FAR, **limits), 200, 1e-10, 40)
    assert ended.at == pytest.approx(centre, abs=1e-4)
    assert binds.tolist() == binding


def test_a_start_goes_towards_margins_that_cannot_be_met():
    ended, _ = minimise(Centre(FAR, heights=(2, 1)), 200, 1e-10, 40)
    assert 0 < ended.at[1] < 3


def test_a_run_is_given_up_only_if_it_cannot_catch_its_rival():
    least = 2.5**2
    beaten, winning = (
        minimise(Centre(FAR), 200, 1e-10, 40, rival)[0].errors.max()
        for rival in (-100, np.log(1.01 * least))
    )
    assert beaten > 1.1 * least
    assert winning == pytest.approx(least)
