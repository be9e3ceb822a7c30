// What is drawn over a pane in 2D: axes, the scale bar, colour bars, handles and marks.

import { AXES, add, along, dot } from "./camera.js";
import { clamp, lengthText, roundBelow, short, ticks, within } from "./format.js";
import { AXIS_COLOURS } from "./scene.js";

/** @import { Layer } from "./layer.js" */
/** @import { Pane } from "./pane.js" */

const INK = "#1d232b";
const HALO = "#ffffffd9";
const PICKED = "#ff2fa0";
const SOURCE = "#6edcff";

/** The most stations that are named. */
const NAMED = 40;

/**
 * Sizes a canvas to its place on the page, and returns a context that counts in CSS pixels.
 * @param {HTMLCanvasElement} canvas
 */
export function contextOf(canvas) {
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  context.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(context, { font: "11px system-ui, sans-serif", textBaseline: "middle", lineJoin: "round" });
}

/**
 * Writes a text that can be read on any ground.
 * @param {CanvasRenderingContext2D} context
 * @param {string} text
 * @param {number[]} place
 * @param {CanvasTextAlign} textAlign
 */
export function write(context, text, [x, y], textAlign = "left", fillStyle = INK) {
  Object.assign(context, { textAlign, fillStyle, strokeStyle: HALO, lineWidth: 3 });
  context.strokeText(text, x, y);
  context.fillText(text, x, y);
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {number[][]} points
 * @param {string} strokeStyle
 */
export function stroke(context, points, strokeStyle, lineWidth = 1) {
  context.beginPath();
  for (const [x, y] of points) context.lineTo(x, y);
  Object.assign(context, { strokeStyle, lineWidth }).stroke();
}

/**
 * A filled mark whose corners take turns with some radii.
 * @param {CanvasRenderingContext2D} context
 * @param {number[]} place
 * @param {number} corners
 * @param {number[]} radii
 * @param {string} fill
 */
function mark(context, [x, y], corners, radii, fill, rim = INK) {
  const corner = (/** @type {number} */ n) => {
    const [angle, radius] = [(2 * Math.PI * n) / corners, radii[n % radii.length]];
    return [x + radius * Math.sin(angle), y - radius * Math.cos(angle)];
  };
  stroke(
    context,
    Array.from({ length: corners + 1 }, (_, n) => corner(n)),
    rim,
    2.4,
  );
  context.fillStyle = fill;
  context.fill();
}

/**
 * The ticks along a flat pane's lower and left sides, and the lines of the other two planes.
 * @param {CanvasRenderingContext2D} context
 * @param {Pane} pane
 */
function drawFlatAxes(context, { app, axis, camera }) {
  const [width, height] = camera.size;
  const [low, high] = [camera.unproject([0, height]), camera.unproject([width, 0])];
  for (const [n, own] of AXES[axis].entries()) {
    const pixel = (/** @type {number} */ value) => Math.round(camera.project(camera.centre.with(own, value))[n]) + 0.5;
    const line = (/** @type {number} */ at, /** @type {number} */ length) =>
      n
        ? [
            [0, at],
            [length, at],
          ]
        : [
            [at, height],
            [at, height - length],
          ];
    if (!app.isFlat) stroke(context, line(pixel(app.state.at[own]), Math.max(width, height)), `${AXIS_COLOURS[own]}a0`);
    const room = n ? 60 : 40 + 8 * within(high[own], 10 * camera.pixel).length;
    for (const [value, label] of ticks(
      Math.min(low[own], high[own]),
      Math.max(low[own], high[own]),
      camera.size[n] / room,
    )) {
      const at = pixel(value);
      if (n ? at < 48 || at > height - 24 : at < 24 || at > width - 54) continue;
      stroke(context, line(at, 4), INK);
      write(context, label, n ? [7, at] : [at, height - 11], n ? "left" : "center");
    }
    write(
      context,
      `${"xyz"[own]} ${n ? (camera.up[own] > 0 ? "↑" : "↓") : "→"} ${app.layers[0].about.space?.[own] ?? ""}`.trim(),
      n ? [7, 32] : [width - 6, height - 11],
      n ? "left" : "right",
      AXIS_COLOURS[own],
    );
  }
  if (!app.isFlat) {
    context.font = "600 12px system-ui, sans-serif";
    const place = `${app.coordinate(app.state.at[axis])} ${app.units ?? ""}`;
    write(context, `${"xyz"[axis]} = ${place}`, [7, 13], "left", AXIS_COLOURS[axis]);
    context.font = "11px system-ui, sans-serif";
  }
}

/**
 * The three directions in the 3D pane's corner, and the planes' handles.
 * @param {CanvasRenderingContext2D} context
 * @param {Pane} pane
 */
function drawSolidAxes(context, pane) {
  const { camera } = pane;
  const origin = [44, camera.size[1] - 44];
  for (const [axis, colour] of AXIS_COLOURS.entries()) {
    const direction = [dot(along(axis), camera.right), -dot(along(axis), camera.up)];
    stroke(context, [origin, add(origin, direction, 24)], colour, 2);
    write(context, "xyz"[axis], add(origin, direction, 33), "center", colour);
  }
  for (const { axis, place } of pane.handles) {
    mark(context, place, 24, [8], AXIS_COLOURS[axis], "#fff");
    Object.assign(context, { fillStyle: "#fff", textAlign: "center" }).fillText("xyz"[axis], place[0], place[1]);
  }
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Pane} pane
 */
function drawScaleBar(context, { app, camera }) {
  const length = roundBelow(camera.pixel * Math.min(120, camera.size[0] / 4));
  const [right, y] = [camera.size[0] - 10, 23];
  const left = right - length / camera.pixel;
  const bar = [
    [left, y - 4],
    [left, y],
    [right, y],
    [right, y - 4],
  ];
  stroke(context, bar, HALO, 4);
  stroke(context, bar, INK, 1.5);
  write(context, lengthText(length, app.units), [right - 4, y - 11], "right");
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Layer} layer
 * @param {number[]} corner Its top right.
 * @param {number} height
 */
function drawColourBar(context, layer, [right, top], height) {
  const [{ about }, { name, units }] = [layer.app, layer.fields[layer.field]];
  const { range, isLog } = layer.scale();
  const [low, high] = isLog ? range.map(Math.log10) : range;
  const decades = ticks(low, high, height / 32).filter(([value]) => Number.isInteger(value));
  /** @type {[number, string][]} */
  const logTicks = (decades.length > 1 ? decades.map(([value]) => value) : [low, (low + high) / 2, high]).map(
    (value) => [value, short(10 ** value, 3)],
  );
  const colours = about.colours.subarray(768 * about.colormaps.indexOf(layer.map));
  for (let row = 0; row < height; row++) {
    const step = 3 * Math.floor(256 * (1 - (row + 0.5) / height));
    context.fillStyle = `rgb(${colours.subarray(step, step + 3).join()})`;
    context.fillRect(right - 12, top + row, 12, 1.5);
  }
  Object.assign(context, { strokeStyle: INK, lineWidth: 1 }).strokeRect(right - 12.5, top - 0.5, 13, height + 1);
  for (const [value, label] of isLog ? logTicks : ticks(low, high, height / 32)) {
    if (name === "level" && !isLog && !Number.isInteger(value)) continue;
    const y = top + (height * (high - value)) / (high - low);
    stroke(
      context,
      [
        [right - 16, y],
        [right - 12, y],
      ],
      INK,
    );
    write(context, label, [right - 19, y], "right");
  }
  write(context, units ? `${name} (${units})` : name, [right + 1, top - 15], "right");
}

/**
 * The names of the labels in view, if they are few.
 * @param {CanvasRenderingContext2D} context
 * @param {Layer} layer
 * @param {number[]} corner Its bottom right.
 */
function drawLegend(context, layer, [right, bottom]) {
  const { labels, shows } = layer;
  if (
    !labels ||
    (layer.state.all ? labels.ids.length - layer.state.except.length : layer.state.except.length) >
      Math.min(20, bottom / 30)
  )
    return;
  const places = [...labels.ids.keys()].filter((place) => shows(labels.ids[place]));
  for (const [row, place] of places.toReversed().entries()) {
    const y = bottom - 15 * row;
    context.fillStyle = `rgb(${labels.colours.subarray(3 * place, 3 * place + 3).join()})`;
    context.fillRect(right - 10, y - 5, 10, 10);
    write(context, `${labels.ids[place]} ${labels.names[place].slice(0, 30)}`.trim(), [right - 15, y], "right");
  }
}

/**
 * The sources and the stations of a wave simulation.
 * @param {CanvasRenderingContext2D} context
 * @param {Pane} pane
 * @param {Layer} layer
 */
function drawSurvey(context, pane, { about, state }) {
  const [first, ...others] = about.sources.map((/** @type {number[]} */ place) => pane.onGround(place));
  for (const place of others) mark(context, place, 4, [2], SOURCE, SOURCE);
  if (first) mark(context, first, 10, [11, 4.5], SOURCE);
  const isFew = about.stations.length <= NAMED;
  for (const [n, [name, point]] of about.stations.entries()) {
    const [place, isChosen] = [pane.onGround(point), n === state.station];
    mark(context, place, 3, [isFew || isChosen ? 7 : 4], isChosen ? PICKED : "#fff");
    if (isFew || isChosen) write(context, name, add(place, [10, 0]));
  }
}

/**
 * The clicked point, and the box of its element.
 * @param {CanvasRenderingContext2D} context
 * @param {Pane} pane
 */
function drawPicked(context, { app, camera, axis, isFlat }) {
  const { picked, at } = app.state;
  for (const { packet } of app.probes) {
    /** @type {number[][]} */
    const corners = packet?.corners ?? [];
    const depths = corners.map((corner) => corner[axis]);
    if (isFlat && clamp(at[axis], [Math.min(...depths), Math.max(...depths)]) !== at[axis]) continue;
    for (const [n, corner] of corners.entries()) {
      for (const bit of [1, 2, 4].filter((own) => !(n & own)))
        stroke(
          context,
          [corner, corners[n | bit]].map((end) => camera.project(end)),
          PICKED,
          1.5,
        );
    }
  }
  const isHere = !isFlat || app.isFlat || Math.abs(picked[axis] - at[axis]) < camera.pixel;
  if (picked.length && isHere && !app.isDeformed) mark(context, camera.project(picked), 12, [3], PICKED, "#fff");
}

/**
 * @param {Pane} pane
 * @param {boolean} isFirst Whether it is the pane with the colour bars.
 */
export function drawOverlay(pane, isFirst) {
  const [{ app, camera }, context] = [pane, contextOf(pane.overlay)];
  for (const node of pane.scene.hanging) mark(context, camera.project(node), 10, [2.4], "#fff");
  (pane.isFlat ? drawFlatAxes : drawSolidAxes)(context, pane);
  for (const layer of pane.surveys) drawSurvey(context, pane, layer);
  drawPicked(context, pane);
  // A small pane has no room for it beside its heading.
  if (camera.size[0] > 220) drawScaleBar(context, pane);
  const bars = isFirst ? app.shown.filter((layer) => !layer.hasLabels && layer.seen.has(layer.field)) : [];
  const height = Math.min(200, (camera.size[1] - 60) / bars.length - 40);
  for (const [n, layer] of bars.entries()) {
    if (height > 24) drawColourBar(context, layer, [camera.size[0] - 10, 64 + n * (height + 40)], Math.floor(height));
  }
  const labelled = app.shown.findLast((layer) => layer.kind === "labels");
  if (labelled && isFirst) drawLegend(context, labelled, add(camera.size, [-10, -34]));
  const movie = app.shown.find((layer) => layer.kind === "movie");
  if (movie && isFirst)
    write(context, `t = ${short(movie.about.times[movie.frame])} s`, [camera.size[0] / 2, 13], "center");
}
