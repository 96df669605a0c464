"""The errors of `discretize`, in gain and in phase, against SciPy's and python-control's."""

import warnings

import control
import numpy as np
from measure import print_table, timed
from scipy import signal
from scipy.optimize import minimize_scalar
from specifications import PHASE_CASES

import fbt_opt

HERTZ = np.geomspace(20, 20_000, 20_000)
# Each filter, and the frequency at which bilinear is prewarped.
CASES = {
    "A-weighting": ({"prototype": "a-weighting", "fs": 48_000}, 10_000),
    "RIAA": ({"prototype": "riaa", "fs": 44_100}, 10_000),
    "Butterworth": ({"prototype": "butterworth", "order": 5, "cutoff": 12e3, "fs": 48e3}, 12_000),
    "peaking": ({"prototype": "peaking", "cutoff": 15e3, "boost": 12, "q": 2, "fs": 48e3}, 15_000),
}


def peers(zpk, prewarp):
    """Return functions that give b and a for an analog filter at T = 1."""
    ba = signal.zpk2tf(*zpk)

    def by_scipy(method):
        return lambda: signal.cont2discrete(ba, 1, method)[:2]

    def matched():
        digital = control.sample_system(control.tf(*ba), 1, "matched")
        return digital.num[0][0], digital.den[0][0]

    warped_rate = prewarp / np.tan(prewarp / 2) / 2
    return {
        "SciPy bilinear": lambda: signal.zpk2tf(*signal.bilinear_zpk(*zpk, 1)),
        "SciPy bilinear, prewarped": lambda: signal.zpk2tf(*signal.bilinear_zpk(*zpk, warped_rate)),
        "SciPy impulse invariance": by_scipy("impulse"),
        "SciPy first-order hold": by_scipy("foh"),
        "python-control matched": matched,
    }


def column(options, prewarp):
    seconds, design = timed(fbt_opt.discretize, **options, band=(20, 20_000))
    longer = fbt_opt.discretize(**options, band=(20, 20_000), max_order=2 * design.order)
    analog, fs = design.spec.analog, design.fs
    excess = len(analog.zeros) - len(analog.poles)
    zpk = np.array(analog.zeros) / fs, np.array(analog.poles) / fs, analog.gain * fs**excess
    omega = 2 * np.pi * HERTZ / fs
    wanted = np.abs(signal.freqs_zpk(*zpk, omega)[1])

    def error(response):
        worst = np.abs(20 * np.log10(np.abs(response) / wanted)).max()
        return f"{worst:.3g}" if np.isfinite(worst) else "fails"

    cells = {}
    for name, convert in peers(zpk, 2 * np.pi * prewarp / fs).items():
        try:
            b, a = convert()
            cells[name] = error(signal.freqz(np.ravel(b), a, omega)[1])
        except ValueError:
            cells[name] = "refuses"
    for name, ours in (("same order", design), ("up to twice the order", longer)):
        cells[f"`discretize`, {name}"] = error(signal.sosfreqz(ours.sos, omega)[1])
    return cells | {"seconds for the same order": f"{seconds:.1f}"}


def complex_error(ratio, omega, delay):
    """Return the largest error of a response's ratio to the analog one, in NumPy alone."""

    def error(samples):
        return np.abs(ratio * np.exp(1j * samples * omega) - 1).max()

    if delay != "free":
        return error(delay)
    near = min(np.arange(-4, 12, 0.05), key=error)
    return minimize_scalar(error, bounds=(near - 0.05, near + 0.05), options={"xatol": 1e-9}).fun


def phase_rows(name, num, den, fs, band, delay, reference):
    """Return one case's row of the peers' table, and its row of ours."""
    omega = 2 * np.pi * np.linspace(band[0] or band[1] / 4000, band[1], 4000) / fs
    wanted, system = signal.freqs(num, den, omega * fs)[1], control.tf(num, den)

    def by_control(method, **options):
        digital = control.sample_system(system, 1 / fs, method, **options)
        return digital.num[0][0], digital.den[0][0]

    def peer_error(b, a):
        z = np.exp(1j * omega)
        return complex_error(np.polyval(np.ravel(b), z) / np.polyval(a, z) / wanted, omega, delay)

    def prewarped(at):
        return peer_error(*by_control("tustin", prewarp_frequency=at * fs))

    def cell(error, seconds):
        return f"{error:.3g} ({1000 * seconds:.1f} ms)" if np.isfinite(error) else "fails"

    theirs = [name]
    for method in ("bilinear", "zoh", "foh"):
        seconds, (b, a, _) = timed(signal.cont2discrete, (num, den), 1 / fs, method)
        theirs.append(cell(peer_error(b, a), seconds))
    seconds, ba = timed(by_control, "matched")
    theirs.append(cell(peer_error(*ba), seconds))
    seconds, best = timed(minimize_scalar, prewarped, bounds=(0, omega[-1]))
    theirs.append(cell(best.fun, seconds))

    ours = [name, delay, min(reference)]
    options = {"fs": fs, "band": band, "delay": delay, "method": "complex", "progress": False}
    for order, attained in reference.items():
        seconds, design = timed(fbt_opt.discretize, (num, den), max_order=order, **options)
        error = complex_error(signal.sosfreqz(design.sos, omega)[1] / wanted, omega, delay)
        ours.append(f"{error:.3g} ({error / attained:.2f}, {seconds:.1f} s)")
    return theirs, ours


def hold_rows():
    """Yield the zero-order hold's error and time, for low-passes at 1/10,000 of the rate."""
    corner = 2 * np.pi / 10_000
    omega = np.geomspace(corner / 10, 3 * corner, 50)
    z = np.exp(1j * omega)
    for order in (2, 4, 8, 12):
        zpk = signal.butter(order, corner, analog=True, output="zpk")
        # This far below the rate, aliases are under 1e-10 of the held response.
        wanted = signal.freqs_zpk(*zpk, omega)[1] * (1 - 1 / z) / (1j * omega)
        scipy_time, (b, a, _) = timed(signal.cont2discrete, signal.zpk2tf(*zpk), 1, "zoh")
        state_time, state = timed(control.sample_system, control.ss(control.zpk(*zpk)), 1, "zoh")
        our_time, design = timed(fbt_opt.discretize, zpk, fs=1, method="zoh")
        results = (
            (np.polyval(b[0], z) / np.polyval(a, z), scipy_time),
            (state(z), state_time),
            (signal.sosfreqz(design.sos, omega)[1], our_time),
        )
        yield [order, *(f"{abs(h / wanted - 1).max():.1g} ({1000 * t:.0f} ms)" for h, t in results)]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    fbt_opt.discretize(prototype="riaa", fs=48_000)
    columns = [column(*case) for case in CASES.values()]
    rows = [[name, *(cells[name] for cells in columns)] for name in columns[0]]
    print_table("Largest error in dB, 20 Hz to 20 kHz", ["method", *CASES], rows)

    theirs, ours = zip(*(phase_rows(k, *case) for k, case in PHASE_CASES.items()), strict=True)
    scipys = [f"SciPy {method}" for method in ("bilinear", "zoh", "foh")]
    heading = ["case", *scipys, "python-control matched", "python-control, best prewarp"]
    print_table("Complex error of the peers (time)", heading, theirs)
    heading = ["case", "delay", "analog order", "at that order", "one more", "two more"]
    print_table("Complex error of `complex` (over the reference's, time)", heading, ours)
    heading = ["order", "SciPy, polynomials", "python-control, state space", "`discretize`, scored"]
    print_table("Relative error of the zero-order hold (time)", heading, hold_rows())
