"""`differentiate` on signals that wrap, are reset or have bursts, against the same without."""

import warnings

import numpy as np
from joblib import parallel_config
from measure import print_table, timed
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

FAULTS = ("wraps (target 1.2)", "a dropped reset (1.3)", "bursts (3)", "bursts of garbage")
# Words that only the notes of the detector and of unwrapping have.
FOUND = ("outlier", "The signal jumps", "wraps")


def wrapped(values, level):
    """Return the signal as an angle whose noise is 1% of a turn at most, and its gain."""
    gain = min(4 * np.pi / np.ptp(values), 0.06 / level)
    return np.mod(gain * (values - np.median(values)), 2 * np.pi), gain


def reset(values, size, rng):
    return values - size * (np.arange(len(values)) >= rng.integers(100, 300))


def with_bursts(values, size, rng, is_garbage):
    """Add eight bursts of six samples."""
    spoiled = values.copy()
    for start in 20 + 46 * np.arange(8) + rng.integers(0, 20, 8):
        spoiled[start : start + 6] += size * (rng.uniform(-1, 1, 6) if is_garbage else 1)
    return spoiled


def ratios(x, slope, level, seed):
    """Return the error with each fault over that without, and whether that had a false alarm."""
    rng, values = np.random.default_rng(seed), noisy(x, level, seed)

    def error(signal, gain=1.0, **options):
        return rms(fbt_opt.differentiate(signal, fs=FS, **options).derivative / gain - slope)

    clean, size = fbt_opt.differentiate(values, fs=FS), max(np.ptp(x), 40 * level)
    errors = [
        error(*wrapped(values, level)),
        error(reset(values, size, rng), drop_jumps=True),
        error(with_bursts(values, size, rng, False)),
        error(with_bursts(values, size, rng, True)),
    ]
    is_false = any(word in note for note in clean.notes for word in FOUND)
    return [*np.divide(errors, rms(clean.derivative - slope)), is_false]


def accuracy():
    groups = {
        "PyNumDiff's": pynumdiff_signals(),
        "Held out": held_out_signals() | untouched_signals(),
    }
    rows = []
    for name, signals in groups.items():
        found = np.array(
            [
                ratios(*pair, level, [at, index])
                for at, pair in enumerate(signals.values())
                for index, level in enumerate(NOISE_LEVELS)
            ]
        )
        *faults, false = found.T
        cells = [f"{geometric_mean(x):.2f} ({x.max():.2f})" for x in faults]
        rows.append([name, *cells, f"{false.sum():.0f} of {len(false)}"])
    heading = ["signals", *FAULTS, "clean, with a fault found"]
    print_table("RMS error over that without the fault: mean (worst)", heading, rows)


def many_signals():
    time = np.arange(184) / FS
    markers = np.array([noisy(np.sin((3 + at / 10) * time), 0.01, at) for at in range(60)])
    with parallel_config(n_jobs=1):
        alone = timed(lambda: fbt_opt.differentiate(markers, fs=FS, progress=False))[0]
    shared = timed(lambda: fbt_opt.differentiate(markers, fs=FS, progress=False))[0]
    row = [f"{alone:.1f}", f"{shared:.1f}", f"{alone / shared:.2f}"]
    print_table("60 signals of 184 samples", ["one process, s", "by default, s", "ratio"], [row])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    accuracy()
    many_signals()
