"""Matching a design to the sample rate at which it will run."""

from fbt_opt.model import checks
from fbt_opt.model.design import Design
from fbt_opt.model.errors import InputError
from fbt_opt.model.filter import Filter, scaled
from fbt_opt.recordings.rate import Rate, is_same_rate
from fbt_opt.targets import target_of


def agreed_rate(design: Design, given: float | None, measured: Rate | None) -> Rate | None:
    """Return the one rate that the user, the data and the design agree on, if any names one."""
    stated = None if given is None else Rate(checks.sample_rate(given), "fs")
    own = None if design.fs is None else Rate(design.fs, "the design")
    if measured and stated and not is_same_rate(measured, stated):
        raise InputError(
            f"`fs` must agree with {measured.source}, which gives {measured.hertz:.9g} Hz; "
            f"got {given:g}"
        )
    rate = stated or measured or own
    if rate and own and not is_same_rate(rate, own):
        source = "`fs`" if stated else rate.source
        raise InputError(
            f"the design was made for {own.hertz:.9g} Hz, but {source} gives "
            f"{rate.hertz:.9g} Hz; design it again for that rate"
        )
    return Rate(design.fs or rate.hertz, rate.source) if rate else None


def filter_at(design: Design, fs: float | None) -> Filter:
    """Return the design's filter, scaled to work per second at `fs` if it has no rate."""
    rate = agreed_rate(design, fs, None)
    if rate is None or design.fs is not None:
        return design.filter
    return scaled(design.filter, rate.hertz ** target_of(design.spec).unit_power, rate.hertz)
