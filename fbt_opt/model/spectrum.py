"""The model of a noisy recording: y = x + noise, with time in samples.

The signal x is such that sᵐ·∏(s² + 2ζωs + ω²)·x is white. The noise is white, plus perhaps a
coloured part that follows n[k] = φ·n[k−1] + white.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fbt_opt.model import checks
from fbt_opt.model.arrays import Floats

# The images that sampling folds onto each frequency. Further ones add under 1%.
IMAGES = math.tau * np.arange(-2, 3)[:, None]
# Hum is spread over this share of its frequency, since that drifts.
HUM_WIDTH = 0.005


@dataclass(frozen=True, kw_only=True)
class Spectrum:
    """A fitted model. Densities are two-sided, so white noise of variance v has the density v.

    `drive` is the density of the white input, `integrators` is m, and `resonances` has each
    (ω, ζ). `noise` and `coloured` are variances, and `colour` is φ. `samples` is the length of the
    longest segment that was seen: nothing is known of slower changes. `hum` has the ω and the
    variance of each line that is noise.
    """

    integrators: int
    resonances: tuple[tuple[float, float], ...] = ()
    drive: float
    noise: float
    coloured: float = 0.0
    colour: float = 0.0
    samples: int
    hum: tuple[tuple[float, float], ...] = ()

    @classmethod
    def checked(cls, fields: Any) -> "Spectrum":
        """Return the model that a design file holds."""
        try:
            raw = cls(**fields)
            resonances, hum = (
                tuple((checks.positive(name, a), checks.positive(name, b)) for a, b in pairs)
                for name, pairs in (("resonances", raw.resonances), ("hum", raw.hum))
            )
        except (TypeError, ValueError):
            raise checks.refuse("spectrum", "hold the fields of a fitted model", fields) from None
        if not (
            checks.real("coloured", raw.coloured) >= 0
            and 0 <= checks.real("colour", raw.colour) < 1
        ):
            raise checks.refuse("spectrum", "have coloured >= 0 and 0 <= colour < 1", fields)
        return cls(
            integrators=checks.whole("integrators", raw.integrators, 1, 4),
            resonances=resonances,
            hum=hum,
            drive=checks.positive("drive", raw.drive),
            noise=checks.positive("noise", raw.noise),
            coloured=float(raw.coloured),
            colour=float(raw.colour),
            samples=checks.whole("samples", raw.samples, 2, 10**12),
        )

    @property
    def degree(self) -> int:
        """The number of the signal's states. It has one derivative fewer."""
        return self.integrators + 2 * len(self.resonances)

    @property
    def noise_rms(self) -> float:
        """The RMS of all the noise."""
        return math.sqrt(self.noise + self.coloured)

    def signal(self, omega: Floats, slowest: float = 0.0) -> Floats:
        """Return the density of x before sampling. It levels off below the frequency `slowest`."""
        squared = omega * omega
        inverse = (squared + slowest**2) ** self.integrators
        for centre, damping in self.resonances:
            inverse = inverse * ((centre**2 - squared) ** 2 + (2 * damping * centre) ** 2 * squared)
        return self.drive / inverse

    def sampled_signal(self, omega: Floats) -> Floats:
        """Return the density of the samples of x."""
        return np.asarray(self.signal(omega + IMAGES).sum(axis=0))

    def noise_density(self, omega: Floats) -> Floats:
        """Return the density of all the noise."""
        phi = self.colour
        shape = (1 - phi**2) / ((1 - phi) ** 2 + 4 * phi * np.sin(omega / 2) ** 2)
        density = self.noise + self.coloured * shape
        for centre, variance in self.hum:
            width = HUM_WIDTH * centre
            for apart in (omega - centre, omega + centre, omega + centre - math.tau):
                density += 2 * variance * width**3 / (apart**2 + width**2) ** 2
        return density

    def bandwidth(self) -> float:
        """Return the highest frequency at which the signal is still as strong as the noise."""
        omega = np.geomspace(0.01 / self.samples, math.pi, 4000)
        strong = np.flatnonzero(self.signal(omega) >= self.noise_density(omega))
        return float(omega[strong[-1] if len(strong) else 0])
