"""`optimize` against a plain TPE study, differential evolution, and Remez FIR designs."""

from statistics import median

import numpy as np
import optuna
from measure import print_table, timed
from scipy import optimize, signal

import fbt_opt
from fbt_opt.families import TRANSFORMS

ORDER = 4
SEEDS = range(3)
OMEGA = (np.arange(1024) + 0.5) * np.pi / 1024


def quick_E(b, a):
    """E on a plain grid, so that the peers do not pay for the precise scorer."""
    return np.mean(np.abs(np.abs(signal.freqz(b, a, OMEGA)[1]) - OMEGA)) * np.pi


def ours(seed):
    return fbt_opt.optimize(max_order=ORDER, seed=seed).best


def plain_tpe(seed):
    def objective(trial):
        I, N = trial.suggest_int("I", 0, ORDER), trial.suggest_int("N", 1, ORDER)
        b, a = TRANSFORMS["lagrange"].polynomials(I, trial.suggest_float("d", 0.01, 0.99), N)
        return quick_E(trial.suggest_float("multiplier", 1, 200, log=True) * np.array(b), a)

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(objective, n_trials=500)
    return fbt_opt.lagrange(**study.best_params)


def evolution(seed):
    def polynomials(x):
        return np.convolve([1, -1], x[:ORDER]), np.append(1, x[ORDER:])

    found = optimize.differential_evolution(
        lambda x: quick_E(*polynomials(x)), [(-3, 3)] * (2 * ORDER), maxiter=1000, rng=seed
    )
    b, a = polynomials(found.x)
    return fbt_opt.evaluate(b=b, a=a, stabilize=True)


def remez(taps):
    b = signal.remez(taps, [0, 0.5], [2 * np.pi], type="differentiator")
    return lambda seed: fbt_opt.evaluate(b=b * np.sign(b[taps // 2 - 1]))


if __name__ == "__main__":
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    fbt_opt.optimize(max_order=1, trials=1)
    methods = {
        "`optimize`": ours,
        "plain TPE, 500 trials": plain_tpe,
        "differential evolution": evolution,
        f"`remez`, {4 * ORDER} taps": remez(4 * ORDER),
    }
    runs = [{name: timed(method, seed) for name, method in methods.items()} for seed in SEEDS]
    rows = []
    for name in methods:
        designs = sorted((run[name][1] for run in runs), key=lambda design: design.E)
        middle = designs[len(designs) // 2]
        ratio = median(run[name][0] / run["plain TPE, 500 trials"][0] for run in runs)
        scores = [f"{middle.E:.3g}", f"{middle.phase_error:.1f}", f"{middle.delay:.2f}"]
        rows.append([name, middle.multiplies, *scores, f"{ratio:.2f}"])
    heading = ["method", "multiplies", "E", "phase error (°)", "delay", "time over TPE's"]
    print_table(f"Full band, order {ORDER}, the median of {len(SEEDS)} seeds", heading, rows)
