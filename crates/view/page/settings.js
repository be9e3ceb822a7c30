// The settings of one layer, in the side panel.

import { histogramChart } from "./charts.js";
import { element, hint, named, row, stack, table } from "./dom.js";
import { short, within } from "./format.js";
import { labelList, selection } from "./labels.js";
import { SURFACE_COLOURS } from "./layer.js";

/** @import { Controls } from "./dom.js" */
/** @import { Layer } from "./layer.js" */
/** @import { LayerState } from "./state.js" */

const FORMATS = ["ply", "stl", "obj", "glb", "vtp"];

/** The time that a snapshot is shown for, in milliseconds. */
const FRAME_TIME = 80;

/** @type {(layer: Layer, change: Partial<LayerState>) => unknown} */
const set = (layer, change) => Object.assign(layer.state, change);

/**
 * @param {Controls} controls
 * @param {Layer} layer
 */
function colourSettings(controls, layer) {
  const maps = layer.app.about.colormaps;
  const end = (/** @type {number} */ n) => {
    const write = (/** @type {number} */ value) => {
      const range = layer.scale().range.with(n, value);
      return range[0] < range[1] && set(layer, { range });
    };
    return controls.number(
      n ? "Greatest value" : "Least value",
      () =>
        within(
          layer.scale().range[n],
          Math.min(Math.abs(layer.scale().range[n]), layer.scale().range[1] - layer.scale().range[0]) / 1000 || 1,
        ),
      write,
      "",
    );
  };
  const log = controls.check(
    "Log",
    () => layer.state.log,
    (isOn) => set(layer, { log: isOn }),
    "Log scale",
  );
  const auto = controls.button("All values", () =>
    set(layer, { range: layer.about.kind === "volume" ? layer.wholeRange : [] }),
  );
  const inView = controls.button("Those in view", () => set(layer, { range: layer.rangeInView }));
  return stack(
    named(
      "Colours",
      controls.select(
        "Colour map",
        maps,
        () => maps.indexOf(layer.map),
        (place) => set(layer, { map: maps[place] }),
      ),
      log,
    ),
    named("Range", end(0), end(1)),
    named("", auto, !layer.app.saved && layer.about.kind !== "waves" && inView),
    controls.when(() => layer.state.log && !layer.scale().isLog, hint("A log scale needs values above 0.")),
  );
}

/**
 * @param {Controls} controls
 * @param {Layer} layer
 */
function isosurfaceSettings(controls, layer) {
  const { histogram, app } = layer;
  if (!histogram?.range) return [];
  const [{ range }, disabled] = [histogram, Boolean(app.saved)];
  const one = (/** @type {number} */ n) => {
    const [own, name] = [() => layer.isosurfaces[n], n ? ` ${n + 1}` : ""];
    const change = (/** @type {object} */ values) => Object.assign(layer.chooseIsosurfaces()[n], values);
    const colour = element("input", { type: "color", ariaLabel: `Surface colour${name}` });
    controls.bind(
      colour,
      "input",
      () => change({ colour: colour.value }),
      () => Object.assign(colour, { value: own().colour }),
    );
    const slide = (/** @type {number} */ value) =>
      change({ value: Number(within(value, (range[1] - range[0]) / 4000)) });
    const slider = controls.slider(`Isovalue${name}`, range, () => own().value, slide);
    const box = controls.number(
      `Exact isovalue${name}`,
      () => short(own().value, 7),
      (value) => change({ value }),
    );
    const remove =
      !disabled &&
      controls.button("Remove", () => layer.chooseIsosurfaces().splice(n, 1), { ariaLabel: `Remove surface${name}` });
    const opacity = controls.slider(
      `Surface opacity${name}`,
      [0, 1],
      () => own().opacity,
      (value) => change({ opacity: value }),
      20,
    );
    return stack(
      row(colour, Object.assign(slider, { disabled }), Object.assign(box, { disabled })),
      named("Opacity", opacity, remove),
    );
  };
  const another = () => {
    const all = layer.chooseIsosurfaces();
    const value = all.length ? (Math.max(...all.map((own) => own.value)) + range[1]) / 2 : histogram.threshold;
    // The new surface lies inside the others, and inside a model's sides.
    for (const outer of all) outer.opacity = Math.min(outer.opacity, 0.35);
    if (layer.about.solid) Object.assign(app.state, { surface: false, cutaway: false, planes: [false, false, false] });
    const colour = SURFACE_COLOURS.find((own) => !all.some((other) => other.colour === own)) ?? SURFACE_COLOURS[0];
    all.push({ value: Number(short(value)), colour, opacity: 1 });
  };
  const count = layer.isosurfaces.length;
  return [
    histogramChart(controls, layer, histogram),
    ...layer.isosurfaces.map((_, n) => one(n)),
    !disabled && count < SURFACE_COLOURS.length && row(controls.button("Add an isosurface", another)),
  ];
}

/**
 * @param {Controls} controls
 * @param {Layer} layer
 */
