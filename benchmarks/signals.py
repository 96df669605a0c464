"""Test signals with known derivatives: 400 samples at 100 Hz, each as (signal, derivative)."""

import numpy as np
from scipy import special
from scipy.integrate import solve_ivp

FS = 100
TIME = np.arange(400) / FS
NOISE_LEVELS = (0.01, 0.1, 0.5)

_SIMULATED = ("sine", "triangle", "pop_dyn", "linear_autonomous", "pi_cruise_control", "lorenz_x")


def pynumdiff_signals():
    """Return PyNumDiff's six simulations, on which the method was tuned."""
    from pynumdiff.utils import simulate

    runs = {name: getattr(simulate, name)(duration=4, dt=1 / FS) for name in _SIMULATED}
    return {name: (x[: len(TIME)], slope[: len(TIME)]) for name, (_, x, slope) in runs.items()}


def held_out_signals():
    """Return signals that played no part in tuning."""

    def reach(t):
        u = np.clip((t - 0.8) / 2, 0, 1)
        return 3 * u**3 * (10 - 15 * u + 6 * u**2)

    formulas = {
        "minimum-jerk reach": reach,
        "Bessel J0": lambda t: 2 * special.j0(6 * t),
        "Airy": lambda t: 3 * special.airy(2 - 3 * t)[0],
        "gait": lambda t: sum(np.sin(5.5 * k * t + k * k) / k**2 for k in range(1, 6)),
        "two-compartment dose": lambda t: 4 * (np.exp(-0.6 * t) - np.exp(-3 * t)),
    }
    found = _with_slopes(formulas)
    found["Van der Pol"] = _motion(lambda x, v: 6 * (1 - x * x) * v - 16 * x, 0.5)
    found["wide pendulum"] = _motion(lambda x, v: -25 * np.sin(x), 2.9)
    return found


def untouched_signals():
    """Return signals that played no part in choosing the live models either."""
    found = _with_slopes(
        {
            "beats": lambda t: np.sin(7 * t) + np.sin(8.5 * t),
            "Gompertz growth": lambda t: 3 * np.exp(-6 * np.exp(-1.6 * t)),
            "sinc pulse": lambda t: 2 * np.sinc(2 * (t - 2.2)),
            "cam": lambda t: np.exp(np.sin(4 * t)),
            "vibrato": lambda t: np.sin(6 * t + 1.5 * np.sin(2 * t)),
        }
    )
    found["Duffing"] = _motion(lambda x, v: 12 * x - 12 * x**3 - 0.1 * v, 1.6)
    return found


def noisy(signal, level, seed):
    """Return the signal plus white Gaussian noise whose RMS is `level`."""
    return signal + level * np.random.default_rng(seed).normal(size=len(signal))


def rms(error):
    return float(np.sqrt(np.mean(np.square(error))))


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values))))


def _with_slopes(formulas):
    step = 1e-6
    return {
        name: (f(TIME), (f(TIME + step) - f(TIME - step)) / (2 * step))
        for name, f in formulas.items()
    }


def _motion(acceleration, start):
    def rates(_, state):
        return state[1], acceleration(*state)

    return tuple(solve_ivp(rates, (0, TIME[-1]), [start, 0], t_eval=TIME, rtol=1e-10, atol=1e-12).y)
