"""The note on the largest lag in the band, against SciPy's phase."""

import re

import numpy as np
import pytest
from scipy import signal

import fbt_opt

pytestmark = pytest.mark.filterwarnings("ignore::fbt_opt.FbtWarning")


def noted_lags(design):
    return [float(x) for x in re.findall(r"largest lag in the band is (\S+)", str(design.notes))]


def largest_lag(design):
    spec = design.spec
    omega = np.geomspace(spec.low_edge or spec.edge / 1000, spec.edge, 4000)
    ratio = signal.sosfreqz(design.sos, omega)[1] / (1j * omega) ** spec.power
    return (-np.unwrap(np.angle(ratio)) / omega).max()


@pytest.mark.parametrize(
    "options",
    [
        {"fs": 4000, "band": 60, "unit_slope": True, "max_noise_gain": 0.1, "max_delay": 2},
        {"band": 0.2, "stopband": 0.22, "attenuation": 20, "max_order": 6, "metric": "peak"},
        {"band": (0.05, 0.2), "stopband": 0.22, "attenuation": 20, "max_order": 6, "power": 0.5},
    ],
    ids=str,
)
def test_a_lag_well_over_the_fitted_delay_is_given(options):
    design = fbt_opt.optimize(family="rational", trials=0, **{"max_order": 3} | options).best
    assert largest_lag(design) > design.delay + 1
    assert noted_lags(design) == [pytest.approx(largest_lag(design), rel=5e-3)]
    assert noted_lags(fbt_opt.evaluate(design)) == noted_lags(design)


def test_a_slow_pole_lags_most_on_the_slowest_signals():
    # Half a sample for the difference, and p/(1 − p) for the pole.
    design = fbt_opt.evaluate(b=[0.1, -0.1], a=[1, -0.9], band=0.2)
    assert "9.5 samples, on the slowest signals" in design.notes[0]


@pytest.mark.parametrize(
    "options",
    [{"design": "backward-difference"}, {"design": "paper"}, {"b": [-1, 1]}, {"b": [1, -0.5]}],
    ids=["pure delay", "near to it", "wrong sign", "no zero at DC"],
)
def test_other_designs_have_no_such_note(options):
    assert noted_lags(fbt_opt.evaluate(**options)) == []
