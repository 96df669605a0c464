// The plot of one column against another.
"use strict";

const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "cross"];

function chosenAxis(id) {
  const column = state.columns.get(byId(id).value);
  const log = column.numeric && byId(`${id}-log`).checked;
  const value = (design) => design.cells[column.name];
  const fits = (design) =>
    column.numeric ? Number.isFinite(value(design)) && (!log || value(design) > 0) : value(design) != null;
  return { column, log, fits, value, place: (design) => (column.numeric ? value(design) : plain(value(design))) };
}

function scatterAxis({ column, log, value }, designs) {
  if (!column.numeric) return axisLayout(column.label, { type: "category" });
  const values = designs.map(value);
  const low = Math.min(...values), high = Math.max(...values);
  if (log) return axisLayout(column.label, logScale(low, high));
  const isFewWhole = values.every(Number.isInteger) && high - low < 12;
  return axisLayout(column.label, { type: "linear", ...(isFewWhole ? { dtick: 1 } : {}) });
}

// Groups of designs with the marker of each: a group for each word, or one with a colour bar.
function colourGroups(designs, colour) {
  const blank = designs.filter((design) => !colour.fits(design));
  const known = designs.filter(colour.fits);
  const groups = blank.length ? [{ name: "no colour value", designs: blank, marker: { color: "#B5B5B5" } }] : [];
  if (!colour.column.numeric) {
    const words = [...new Set(state.data.designs.filter(colour.fits).map(colour.value))];
    return groups.concat(words.map((word, index) => ({
      name: plain(["yes", "no"].includes(word) ? `${colour.column.label}: ${word}` : word),
      designs: known.filter((design) => colour.value(design) === word),
      marker: { color: state.data.colours[index % state.data.colours.length], symbol: SYMBOLS[index % SYMBOLS.length] },
    })));
  }
  const color = known.map((design) => (colour.log ? Math.log10(colour.value(design)) : colour.value(design)));
  const colorbar = { title: { text: plain(colour.column.label), side: "right" }, thickness: 12, outlinewidth: 0 };
  if (colour.log) {
    const low = Math.min(...color), high = Math.max(...color);
    const ticks = [0, 1, 2, 3, 4].map((step) => Number((10 ** (low + ((high - low) * (step + 0.5)) / 5)).toPrecision(3)));
    Object.assign(colorbar, { tickvals: ticks.map(Math.log10), ticktext: ticks.map((tick) => cellText(tick)) });
  } else if (color.every(Number.isInteger) && Math.max(...color) - Math.min(...color) < 12) {
    colorbar.dtick = 1;
  }
  return [...groups, { designs: known, marker: { color, colorscale: "Viridis", colorbar } }];
}

function drawScatter() {
  const [x, y, colour] = ["x", "y", "colour"].map(chosenAxis);
  const fits = (design) => design && x.fits(design) && y.fits(design);
  const points = (designs, more) => {
    const kept = designs.filter(fits);
    const figures = (design) => [x, y, colour].map((axis) => `${axis.column.label}: ${columnText(design, axis.column.name)}`);
    return {
      type: "scatter", mode: "markers", x: kept.map(x.place), y: kept.map(y.place), hoverinfo: "text",
      customdata: kept.map((design) => design.index),
      hovertext: kept.map((design) => [describe(design), ...figures(design)].map(plain).join("<br>")),
      ...more,
    };
  };
  const plotted = state.shown.filter(fits), size = plotted.length > 300 ? 5 : 9;
  const traces = colourGroups(plotted, colour).map(({ name, designs, marker }) =>
    points(designs, { name, showlegend: name !== undefined, marker: { size, opacity: 0.8, ...marker } }));
  const ring = (width, color) => ({ color: "rgba(0,0,0,0)", line: { width, color } });
  traces.push(points([...state.front], { name: "Pareto front", marker: { size: size + 4, ...ring(0.9, "#1c1c1c") } }));
  if (state.data.specs.length === 1) {
    const marker = { symbol: "star", size: 13, color: LOOKS.paper.color, line: { width: 1, color: "#fff" } };
    traces.push(points([state.data.specs[0].paper], { name: "Pei and Hsu", marker }));
  }
  state.picks.forEach((pick, slot) => traces.push(points([pick], {
    mode: "markers+text", text: LETTERS[slot], textposition: "middle right", textfont: { size: 15 },
    showlegend: false, cliponaxis: false, marker: { size: 20, ...ring(3, LOOKS.picks[slot].color) },
  })));

  const hidden = state.shown.length - plotted.length, [first, second] = frontColumns();
  const problems = new Set(plotted.map(({ spec }) => state.data.specs[spec]).map(({ power, low, high }) => `${power} ${low} ${high}`));
  byId("count").textContent =
    `${state.shown.length.toLocaleString("en")} of ${state.data.designs.length.toLocaleString("en")} designs shown` +
    (hidden ? `, but ${hidden.toLocaleString("en")} have no place on these axes` : "") +
    `. Ringed: the ${state.front.size} that no stable design within the limits beats in both ${first.name} and ${second.name}.` +
    (problems.size > 1 ? " Their bands or targets differ, so their errors do not compare directly." : "");
  return draw("scatter", traces, {
    xaxis: scatterAxis(x, plotted), yaxis: scatterAxis(y, plotted),
    showlegend: true, legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
    margin: { l: 56, r: 16, t: 34, b: 44 },
    // A zoom lasts through a pick, but not through a change of axes.
    uirevision: JSON.stringify([x.column.name, x.log, y.column.name, y.log]),
  });
}
