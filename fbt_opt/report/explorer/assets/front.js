// The Pareto front of two columns.
"use strict";

function costOf(design, column) {
  const value = design.cells[column.name];
  return { low: value, high: -value, small: Math.abs(value) }[column.better];
}

// A parameter such as d is no better for being small, so its plot shows the front against order or cost.
function frontColumns() {
  const plotted = ["x", "y"].map((id) => state.columns.get(byId(id).value));
  if (plotted.every((column) => column.better) && plotted[0] !== plotted[1]) return plotted;
  return [state.data.size, state.data.metric].map((name) => state.columns.get(name));
}

// The stable designs within the limits that no other beats in both columns, in order of the first.
function paretoFront(designs, [first, second]) {
  const ranked = designs
    .filter(({ cells }) => cells.stable === "yes" && cells.meets_limits !== "no")
    .map((design) => ({ design, x: costOf(design, first), y: costOf(design, second) }))
    .filter(({ x, y }) => Number.isFinite(x) && Number.isFinite(y))
    .sort((a, b) => a.x - b.x || a.y - b.y);
  const front = [];
  for (const point of ranked) {
    if (!front.length || point.y < front.at(-1).y) front.push(point);
  }
  return front.map((point) => point.design);
}
