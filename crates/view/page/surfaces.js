// A layer's surfaces in the 3D pane: a rough one first, then the whole, then what is near when zoomed in.

import { add, diagonal, middle } from "./camera.js";
import { channels } from "./format.js";
import { MODES } from "./shaders.js";
import { skinArrays } from "./skin.js";

/** @import { Camera } from "./camera.js" */
/** @import { Layer } from "./layer.js" */
/** @import { Item } from "./renderer.js" */
/** @import { Packet, Query } from "./source.js" */

/** The triangles of a rough surface and of a full one. */
const TRIANGLES = { mesh: [24e3, 1.2e6], other: [4e6, 6e6] };

/** The colour and the opacity of objects' regions, tree and contacts. The objects have their own. */
const PARTS = [
  { plainColour: [0.45, 0.6, 0.85], opacity: 0.3 },
  { plainColour: [0.45, 0.48, 0.53] },
  null,
  { plainColour: [0.86, 0.08, 0.16], lift: 2 },
];

/**
 * @param {Layer} layer
 * @param {Packet[]} packets
 * @param {Query[]} queries
 */
function build(layer, [surface, paint], [{ within }, painted]) {
  const { about, app } = layer;
  if (!surface.faces) return { ...app.renderer.solid(surface), origin: surface.origin };
  const origin = within ? add(within[0], within[1]).map((x) => x / 2) : middle(about.bounds);
  layer.note(painted.field, paint.range);
  for (const move of surface.moves ?? []) layer.largestMove = Math.max(layer.largestMove, Math.abs(move));
  return { ...app.renderer.solid(skinArrays(about.lattice, surface, paint.values, origin)), origin };
}

/**
 * One surface at the best detail that has come.
 * @param {Layer} layer
 * @param {string} name
 * @param {Partial<Query>[]} parts The question for its shape, and then any for its values.
 * @param {Camera} camera
 * @param {(field: number) => Record<string, any> | null} look The uniforms for the values of a field.
 * @returns {Item[]}
 */
function surface(layer, name, parts, camera, look) {
  const { app, about } = layer;
  const [few, many] = TRIANGLES[about.kind === "mesh" ? "mesh" : "other"];
  const [rough, whole, near] = ["rough", "whole", "near"].map((own) =>
    app.queue.slot(`${layer.number} ${name} ${own}`, (packets, queries) => build(layer, packets, queries)),
  );
  const asked = (/** @type {object} */ more) =>
    parts.map((part) => ({ ask: "surface", layer: layer.number, ...part, ...more }));
  const isReduced = (/** @type {typeof rough} */ slot) => slot.isFresh && slot.held?.packets[0].reduced;
  const isSameShape = (/** @type {typeof rough} */ slot) =>
    slot.held &&
    String(slot.held.queries[0].values) === String(parts[0].values) &&
    slot.held.queries[0].field === parts[0].field;
  const isDirect = app.saved || about.kind === "objects";
  if (!isDirect)
    app.queue.want(rough, asked({ rough: true, triangles: few }), layer.hasLabels && about.kind !== "mesh");
  const wantsWhole = isDirect || isReduced(rough) || isSameShape(whole);
  if (wantsWhole) app.queue.want(whole, asked({ triangles: many }), !isDirect);
  const base = wantsWhole && isSameShape(whole) ? whole : rough;
  const reach = camera.reach * 1.05;
  const wantsNear =
    !isDirect && base === whole && isReduced(whole) && 2.5 * reach < diagonal(about.bounds) && layer.deform === 0;
  const within = [-reach, reach].map((step) => camera.centre.map((x) => x + step));
  if (wantsNear) app.queue.want(near, asked({ triangles: many, within }), true);
  const shown = wantsNear && isSameShape(near) ? [near, base] : [base];
  return shown.flatMap(({ held }, n) => {
    const uniforms = held && look(held.queries.at(-1)?.field);
    if (!held || !uniforms) return [];
    const { origin } = held.value;
    const [holeLow, holeHigh] = n
      ? (near.held?.queries[0].within ?? []).map((/** @type {number[]} */ end) => add(end, origin, -1))
      : [];
    const edgeStrength = Number(about.kind === "mesh" && app.state.edges && !held.packets[0].reduced);
    // Neighbouring labels each have their common wall, facing opposite ways.
    const isOneSided = about.kind === "volume" && layer.hasLabels;
    const inset = diagonal(about.bounds) * (isOneSided ? 3e-3 : 1e-6);
    return [
      {
        drawable: held.value,
        origin,
        isOneSided,
        uniforms: { opacity: layer.state.opacity, edgeStrength, inset, holeLow, holeHigh, ...uniforms },
      },
    ];
  });
}

/**
 * @param {Layer} layer
 * @param {Camera} camera
 * @returns {Item[]}
 */
export function surfaces(layer, camera) {
  const { about, field, state } = layer;
  if (about.flat || about.thin) return [];
  if (about.kind === "objects") {
    const look = (/** @type {number} */ part) =>
      PARTS[part] ? { mode: MODES.plain, opacity: 1, ...PARTS[part] } : layer.colours(part, "labels");
    return layer.choices.flatMap((part) =>
      state.parts[part] ? surface(layer, `part ${part}`, [{ field: part }], camera, look) : [],
    );
  }
  if (about.kind === "mesh") {
    const look = (/** @type {number} */ own) => {
      const colours = layer.colours(own);
      return colours && { ...colours, deform: layer.deform };
    };
    return about.solid || !layer.app.state.surface
      ? []
      : surface(layer, "skin", [{}, { ask: "paint", field }], camera, look);
  }
  if (layer.hasLabels) return surface(layer, "walls", [{ field }], camera, () => layer.colours(field));
  return layer.isosurfaces.flatMap(({ value, colour, opacity }, n) => {
    const look = () => ({ mode: MODES.plain, plainColour: channels(colour), opacity });
    return opacity > 0 ? surface(layer, `value ${n}`, [{ field, values: [value] }], camera, look) : [];
  });
}
