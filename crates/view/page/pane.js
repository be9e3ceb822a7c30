// One of the four views, and the ways in which it can be moved.

import { AXES, add, along, basisOf, Camera, diagonal, dot } from "./camera.js";
import { element } from "./dom.js";
import { clamp } from "./format.js";
import { flatScene, solidScene } from "./scene.js";

/** @import { App } from "./app.js" */
/** @import { Scene } from "./scene.js" */

/** The panes' names. The last three look across x, y and z. */
export const PANES = ["3d", "z", "y", "x"];

/** How far a flat view and the 3D one can zoom. Depths have too few bits for more in 3D. */
const ZOOMS = [0.2, 1e9];
const CLOSENESS = [0.2, 2e4];

export class Pane {
  /** @type {Scene} */
  scene = { items: [], hanging: [] };

  /**
   * @param {App} app
   * @param {string} name
   */
  constructor(app, name) {
    this.app = app;
    this.name = name;
    this.axis = "xyz".indexOf(name);
    this.isFlat = this.axis >= 0;
    this.overlay = element("canvas", { className: "overlay" });
    const ariaLabel = `${this.isFlat ? `Plane across ${name}` : "3D view"}. Arrows move it, plus and minus zoom, and Enter picks its middle.`;
    this.element = element(
      "div",
      { className: "pane", id: `pane-${name}`, tabIndex: 0, role: "application", ariaLabel },
      this.overlay,
    );
  }

  get camera() {
    const [{ state, about }, { axis }] = [this.app, this];
    const size = [this.element.clientWidth, this.element.clientHeight].map((pixels) => Math.max(pixels, 1));
    const whole = diagonal(about.bounds);
    if (!this.isFlat) {
      const pixel = (1.08 * whole) / Math.min(...size) / clamp(state.closeness, CLOSENESS);
      const away = Math.hypot(...state.target.map((x, n) => x - about.bounds[n][0]));
      return new Camera(basisOf(state.turn), state.target, pixel, size, 2 * whole + away);
    }
    const [u, v] = AXES[axis];
    const fits = [u, v].map(
      (own, n) => (about.bounds[own][1] - about.bounds[own][0]) / Math.max(size[n] - 56, 0.7 * size[n]),
    );
    const basis = [along(u), along(v, state.flip && axis === 2 ? -1 : 1), along(axis, axis === 1 ? -1 : 1)];
    return new Camera(
      basis,
      state.centre.with(axis, state.at[axis]),
      Math.max(...fits) / clamp(state.zoom, ZOOMS),
      size,
      whole,
    );
  }

  /** Asks for what it shows, and keeps what has come. */
  compose() {
    this.scene = this.isFlat ? flatScene(this.app, this.axis, this.camera) : solidScene(this.app, this.camera);
  }

  /** The handles of the planes in 3D. They run along the three edges of the bounds that are nearest to the eye. */
  get handles() {
    const [{ about, state, saved }, { camera }] = [this.app, this];
    const corner = camera.toward.map((x, axis) => about.bounds[axis][Number(x > 0)]);
    return (this.isFlat || saved ? [] : this.app.planesIn3d).map((axis) => ({
      axis,
      place: camera.project(corner.with(axis, state.at[axis])),
    }));
  }

  /** The wave simulations whose stations it shows. */
  get surveys() {
    return this.app.shown.filter(
      (layer) => layer.about.kind === "waves" && ((this.axis === 2 && this.app.isAtTop) || !this.isFlat),
    );
  }

  /**
   * The pixel of a place on the ground.
   * @param {number[]} place
   */
  onGround([x, y]) {
    return this.camera.project([x, y, this.app.about.bounds[2][1]]);
  }

  /**
   * The planes that a drag from this pixel moves.
   * @param {number[]} place
   */
  planesAt(place) {
    if (!this.isFlat) {
      const near = this.handles.filter((handle) => Math.hypot(...add(handle.place, place, -1)) < 14);
      return near.slice(-1).map((handle) => handle.axis);
    }
    const crossing = this.camera.project(this.app.state.at);
    return this.app.isFlat || this.app.saved
      ? []
      : AXES[this.axis].filter((_, n) => Math.abs(crossing[n] - place[n]) < 5);
  }

