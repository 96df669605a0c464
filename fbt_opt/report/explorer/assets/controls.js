// The choice of axes, and the ranges and switches that narrow the designs.
"use strict";

// Each says whether a design is to be shown.
const conditions = [];

const distinct = (name) => [...new Set(state.data.designs.map(({ cells }) => cells[name]))];
const varies = (name) => state.columns.has(name) && distinct(name).length > 1;
const optionFor = ({ name, label }) => element("option", { value: name }, label);

function addRange(name) {
  const { label, absolute } = state.columns.get(name);
  const values = distinct(name).filter(Number.isFinite).map((value) => (value < absolute ? 0 : value));
  const hints = values.length ? [Math.min(...values), Math.max(...values)] : [NaN, NaN];
  const [least, most] = ["least", "most"].map((end, index) => element("input", {
    id: `${end}-${name}`, type: "number", step: "any", ariaLabel: `${label}: at ${end}`,
    placeholder: `${index ? "≤" : "≥"} ${cellText(hints[index], 2)}`, oninput: narrow,
  }));
  byId("ranges").append(element("fieldset", {}, element("legend", {}, label), least, most));
  conditions.push(({ cells }) =>
    (least.value === "" || cells[name] >= least.valueAsNumber) && (most.value === "" || cells[name] <= most.valueAsNumber));
  [...byId("add-range").options].find((option) => option.value === name).remove();
  return least;
}

function addSwitch(id, text, checked) {
  const box = element("input", { id, type: "checkbox", checked, onchange: narrow });
  byId("switches").append(element("label", {}, box, ` ${text}`));
  return box;
}

function setUpNarrowing() {
  const numeric = [...state.columns.values()].filter((column) => column.numeric);
  byId("add-range").append(element("option", { value: "" }, "Choose a column"), ...numeric.map(optionFor));
  byId("add-range-button").onclick = () => {
    if (byId("add-range").value) addRange(byId("add-range").value).focus();
  };
  [state.data.size, state.data.metric, "noise_gain", "delay"].filter((name) => state.columns.has(name)).forEach(addRange);
  ["band", "power"].filter(varies).forEach(addRange);
  for (const family of varies("family") ? distinct("family") : []) {
    const box = addSwitch(`family-${family}`, family, true);
    conditions.push(({ cells }) => box.checked || cells.family !== family);
  }
  for (const [name, text] of [["stable", "stable only"], ["meets_limits", "within the limits only"]]) {
    if (!varies(name)) continue;
    const box = addSwitch(`only-${name}`, text, true);
    conditions.push(({ cells }) => !box.checked || cells[name] === "yes");
  }
  addSwitch("only-front", "Pareto front only", false);
  byId("reset").onclick = () => {
    byId("ranges").querySelectorAll("input").forEach((input) => { input.value = ""; });
    narrow();
  };
  byId("narrowing").open = !matchMedia("(max-width: 50rem)").matches;
}

function setUpAxes() {
  // A search and a rational sweep have a few designs of each order; a grid has a cloud of them.
  const isCloud = state.data.first === null && state.data.parameters.length > 0;
  const { size, limits } = state.data;
  const across = ["fraction_bits", "band", ...limits, isCloud ? "noise_gain" : size].find(varies) ?? size;
  const start = { x: across, y: state.data.metric, colour: across === size ? "family" : size };
  for (const [id, name] of Object.entries(start)) {
    const select = byId(id), log = byId(`${id}-log`);
    const suitScale = () => {
      const column = state.columns.get(select.value);
      log.disabled = !column.numeric;
      log.checked = column.log && !distinct(column.name).includes(0);
    };
    select.append(...[...state.columns.values()].map(optionFor));
    select.value = name;
    suitScale();
    select.onchange = () => { suitScale(); narrow(); };
    log.onchange = drawScatter;
  }
}

function setUpInput() {
  const { power } = state.data.specs[0];
  if (!Number.isInteger(power) || varies("power")) return;
  const name = { 1: "a ramp", 2: "a parabola", "-1": "an impulse" }[power] ?? (power > 0 ? "a summed step" : "a differenced step");
  byId("input").append(element("option", { value: "ideal", title: "The ideal output is then a step" }, name));
  byId("input").onchange = drawDetail;
}
