"""The command lines whose answers a release records, and the seeded files that they read.

Each stored answer holds its own command line, so these lists may change for the next release.
`write_inputs` may only gain files.
"""

from pathlib import Path

import numpy as np

from benchmarks import specifications

FS = 100
TIME = np.arange(1500) / FS
# Each recording's signal, its two derivatives and its integral, where a case needs them.
TRUTHS = {
    "sine": np.sin(2 * TIME),
    "sine'": 2 * np.cos(2 * TIME),
    "sine''": -4 * np.sin(2 * TIME),
    "chirp": np.sin(0.4 * TIME**2),
    "chirp'": 0.8 * TIME * np.cos(0.4 * TIME**2),
    "shake": np.cos(20 * TIME),
    "shake integrated": np.sin(20 * TIME) / 20,
    "shake integrated twice": -np.cos(20 * TIME) / 400,
}


def write_inputs():
    """Write the recordings and the response tables into the current folder."""
    noise = np.random.default_rng(0).normal(0, 0.02, len(TIME))
    recordings = {name: TRUTHS[name] + noise for name in ("sine", "chirp", "shake")}
    recordings["hum"] = recordings["sine"] + 0.2 * np.sin(2 * np.pi * 31 * TIME)
    for name, values in recordings.items():
        write_table(f"{name}.csv", {"time": TIME, "x": values})
    hertz = np.geomspace(1, 450, 80)
    lag = (1 + 1j * hertz / 200) / (1 + 1j * hertz / 30)
    gains = {"Hz": hertz, "dB": 20 * np.log10(np.abs(lag))}
    write_table("gain.csv", gains)
    write_table("bode.csv", gains | {"degrees": np.angle(lag, deg=True)})


def write_table(name, columns):
    rows = [",".join(f"{x:.9g}" for x in row) for row in zip(*columns.values(), strict=True)]
    Path(name).write_text("\n".join([",".join(columns), *rows, ""]), "utf-8")


def command_line(command, options):
    """Return the command line that stands for a function's keywords."""
    words = [command]
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if name == "guard":
            words.append("--guard" if value else "--no-guard")
        elif value is True:
            words.append(flag)
        elif isinstance(value, tuple):
            words.append(f"{flag}={value[0]}:{value[1]}")
        elif isinstance(value, list):
            words.append(f"{flag}={','.join(f'{root:.6g}' for root in value)}" if value else "")
        elif value is not None and value is not False:
            words.append(f"{flag}={value}")
    return " ".join(filter(None, words))


CLASSICS = (
    "bilinear backward-difference al-alaoui ngo pei-hsu-8 pei-hsu-10 pei-hsu-12 pei-hsu-16 "
    "pei-hsu-thiran paper"
)
EVALUATIONS = [
    *(f"evaluate {name}" for name in CLASSICS.split()),
    "evaluate paper --target second-derivative --fs 500 --band 100",
    "evaluate paper --target integrator",
    "evaluate lagrange --I 2 --d 0.644 --N 4 --metric peak --band 0.8",
    "evaluate lagrange --I 1 --d 0.7 --N 2 --multiplier 3.0572",
    "evaluate lagrange --I 0 --d 0.3 --N 3 --power 3 --unit-slope",
    "evaluate thiran --I 0 --d 0.06 --N 4 --band 0.5 --metric complex --delay free",
    "evaluate thiran --I 0 --d 0.5 --N 3",
    "evaluate --b 1,-1 --a 1,3 --stabilize",
    "evaluate --b=-1,1 --a 1,0.2",
]

