// The picked designs beside the paper's: their names and scores, and what can be taken away.
"use strict";

function comparedDesigns() {
  const items = state.picks.flatMap((design, slot) => design
    ? [{ label: LETTERS[slot], look: LOOKS.picks[slot], design, spec: state.data.specs[design.spec] }]
    : []);
  const { spec } = items[0];
  return spec.paper ? [...items, { label: "Pei and Hsu", look: LOOKS.paper, design: spec.paper, spec }] : items;
}

function key(look, text) {
  const dash = { solid: "solid", dash: "dashed", dot: "dotted" }[look.dash];
  return element("span", { className: "key", style: `--colour: ${look.color}; --dash: ${dash}` }, text);
}

function drawScores(items) {
  const heading = element("tr", {}, element("td"), ...items.map(({ label }) => element("th", { scope: "col" }, label)));
  const rows = [...state.columns.values()].flatMap(({ name, label }) => {
    const texts = items.map(({ design }) => columnText(design, name, 6));
    const cells = texts.map((text) => element("td", {}, text));
    return texts.some(Boolean) ? [element("tr", {}, element("th", { scope: "row" }, label), ...cells)] : [];
  });
  byId("scores").replaceChildren(element("thead", {}, heading), element("tbody", {}, ...rows));
}

async function copy(source, status) {
  try {
    await navigator.clipboard.writeText(source.textContent);
    status.textContent = "Copied.";
  } catch {
    // Some browsers keep the clipboard from a local file.
    getSelection().selectAllChildren(source);
    status.textContent = document.execCommand("copy") ? "Copied." : "Selected: copy it with your browser.";
  }
}

function save(design) {
  const href = URL.createObjectURL(new Blob([design.file], { type: "application/json" }));
  element("a", { href, download: `${design.name.replace(/\W+/g, "-")}.json` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function card(design, slot) {
  const letter = LETTERS[slot], { sos, notes } = JSON.parse(design.file);
  const rows = sos.map((row) => `[${row.join(", ")}]`);
  const sections = element("pre", { id: `sos-${letter}`, tabIndex: 0 }, `[${rows.join(",\n ")}]`);
  const command = element("pre", { id: `command-${letter}`, tabIndex: 0 }, design.command);
  const status = element("span", { id: `status-${letter}`, role: "status" });
  const button = (name, text, onclick) => element("button", { id: `${name}-${letter}`, onclick }, text);
  return element("article", { ariaLabel: `Design ${letter}` },
    element("h2", {}, `${letter}: ${design.name}`),
    ...notes.map((note) => element("p", { className: "note" }, note)),
    element("div", { className: "bar" },
      button("save", "Save the design file", () => save(design)),
      button("copy-sos", "Copy the sections", () => copy(sections, status)),
      button("copy-command", "Copy the command", () => copy(command, status)),
      slot ? button("drop", "Drop B", () => { pick(null, slot); byId("save-A").focus(); }) : "",
      status),
    element("p", { className: "hint" }, "Second-order sections, each b0, b1, b2, a0, a1, a2:"), sections,
    element("p", { className: "hint" }, "The command that makes it:"), command);
}

function drawDetail() {
  const items = comparedDesigns();
  byId("picked-names").replaceChildren(
    ...items.map(({ label, look, design }) => key(look, LETTERS.includes(label) ? `${label}: ${describe(design)}` : `${label}, order ${design.cells.order}`)),
    key(LOOKS.ideal, state.data.specs.length > 1 ? "ideal for A" : "ideal"),
  );
  drawScores(items);
  byId("cards").replaceChildren(...state.picks.map((design, slot) => (design ? card(design, slot) : "")));
  return drawPanels(items);
}
