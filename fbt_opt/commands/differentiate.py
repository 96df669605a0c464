"""Differentiating a noisy recording with no delay and nothing to tune."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fbt_opt.commands.differentiate_gaps import LONGEST_BRIDGE, bridged
from fbt_opt.commands.signal_input import open_signal, read_segments
from fbt_opt.commands.signal_output import Output, SignalResult, check_outputs, place, radians
from fbt_opt.model import checks
from fbt_opt.model.arrays import Floats
from fbt_opt.report.figure_file import save_figure
from fbt_opt.signals.estimate.derivative import LEAST_SAMPLES, Fitted, fit_recording, smoothed
from fbt_opt.signals.estimate.findings import Finding, findings
from fbt_opt.signals.options import SignalOptions
from fbt_opt.signals.segments import Segment
from fbt_opt.store.files import PathLike

_NAMES = {1: "derivative", 2: "second_derivative"}
# Above this bandwidth, in radians per sample, a bridge would be off by more than the noise.
_WIDEST_BRIDGED = 1.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Derivative(SignalResult):
    """What `differentiate` found.

    `derivative`, its standard error `uncertainty`, and the `smoothed` signal have the form of the
    input; for a file they are arrays, with a row a signal if there are several. Each signal has
    one `noise` (RMS), one `bandwidth` (where it sinks below the noise) and one `expected_error`
    (the RMS of `uncertainty`). `signals` and `units` name the inputs, `columns` what was written,
    and `notes` say what was done. `fs` is None if there was no rate.
    """

    derivative: Any
    smoothed: Any
    uncertainty: Any
    noise: Any
    bandwidth: Any
    expected_error: Any


def differentiate(
    signal: Any,
    *,
    fs: float | None = None,
    time: Any = None,
    n: int = 1,
    band: float | None = None,
    column: Any = None,
    axis: int | None = None,
    out: PathLike | None = None,
    plot: PathLike | None = None,
    force: bool = False,
    time_column: str | int | None = None,
    time_unit: str | None = None,
    strict: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    header_row: int | str | None = None,
    skip_rows: int | None = None,
    delimiter: str | None = None,
    sheet: str | int | None = None,
    member: str | None = None,
    wrapped: bool | None = None,
) -> Derivative:
    """Return the `n`th derivative (1 or 2) of a noisy recording, with its standard error.

    A model of signal and noise is fitted to the spectrum of each signal, and that model's Kalman
    smoother is run. All above `band` is taken for noise. Frequencies are in hertz; with no rate
    they are fractions of Nyquist, and the derivative is per sample.

    `signal` is an array (along `axis`, at the rate `fs` or at each `time` in seconds), a pandas
    object, or the path of a file, whose results go to `out` if that is given. It needs 24 samples
    in a row, and may hold 20 million. `column` and the options from `time_column` on are those of
    `apply`. `plot` names a figure to write. A sign that the model is wrong raises an FbtWarning.

    >>> time = np.arange(50) / 10
    >>> differentiate(time**2, fs=10).derivative[-3:].round(9).tolist()
    [9.4, 9.6, 9.8]
    """
    reading = SignalOptions(
        fs=fs,
        column=column,
        time_column=time_column,
        time_unit=time_unit,
        strict=strict,
        decimal=decimal,
        encoding=encoding,
        header_row=header_row,
        skip_rows=skip_rows,
        delimiter=delimiter,
        sheet=sheet,
        member=member,
        wrapped=wrapped,
    )
    n = checks.whole("n", n, 1, 2)
    if band is not None:
        checks.positive("band", band)
    check_outputs(signal, out, plot, force)
    with open_signal(signal, reading, time, axis) as source:
        segments = read_segments(source)
        output = Output(signal, source, axis)
        output.check_plot(plot)
        edge = None if band is None else radians("band", band, output.fs)
        results = np.full((len(segments), 3, source.samples), np.nan)
        summary = np.full((3, len(segments)), np.nan)
        fits = {}
        for at in output.long_enough(segments, LEAST_SAMPLES):
            joined = bridged(segments[at], source)
            fits[at] = _estimate(results[at], segments[at], joined, n, edge, output, at)
            summary[:, at] = _summary(fits[at], results[at, 2], edge, output.fs)
        if out is not None:
            kinds = [(_NAMES[n], n), ("smoothed", 0), ("uncertainty", n)]
            output.write(results, kinds, out, force)
        if plot is not None:
            from fbt_opt.report.signal_figures import derivative_figure

            traces = [output.trace(at, results[at], segments[at], _NAMES[n], n) for at in fits]
            figure = derivative_figure(traces, list(fits.values()), edge, output.fs)
            save_figure(figure, plot, force=force)
        return Derivative(
            derivative=output.shaped(results[:, 0]),
            smoothed=output.shaped(results[:, 1]),
            uncertainty=output.shaped(results[:, 2]),
            noise=output.each(summary[0]),
            bandwidth=output.each(summary[1]),
            expected_error=output.each(summary[2]),
            **output.finish(),
        )


def _estimate(
    results: Floats,
    parts: Sequence[Segment],
    joined: Sequence[Segment],
    n: int,
    band: float | None,
    output: Output,
    at: int,
) -> Fitted:
    """Fill in the derivative, the smoothed signal and the error of signal number `at`.

    `joined` are its `parts` with short gaps bridged, which are used if the signal is slow enough.
    """
    fitted = fit_recording([part.samples() for part in joined], n, band)
    is_bridged = len(joined) < len(parts)
    if is_bridged and (fitted.model is None or fitted.model.bandwidth() > _WIDEST_BRIDGED):
        joined, is_bridged = parts, False
        fitted = fit_recording([part.samples() for part in parts], n, band)
    if is_bridged:
        text = f"Across up to {LONGEST_BRIDGE} missing values in a row, though, the filter runs on."
        output.note(at, [Finding(text)])
    smooth = smoothed(fitted, n, band)
    is_interpolated = is_bridged or any(part.times is not None for part in parts)
    output.note(at, findings(fitted, smooth, n, band, output.fs, is_interpolated=is_interpolated))
    scale, left_out = (output.fs or 1.0) ** n, []
    for part, found in zip(joined, smooth, strict=True):
        if np.isnan(found.derivative[0]):
            left_out.append(part)
        else:
            place(results, part, [scale * found.derivative, found.signal, scale * found.error])
    if is_bridged:
        results[:, np.isnan(parts[0].values.read(0, results.shape[1]))] = np.nan
    output.note_left_out(at, left_out)
    return fitted


def _summary(
    fitted: Fitted, error: Floats, band: float | None, fs: float | None
) -> tuple[float, float, float]:
    """Return the noise, the bandwidth and the expected error."""
    if fitted.model is None:
        return 0.0, 0.0, 0.0
    bandwidth = min(fitted.model.bandwidth(), band or math.pi) / math.pi * (fs / 2 if fs else 1)
    # Squaring the errors as they are could overflow.
    largest = float(np.nanmax(error)) or 1.0
    expected = largest * math.sqrt(np.nanmean((error / largest) ** 2))
    return fitted.scale * fitted.model.noise_rms, bandwidth, expected
