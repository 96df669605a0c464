"""The cheapest order for a tolerance, and what is said when there is none."""

import os
import subprocess
import sys
from itertools import pairwise

import pytest

import fbt_opt
from fbt_opt import InputError, NoDesignError

A_WEIGHTING = {"prototype": "a-weighting", "fs": 48_000, "band": (20, 20_000)}
STOPBAND = {"band": 0.25, "stopband": 0.35, "attenuation": 40, "trials": 0}


def test_the_order_below_a_tolerance_is_proved_unable():
    best = fbt_opt.optimize(metric="peak", tolerance=0.003, trials=0).best
    assert best.order == 3
    assert "Order 2 is proved unable" in best.notes[0]
    assert "below 0.00904" in best.notes[0]


def test_for_E_it_is_not_proved():
    best = fbt_opt.optimize(tolerance=0.003, trials=0).best
    assert (best.order, "not proved" in best.notes[0]) == (3, True)


@pytest.mark.parametrize(("tolerance", "order"), [(0.0335, 6), (0.03, 7), (1, 5)])
def test_a_conversion_takes_the_lowest_order_even_below_the_analog_one(tolerance, order):
    design = fbt_opt.discretize(**A_WEIGHTING, tolerance=tolerance)
    assert (design.order, design.max_error_db <= tolerance) == (order, True)
    assert f"Order {order - 1} is proved unable" in " ".join(design.notes)


def test_a_tolerance_out_of_reach_names_the_order_that_would_serve():
    with pytest.raises(NoDesignError, match=r"is proved.*Order 7 would reach it") as caught:
        fbt_opt.discretize(**A_WEIGHTING, tolerance=0.001, max_order=6)
    assert caught.value.nearest.order == 6
    with pytest.raises(NoDesignError, match=r"is not proved.*Order 4 would reach it"):
        fbt_opt.optimize(max_order=2, tolerance=0.001, trials=0)
    with pytest.raises(NoDesignError, match="No higher order"):
        fbt_opt.discretize(prototype="riaa", fs=48_000, tolerance=1e-18)


@pytest.mark.parametrize("options", [{"tolerance": 0}, {"tolerance": 1, "method": "bilinear"}])
def test_a_bad_tolerance_is_refused(options):
    with pytest.raises(InputError, match="tolerance must"):
        fbt_opt.discretize(**A_WEIGHTING, **options)


@pytest.mark.parametrize(("metric", "words"), [("peak", "is proved"), ("E", "is not proved")])
def test_limits_out_of_reach_name_the_order_that_serves(metric, words):
    with pytest.raises(NoDesignError, match=words) as caught:
        fbt_opt.optimize(max_order=2, metric=metric, **STOPBAND)
    order = int(str(caught.value).split("design of order ")[1].split()[0])
    result = fbt_opt.optimize(family="rational", max_order=order, metric=metric, **STOPBAND)
    assert [design.order for design in result.designs] == [order]


def test_a_noise_limit_under_the_band_s_own_noise_is_out_of_reach_at_every_order():
    # Half of the ideal gain over the full band has a noise gain of π/√12.
    with pytest.raises(NoDesignError, match=r"for every order.*at least 0\.9068"):
        fbt_opt.optimize(max_order=1, metric="peak", max_noise_gain=0.9, trials=0)


@pytest.mark.parametrize("metric", ["E", "peak"])
def test_a_looser_stopband_or_a_higher_order_is_never_worse(metric):
    options = {"family": "rational", "metric": metric, "max_order": 6, "band": 0.2, "trials": 0}
    tables = [
        fbt_opt.optimize(**options, stopband=stopband, attenuation=attenuation).by_order
        for stopband, attenuation in [(0.3, 30), (0.3, 29.9), (0.301, 29.9), (0.5, 15)]
    ]
    for tighter, looser in pairwise(table.set_index("order")[metric] for table in tables):
        assert list(tighter.index) == list(range(tighter.index[0], 7))
        assert (looser[tighter.index] < tighter).all()


def test_trials_go_where_the_problem_is_not_convex():
    def sampled(**limits):
        trials = fbt_opt.optimize(max_order=3, band=0.9, trials=12, **limits).trials
        return trials[trials.source == "sampler"]

    assert set(sampled().family) == {"lagrange", "thiran"}
    assert "rational" in set(sampled(max_phase_error=1).family)


def test_people_see_one_line_of_proof(cli):
    lines = cli("optimize --metric peak --max-order 2 --trials 0").out.splitlines()
    assert sum("within 0.1% of the best possible at this order" in line for line in lines) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(("quiet", "is_shown"), [(0, True), (600, False)])
def test_a_long_search_shows_progress_on_a_terminal(quiet, is_shown):
    code = (
        f"import fbt_opt.progress as p; p._QUIET_SECONDS = {quiet}\n"
        "import fbt_opt; fbt_opt.optimize(max_order=3)"
    )
    ours, theirs = os.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen([sys.executable, "-c", code], stderr=theirs, env=environment):
        os.close(theirs)
        shown = b""
        with os.fdopen(ours, "rb", buffering=0) as terminal, pytest.raises(OSError):
            while chunk := terminal.read(4096):
                shown += chunk
    assert (b"Sampling" in shown) == is_shown
