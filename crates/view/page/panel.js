// The side panel: what was clicked, the planes, and each layer's settings.

import { seismograms } from "./charts.js";
import { byId, element, hint, row, table } from "./dom.js";
import { numbersIn, short } from "./format.js";
import { AXIS_COLOURS } from "./scene.js";
import { layerSettings } from "./settings.js";

/** @import { App } from "./app.js" */
/** @import { Controls } from "./dom.js" */
/** @import { Layer } from "./layer.js" */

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
      !found.length &&
        app.probes.every(({ packet }) => packet) &&
        hint(app.saved ? "A saved page has only the values that it draws. Click on one." : "There is nothing here."),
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
 * A box to type a point into, in the world's coordinates or else in a layer's degrees.
 * @param {Controls} controls
 * @param {App} app
 * @param {Layer} [mapped]
 */
function goToBox(controls, app, mapped) {
  const [count, { bounds }] = [app.isFlat ? 2 : 3, app.about];
  const names = mapped
    ? "lon, lat, depth (m)"
    : `${["x", "y", "z"].slice(0, count).join(", ")}${app.units ? ` (${app.units})` : ""}`;
  const input = element("input", {
    type: "text",
    placeholder: `Go to ${names}`,
    ariaLabel: mapped ? "Go to degrees" : "Go to a point",
  });
  const fault = element("p", { className: "fault", role: "alert", hidden: true });
  const go = async () => {
    let point = numbersIn(input.value);
    if (mapped && point.length === 3) {
      const answer = await app.source.ask({ ask: "place", layer: mapped.number, point }).catch(() => null);
      point = [...(answer?.place ?? [Infinity, 0]), 0 - point[2]];
    }
    const outside = point.findIndex((x, axis) => !(x >= bounds[axis]?.[0] && x <= bounds[axis][1]));
    fault.hidden = point.length === count && outside < 0;
    if (point.length !== count) fault.textContent = `Give ${count} numbers, with commas or spaces between them.`;
    else if (outside < 0) app.goTo([...point, app.state.at[2]].slice(0, 3));
    else if (mapped) fault.textContent = "That place is outside the view.";
    else
      fault.textContent = `${"xyz"[outside]} runs from ${bounds[outside].map((/** @type {number} */ end) => short(end, 9)).join(" to ")}.`;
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
    // In a volume, the slider goes from voxel to voxel.
    const [voxels, [low, high]] = [app.layers.length === 1 ? app.voxelsAlong(axis) : undefined, app.about.bounds[axis]];
    const [half, steps] = voxels && voxels.count > 1 ? [voxels.size / 2, voxels.count - 1] : [0, undefined];
    const slider = controls.slider(`Plane ${name}`, [low + half, high - half], () => app.state.at[axis], move, steps);
    const box = controls.number(`Place of plane ${name}`, () => app.coordinate(app.state.at[axis]), move);
    const line = row(shown, Object.assign(slider, { disabled }), Object.assign(box, { disabled }));
    line.style.accentColor = AXIS_COLOURS[axis];
    return line;
  };
  const option = (/** @type {string} */ text, /** @type {"surface" | "flip" | "edges" | "hanging"} */ key) =>
    controls.check(
      text,
      () => app.state[key],
      (isOn) => Object.assign(app.state, { [key]: isOn }),
    );
  const cutAway = (/** @type {boolean} */ cutaway) => {
    const planes = cutaway && !app.state.planes.includes(true) ? [true, true, true] : app.state.planes;
    Object.assign(app.state, { cutaway, planes });
  };
  const has = (/** @type {string} */ kind) => app.layers.some((layer) => layer.about.kind === kind);
  const options = [
    !app.isFlat && (has("mesh") || has("model")) && option("Outer surface", "surface"),
    !app.isFlat &&
      controls.when(
        () => !app.isDeformed,
        controls.check("Cutaway", () => app.state.cutaway, cutAway),
      ),
    has("volume") && option("Flip y", "flip"),
    has("mesh") && option("Edges", "edges"),
    has("mesh") && option("Hanging nodes", "hanging"),
  ];
  const mapped = app.layers.find((layer) => layer.about.mapped);
  const planes = app.isFlat ? [] : [0, 1, 2].map(plane);
  const heading = element(
    "h2",
    {},
    app.isFlat ? "View" : "Planes ",
    !app.isFlat && element("span", { className: "hint aside" }, "ticked ones show in 3D"),
  );
  return element(
    "section",
    { ariaLabel: "View" },
    heading,
    ...planes,
    ...(app.saved ? [] : goToBox(controls, app)),
    ...(mapped && !app.saved && !app.isFlat ? goToBox(controls, app, mapped) : []),
    options.some(Boolean) && element("div", { className: "row wrap" }, ...options),
  );
}

/**
 * @param {string} heading
 * @param {string[]} texts
 */
function notes(heading, texts) {
  const sentences = texts.map((text) => hint(`• ${text}`));
  return texts.length ? [element("section", { ariaLabel: heading }, element("h2", {}, heading), ...sentences)] : [];
}

/**
 * @param {Controls} controls
 * @param {App} app
 */
export function fillPanel(controls, app) {
  byId("panel").replaceChildren(
    ...notes("Warnings", app.about.warnings),
    viewSection(controls, app),
    pickedSection(controls, app),
    ...app.layers.map((layer) => layerSettings(controls, layer)),
    ...notes("This page is reduced", app.saved?.reductions ?? []),
  );
  const listening = () => app.shown.find((layer) => layer.about.stations?.[layer.state.station]);
  const traces = (/** @type {Controls} */ own) =>
    [listening()].flatMap((layer) => (layer ? seismograms(own, layer) : []));
  controls.changing(() => [listening()?.number, listening()?.state.station], traces, byId("drawer"));
}