RATIONAL = "optimize --family rational --trials 0"
SEARCHES = [
    *(
        # A phase limit needs a local search, which is slow past a low order.
        command_line(RATIONAL, options | {"max_order": 3 if "max_phase_error" in options else 4})
        for options in specifications.searches(12, seed=1)
    ),
    "optimize --max-order 3 --trials 0",
    "optimize --max-order 2 --target second-derivative --trials 8 --seed 3",
    "optimize --max-order 2 --target integrator --fs 200 --trials 0",
    "optimize --family thiran --band 0.4 --metric peak --trials 0",
    "optimize --family lagrange --max-order 2 --sample-multiplier --trials 8",
    "optimize --family lagrange --max-order 3 --band 0.3 --max-noise-gain 1 --trials 0",
    f"{RATIONAL} --target integrator --band 0.01:0.5 --max-order 3",
    f"{RATIONAL} --power -0.5 --fs 48000 --band 20:20000 --max-order 3",
    f"{RATIONAL} --power 3 --band 0.6",
    f"{RATIONAL} --power -2 --band 0.7 --max-order 3",
    f"{RATIONAL} --metric complex --max-order 2",
    f"{RATIONAL} --metric complex --delay -0.5 --max-order 2",
    f"{RATIONAL} --metric complex --delay free --max-order 2",
    f"{RATIONAL} --band 0.1 --max-noise-gain 0.3 --max-delay 1.5 --max-order 2",
    f"{RATIONAL} --max-pole-radius 0 --band 0.6",
    f"{RATIONAL} --band 0.2 --max-noise-gain 0.2 --max-order 2 --no-guard",
    f"{RATIONAL} --metric peak --tolerance 0.003",
    f"{RATIONAL} --band 0.9 --tolerance 0.001",
    f"{RATIONAL} --metric peak --tolerance 0.003 --max-order 2",
    f"{RATIONAL} --metric peak --max-noise-gain 0.9 --max-order 1",
    f"{RATIONAL} --band 0.3 --max-order 2 --pareto noise-gain",
    f"{RATIONAL} --band 0.6 --max-order 1 --pareto phase-error",
    f"{RATIONAL} --band 0.6 --max-order 1 --pareto delay",
    f"{RATIONAL} --band 0.5 --max-order 2 --pareto bits --fraction-bits 5",
    f"{RATIONAL} --max-order 3 --fraction-bits 4",
    f"{RATIONAL} --metric peak --band 0.7 --max-order 2 --fraction-bits 7 --unit-slope",
    f"{RATIONAL} --band 0.2 --stopband 0.5 --attenuation 20 --max-order 3 --fraction-bits 6",
    f"{RATIONAL} --metric complex --delay 1 --max-order 2 --fraction-bits 6",
    f"{RATIONAL} --signal sine.csv --max-order 2",
    f"{RATIONAL} --signal hum.csv --band 5 --max-order 2 --free-slope",
    f"{RATIONAL} --signal sine.csv --target second-derivative --max-order 3",
]

