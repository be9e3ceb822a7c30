// What each pane draws, from all layers.

import { AXES, add, middle } from "./camera.js";
import { channels } from "./format.js";
import { pictures } from "./pictures.js";
import { MODES } from "./shaders.js";
import { surfaces } from "./surfaces.js";

/** @import { App } from "./app.js" */
/** @import { Camera } from "./camera.js" */
/** @import { Layer } from "./layer.js" */
/** @import { Cut } from "./pictures.js" */
/** @import { Item } from "./renderer.js" */

/** @typedef {{items: (Item & {layer?: Layer})[], hanging: number[][]}} Scene */

/** The colours of the planes across x, y and z, and of those axes. */
export const AXIS_COLOURS = ["#d23f3f", "#23914b", "#2a6fd6"];

/**
 * Adds the pictures of one layer on one plane.
 * @param {Scene} scene
 * @param {Layer} layer
 * @param {Cut} cut
 * @param {(origin: number[]) => object} [more] Further uniforms.
 */
function addPictures(scene, layer, cut, more) {
  const fields = layer.kind === "part" ? layer.choices.filter((part) => layer.state.parts[part]) : [layer.field];
  for (const field of fields) {
    const { items, hanging } = pictures(layer, field, cut);
    const isOverlay = layer.number > 0;
    scene.items.push(
      ...items.map((item) => ({ ...item, layer, isOverlay, uniforms: { ...item.uniforms, ...more?.(item.origin) } })),
    );
    scene.hanging = scene.hanging.concat(hanging);
  }
}

/**
 * @param {App} app
 * @param {number} axis
 * @param {Camera} camera
 */
export function flatScene(app, axis, camera) {
  /** @type {Scene} */
  const scene = { items: [], hanging: [] };
  const cut = { name: `flat ${axis}`, axis, at: app.state.at[axis], camera, isFlat: true };
  for (const layer of app.shown) if (!layer.about.flat || (axis === 2 && app.isAtTop)) addPictures(scene, layer, cut);
  return scene;
}

/**
 * The outline of the bounds, and of each plane that is drawn.
 * @param {App} app
 * @param {number[]} axes
 * @returns {Item[]}
 */
function outlines(app, axes) {
  const { bounds } = app.about;
  const origin = middle(bounds);
  const square = (/** @type {number} */ axis, /** @type {number} */ at, /** @type {number[]} */ plainColour) => {
    const [u, v] = AXES[axis];
    const corner = (/** @type {number} */ n) => origin.with(u, bounds[u][n & 1]).with(v, bounds[v][n >> 1]);
    const make = () =>
      app.renderer.solid({
        positions: new Float32Array([0, 1, 2, 3].flatMap((n) => add(corner(n), origin, -1))),
        lines: new Uint32Array([0, 1, 1, 3, 3, 2, 2, 0]),
      });
    const drawable = app.outlines.get(axis) ?? make();
    app.outlines.set(axis, drawable);
    return { drawable, origin: origin.with(axis, at), uniforms: { mode: MODES.plain, plainColour } };
  };
  const box = [0, 1].flatMap((axis) =>
    bounds[axis].map((/** @type {number} */ at) => square(axis, at, [0.72, 0.75, 0.79])),
  );
  return [...box, ...axes.map((axis) => square(axis, app.state.at[axis], channels(AXIS_COLOURS[axis])))];
}

/**
 * @param {App} app
 * @param {Camera} camera
 */
export function solidScene(app, camera) {
  const { state } = app;
  /** @type {Scene} */
  const scene = { items: [], hanging: [] };
  const axes = app.planesIn3d;
  // The cutaway takes out the corner between the planes that faces the eye.
  const cutSigns = camera.toward.map((x, axis) => (axes.includes(axis) ? Math.sign(x) || 1 : 0));
  const cutaway = (/** @type {number[]} */ origin) => ({
    hasCut: state.cutaway && axes.length > 0,
    cutSigns,
    cutCorner: add(state.at, origin, -1),
  });
  for (const layer of app.shown) {
    const { flat, solid, bounds } = layer.about;
    const cut = (/** @type {string} */ name, /** @type {number} */ axis, /** @type {number} */ at) => ({
      name: `${name} ${axis}`,
      axis,
      at,
      camera,
      isFlat: false,
    });
    if (flat) addPictures(scene, layer, cut("top", 2, app.about.bounds[2][1]), app.isAtTop ? undefined : cutaway);
    for (const axis of flat ? [] : axes) addPictures(scene, layer, cut("plane", axis, state.at[axis]));
    for (const axis of solid && !flat && state.surface ? [0, 1, 2] : []) {
      const side = Number(camera.toward[axis] > 0);
      addPictures(scene, layer, cut(`side ${side}`, axis, bounds[axis][side]), cutaway);
    }
    scene.items.push(
      ...surfaces(layer, camera).map((item) => ({
        ...item,
        layer,
        uniforms: { ...item.uniforms, ...cutaway(item.origin) },
      })),
    );
  }
  scene.items.push(...outlines(app, axes));
  return scene;
}