function downloadSettings(controls, layer) {
  let [format, capped] = [0, false];
  const wanted = () => {
    const values = [...new Set(layer.isosurfaces.filter((own) => own.opacity > 0).map((own) => own.value))];
    return { values, labels: layer.hasLabels && layer.labels ? selection(layer, layer.labels.ids) : "" };
  };
  const save = () => {
    const query = {
      ask: "download",
      layer: layer.number,
      field: layer.field,
      format: FORMATS[format],
      capped,
      ...wanted(),
    };
    layer.app.download(query, `${layer.about.name.split(".")[0]}.${FORMATS[format]}`);
  };
  const formats = controls.select(
    "Surface format",
    FORMATS.map((name) => name.toUpperCase()),
    () => format,
    (place) => {
      format = place;
    },
  );
  const isAny = () => (layer.hasLabels ? layer.state.all || layer.state.except.length : wanted().values.length);
  const cap = controls.check(
    "Cap it at the border, for printing",
    () => capped,
    (isOn) => {
      capped = isOn;
    },
  );
  return controls.when(
    isAny,
    stack(
      named(
        "Surface",
        formats,
        controls.button("Download", save, { title: "The surface in view, at full resolution" }),
      ),
      controls.when(() => !layer.hasLabels, cap),
    ),
  );
}

/**
 * @param {Controls} controls
 * @param {Layer} layer
 */
function waveSettings(controls, layer) {
  const { app, about } = layer;
  let timer = 0;
  const stop = () => {
    clearInterval(timer);
    timer = 0;
  };
  const advance = () => {
    if (layer.kind !== "movie") stop();
    else if (!app.queue.waiting.length) set(layer, { frame: layer.frames.find((number) => number > layer.frame) ?? 0 });
    app.redraw();
  };
  const toMovie = () => layer.kind === "movie" || set(layer, { field: layer.fields[layer.choices[3]].name, range: [] });
  const toggle = () => {
    if (timer) return stop();
    toMovie();
    timer = setInterval(advance, FRAME_TIME);
  };
  const [play, last] = [controls.button("Play", toggle, { className: "name" }), about.times.length - 1];
  controls.updates.push(() => Object.assign(play, { textContent: timer ? "Pause" : "Play" }));
  const slider = controls.slider(
    "Snapshot",
    [0, last],
    () => layer.state.frame,
    (frame) => toMovie() && set(layer, { frame: Math.round(frame) }),
    last,
  );
  const names = ["None", ...about.stations.map((/** @type {string[]} */ [name]) => name)];
  const stations = controls.select(
    "Station",
    names,
    () => layer.state.station + 1,
    (place) => set(layer, { station: place - 1 }),
  );
  return [
    last > 0 ? row(play, slider) : hint("For a movie, solve with --snapshots."),
    names.length > 1 && named("Station", stations),
  ];
}

/**
 * @param {Controls} controls
 * @param {Layer} layer
 */
function deformSettings(controls, layer) {
  const slider = controls.slider(
    "Deformation",
    [0, 4],
    () => layer.deform / layer.usualDeform,
    (share) => set(layer, { deform: Number(short(share * layer.usualDeform)) }),
    80,
  );
  const box = controls.number(
    "Factor on displacements",
    () => short(layer.deform),
    (deform) => deform >= 0 && set(layer, { deform }),
  );
  return stack(
    named("Deform ×", slider, box),
    controls.when(() => layer.deform, hint("A deformed body is not cut. Set the factor to 0 to see the planes in 3D.")),
  );
}

/**
 * @param {Controls} controls
 * @param {Layer} layer
 */
export function layerSettings(controls, layer) {
  const { about, app, choices, fields } = layer;
  const choose = (/** @type {number} */ place) =>
    set(layer, { field: fields[choices[place]].name, range: [], chosen: false });
  const part = (/** @type {number} */ n) =>
    controls.check(
      fields[n].name.replace(/^./, (first) => first.toUpperCase()),
      () => layer.state.parts[n],
      (isOn) => set(layer, { parts: layer.state.parts.with(n, isOn) }),
    );
  const choice =
    about.kind === "objects"
      ? element("div", { className: "row wrap" }, ...choices.map(part))
      : choices.length > 1 &&
        named(
          "Colour by",
          controls.select(
            "Colour by",
            choices.map((n) => fields[n].name),
            () => choices.indexOf(layer.field),
            choose,
          ),
        );
  const opacity = named(
    "Opacity",
    controls.slider(
      "Opacity",
      [0, 1],
      () => layer.state.opacity,
      (value) => set(layer, { opacity: value }),
      20,
    ),
  );
  const listed = () => (layer.hasLabels ? layer.labels : null);
  return element(
    "section",
    { ariaLabel: about.name },
    element(
      "h2",
      {},
      app.layers.length > 1
        ? controls.check(
            about.name,
            () => layer.state.visible,
            (visible) => set(layer, { visible }),
          )
        : about.name,
    ),
    about.empty === true &&
      element("p", { className: "fault" }, about.kind === "mesh" ? "It has no elements." : "It has no values."),
    choice,
    controls.when(() => !layer.hasLabels, colourSettings(controls, layer)),
    controls.when(() => app.layers.length > 1 || layer.hasLabels, opacity),
    about.deformed === true && deformSettings(controls, layer),
    ...(about.kind === "waves" ? waveSettings(controls, layer) : []),
    controls.changing(
      () => layer.hasIsosurfaces && [layer.histogram?.range, layer.field, layer.isosurfaces.length],
      (own) => (layer.hasIsosurfaces ? isosurfaceSettings(own, layer) : []),
    ),
    controls.changing(
      () => Boolean(listed()),
      (own) => [listed()].flatMap((labels) => (labels ? labelList(own, layer, labels) : [])),
    ),
    (about.kind === "volume" || about.kind === "model") &&
      !about.thin &&
      !app.saved &&
      downloadSettings(controls, layer),
    element("details", {}, element("summary", {}, "About this file"), table(about.facts)),
  );
}