LEAD_NOTCH = "discretize --num 1,90,900000 --den 1,950,800000 --fs 1000"
LOW_PASS = "discretize --num 900000 --den 1,950,900000 --fs 1000"
METHODS = (
    "magnitude complex fractional bilinear tustin zoh foh impulse matched forward-euler "
    "backward-euler"
)
PROTOTYPES = [
    "butterworth --order 3 --cutoff 4000 --prewarp cutoff",
    "chebyshev1 --order 2 --cutoff 300:900 --kind bandpass --ripple 1 --prewarp 500",
    "chebyshev2 --order 3 --cutoff 2000 --kind highpass --attenuation 40",
    "elliptic --passband 3000 --stopband 5000 --ripple 0.5 --attenuation 50",
    "bessel --order 4 --cutoff 1500",
    "bessel --passband 1000 --stopband 6000 --ripple 3 --attenuation 30",
    "linkwitz-riley --order 2 --cutoff 2000 --kind highpass",
    "peaking --cutoff 3000 --boost 9 --q 2",
    "low-shelf --cutoff 200 --boost -6",
    "high-shelf --cutoff 5000 --boost 4 --q 0.9",
    "shelf --kind low --cutoff 300 --boost 5 --order 1",
    "notch --cutoff 1000 --q 8 --attenuation 30",
    "lead-lag --cutoff 500 --boost 12",
    "lead-lag --time-constants 1e-3,1e-4",
    "pid --kp 2 --ki 30 --kd 0.01 --cutoff 1000",
    "emphasis --time-constants 50e-6,15e-6",
    "de-emphasis --time-constants 75e-6",
    "riaa",
    "a-weighting",
    "c-weighting",
    "k-weighting",
    "itu-r-468",
]
CONVERSIONS = [
    *(command_line("discretize", options) for options in specifications.conversions(12, seed=1)),
    *(f"{LOW_PASS} --method {method}" for method in METHODS.split()),
    *(f"discretize --method bilinear --fs 48000 --prototype {words}" for words in PROTOTYPES),
    *(
        f"{LOW_PASS} --dead-time 0.0023 --method {method}"
        for method in ("magnitude", "complex", "zoh", "bilinear")
    ),
    f"{LEAD_NOTCH} --method complex --delay -0.5 --max-order 3",
    f"{LEAD_NOTCH} --method complex --delay free",
    f"{LEAD_NOTCH} --method complex --tolerance 0.02",
    f"{LEAD_NOTCH} --method fractional --family thiran --seed 2 --trials 5",
    f"{LEAD_NOTCH} --method fractional --family lagrange --I 1 --d 0.7 --N 2 --multiplier 3.05",
    f"{LEAD_NOTCH} --fraction-bits 7",
    f"{LEAD_NOTCH} --method bilinear --fraction-bits 7",
    f"{LEAD_NOTCH} --compare --trials 0",
    "discretize --prototype a-weighting --fs 48000 --band 20:20000 --tolerance 0.03",
    "discretize --prototype riaa --fs 48000 --band 1000:20000",
    "discretize --prototype riaa --fs 48000 --tolerance 0.001 --max-order 2",
    "discretize --prototype notch --cutoff 60 --q 30 --fs 500 --floor 50",
    "discretize --zeros 1000 --poles=-1000,-20000 --gain 20000 --fs 48000 --max-order 3",
    "discretize --poles=-100 --gain 100 --hertz --fs 8000",
    "discretize --num 0.05,2,30 --den 1,0 --fs 1000",
    "discretize --num 1 --den 1,0,400 --fs 100",
    "discretize --num 1 --den 1,-3 --fs 100 --method bilinear",
    "discretize --num 1 --den 1,-3 --fs 100",
    "discretize --response gain.csv --fs 1000",
    "discretize --response bode.csv --fs 1000 --method complex --max-order 2",
]

SWEEPS = [
    "sweep --family lagrange --family thiran --I 0:1 --N 1:2 --d 0.1:0.9:3 --band 0.7 --jobs 1",
    "sweep --I 1 --N 2 --d 0.6,0.7 --multiplier 3:3.1:2 --scores all --fs 100 --band 40 --csv",
    "sweep --I 0 --N 1:2 --d 1e-3:0.5:3:log --target integrator --unit-slope --no-guard",
    "sweep --I 1 --N 3 --d 0.4,0.8 --power 1,2 --band 0.4 --metric complex --delay 0.5,1",
    "sweep --I 0 --N 2 --d 0.2,0.7 --band 0.2 --max-pole-radius 0.3,0.9 --max-delay 0.5 "
    "--max-phase-error 1 --stopband 0.9 --attenuation 1",
    "sweep --family rational --order 1:2 --band 0.2,0.3 --max-noise-gain 0.2,1 --metric peak "
    "--trials 0",
    "sweep --family rational --order 2 --power 0.5 --band-low 0.01,0.1 --band 0.8",
]

# Each has the truth that its first result is compared with.
ESTIMATES = {
    "differentiate sine.csv": "sine'",
    "differentiate sine.csv --n 2 --column x --time-column time --time-unit s": "sine''",
    "differentiate chirp.csv --strict --delimiter , --decimal . --encoding utf-8": "chirp'",
    "differentiate hum.csv --band 5 --header-row 1": "sine'",
    "integrate shake.csv --above 1": "shake integrated",
    "integrate shake.csv --above 1 --n 2 --fs 100": "shake integrated twice",
    "apply STORED/live.json sine.csv": "sine'",
    "apply STORED/area.json shake.csv --initial 0": "shake integrated",
}

