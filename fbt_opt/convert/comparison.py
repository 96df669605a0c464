"""Every method of conversion, run on one specification."""

import dataclasses
import math

import numpy as np
from scipy.optimize import minimize_scalar

from fbt_opt.convert.methods import METHODS, Options, convert
from fbt_opt.designs.comparison import Comparison
from fbt_opt.families.bilinear import bilinear_filter
from fbt_opt.families.dead_time import delayed, split_samples
from fbt_opt.model.analog import ConversionSpec
from fbt_opt.model.errors import InputError, NoDesignError
from fbt_opt.objective.precise import score
from fbt_opt.targets import target_of

_PREWARPS_SCANNED = 24


def compare_methods(spec: ConversionSpec, options: Options) -> Comparison:
    """Return each method's copy or its reason for having none. Each takes its own `options`.

    Bilinear takes part twice: plain, and prewarped where the user says, or else where it does best.
    """
    prewarp = best_prewarp(spec) if options.prewarp is None else options.prewarp
    designs = {"bilinear, prewarped": convert(spec, "bilinear", Options(prewarp=prewarp))}
    refused = {}
    for method in METHODS:
        try:
            designs[method] = convert(spec, method, dataclasses.replace(options, prewarp=None))
        except (InputError, NoDesignError) as error:
            # A wrong option is the user's to correct, not a sign that the method does not apply.
            if isinstance(error, InputError) and error.argument in vars(options):
                raise
            refused[method] = str(error)
    return Comparison(designs, refused)


def best_prewarp(spec: ConversionSpec) -> float:
    """Return the prewarp frequency, in hertz, that gives bilinear its least complex error."""
    target, dead_time = target_of(spec), split_samples(spec.dead_time, spec.fs)

    def error(hertz: float) -> float:
        try:
            filt = delayed(bilinear_filter(spec, hertz), *dead_time)
            found = score(filt, target, ["complex_error"])["complex_error"]
        except InputError:
            found = math.inf
        return float(np.nan_to_num(found, nan=1e100, posinf=1e100))

    top = min(spec.band[1], 0.499 * spec.fs)
    # The error has a narrow dip where a notch or a resonance falls in its place.
    features = np.concatenate([target.zeros, target.poles]).imag / math.tau * spec.fs
    scanned = np.union1d(
        np.linspace(0, top, _PREWARPS_SCANNED + 1)[1:], features[(features > 0) & (features < top)]
    )
    best = min(scanned, key=error)
    step = top / _PREWARPS_SCANNED
    bounds = (max(best - step, step / 1000), min(best + step, top))
    refined = minimize_scalar(error, bounds=bounds, options={"xatol": 1e-4 * step}).x
    return float(min(best, refined, key=error))
