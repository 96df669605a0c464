"""A seeded set of searches and conversions, with every kind of limit."""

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
