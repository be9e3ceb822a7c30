// The histogram of a volume, and the seismograms of a station.

import { element, hint, row } from "./dom.js";
import { channels, clamp, short, ticks, within } from "./format.js";
import { contextOf, stroke, write } from "./overlay.js";
import { AXIS_COLOURS } from "./scene.js";

/** @import { Controls } from "./dom.js" */
/** @import { Layer } from "./layer.js" */
/** @import { Packet } from "./source.js" */

/**
 * A histogram with a logarithmic height. Dragging on it moves the nearest isovalue.
 * @param {Controls} controls
 * @param {Layer} layer
 * @param {Packet} histogram
 */
export function histogramChart(controls, layer, { counts, range: [low, high] }) {
  const canvas = element("canvas", { className: "histogram", role: "img", ariaLabel: "Histogram of the values" });
  const drag = (/** @type {PointerEvent} */ event) => {
    if (event.buttons !== 1 || layer.app.saved) return;
    canvas.setPointerCapture(event.pointerId);
    const value = Number(
      within(low + (high - low) * clamp(event.offsetX / canvas.clientWidth, [0, 1]), (high - low) / 1000),
    );
    const [nearest] = layer
      .chooseIsosurfaces()
      .toSorted((a, b) => Math.abs(a.value - value) - Math.abs(b.value - value));
    if (nearest) nearest.value = value;
    controls.redraw();
  };
  canvas.addEventListener("pointerdown", drag);
  canvas.addEventListener("pointermove", drag);
  controls.updates.push(() => {
    const [context, width, base] = [contextOf(canvas), canvas.clientWidth, canvas.clientHeight - 14];
    const tallest = Math.log1p(Math.max(...counts));
    context.fillStyle = "#b4bdc9";
    for (const [bin, count] of counts.entries())
      context.fillRect(
        (width * bin) / counts.length,
        base,
        width / counts.length + 0.5,
        (-base * Math.log1p(count)) / tallest,
      );
    for (const { value, colour } of layer.isosurfaces) {
      const x = (width * (value - low)) / (high - low);
      stroke(
        context,
        [
          [x, 0],
          [x, base],
        ],
        `rgb(${channels(colour).map((share) => 190 * share)})`,
        3,
      );
    }
    write(context, short(low), [0, base + 8], "left", "#5b6573");
    write(context, short(high), [width, base + 8], "right", "#5b6573");
  });
  return canvas;
}

/**
 * Three components on one scale.
 * @param {HTMLCanvasElement} canvas
 * @param {string} name
 * @param {Packet} traces
 * @param {boolean} isVelocity
 * @param {number | undefined} time That of the snapshot in view.
 */
function drawTraces(canvas, name, { values, step }, isVelocity, time) {
  const [context, count] = [contextOf(canvas), values.length / 6];
  const [left, width, height] = [22, canvas.clientWidth - 34, (canvas.clientHeight - 18) / 3];
  const components = [0, 1, 2].map((axis) =>
    values.subarray(count * (axis + 3 * Number(isVelocity))).subarray(0, count),
  );
  /** @type {number[]} */
  const peaks = components.map((samples) =>
    samples.reduce((/** @type {number} */ peak, /** @type {number} */ own) => Math.max(peak, Math.abs(own)), 0),
  );
  const [gain, duration] = [(0.48 * height) / (Math.max(...peaks) || 1), step * (count - 1)];
  const upright = (/** @type {number} */ at) => [0, 3 * height].map((y) => [left + (width * at) / duration, y]);
  for (const [value, label] of ticks(0, duration, width / 80)) {
    stroke(context, upright(value), "#e6e9ee");
    write(context, `${label} s`, [upright(value)[0][0], 3 * height + 10], "center", "#5b6573");
  }
  for (const [axis, samples] of components.entries()) {
    const middle = (axis + 0.5) * height;
    stroke(
      context,
      Array.from(samples, (value, n) => [left + (width * n) / (count - 1), middle - gain * value]),
      AXIS_COLOURS[axis],
      1.2,
    );
    write(context, "xyz"[axis], [4, middle], "left", AXIS_COLOURS[axis]);
    write(
      context,
      `peak ${short(peaks[axis], 3)} ${isVelocity ? "m/s" : "m"}`,
      [left + width, axis * height + 8],
      "right",
    );
  }
  write(context, `${isVelocity ? "Velocity" : "Displacement"} at ${name}`, [left + 4, 8]);
  if (time !== undefined) stroke(context, upright(time), "#1d232b");
}

/**
 * The contents of the drawer for a layer's chosen station.
 * @param {Controls} controls
 * @param {Layer} layer
 */
export function seismograms(controls, layer) {
  const { about } = layer;
  const [name, [x, y]] = about.stations[layer.state.station];
  const canvas = element("canvas", { className: "traces", role: "img", ariaLabel: `Seismograms of ${name}` });
  let drawn = "";
  controls.updates.push(() => {
    const { station, velocity } = layer.state;
    const [traces, time] = [
      layer.fetch({ ask: "traces", number: station }),
      layer.kind === "movie" ? about.times[layer.frame] : undefined,
    ];
    const key = JSON.stringify([velocity, time, canvas.clientWidth, canvas.clientHeight, Boolean(traces)]);
    if (traces && key !== drawn) drawTraces(canvas, name, traces, velocity, time);
    drawn = key;
  });
  const kind = controls.select(
    "Motion",
    ["Velocity", "Displacement"],
    () => Number(!layer.state.velocity),
    (place) => Object.assign(layer.state, { velocity: !place }),
  );
  const close = controls.button("Close", () => Object.assign(layer.state, { station: -1 }));
  return [
    row(element("h2", {}, name), hint(`x ${short(x, 8)}, y ${short(y, 8)}`), element("span", {}, kind), close),
    canvas,
  ];
}
