// The designs as a table, from which a keyboard can pick.
"use strict";

const LIST_ROWS = 10;
const listing = { start: 0, sortBy: null, descending: false };

function sortedDesigns() {
  const name = listing.sortBy ?? state.data.metric, sign = listing.descending ? -1 : 1;
  const isBlank = (design) => design.cells[name] == null || Number.isNaN(design.cells[name]);
  return [...state.shown].sort((a, b) =>
    isBlank(a) - isBlank(b) || sign * ((a.cells[name] > b.cells[name]) - (a.cells[name] < b.cells[name])));
}

function listHeading(name) {
  const isSorted = name === (listing.sortBy ?? state.data.metric);
  const onclick = () => {
    Object.assign(listing, { start: 0, sortBy: name, descending: isSorted && !listing.descending });
    drawList();
  };
  const arrow = listing.descending ? " ↓" : " ↑";
  const button = element("button", { id: `sort-${name}`, title: state.columns.get(name).label, onclick }, name, isSorted ? arrow : "");
  const direction = listing.descending ? "descending" : "ascending";
  return element("th", { scope: "col", ariaSort: isSorted ? direction : "none" }, button);
}

function listRow(design, names) {
  const buttons = LETTERS.map((letter, slot) => element("button", {
    id: `pick-${letter}-${design.index}`,
    ariaLabel: `Pick as ${letter}: ${describe(design)}`,
    ariaPressed: String(state.picks[slot] === design),
    onclick: () => pick(design, slot),
  }, letter));
  const cells = names.map((name) => element("td", {}, columnText(design, name)));
  return element("tr", {}, element("td", {}, ...buttons), ...cells, element("td", {}, state.front.has(design) ? "yes" : ""));
}

function drawList() {
  const wanted = [state.data.metric, "order", "multiplies", "family", "noise_gain", "delay", "power", "band", ...state.data.parameters];
  wanted.push(...state.data.limits.filter(varies));
  wanted.push(byId("x").value, byId("y").value, byId("colour").value, "stable", "meets_limits");
  const names = [...new Set(wanted)].filter((name) => state.columns.has(name));
  const rows = sortedDesigns().slice(listing.start, listing.start + LIST_ROWS);
  const focused = document.activeElement.id;
  byId("list").replaceChildren(
    element("thead", {}, element("tr", {}, element("th", {}, "Pick"), ...names.map(listHeading), element("th", {}, "front"))),
    element("tbody", {}, ...rows.map((design) => listRow(design, names))),
  );
  // The button that was pressed has just been replaced.
  if (focused) byId(focused)?.focus({ preventScroll: true });
  const end = listing.start + rows.length;
  byId("place").textContent = rows.length ? `${listing.start + 1} to ${end} of ${state.shown.length}` : "No design is in these ranges.";
  byId("previous").ariaDisabled = String(listing.start === 0);
  byId("next").ariaDisabled = String(end >= state.shown.length);
}

function turnList(pages) {
  const start = listing.start + pages * LIST_ROWS;
  if (start >= 0 && start < state.shown.length) listing.start = start;
  drawList();
}
