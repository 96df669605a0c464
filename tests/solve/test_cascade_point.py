import numpy as np
import pytest
from scipy.signal import freqz_zpk

from fbt_opt import Spec
from fbt_opt.families.rational import Cascade
from fbt_opt.solve.cascade_point import CascadePoint
from fbt_opt.solve.goal import Goal
from fbt_opt.solve.linear_coordinates import LinearCoordinates
from fbt_opt.solve.problem import Problem
from fbt_opt.solve.refine import assess, refine
from fbt_opt.targets import target_of

ZEROS = np.array([-0.3 + 0.8j, -0.3 - 0.8j, -0.6, 0.2])
POLES = np.array([0.4 + 0.5j, 0.4 - 0.5j, 0.1, -0.2, 0.3])
OMEGA = np.linspace(0.1, 3, 20)


def problem_of(**options):
    return Problem.around(Goal(target_of(Spec(band=0.3, **options)), 5), POLES)


def on_circle(roots):
    """Return the polynomial with these roots, scaled to 1 at DC."""
    return freqz_zpk(roots, [], 1 / np.prod(1 - roots).real, OMEGA)[1]


@pytest.mark.parametrize("side", [0, 1])
def test_numerator_and_denominator_change_in_proportion_to_the_step(side):
    cascade = Cascade.from_roots(ZEROS, POLES)
    change = np.append(0, np.random.default_rng(0).normal(0, 0.15, len(cascade.x) - 1))
    coordinates = LinearCoordinates(cascade, 0.99, minimum_phase=False)
    back, forth = (on_circle(coordinates.moved(x).roots()[side]) for x in (-change, change))
    assert np.abs(forth - back).max() > 0.05
    assert (back + forth) / 2 == pytest.approx(on_circle((ZEROS, POLES)[side]))


@pytest.mark.parametrize("minimum_phase", [False, True])
def test_long_steps_keep_the_poles_within_the_radius(minimum_phase):
    cascade = Cascade.from_roots(ZEROS, POLES)
    coordinates = LinearCoordinates(cascade, 0.65, minimum_phase)
    changes = np.random.default_rng(0).normal(0, 2, (50, len(cascade.x)))
    zeros, poles = (
        np.abs(x).max() for x in zip(*(coordinates.moved(x).roots() for x in changes), strict=True)
    )
    assert poles == pytest.approx(0.65)
    assert (zeros <= 1) == minimum_phase


@pytest.mark.parametrize(
    "options",
    [
        {"metric": "peak", "stopband": 0.6, "attenuation": 1},
        {"metric": "peak", "max_phase_error": 1, "max_delay": 1, "max_pole_radius": 0.65},
        {"metric": "E", "max_noise_gain": 0.5},
        {"metric": "complex", "delay": "free"},
    ],
)
def test_the_hessian_is_that_of_finite_differences(options):
    problem = problem_of(**options)
    point = CascadePoint(problem, problem.cascade(ZEROS, POLES))
    rng = np.random.default_rng(0)
    by_error = np.eye(len(point.errors))[point.errors.argmax()]
    # Just above the mask the Hessian is not meant to be exact.
    by_violation = rng.random(len(point.violations)) * (np.abs(point.violations - 0.05) > 0.06)
    hessian = point.hessian(by_error, by_violation)
    for step in rng.normal(0, 1e-4, (3, len(hessian))):
        back, here, forth = (
            by_error @ x.errors + by_violation @ x.violations
            for x in map(point.moved, (-step, 0 * step, step))
        )
        assert back - 2 * here + forth == pytest.approx(step @ hessian @ step, rel=1e-2)


def test_zeros_that_are_held_stay_on_the_circle():
    problem = problem_of(metric="peak", stopband=0.6, attenuation=20)
    zeros = np.array([np.exp(2j), np.exp(-2j), -1, 0.2])
    cascade = Cascade.from_roots(zeros, POLES, holds_circle_zeros=True)
    point = CascadePoint(problem, cascade)
    moved = point.moved(np.full(len(cascade.x), 0.1)).cascade.roots()[0]
    assert np.sort(np.abs(moved))[1:] == pytest.approx(1, abs=1e-14)
    assert np.abs(moved - zeros[0]).min() > 1e-3


def test_roots_that_coincide_can_be_refined():
    problem = problem_of(metric="complex", delay=1)
    start = problem.cascade(np.zeros(4, complex), np.zeros(5, complex))
    assert refine(problem, start, 2).error < assess(problem, start).error / 100