# The design files that a release stores, and the commands that make them.
DESIGNS = {
    "live": f"{RATIONAL} --signal sine.csv --max-order 2",
    "area": f"{RATIONAL} --target integrator --metric complex --max-order 2 --unit-slope",
    "slope": f"{RATIONAL} --band 0.2 --stopband 0.4 --attenuation 30",
    "weighting": "discretize --prototype a-weighting --fs 48000",
    "elliptic": "discretize --prototype elliptic --order 5 --cutoff 6000 --ripple 1 "
    "--attenuation 50 --fs 48000 --method bilinear",
    "slow": "discretize --prototype butterworth --order 2 --cutoff 5 --fs 10000 --method bilinear",
    "pi": "discretize --num 0.8,40 --den 1,0 --fs 10000 --method bilinear",
    "resonant": "discretize --num 1,1000,98696 --den 1,0,98696 --fs 5000 --method bilinear",
}
# One design for each kind of note that means it will not do its job.
WARNED = {
    "undamped": "discretize --num 1 --den 1,0,400 --fs 100 --method bilinear",
    "inverted": "evaluate --b=-1,1 --a 1,0.2",
    "off-specification": "discretize --prototype elliptic --passband 3000 --stopband 5000 "
    "--ripple 0.5 --attenuation 50 --fs 12000 --method zoh",
    "off-cutoff": "discretize --prototype butterworth --order 2 --cutoff 80 --fs 250 "
    "--method bilinear",
    "large-error": f"{RATIONAL} --band 0.2 --max-noise-gain 0.2 --max-order 2",
    "doubtful": f"{RATIONAL} --signal hum.csv --max-order 1",
}
FIXED_POINT = ("cmsis-q15", "cmsis-q31", "cmsis-q31-64")
FORMATS = ("c", "c-f32", "cmsis-f32", "cmsis-f32-df2t", *FIXED_POINT, "matlab")
EXPORTS = [
    *(
        f"export STORED/{name}.json --format {format}"
        for name in ("slope", "weighting", "elliptic", "slow", "pi", "resonant")
        for format in FORMATS
    ),
    *(f"export STORED/pi.json --format {format} --output-range 0:0.95" for format in FIXED_POINT),
    "export STORED/slope.json --format c --name speed --fs 360 --test-vectors",
    "export STORED/slope.json --format cmsis-q15 --test-vectors",
]

CASES = [*EVALUATIONS, *SEARCHES, *CONVERSIONS, *SWEEPS, *ESTIMATES, *EXPORTS]

# The searches whose studies a release stores. Between them they set every field of a Spec.
STUDIES = [
    "optimize --max-order 1",
    "optimize --family lagrange --max-order 1 --sample-multiplier --fs 100 --band 30",
    "optimize --family rational --max-order 1 --power 0.5 --band 0.1:0.6 --no-guard",
    "optimize --family lagrange --max-order 1 --metric complex --delay free --max-delay 3",
    "optimize --family lagrange --max-order 1 --band 0.1 --unit-slope --max-pole-radius 0.9 "
    "--max-noise-gain 5 --max-phase-error 20",
    "optimize --family rational --max-order 2 --band 0.1 --stopband 0.9 --attenuation 10",
]
# This study is named after a fitted spectrum, whose last digits differ between machines.
SIGNAL_STUDY = "optimize --signal hum.csv --band 5 --max-order 1"

# The output folders that a release stores.
FOLDERS = {
    "search": f"{RATIONAL} --band 0.5 --max-order 2 --pareto bits --fraction-bits 3",
    "every-score": SWEEPS[3],
    "optima": SWEEPS[5],
}
