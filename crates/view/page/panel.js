// The side panel: what was clicked, the planes, and each layer's settings.

import { seismograms } from "./charts.js";
import { byId, element, hint, row, table } from "./dom.js";
import { numbersIn, short } from "./format.js";
import { AXIS_COLOURS } from "./scene.js";
import { layerSettings } from "./settings.js";

/** @import { App } from "./app.js" */
/** @import { Controls } from "./dom.js" */

/**
 * @param {Controls} controls
 * @param {App} app
 */
function pickedSection(controls, app) {
  const facts = () =>
    app.probes.flatMap(({ layer, packet }) =>
      packet?.facts.length ? [{ name: layer.about.name, facts: packet.facts }] : [],
    );
  const make = (/** @type {Controls} */ own) => {
    const point = app.state.picked.slice(0, app.isFlat ? 2 : 3).map((x) => app.coordinate(x));
    if (!point.length) return [];
    const [found, heading] = [facts(), element("h2", {}, `At ${point.join(", ")}`)];
    heading.style.flex = "1";
    return [
      row(
        heading,
        own.button("Clear", () => Object.assign(app.state, { picked: [] })),
      ),
      ...found.flatMap(({ name, facts }) => [app.layers.length > 1 && hint(name), table(facts)]),
      !found.length && app.probes.every(({ packet }) => packet) && hint("There is nothing here."),
    ];
  };
  const key = () => [app.state.picked, app.probes.map(({ packet }) => packet?.facts)];
  return controls.changing(
    key,
    make,
    element("section", { id: "picked", ariaLabel: "Clicked point", ariaLive: "polite" }),
  );
}

/**
 * @param {Controls} controls
 * @param {App} app
 */
function goToBox(controls, app) {
  const [count, { bounds }] = [app.isFlat ? 2 : 3, app.about];
  const input = element("input", {
    type: "text",
    placeholder: `Go to ${["x", "y", "z"].slice(0, count).join(", ")}`,
    ariaLabel: "Go to a point",
  });
  const fault = element("p", { className: "fault", role: "alert", hidden: true });
  const go = () => {
    const point = numbersIn(input.value);
    const outside = point.findIndex((x, axis) => !(x >= bounds[axis]?.[0] && x <= bounds[axis][1]));
    fault.hidden = point.length === count && outside < 0;
    if (point.length !== count) fault.textContent = `Give ${count} numbers, with commas or spaces between them.`;
    else if (outside >= 0)
      fault.textContent = `${"xyz"[outside]} runs from ${bounds[outside].map((/** @type {number} */ end) => short(end, 9)).join(" to ")}.`;
    else app.goTo([...point, 0].slice(0, 3));
    app.redraw();
  };
  input.addEventListener("keydown", (event) => event.key === "Enter" && go());
  return [row(input, controls.button("Go", go)), fault];
}

/**
 * @param {Controls} controls
 * @param {App} app
 */
function viewSection(controls, app) {
  const disabled = Boolean(app.saved);
  const plane = (/** @type {number} */ axis) => {
    const [name, move] = ["xyz"[axis], (/** @type {number} */ at) => app.movePlane(axis, at)];
    const shown = controls.check(
      name,
      () => app.state.planes[axis],
      (isOn) => Object.assign(app.state, { planes: app.state.planes.with(axis, isOn) }),
      `Show plane ${name} in 3D`,
    );
    const slider = controls.slider(`Plane ${name}`, app.about.bounds[axis], () => app.state.at[axis], move);
    const box = controls.number(`Place of plane ${name}`, () => app.coordinate(app.state.at[axis]), move);
    const line = row(shown, Object.assign(slider, { disabled }), Object.assign(box, { disabled }));
    line.style.accentColor = AXIS_COLOURS[axis];
    return line;
  };
  const option = (/** @type {string} */ text, /** @type {"surface" | "cutaway" | "edges" | "hanging"} */ key) =>
    controls.check(
      text,
      () => app.state[key],
      (isOn) => Object.assign(app.state, { [key]: isOn }),
    );
  const has = (/** @type {string} */ kind) => app.layers.some((layer) => layer.about.kind === kind);
  const options = [
    !app.isFlat && (has("mesh") || has("model")) && option("Outer surface", "surface"),
    !app.isFlat && option("Cutaway", "cutaway"),
    has("mesh") && option("Edges", "edges"),
    has("mesh") && option("Hanging nodes", "hanging"),
  ];
  const planes = app.isFlat ? [] : [0, 1, 2].map(plane);
  const heading = element("h2", {}, app.isFlat ? "View" : "Planes");
  return element(
    "section",
    { ariaLabel: "View" },
    heading,
    ...planes,
    ...goToBox(controls, app),
    options.some(Boolean) && element("div", { className: "row wrap" }, ...options),
  );
}

/**
 * @param {string} heading
 * @param {string[]} texts
 */
function notes(heading, texts) {
  const sentences = texts.map((text) => hint(`${text[0].toUpperCase()}${text.slice(1)}.`));
  return texts.length ? [element("section", { ariaLabel: heading }, element("h2", {}, heading), ...sentences)] : [];
}

/**
 * @param {Controls} controls
 * @param {App} app
 */
export function fillPanel(controls, app) {
  byId("panel").replaceChildren(
    viewSection(controls, app),
    pickedSection(controls, app),
    ...app.layers.map((layer) => layerSettings(controls, layer)),
    ...notes("This page is reduced", app.saved?.reductions ?? []),
    ...(app.about.warnings.length
      ? [element("section", { ariaLabel: "Warnings" }, element("h2", {}, "Warnings"), ...app.about.warnings.map(hint))]
      : []),
  );
  const listening = () => app.shown.find((layer) => layer.about.stations?.[layer.state.station]);
  const traces = (/** @type {Controls} */ own) =>
    [listening()].flatMap((layer) => (layer ? seismograms(own, layer) : []));
  controls.changing(() => [listening()?.number, listening()?.state.station], traces, byId("drawer"));
}
