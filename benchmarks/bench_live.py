"""`optimize(signal=...)` against an alpha-beta filter that is tuned on the truth.

Each design is fitted on one noisy recording and run on another. No output is shifted.
"""

import warnings
from itertools import product

import numpy as np
from scipy.signal import lfilter
from signals import (
    FS,
    NOISE_LEVELS,
    geometric_mean,
    held_out_signals,
    noisy,
    pynumdiff_signals,
    rms,
    untouched_signals,
)

import fbt_opt

# Neither filter is scored while it starts, which is allowed 0.4 s or 1 s.
WARM = slice(40, None), slice(100, None)


def live_miss(fitted_on, recording, slope):
    design = fbt_opt.optimize(signal=fitted_on, fs=FS, trials=0).best
    return fbt_opt.apply(design, recording) - slope


def alpha_beta_error(recording, slope, scored, tuned_on=None):
    """Return the error with the gains that do best on the part `tuned_on`, or else on `scored`."""

    def miss(alpha, ratio):
        beta = min(ratio * alpha**2 / (2 - alpha), 3.9 - 2 * alpha)
        steps = lfilter([beta, -beta], [1, alpha + beta - 2, 1 - alpha], recording - recording[0])
        return FS * steps - slope

    gains = product(np.geomspace(0.005, 1, 50), 2.0 ** np.arange(-3, 4.5, 0.5))
    best = min((miss(*pair) for pair in gains), key=lambda x: rms(x[tuned_on or scored]))
    return rms(best[scored])


def steady(title, signals):
    ratios = {}
    for seed, ((name, (signal, slope)), level) in enumerate(product(signals.items(), NOISE_LEVELS)):
        fitted_on, recording = noisy(signal, level, seed), noisy(signal, level, 1000 + seed)
        miss = live_miss(fitted_on, recording, slope)
        pair = [rms(miss[part]) / alpha_beta_error(recording, slope, part) for part in WARM]
        ratios.setdefault(name, []).append(pair)
    early, late = map(geometric_mean, np.reshape(list(ratios.values()), (-1, 2)).T)
    print(f"{title}, scored from 0.4 s / from 1 s: {early:.2f} / {late:.2f}")
    for name, row in ratios.items():
        show(name, row)


def show(name, row):
    print(f"  {name:24}", *(f"{first:5.2f} / {second:<5.2f}" for first, second in row))


def changing():
    time, half = np.arange(2000) / FS, slice(1000, None)
    formulas = {
        "chirp, 0.2 to 2 Hz": lambda t: np.sin(2 * np.pi * (0.2 * t + 0.045 * t * t)),
        "chirp, 2 to 0.2 Hz": lambda t: np.sin(2 * np.pi * (2 * t - 0.045 * t * t)),
        "transient that fades": lambda t: 2 * np.exp(-0.2 * t) * np.sin(6 * t),
        "transient that is over": lambda t: 2 * np.exp(-0.6 * t) * np.sin(6 * t),
    }
    print("Fitted on the first half, scored on the second; alpha-beta tuned on the first / second:")
    for seed, (name, formula) in enumerate(formulas.items()):
        slope, row = (formula(time + 1e-6) - formula(time - 1e-6)) / 2e-6, []
        for level in NOISE_LEVELS:
            recording = noisy(formula(time), level, seed)
            ours = rms(live_miss(recording[:1000], recording, slope)[half])
            row.append(
                [
                    ours / alpha_beta_error(recording, slope, half, part)
                    for part in (slice(40, 1000), half)
                ]
            )
        show(name, row)


if __name__ == "__main__":
    warnings.simplefilter("ignore", fbt_opt.FbtWarning)
    print("RMS error over the alpha-beta filter's, at a noise of", *NOISE_LEVELS)
    steady("PyNumDiff's signals", pynumdiff_signals())
    steady("Other signals", held_out_signals())
    steady("Held out", untouched_signals())
    changing()
