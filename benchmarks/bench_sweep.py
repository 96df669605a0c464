"""The sweep against loops over SciPy and `evaluate`; its scaling; and the time of --help."""

import math
import runpy
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from measure import FBT_OPT, print_table, process, timed
from scipy import optimize, signal
from threadpoolctl import threadpool_limits

import fbt_opt

CELLS = [("lagrange", I, N) for I in range(9) for N in range(1, 9)]
CELLS += [("thiran", I, N) for I in range(8) for N in range(1, 9 - I)]

# The call alone, in a new process, so that the workers' start counts but Python's own does not.
CALL = """
import sys, time
from fbt_opt import sweep
start = time.perf_counter()
jobs, out = int(sys.argv[1]), sys.argv[2]
sweep(["lagrange", "thiran"], d="0.01:0.99:125000", jobs=jobs, out=out, load=False)
print(time.perf_counter() - start)
"""


def plain_score(family, I, d, N):
    """Score one design as one would without this package."""
    D = I + d
    if family == "lagrange":
        top = [math.prod((D - m) / (n - m) for m in range(N + 1) if m != n) for n in range(N + 1)]
        bottom = [1]
    else:
        ratios = [(D - N + i) / (D + 1 + i) for i in range(N)]
        bottom = [(-1) ** n * math.comb(N, n) * math.prod(ratios[:n]) for n in range(N + 1)]
        top = bottom[::-1]
    size = max(I + len(bottom), len(top))
    delayed, top = (np.array(x + [0] * (size - len(x))) for x in ([0] * I + bottom, top))
    omega, response = signal.freqz(delayed - top, delayed + top, 4096)
    gain = np.abs(response)
    best = optimize.minimize_scalar(
        lambda k: np.abs(k * gain - omega).sum() * omega[1], bounds=(0, 8 / d), method="bounded"
    )
    return best.fun, np.abs(np.roots(delayed + top)).max()


def plain_loop():
    for family, I, N in CELLS:
        for d in np.linspace(0.015, 0.985, 10).tolist():
            plain_score(family, I, d, N)


def our_sweep(count, **more):
    d = np.linspace(0.01, 0.99, count)
    fbt_opt.sweep("lagrange", I="0:8", N="1:8", d=d, jobs=1, progress=False, **more)
    for I in range(8):
        fbt_opt.sweep("thiran", I=I, N=range(1, 9 - I), d=d, jobs=1, progress=False, **more)


def one_core():
    our_sweep(10)
    rows = []
    for count in (100, 1000, 10_000):
        pairs = [(timed(plain_loop)[0] / 10, timed(our_sweep, count)[0] / count) for _ in range(3)]
        loop, ours = (1e6 * median(times) / len(CELLS) for times in zip(*pairs, strict=True))
        rows.append([f"{count * len(CELLS):,}", f"{loop:.0f}", f"{ours:.1f}", f"{loop / ours:.0f}"])
    heading = ["designs", "loop, µs a design", "sweep, µs a design", "times the loop"]
    print_table("One core, both families up to order 8", heading, rows)


def every_score(count=1000):
    """Time `scores="all"` against `evaluate`, which gets three designs of each cell."""

    def loop(band):
        for family, I, N in CELLS:
            for d in (0.17, 0.52, 0.83):
                fbt_opt.evaluate(family, I=I, d=d, N=N, band=band)

    rows = []
    for band in (1.0, 0.5):
        our_sweep(2, scores="all", band=band)
        with warnings.catch_warnings(action="ignore", category=fbt_opt.FbtWarning):
            slow = timed(loop, band)[0] / 3
        quick = timed(partial(our_sweep, count, scores="all", band=band))[0] / count
        times = (f"{1e6 * seconds / len(CELLS):.0f}" for seconds in (slow, quick))
        rows.append([f"{band:g}", f"{count * len(CELLS):,}", *times, f"{slow / quick:.0f}"])
    heading = ["band", "designs", "evaluate, µs", "sweep, µs", "times the loop (target 20)"]
    print_table("Every score, on one core", heading, rows)


