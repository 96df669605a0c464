// The page's state, and helpers for text and plots.
"use strict";

// `data` is what page.py packed. `picks` are the designs A and B.
const state = { data: null, columns: new Map(), shown: [], front: new Set(), picks: [null, null] };
const LETTERS = ["A", "B"];
const LOOKS = {
  picks: [{ color: "#0072B2", dash: "solid" }, { color: "#D55E00", dash: "dash" }],
  paper: { color: "#555555", dash: "dot" },
  ideal: { color: "#CCCCCC", dash: "solid", width: 5 },
};

const byId = (id) => document.getElementById(id);

// Strings among the children become text nodes, so they are never read as markup.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Plotly reads tags in its labels.
function plain(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function cellText(value, digits = 5) {
  if (typeof value !== "number") return value ?? "";
  if (Number.isNaN(value)) return "";
  if (!Number.isFinite(value)) return value > 0 ? "∞" : "−∞";
  if (Number.isInteger(value) && Math.abs(value) < 1e7) return String(value);
  const rounded = Number(value.toPrecision(digits));
  // A pole radius of 0.999999 must not read as 1, but a slope that only rounding keeps from 1 should.
  if (Math.abs(rounded) === 1 && digits < 13) return cellText(value, digits + 1);
  return Math.abs(rounded) < 1e-4 || Math.abs(rounded) >= 1e7 ? rounded.toExponential() : String(rounded);
}

// An error is right only to its column's `absolute`, so no digit past that is shown.
function columnText(design, name, digits = 5) {
  const value = design.cells[name], absolute = state.columns.get(name)?.absolute;
  if (!absolute || !Number.isFinite(value)) return cellText(value, digits);
  if (value < absolute) return `< ${absolute.toExponential()}`;
  return cellText(value, Math.min(digits, Math.floor(Math.log10(value / absolute)) + 1));
}

function describe(design) {
  const known = [...state.data.parameters, "power", "band", "fraction_bits"].filter((name) => cellText(design.cells[name]));
  const parts = known.map((name) => `${name} = ${cellText(design.cells[name])}`);
  if (design.cells.stable === "no") parts.push("unstable");
  if (design.cells.meets_limits === "no") parts.push("past a limit");
  return [`${design.cells.family} of order ${design.cells.order}`, ...parts].join(", ");
}

function axisLayout(title, more = {}) {
  return {
    title: { text: plain(title), standoff: 6 },
    automargin: true, zeroline: false, gridcolor: "#E8E8E8", exponentformat: "power", ...more,
  };
}

// Plotly's own labels between decades are bare digits, which read as wrong numbers.
// Past `roomFor` decades, only whole ones are labelled.
function logScale(low, high, roomFor = 2.5) {
  const decades = Math.log10(high / low);
  if (decades > roomFor) return { type: "log", dtick: Math.ceil(decades / 7) };
  return { type: "log", tickformat: "~g", ...(decades > 1 ? { dtick: "D2" } : {}) };
}

function draw(id, traces, layout, config = {}) {
  const common = {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c1c1c" },
    margin: { l: 48, r: 10, t: 6, b: 40 },
    hovermode: "closest",
    showlegend: false,
    // On a phone, a drag must scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };
  return Plotly.react(id, traces, { ...common, ...layout }, { responsive: true, displayModeBar: false, ...config });
}
