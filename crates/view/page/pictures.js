// The pictures of planes that a pane needs: a rough one at once, and then the full one.

import { AXES, add, along, dot, middle } from "./camera.js";

/** @import { Camera } from "./camera.js" */
/** @import { Layer } from "./layer.js" */
/** @import { Item } from "./renderer.js" */
/** @import { Lattice } from "./skin.js" */
/** @import { Packet, Query } from "./source.js" */

/** The most pixels along a side of a full picture, and in all of a rough one. */
const MOST_PIXELS = 2400;
const ROUGH_PIXELS = 96 * 96;

/**
 * @typedef {object} Cut A plane in a pane.
 * @property {string} name It tells the plane from the pane's others.
 * @property {number} axis
 * @property {number} at
 * @property {Camera} camera
 * @property {boolean} isFlat Whether the pane looks straight at it.
 */

/**
 * The part of a plane that a camera sees, and its pixels.
 * @param {Cut} cut
 * @param {number[][]} bounds
 */
function windowOf({ axis, at, camera, isFlat }, bounds) {
  // A plane that is seen edge on counts as a little turned, so that all rays meet it.
  const slope = Math.max(Math.abs(camera.toward[axis]), 0.01) * (Math.sign(camera.toward[axis]) || 1);
  const corners = [0, 1, 2, 3].map((n) => {
    const start = camera.unproject([camera.size[0] * (n & 1), camera.size[1] * (n >> 1)]);
    return add(start, camera.toward, (at - start[axis]) / slope);
  });
  const window = AXES[axis].map((own) => {
    const ends = corners.map((corner) => corner[own]);
    return [Math.max(bounds[own][0], Math.min(...ends)), Math.min(bounds[own][1], Math.max(...ends))];
  });
  // In 3D, a few steps of detail spare a request for each turn of the wheel.
  const pixel =
    (isFlat ? camera.pixel : 2 ** Math.round(Math.log2(camera.pixel))) / Math.min(devicePixelRatio, isFlat ? 2 : 1);
  const size = window.map(([low, high]) =>
    Math.min(isFlat ? MOST_PIXELS : MOST_PIXELS / 2, Math.ceil((high - low) / pixel - 1e-6)),
  );
  return size.every((pixels) => pixels > 0) ? { window, size } : null;
}

/**
 * The uniforms that place a mesh's lattice in a picture.
 * @param {Lattice} lattice
 * @param {number[][]} frame The picture's corner, and its vectors across and down.
 */
function latticeIn({ origin, duals, level }, [corner, across, down]) {
  const ticks = (/** @type {number[]} */ vector) => duals.map((dual) => dot(dual, vector));
  const centre = ticks(add(add(add(corner, origin, -1), across, 0.5), down, 0.5));
  const [a, b] = [ticks(across), ticks(down)];
  // Faces that lie along the plane leave no edges in it.
  const least = 1e-6 * Math.max(...[...a, ...b].map(Math.abs));
  const [latticeAcross, latticeDown] = [a, b].map((all) => all.map((x) => (Math.abs(x) > least ? x : 0)));
  const whole = centre.map((x) => Math.floor(x) >>> 0);
  return { whole, fraction: centre.map((x) => x - Math.floor(x)), latticeAcross, latticeDown, finestLevel: level };
}

/**
 * The items that show one field of a layer on a plane, and the hanging nodes there.
 * @param {Layer} layer
 * @param {number} field
 * @param {Cut} cut
 * @returns {{items: Item[], hanging: number[][]}}
 */
export function pictures(layer, field, cut) {
  const { app, about } = layer;
  const { queue, state } = app;
  const [{ axis }, at] = [cut, about.flat ? middle(about.bounds)[2] : cut.at];
  const seen = windowOf(cut, about.bounds);
  if (!seen || at < about.bounds[axis][0] || at > about.bounds[axis][1]) return { items: [], hanging: [] };
  const build = (/** @type {Packet[]} */ [packet], /** @type {Query[]} */ [query]) => {
    layer.note(query.field, packet.range);
    return app.renderer.picture(packet);
  };
  const name = `${layer.number} ${cut.name} ${about.kind === "objects" ? field : ""}`;
  const [full, rough] = [queue.slot(name, build), queue.slot(`${name} rough`, build)];
  const query = { ask: "slice", layer: layer.number, field, axis, number: layer.frame };
  if (app.saved) {
    queue.want(full, [about.flat ? query : { ...query, at }]);
  } else if (about.kind === "waves") {
    queue.want(full, [{ ...query, window: about.bounds.slice(0, 2), size: [MOST_PIXELS, MOST_PIXELS] }]);
  } else {
    const hasRough = about.kind !== "objects";
    queue.want(
      full,
      [{ ...query, at, ...seen, hanging: cut.isFlat && about.kind === "mesh" && state.hanging }],
      hasRough,
    );
    const shrink = Math.sqrt(Math.min(1, ROUGH_PIXELS / (seen.size[0] * seen.size[1])));
    const size = seen.size.map((pixels) => Math.ceil(pixels * shrink));
    if (hasRough && full.isSlow && !full.isFresh) queue.want(rough, [{ ...query, at, ...seen, size, rough: true }]);
  }
  // While a view moves, its last full picture stays on top of the rough one, if it is of the same plane.
  const isRough = !full.isFresh && rough.held && rough.held.time > (full.held?.time ?? 0);
  const isSame = full.held?.queries[0].field === field && full.held.queries[0].at === at;
  const shown = isRough ? [rough.held, isSame && layer.state.opacity === 1 ? full.held : null] : [full.held];
  const items = shown.flatMap((held) => {
    const colours = held && layer.colours(held.queries[0].field);
    if (!held || !colours) return [];
    const [[[left, right], [bottom, top]], [u, v]] = [held.packets[0].window, AXES[axis]];
    const origin = add(add(along(axis, cut.at), along(u, left)), along(v, top));
    const [across, down] = [along(u, right - left), along(v, bottom - top)];
    const drawnAt = origin.with(axis, held.queries[0].at ?? 0);
    const edges = about.lattice &&
      state.edges && { edgeStrength: 1, ...latticeIn(about.lattice, [drawnAt, across, down]) };
    const shade = cut.isFlat ? 1 : [0.9, 0.8, 1][axis];
    return [
      {
        drawable: held.value,
        origin,
        uniforms: { ...colours, ...edges, across, down, shade, opacity: layer.state.opacity },
      },
    ];
  });
  return { items, hanging: (state.hanging && (isSame || app.saved) && full.held?.packets[0].hanging) || [] };
}
