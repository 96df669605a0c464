"""A derivative of a noisy signal, whose spectrum says how much each frequency matters.

Sampling folds each ω_k = ω + 2πk onto ω. With the signal's density S_k there, the noise's N and
T = ΣS_k + N, the mean square error of a filter D is the mean over ω of

    Σ S_k·|D − (jω_k)ⁿ|² + N·|D|²  =  T·|D − W|² + floor,   W = Σ S_k·(jω_k)ⁿ / T.

W is the best filter that may look ahead, and the floor is its error.
"""

import dataclasses
import math
from typing import Any

import numpy as np

from fbt_opt.model.arrays import Floats
from fbt_opt.model.scores import Trait
from fbt_opt.model.signal_spec import SignalSpec
from fbt_opt.model.spec import Spec
from fbt_opt.model.spectrum import HUM_WIDTH, IMAGES
from fbt_opt.targets.power import PowerTarget
from fbt_opt.targets.target import Expectation


class SignalTarget(PowerTarget):
    """The target of a SignalSpec."""

    spec: SignalSpec
    # The solver's gain is already the one with the least RMS error.
    tunes_gain = False

    def __init__(self, spec: SignalSpec) -> None:
        super().__init__(spec)
        model = spec.spectrum
        self.ideal = self.ideal, model
        self.traits.add(Trait.SPECTRUM)
        self.families = ("rational",)
        # The recording tells nothing of slower changes, so the density levels off below this.
        self._slowest = 1 / model.samples
        peaks = [*model.resonances, *((centre, HUM_WIDTH) for centre, _ in model.hum)]
        self.features = np.array(
            [-self._slowest, -model.bandwidth(), *(w * (1j - damping) for w, damping in peaks)]
        )

    def expectation(self, omega: Floats) -> Expectation:
        model, n = self.spec.spectrum, int(self.dc_order)
        folded, noise = omega + IMAGES, model.noise_density(omega)
        signal, apart = model.signal(folded, self._slowest), omega**n - folded**n
        total = signal.sum(axis=0) + noise
        # Summing differences keeps the digits that a strong signal would cancel.
        shortfall = ((signal * apart).sum(axis=0) + noise * omega**n) / total
        floor = (signal * (apart - shortfall) ** 2).sum(axis=0) + noise * (
            omega**n - shortfall
        ) ** 2
        fall = 2 * (model.degree - n) - 1
        past_images = model.drive / fall / (IMAGES.max() + math.pi) ** fall
        root = np.sqrt(total / math.pi)
        return Expectation(
            root * omega**n, root * shortfall, (floor + past_images / math.pi) / math.pi
        )

    def rescoped(self, **wanted: Any) -> Spec:
        fields: dict[str, Any] = dataclasses.asdict(self.spec) | {"metric": None}
        del fields["spectrum"]
        plain = PowerTarget(Spec(**fields)).rescoped(**wanted)
        if "metric" in wanted:
            return plain
        fields = dataclasses.asdict(plain) | {"metric": None, "spectrum": self.spec.spectrum}
        return SignalSpec(**fields)
