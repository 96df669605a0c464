// Unpacks the data, and redraws the page when the reader narrows or picks.
"use strict";

async function unpack() {
  const bytes = Uint8Array.from(atob(byId("data").textContent), (letter) => letter.charCodeAt(0));
  const data = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
  const numeric = data.columns.filter((column) => column.numeric);
  for (const { cells } of [...data.designs, ...data.specs.map((spec) => spec.paper).filter(Boolean)]) {
    for (const { name } of numeric) cells[name] = Number(cells[name] ?? NaN);
  }
  data.designs.forEach((design, index) => { design.index = index; });
  return data;
}

function selectDesigns() {
  const within = state.data.designs.filter((design) => conditions.every((holds) => holds(design)));
  state.front = new Set(paretoFront(within, frontColumns()));
  state.shown = byId("only-front").checked ? [...state.front] : within;
  listing.start = 0;
}

function narrow() {
  selectDesigns();
  drawList();
  return drawScatter();
}

function pick(design, slot) {
  state.picks[slot] = design;
  drawList();
  return Promise.all([drawScatter(), drawDetail()]);
}

async function start() {
  const data = (state.data = await unpack());
  state.columns = new Map(data.columns.map((column) => [column.name, column]));
  setUpAxes();
  setUpNarrowing();
  setUpInput();
  byId("previous").onclick = () => turnList(-1);
  byId("next").onclick = () => turnList(1);
  selectDesigns();
  await pick(data.designs.find(({ name }) => name === data.first) ?? sortedDesigns()[0] ?? data.designs[0], 0);
  byId("scatter").on("plotly_click", ({ points }) => {
    const design = data.designs[points[0].customdata];
    if (design) pick(design, byId("slot-1").checked ? 1 : 0);
  });
  byId("loading").remove();
}

const ready = start().catch((error) => {
  byId("loading").textContent = `This page cannot start in this browser: ${error.message}`;
  throw error;
});
