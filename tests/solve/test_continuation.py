import pytest

from fbt_opt import Spec
from fbt_opt.solve.bounds import Bounds
from fbt_opt.solve.continuation import optima
from fbt_opt.solve.optimum import keeping_signal
from fbt_opt.targets import target_of


def test_going_on_from_solved_orders_gives_what_one_run_does():
    target = target_of(Spec(band=0.3, stopband=0.6, attenuation=20, max_pole_radius=0.5))
    whole = list(optima(target, range(1, 4)))
    assert whole[-1].is_local
    for _ in range(2):
        (again,) = optima(target, range(3, 4), solved=whole[:2])
        assert again.filter == whole[-1].filter


def test_a_bound_does_not_depend_on_what_was_solved():
    target = target_of(Spec(band=0.8, metric="peak"))
    solved = list(optima(target, range(1, 4)))
    assert Bounds(target).above(3, 0) == pytest.approx(Bounds(target, solved).above(3, 0), rel=1e-3)
    assert Bounds(target).above(3, 0) <= solved[-1].design.peak


def test_keeping_the_signal_gives_up_the_limit_and_leaves_the_first_result_alone():
    target = target_of(Spec(band=0.5, max_noise_gain=0.1, metric="peak"))
    (silent,) = optima(target, range(1, 2))
    kept = keeping_signal(silent)
    assert (silent.loses_signal, kept.loses_signal) == (True, False)
    assert kept.design.peak <= 0.5 + 1e-9
    assert kept.design.noise_gain > 0.1
