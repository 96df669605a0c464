"""The time to export a filter in each format, against the time to convert it."""

import warnings
from contextlib import suppress

from measure import print_table, timed

import fbt_opt

FORMATS = ["c", "c-f32", "cmsis-f32", "cmsis-f32-df2t", "cmsis-q15", "cmsis-q31", "cmsis-q31-64"]
ELLIPTIC = {"prototype": "elliptic", "ripple": 1, "attenuation": 60}
CHEBYSHEV = {"prototype": "chebyshev1", "ripple": 1}
FILTERS = {
    "Butterworth at 0.5 Hz": {"prototype": "butterworth", "order": 2, "cutoff": 0.5},
    "Butterworth at 400 Hz": {"prototype": "butterworth", "order": 4, "cutoff": 400},
    "Elliptic at 1 kHz": {**ELLIPTIC, "order": 6, "cutoff": 1000},
    "Elliptic, 3 to 6 kHz": {**ELLIPTIC, "order": 11, "cutoff": (3000, 6000), "kind": "bandpass"},
    "Butterworth at 4 kHz": {"prototype": "butterworth", "order": 32, "cutoff": 4000},
    "Chebyshev at 50 Hz": {**CHEBYSHEV, "order": 32, "cutoff": 50},
}


def export_or_refuse(design, format):
    with suppress(fbt_opt.FbtError):
        fbt_opt.export(design, format)


def rows():
    for name, options in FILTERS.items():
        # The bilinear transform is the quickest conversion, and so the hardest to keep up with.
        converting, design = timed(fbt_opt.discretize, fs=48_000, method="bilinear", **options)
        times = [timed(export_or_refuse, design, format)[0] for format in FORMATS]
        yield name, design.order, *(f"{seconds:.2f}" for seconds in (converting, *times))


if __name__ == "__main__":
    warnings.simplefilter("ignore", fbt_opt.FbtWarning)
    fbt_opt.export(fbt_opt.discretize(prototype="c-weighting", fs=48_000, method="bilinear"))
    print_table("Seconds to export or refuse", ["Filter", "Order", "Convert", *FORMATS], rows())