def own_families():
    """Time a sweep of each of a user's families against `evaluate` of every tenth row."""
    sinc = runpy.run_path(str(Path(__file__).parents[1] / "experiments" / "delays.py"))["sinc"]
    unit = (0.05, 0.95)
    leaky = fbt_opt.Family("leaky", lambda pole: ([1, -1], [1, pole]), {"pole": unit})

    def of_order(order):
        def build(zero, pole):
            spread = np.linspace(1, 0.2, order)
            return np.poly([1, *(-zero * spread[1:])]), np.poly(-pole * spread)

        return fbt_opt.Family("spread", build, {"zero": unit, "pole": unit})

    def fir(first, second):
        return [second, -first, 1, 0, -1, first, -second], [1]

    square = dict.fromkeys(["zero", "pole"], "0.05:0.95:45")
    cases = [
        ("(b, a) of order 1", leaky, {"pole": "0:0.9:2000"}, 1.0),
        *(
            (f"(b, a) of order {n}", of_order(n), square, band)
            for n in (2, 6)
            for band in (1.0, 0.5)
        ),
        (
            "7 antisymmetric taps",
            fbt_opt.Family("taps", fir, {"first": (0.1, 0.4), "second": (0.01, 0.1)}),
            {"first": "0.1:0.4:45", "second": "0.01:0.1:45"},
            0.5,
        ),
        ("the tutorial's sinc, orders 1 to 6", sinc, {"d": "0.1:0.9:7", "beta": "0:12:7"}, 1.0),
    ]

    def loop(family, points, band):
        for point in points:
            fbt_opt.evaluate(family, params=point, band=band)

    rows = []
    for label, family, axes, band in cases:
        swept = partial(fbt_opt.sweep, family, params=axes, band=band, jobs=1, progress=False)
        table = swept()
        points = table[list(family.params)].sample(frac=0.1, random_state=0).to_dict("records")
        with warnings.catch_warnings(action="ignore", category=fbt_opt.FbtWarning):
            pairs = [
                (timed(loop, family, points, band)[0] / len(points), timed(swept)[0] / len(table))
                for _ in range(3)
            ]
        slow, quick = (1e6 * median(times) for times in zip(*pairs, strict=True))
        rows.append([label, f"{band:g}", f"{slow:.0f}", f"{quick:.0f}", f"{slow / quick:.1f}"])
    heading = ["family", "band", "evaluate, µs", "sweep, µs", "times the loop (target 10)"]
    print_table("A user's family, on one core", heading, rows)


def command(count, *more):
    with tempfile.TemporaryDirectory() as folder:
        grid = ["--family", "lagrange", "--family", "thiran", "--d", f"0.01:0.99:{count}"]
        return process([*FBT_OPT, "sweep", *grid, "--out", folder, *more])


def call(jobs):
    with tempfile.TemporaryDirectory() as folder:
        return float(subprocess.check_output([sys.executable, "-c", CALL, str(jobs), folder]))


def ratio(first, second, repeats):
    """Return the median ratio of two timings that are taken in turns."""
    return f"{median(first() / second() for _ in range(repeats)):.2f}"


def scaling():
    def seconds(*arguments):
        return lambda: command(*arguments)[0]

    def started(*words):
        return lambda: process(words)[0]

    before, large, after = (command(count, "--jobs", 2) for count in (12_500, 125_000, 12_500))
    with_help, with_numpy = (
        started(*FBT_OPT, "--help"),
        started(sys.executable, "-c", "import numpy"),
    )
    rows = [
        [
            "ten million designs, speed of two jobs over one (target 1.7): the call",
            ratio(lambda: call(1), lambda: call(2), 3),
        ],
        [
            "the same for the whole command",
            ratio(seconds(125_000, "--jobs", 1), seconds(125_000, "--jobs", 2), 3),
        ],
        [
            "7,920 designs, time with default jobs over one job",
            ratio(seconds(99), seconds(99, "--jobs", 1), 7),
        ],
        [
            "time of ten million designs over one million",
            f"{2 * large[0] / (before[0] + after[0]):.1f}",
        ],
        ["ten million designs, largest process", f"{large[1]:.0f} MB"],
        ["its memory over that for one million", f"{large[1] / before[1]:.2f}"],
        ["time of `--help` over `import numpy`", ratio(with_help, with_numpy, 11)],
    ]
    print_table("Scaling", ["measure", "result"], rows)


if __name__ == "__main__":
    with threadpool_limits(1):
        one_core()
        every_score()
        own_families()
    scaling()
