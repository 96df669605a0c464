"""The classical methods agree with SciPy and python-control, and with mpmath where those fail."""

import control
import mpmath
import numpy as np
import pytest
from scipy import signal

from fbt_opt import FbtWarning, InputError, discretize

pytestmark = pytest.mark.filterwarnings(
    "ignore::fbt_opt.FbtWarning", "ignore::scipy.signal.BadCoefficients"
)

FS = 20
OMEGA = np.geomspace(0.01, 3, 25)
SCIPY_NAMES = {
    "zoh": "zoh",
    "foh": "foh",
    "impulse": "impulse",
    "forward-euler": "euler",
    "backward-euler": "backward_diff",
    "tustin": "bilinear",
}
SYSTEMS = {
    "lag": ([2], [1, 3]),
    "lead": ([4, 8], [1, 20]),
    "repeated": ([1, -2], [1, 6, 12, 8]),
    "servo": ([-5], [1, 2, 0, 0]),
    "highpass": ([1, 0, 0], [1, 3, 9]),
    "resonant": ([3, 0], [1, 0, 49]),
    "unstable": ([1, 4], [1, 1, -6]),
    "stiff": ([1e5], [1, 1e5 + 1, 1e5]),
}


def response(design, omega=OMEGA):
    return signal.sosfreqz(design.sos, omega)[1]


@pytest.mark.parametrize("name", SYSTEMS)
@pytest.mark.parametrize("method", SCIPY_NAMES)
def test_agrees_with_scipy(method, name):
    num, den = SYSTEMS[name]
    if method == "impulse" and len(num) == len(den):
        with pytest.raises(InputError, match="direct feed-through"):
            discretize((num, den), fs=FS, method=method)
        return
    b, a, _ = signal.cont2discrete((num, den), 1 / FS, SCIPY_NAMES[method])
    design = discretize((num, den), fs=FS, method=method)
    assert response(design) == pytest.approx(signal.freqz(b[0], a, OMEGA)[1], rel=1e-6)
    assert design.order < len(den)


@pytest.mark.parametrize("name", ["lag", "lead", "repeated", "unstable"])
@pytest.mark.parametrize("method", ["matched", "zoh", "foh", "tustin"])
def test_agrees_with_python_control(method, name):
    system = control.tf(*SYSTEMS[name])
    expected = control.sample_system(system, 1 / FS, method)(np.exp(1j * OMEGA))
    assert response(discretize(system, fs=FS, method=method)) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("name", ["servo", "highpass", "resonant"])
def test_matched_has_the_analog_asymptote_where_the_dc_gain_is_zero_or_infinite(name):
    omega = np.array([1e-4])
    design = discretize(SYSTEMS[name], fs=FS, method="matched")
    ratio = signal.freqz_zpk(*design.zpk, omega)[1] / signal.freqs(*SYSTEMS[name], omega * FS)[1]
    assert ratio == pytest.approx(1, abs=1e-3)
    assert abs(ratio) == pytest.approx(1, abs=1e-7)


def exact_response(zpk, method, omega, fraction=0):
    """Return the response at T = 1 from partial fractions in mpmath, for simple poles."""
    with mpmath.workdps(150):
        zeros, poles = ([mpmath.mpc(root) for root in side] for side in zpk[:2])
        z, late = mpmath.expj(omega), mpmath.mpf(fraction)

        def analog(s, without=None):
            others = (s - p for p in poles if p is not without)
            return zpk[2] * mpmath.fprod(s - x for x in zeros) / mpmath.fprod(others)

        def mapped(s):
            top, bottom = (mpmath.fprod(s - mpmath.exp(r) for r in x) for x in (zeros, poles))
            return top / bottom

        def mode(p):
            image = mpmath.exp(p)
            if method == "impulse":
                return z / (z - image)
            if method == "foh":
                return (z - 1) ** 2 / (z - image) / p**2 - (z - 1) / p**2 - 1 / p
            # The held input changes once within each sample.
            after = mpmath.exp(p * (1 - late))
            return ((after - 1) + (image - after) / z) / p / (z - image)

        if method == "matched":
            return complex(mapped(z) * analog(mpmath.mpf("1e-40")) / mapped(mpmath.exp("1e-40")))
        if method.endswith("euler"):
            return complex(analog(z - 1 if method == "forward-euler" else 1 - 1 / z))
        through = zpk[2] * (len(zeros) == len(poles)) / (z if fraction else 1)
        return complex(through + mpmath.fsum(analog(p, p) * mode(p) for p in poles))


SLOW = 2 * np.pi / 10_000
HARD = {
    "lowpass": signal.butter(12, SLOW, analog=True, output="zpk"),
    "highpass": signal.butter(12, SLOW, "highpass", analog=True, output="zpk"),
    "elliptic": signal.ellip(12, 1, 80, SLOW, analog=True, output="zpk"),
    "spread": (-np.geomspace(2 * SLOW, 1, 5), -np.geomspace(SLOW, 20, 12), 3.0),
}