  /**
   * Moves a plane as far as a move on the screen goes along its axis.
   * @param {number} axis
   * @param {number[]} move
   */
  dragPlane(axis, [x, y]) {
    const { right, up, pixel } = this.camera;
    const [across, down] = [right[axis], -up[axis]];
    this.app.movePlane(
      axis,
      this.app.state.at[axis] + (pixel * (x * across + y * down)) / Math.max(across ** 2 + down ** 2, 0.02),
    );
  }

  /**
   * Moves a flat view's own plane by some steps. In a volume, a step is a voxel.
   * @param {number} count
   */
  stepPlane(count) {
    const [{ app, axis }, voxels] = [this, this.app.voxelsAlong(this.axis)];
    const at = app.state.at[axis];
    if (!voxels) return app.movePlane(axis, at + 4 * count * this.camera.pixel);
    const next = clamp(Math.floor((at - voxels.start) / voxels.size + 1e-6) + Math.sign(count), [0, voxels.count - 1]);
    app.movePlane(axis, voxels.start + (next + 0.5) * voxels.size);
  }

  /**
   * Makes the world point at one pixel go to another.
   * @param {number[]} point
   * @param {number[]} place
   */
  bring(point, place) {
    const [{ state }, { camera }] = [this.app, this];
    const step = add(point, camera.unproject(place), -1);
    if (this.isFlat) state.centre = add(state.centre, step.with(this.axis, 0));
    else state.target = add(state.target, step);
  }

  /** @param {number[]} move */
  pan(move) {
    this.bring(this.camera.unproject([0, 0]), move);
  }

  /** @param {number[]} move */
  orbit([x, y]) {
    const { state } = this.app;
    state.turn = [(state.turn[0] - 0.4 * x) % 360, clamp(state.turn[1] + 0.4 * y, [-90, 90])].map(
      (angle) => Math.round(10 * angle) / 10,
    );
  }

  /**
   * Zooms about a pixel.
   * @param {number} factor
   * @param {number[]} place
   */
  zoom(factor, place) {
    const [{ state }, point] = [this.app, this.camera.unproject(place)];
    if (this.isFlat) state.zoom = clamp(state.zoom * factor, ZOOMS);
    else state.closeness = clamp(state.closeness * factor, CLOSENESS);
    this.bring(point, place);
  }

  /**
   * What is drawn at a pixel, of all layers or of one.
   * @param {number[]} place
   * @param {import("./layer.js").Layer} [only]
   */
  hit(place, only) {
    const items = this.scene.items.filter(({ layer }) => layer && (!only || layer === only));
    return this.app.renderer.pick(this.camera, items, place);
  }

  /**
   * Puts the 3D view's pivot at the depth of what is under a pixel, which changes nothing on the screen.
   * @param {number[]} place
   */
  focusOn(place) {
    const [{ state }, { toward }] = [this.app, this.camera];
    const point = this.isFlat ? null : this.hit(place)?.point;
    if (point) state.target = add(state.target, toward, dot(add(point, state.target, -1), toward));
  }

  /**
   * The world point that a pixel shows.
   * @param {number[]} place
   */
  pointAt(place) {
    if (this.isFlat) return this.camera.unproject(place);
    const [{ about, state }, point] = [this.app, this.hit(place)?.point];
    // The GPU's rounding must not move a point off its plane, or out of the bounds.
    const isOnPlane = (/** @type {number} */ x, /** @type {number} */ axis) =>
      Math.abs(x - state.at[axis]) < 3e-7 * diagonal(about.bounds);
    return point?.map((x, axis) => (isOnPlane(x, axis) ? state.at[axis] : clamp(x, about.bounds[axis])));
  }

  /**
   * Chooses the station at a pixel, or else the point.
   * @param {number[]} place
   */
  pick(place) {
    const { app } = this;
    for (const { about, state } of this.surveys) {
      /** @type {number[]} */
      const distances = about.stations.map((/** @type {[string, number[]]} */ [, point]) =>
        Math.hypot(...add(this.onGround(point), place, -1)),
      );
      const least = distances.reduce((a, b) => Math.min(a, b), 12);
      if (least < 12) {
        state.station = distances.indexOf(least);
        return;
      }
    }
    Object.assign(app.state, { picked: this.pointAt(place) ?? [], object: [] });
    if (app.saved) app.pickedValues = new Map(app.shown.map((layer) => [layer, this.hit(place, layer)?.value]));
  }
}
