// The five plots of the picked designs. Each item of `compared` has a label, a look, a design and its spec.
"use strict";

const DEGREES = 180 / Math.PI;
const LONGEST_STEP = 2000;
// The plot of roots reaches this far from z = 0.
const REACH = 1.6;

const unitGain = ({ power }) => (state.data.fs ?? 1) ** power;
const frequencyOf = (omega) => (omega / Math.PI) * (state.data.fs ? state.data.fs / 2 : 1);

function curve({ label, look }, x, y, more = {}) {
  return { type: "scatter", mode: "lines", name: plain(label), line: { width: 2, ...look }, x, y, ...more };
}

function frequencyAxis(spec, from = spec.low, to = spec.high) {
  return axisLayout(state.data.fs ? "Frequency (Hz)" : "Frequency (of Nyquist)", spec.low ? logScale(from, to, 1.7) : { type: "linear" });
}

// Gain at T = 1 and phase less any matched delay, at each frequency; `inside` is those in the band.
function sampled({ design, spec }) {
  const { power } = spec;
  const { sos, params } = JSON.parse(design.file), omegas = frequencyGrid(sos, spec);
  const { gain, phase } = frequencyResponse(sos, omegas, (power * Math.PI) / 2);
  const all = omegas.map((omega, n) => ({ omega, power, gain: gain[n] / unitGain(spec), phase: phase[n] + (params.delay ?? 0) * omega }));
  return { sos, all, inside: all.filter(({ omega }) => spec.low <= omega && omega <= spec.high) };
}

const overFrequency = (item, points, value) => curve(item, points.map((point) => frequencyOf(point.omega)), points.map(value));

function drawMagnitude(items) {
  const { fs } = state.data, { spec, all } = items[0], { power } = spec;
  const ideal = (omega) => unitGain(spec) * omega ** power;
  const traces = items.map((item) => overFrequency(item, item.all, (point) => unitGain(item.spec) * point.gain));
  traces.unshift(overFrequency({ label: "ideal", look: LOOKS.ideal }, all, (point) => ideal(point.omega)));
  const largest = Math.max(...traces.slice(1, 1 + state.picks.filter(Boolean).length).flatMap(({ y }) => y));
  const ends = [spec.low ? spec.low / 10 : spec.high / 30, Math.PI].map((omega) => Math.log10(ideal(omega)));
  const scale = spec.low || power < 0
    ? { ...logScale(10 ** (Math.min(...ends) - 1), 10 ** Math.max(...ends)), range: [Math.min(...ends) - 1, Math.max(...ends) + 0.3] }
    : { type: "linear", range: [0, Math.min(2 * ideal(Math.PI), Math.max(1.3 * ideal(spec.high), 1.05 * largest))] };
  const shapes = [[all[0].omega, spec.low], [spec.high, Math.PI]].filter(([from, to]) => from < to).map(([from, to]) => ({
    type: "rect", layer: "below", yref: "paper", y0: 0, y1: 1, x0: frequencyOf(from), x1: frequencyOf(to),
    fillcolor: "rgba(0,0,0,0.06)", line: { width: 0 },
  }));
  return draw("magnitude", traces, { xaxis: frequencyAxis(spec, spec.low / 10, Math.PI), yaxis: axisLayout(fs ? "Gain (time in seconds)" : "Gain (at T = 1)", scale), shapes });
}

function errorMeasure() {
  const { metric } = state.data;
  if (metric === "E") return ["Gain error (at T = 1)", ({ omega, power, gain }) => Math.abs(gain - omega ** power)];
  if (metric === "peak") return ["Relative gain error", ({ omega, power, gain }) => Math.abs(gain / omega ** power - 1)];
  return ["Complex error", ({ omega, power, gain, phase }) => {
    const ratio = gain / omega ** power, phaseError = phase - (power * Math.PI) / 2;
    return Math.hypot(ratio * Math.cos(phaseError) - 1, ratio * Math.sin(phaseError));
  }];
}

function drawError(items) {
  const [label, measure] = errorMeasure();
  const traces = items.map((item) => overFrequency(item, item.inside, measure));
  // The dips where an error changes sign must not rule the scale.
  const sorted = traces.map(({ y }) => y.filter((value) => value > 0 && Number.isFinite(value)).sort((a, b) => a - b));
  const high = Math.max(...sorted.map((y) => y.at(-1) ?? 1e-16));
  const low = Math.min(...sorted.map((y) => y[Math.floor(0.7 * y.length)] ?? 1e-16)) / 50;
  const range = [Math.log10(low), Math.log10(2 * high)];
  const scale = { ...logScale(low, 2 * high), range };
  return draw("error", traces, { xaxis: frequencyAxis(items[0].spec), yaxis: axisLayout(label, scale) });
}

function drawPhase(items) {
  const traces = items.map((item) => overFrequency(item, item.inside, (point) => DEGREES * point.phase));
  traces.unshift(overFrequency({ label: "ideal", look: LOOKS.ideal }, items[0].inside, ({ power }) => 90 * power));
  const label = state.data.metric === "complex_error" ? "Less matched delay (degrees)" : "Phase (degrees)";
  return draw("phase", traces, { xaxis: frequencyAxis(items[0].spec), yaxis: axisLayout(label) });
}

function drawRoots(items) {
  let hidden = 0;
  const traces = items.flatMap((item) => Object.entries(rootsOf(item.sos)).map(([kind, roots]) => {
    hidden += roots.filter((root) => root.some((part) => Math.abs(part) > REACH)).length;
    const { color } = item.look, symbol = kind === "poles" ? "x-thin" : "circle-open";
    const marker = { symbol, color, size: 8, line: { color, width: 1.6 } };
    return curve(item, roots.map((root) => root[0]), roots.map((root) => root[1]), { mode: "markers", marker });
  }));
  const square = () => ({ range: [-REACH, REACH], constrain: "domain", dtick: 1 });
  return draw("poles", traces, {
    xaxis: axisLayout(hidden ? `Real (${hidden} out of view)` : "Real", square()),
    yaxis: axisLayout("Imaginary", { ...square(), scaleanchor: "x" }),
    shapes: [{ type: "circle", layer: "below", x0: -1, x1: 1, y0: -1, y1: 1, line: { color: "#999999", width: 1 } }],
  });
}

function drawStep(items) {
  // Long enough for the slowest pick to decay to about 1%.
  const radius = Math.max(...state.picks.filter(Boolean).map(({ cells }) => cells.pole_radius));
  const length = radius < 1 ? Math.min(LONGEST_STEP, 20 + Math.ceil(-5 / Math.log(radius))) : 100;
  const traces = items.map((item) => {
    const input = summedStep(length, byId("input").value === "step" ? 0 : item.spec.power);
    return curve(item, [...input.keys()], filtered(item.sos, input).map((y) => y / unitGain(item.spec)));
  });
  return draw("step", traces, { xaxis: axisLayout("Sample"), yaxis: axisLayout("Output (at T = 1)") });
}

function drawPanels(compared) {
  const items = compared.map((item) => ({ ...item, ...sampled(item) }));
  return Promise.all([drawMagnitude, drawError, drawPhase, drawRoots, drawStep].map((panel) => panel(items)));
}