@pytest.mark.parametrize(
    ("method", "name"),
    [
        (method, name)
        for method in ("zoh", "foh", "impulse", "matched", "forward-euler", "backward-euler")
        for name in HARD
        # The impulse method refuses a filter with direct feed-through.
        if method != "impulse" or len(HARD[name][0]) < 12
    ],
)
def test_order_12_at_10000_times_the_slowest_corner(method, name):
    zpk = HARD[name]
    omega = np.geomspace(SLOW / 3, 3, 12)
    expected = [exact_response(zpk, method, x) for x in omega]
    design = discretize(zpk, fs=1, method=method)
    assert response(design, omega) == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("method", ["zoh", "foh", "impulse", "matched"])
def test_integrators_and_resonances_stay_exactly_on_the_circle(method):
    design = discretize(zeros=[-3], poles=[0, 0, 7j, -7j, -2], gain=1, fs=1000, method=method)
    assert design.filter.poles.count(1) == 2
    assert [row[5] for row in design.sos if row[4] == pytest.approx(-2 * np.cos(0.007))] == [1]
    assert sum(row[3:].sum() == 0 for row in design.sos) >= 1


@pytest.mark.parametrize(("method", "count"), [("zoh", 1), ("foh", 2), ("matched", 12)])
def test_zeros_at_dc_stay_exactly_there(method, count):
    assert discretize(HARD["highpass"], fs=1, method=method).filter.zeros.count(1) == count


def test_the_hold_of_a_double_integrator_is_the_textbook_one():
    design = discretize(num=[1], den=[1, 0, 0], fs=2, method="zoh")
    assert design.sos.tolist() == [[0, 0.125, 0.125, 1, -2, 1]]


@pytest.mark.parametrize("method", ["zoh", "foh", "impulse", "matched", "forward-euler"])
def test_an_improper_filter_is_refused_where_there_is_no_causal_result(method):
    with pytest.raises(InputError, match="no more zeros than poles"):
        discretize(num=[1, 2, 3], den=[1, 0], fs=FS, method=method)


def test_backward_euler_gives_the_textbook_pid():
    design = discretize(num=[1, 2, 3], den=[1, 0], fs=10, method="backward-euler")
    assert design.b == pytest.approx([10 + 2 + 0.3, -20 - 2, 10])
    assert design.a.tolist() == [1, -1]


def test_forward_euler_warns_and_names_the_rate_that_would_do():
    with pytest.warns(FbtWarning, match="not stable"):
        design = discretize(num=[50], den=[1, 50], fs=FS, method="forward-euler")
    assert "above 25 Hz" in design.notes[-1]


@pytest.mark.parametrize("name", ["lowpass", "elliptic"])
def test_the_hold_has_a_fractional_dead_time_exactly(name):
    omega = np.geomspace(SLOW / 3, 3, 8)
    expected = [exact_response(HARD[name], "zoh", x, 0.25) * np.exp(-2j * x) for x in omega]
    design = discretize(HARD[name], fs=1, method="zoh", dead_time=2.25)
    assert response(design, omega) == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("dead_time", [0.03, 0.3, 0.37])
@pytest.mark.parametrize("method", ["impulse", "zoh", "foh"])
def test_a_delayed_lag_keeps_its_impulse_step_or_ramp_response(method, dead_time):
    time = np.arange(30) / 10
    late = np.round(time - dead_time, 12)
    signal_in, expected = {
        "impulse": (10.0 * (time == 0), np.exp(-late)),
        "zoh": (np.ones(30), 1 - np.exp(-late)),
        "foh": (time, late - 1 + np.exp(-late)),
    }[method]
    design = discretize(num=[1], den=[1, 1], fs=10, method=method, dead_time=dead_time)
    assert signal.sosfilt(design.sos, signal_in) == pytest.approx(expected * (late >= 0), abs=1e-12)


@pytest.mark.parametrize("samples", [0.3, 1.5, 3, 7.1, 7.8, 200])
@pytest.mark.parametrize("method", ["bilinear", "matched"])
def test_other_methods_get_a_dead_time_from_an_all_pass(method, samples):
    plain = discretize(SYSTEMS["lead"], fs=FS, method=method)
    late = discretize(SYSTEMS["lead"], fs=FS, method=method, dead_time=samples / FS)
    ratio = response(late) / response(plain) * np.exp(1j * OMEGA * samples)
    assert np.abs(ratio) == pytest.approx(1)
    assert ratio[OMEGA < (4 if samples % 1 == 0 else 0.1)] == pytest.approx(1, abs=1e-4)
    assert late.stable
    assert late.order <= 1 + np.ceil(samples)


def test_a_magnitude_copy_gets_its_dead_time_and_claims_no_bound_at_that_order():
    plain = discretize(SYSTEMS["lead"], fs=FS)
    late = discretize(SYSTEMS["lead"], fs=FS, dead_time=4 / FS)
    assert response(late) == pytest.approx(response(plain) * np.exp(-4j * OMEGA))
    assert late.complex_error == pytest.approx(plain.complex_error)
    assert late.lower_bound is None


@pytest.mark.parametrize("dead_time", [-1, 201 / FS, float("nan"), "1"])
def test_a_wrong_dead_time_is_refused(dead_time):
    with pytest.raises(InputError, match="dead_time must"):
        discretize(SYSTEMS["lag"], fs=FS, method="zoh", dead_time=dead_time)
