"""The problems that benchmarks and tests share: reference cases, and seeded sets."""

import numpy as np

_LIMITS = [
    (),
    ("stopband",),
    ("noise",),
    ("radius",),
    ("phase",),
    ("stopband", "radius"),
    ("noise", "radius"),
    ("stopband", "noise"),
    ("noise", "phase"),
    ("stopband", "phase"),
    ("radius", "phase"),
    ("no guard", "stopband"),
]
_TARGETS = {"differentiator": 1, "second-derivative": 2, "integrator": -1}

# Each has num, den, fs, the band in hertz, the delay, and the reference's complex error by order.
# The reference is this project's trial fit, which shares no code with the package: Sanathanan-
# Koerner least squares and a minimax polish by SLSQP, on 140 points, with the gain above the band
# guarded. Its errors were attained, not proved to be the least.
PHASE_CASES = {
    "lead": (
        [8.0, 2513.2741228718346],
        [1.0, 2513.2741228718346],
        1000,
        (0, 200),
        0,
        {1: 0.04679, 2: 0.01521, 3: 0.004561},
    ),
    "notch": (
        [1.0, 94.24777960769379, 888264.3960980423],
        [1.0, 942.4777960769378, 888264.396098042],
        1000,
        (0, 250),
        0,
        {2: 0.05983, 3: 0.01018, 4: 0.004119},
    ),
    "pid": (
        [20.0, 5654.8667764616275, 157913.67041742973],
        [1.0, 2513.2741228718346, 0.0],
        1000,
        (0, 200),
        0,
        {2: 0.04966, 3: 0.01365, 4: 0.004819},
    ),
    "type3": (
        [40000000.0, 1256637061435.9172, 9474820225045782.0],
        [1.0, 471238.8980384689, 49348022005.446785, 0.0],
        100000,
        (0, 20000),
        0,
        {3: 0.003087, 4: 0.001794, 5: 0.0003482},
    ),
    "lowpass2": (
        [888264.3960980421],
        [1.0, 942.4777960769378, 888264.396098042],
        1000,
        (0, 250),
        0,
        {2: 0.008022, 3: 0.002979, 4: 0.000593},
    ),
    "lead, hold undone": (
        [8.0, 2513.2741228718346],
        [1.0, 2513.2741228718346],
        1000,
        (0, 100),
        -0.5,
        {1: 0.2293, 2: 0.07042, 3: 0.04002},
    ),
    "type3, hold undone": (
        [40000000.0, 1256637061435.9172, 9474820225045782.0],
        [1.0, 471238.8980384689, 49348022005.446785, 0.0],
        100000,
        (0, 10000),
        -0.5,
        {3: 0.03115, 4: 0.00701, 5: 0.004343},
    ),
    "riaa": (
        [13000.0, 40880503.144654095],
        [1.0, 13647.798742138366, 4192872.117400419],
        48000,
        (20, 20000),
        "free",
        {2: 0.05931, 3: 0.009346, 4: 0.00181},
    ),
    "peaking": (
        [1.0, 75398.22368615503, 5684892135.027471],
        [1.0, 18849.555921538755, 5684892135.02747],
        48000,
        (20, 20000),
        "free",
        {2: 0.02324, 3: 0.004702, 4: 0.001042},
    ),
    "bessel4": (
        [6.383802190004381e18],
        [1.0, 157026.34809735094, 11095773298.555693, 406543377423936.1, 6.383802190004372e18],
        48000,
        (20, 16000),
        "free",
        {4: 0.0005315, 5: 6.215e-05, 6: 2.358e-05},
    ),
}


def _rounded(value):
    return float(f"{value:.3g}")


def searches(count=72, seed=0):
    """Yield keywords for `optimize`."""
    rng = np.random.default_rng(seed)
    for index in range(count):
        limits = _LIMITS[index % len(_LIMITS)]
        target = str(rng.choice(list(_TARGETS), p=[0.7, 0.15, 0.15]))
        if "noise" in limits and target == "integrator":
            target = "differentiator"
        power = _TARGETS[target]
        needs_room = "stopband" in limits or "noise" in limits
        band = _rounded(np.exp(rng.uniform(np.log(0.04), np.log(0.5 if needs_room else 1.5))))
        options = {
            "target": target,
            "band": min(band, 1),
            "metric": "peak" if power < 0 else str(rng.choice(["E", "peak"])),
            "max_order": int(rng.integers(3, 6 if "phase" in limits else 8)),
            "unit_slope": bool(rng.random() < 0.3),
            "guard": "no guard" not in limits,
        }
        if "stopband" in limits:
            options["stopband"] = _rounded(min(band * rng.uniform(1.4, 3), 0.95))
            options["attenuation"] = int(rng.integers(8, 20 if "phase" in limits else 45))
        if "noise" in limits:
            in_band = np.sqrt((np.pi * band) ** (2 * power + 1) / (2 * power + 1) / np.pi)
            options["max_noise_gain"] = _rounded(in_band * rng.uniform(1.15, 2.6))
        if "radius" in limits:
            slowest = max(0.3, 1 - 2 * band)
            fir = limits == ("radius",) and rng.random() < 0.3
            options["max_pole_radius"] = 0 if fir else _rounded(rng.uniform(slowest, 0.96))
        if "phase" in limits:
            options["max_phase_error"] = _rounded(10 ** rng.uniform(-0.7, 1))
        yield options


def conversions(count=48, seed=0):
    """Yield keywords for `discretize`, at 48 kHz."""
    rng = np.random.default_rng(seed)

    def roots(number):
        pairs = rng.integers(number // 2 + 1)
        size = 2 * np.pi * 10 ** rng.uniform(1.5, 4.5, number - pairs)
        upper = -size[:pairs] * np.exp(1j * rng.uniform(0.1, 1.53, pairs))
        return np.concatenate([upper, upper.conj(), -size[pairs:]]).tolist()

    shaping = {
        "butterworth": {},
        "bessel": {},
        "chebyshev1": {"ripple": 1},
        "chebyshev2": {"attenuation": 50},
        "elliptic": {"ripple": 0.5, "attenuation": 60},
    }
    for index in range(count):
        order = int(rng.integers(1, 9))
        options = {"fs": 48_000, "band": (20, 20_000) if rng.random() < 0.5 else None}
        if index % 2:
            zeros = roots(rng.integers(order + 1))
            options |= {"zeros": zeros, "poles": roots(order), "gain": 1}
        else:
            name = str(rng.choice(list(shaping)))
            kind = str(rng.choice(["lowpass", "lowpass", "highpass", "bandpass", "bandstop"]))
            cutoff = _rounded(10 ** rng.uniform(2.3, 4.15))
            if kind.startswith("band"):
                cutoff = (_rounded(cutoff * rng.uniform(0.3, 0.9)), cutoff)
                order += order % 2
            given = order // 2 if kind.startswith("band") else order
            options |= {"prototype": name, "kind": kind, "order": given, "cutoff": cutoff}
            options |= shaping[name]
        yield options | {"max_order": order + int(rng.choice([0, 0, 1, 3]))}
