// The view's state, and the drawing that follows each change of it.

import { diagonal, middle } from "./camera.js";
import { byId, Controls, element, offer } from "./dom.js";
import { clamp, short, within } from "./format.js";
import { listen } from "./gestures.js";
import { Layer, startOf } from "./layer.js";
import { drawOverlay } from "./overlay.js";
import { PANES, Pane } from "./pane.js";
import { fillPanel } from "./panel.js";
import { Queue } from "./queue.js";
import { Renderer } from "./renderer.js";
import { Refusal, Saved, Server } from "./source.js";
import { fromAddress, toAddress } from "./state.js";
import { fillToolbar } from "./toolbar.js";

/** @import { Drawable } from "./renderer.js" */
/** @import { Packet, Query } from "./source.js" */
/** @import { State } from "./state.js" */

/** Browsers limit how often an address may change, so it follows after this many milliseconds. */
const ADDRESS_DELAY = 150;

/**
 * @param {Packet} about
 * @returns {State}
 */
function startFor(about) {
  /** @type {Packet[]} */
  const layers = about.layers;
  // Planes would hide an isosurface or objects, but a mesh and a model are seen through them.
  const isCut = layers.some(({ kind }) => kind === "mesh" || (kind === "model" && !about.values));
  const centre = middle(about.bounds);
  // A patient is seen from the front.
  const turn = [layers[0].space === "RAS" ? 122 : -58, 26];
  return {
    ...{ layout: "all", at: about.at, planes: [isCut, isCut, isCut], surface: isCut, cutaway: isCut },
    ...{ centre, zoom: 1, target: centre, closeness: 1, turn, edges: true, hanging: true, picked: [], object: [] },
    flip: layers.every(({ kind, flat, space }) => kind === "volume" && flat && !space),
    layers: layers.map((layer, n) => startOf(layer, n > 0)),
  };
}

export class App {
  /** @type {Map<number, Drawable>} The square across each axis. */
  outlines = new Map();
  /** @type {Map<Layer, number | undefined>} In a saved page, the values that were drawn at the clicked point. */
  pickedValues = new Map();
  /** @type {Error | null} That of the last download. */
  fault = null;
  downloads = 0;
  frame = 0;
  addressTimer = 0;

  /**
   * @param {Server | Saved} source
   * @param {Packet} about
   * @param {WebGL2RenderingContext} gl
   */
  constructor(source, about, gl) {
    this.source = source;
    this.saved = source instanceof Saved ? source : null;
    this.about = about;
    this.renderer = new Renderer(gl, about.colours);
    this.queue = new Queue(source, () => this.redraw());
    this.start = startFor(about);
    this.state = this.read(location.hash.slice(1) || this.saved?.state || "");
    /** @type {Layer[]} */
    this.layers = about.layers.map((/** @type {Packet} */ _, /** @type {number} */ n) => new Layer(this, n));
    this.isFlat = this.layers.every((layer) => layer.about.flat);
    const units = this.layers.flatMap((layer) => layer.about.units ?? []);
    /** @type {string | null} */
    this.units = new Set(units).size === 1 ? units[0] : null;
    this.panes = PANES.map((name) => new Pane(this, name));
    byId("panes").replaceChildren(...this.panes.map((pane) => pane.element));
    for (const pane of this.panes) listen(pane);
    this.controls = new Controls(() => this.redraw());
    fillToolbar(this.controls, this);
    fillPanel(this.controls, this);
    this.fillAlert();
    new ResizeObserver(() => this.redraw()).observe(byId("stage"));
    addEventListener("hashchange", () => {
      this.state = this.read(location.hash.slice(1));
      this.redraw();
    });
  }

  /**
   * @param {string} address
   * @returns {State}
   */
  read(address) {
    const state = fromAddress(address, this.start);
    // A saved page has its planes in one place only, and knows a point only once it has been clicked.
    if (this.saved) return { ...state, at: this.about.at, picked: [] };
    return { ...state, at: state.at.map((x, axis) => clamp(x, this.about.bounds[axis])) };
  }

  get shown() {
    return this.layers.filter((layer) => layer.state.visible);
  }

  get layout() {
    if (this.isFlat) return "z";
    return PANES.includes(this.state.layout) ? this.state.layout : "all";
  }

  /** Whether the plane across z is at the top, where flat layers lie among others. */
  get isAtTop() {
    return this.isFlat || this.state.at[2] === this.about.bounds[2][1];
  }

  /**
   * The voxels along an axis, of the first volume whose grid follows it.
   * @param {number} axis
   */
  voxelsAlong(axis) {
    const about = this.layers.find((layer) => layer.about.kind === "volume" && layer.about.cells)?.about;
    const [start, end] = about?.bounds[axis] ?? [];
    return about && { start, count: about.cells[axis], size: (end - start) / about.cells[axis] };
  }

  get isDeformed() {
    return this.state.surface && this.shown.some((layer) => layer.deform > 0);
  }

  /** The axes of the planes in the 3D pane. They cut the body at rest, so a deformed one has none. */
  get planesIn3d() {
    return [0, 1, 2].filter((axis) => this.state.planes[axis] && !this.isDeformed);
  }

  /**
   * What each layer has at the clicked point. A saved page knows only the value that it drew there.
   * @returns {{layer: Layer, packet: Packet | null | undefined}[]}
   */
  get probes() {
    const point = this.state.picked;
    const drawn = (/** @type {Layer} */ layer) => {
      const [value, { name, units }] = [this.pickedValues.get(layer), layer.fields[layer.field]];
      const labels = layer.hasLabels ? layer.labels : null;
      if (value === undefined || (layer.kind === "part" && layer.about.flat) || (layer.hasIsosurfaces && value === 0))
        return [];
      return [[name, labels ? `${labels.ids[value]} ${labels.names[value]}` : `${short(value, 7)} ${units ?? ""}`]];
    };
    const probe = (/** @type {Layer} */ layer) => {
      const [{ flat, bounds }, [owner, chosen]] = [layer.about, this.state.object];
      const [object, place] = [owner === layer.number ? chosen : null, flat ? point.with(2, middle(bounds)[2]) : point];
      if (flat && !this.isFlat && object === null && point[2] < this.about.bounds[2][1] - 1e-6 * diagonal(bounds))
        return { facts: [] };
      return this.saved
        ? { facts: drawn(layer) }
        : layer.fetch({ ask: "probe", field: layer.field, number: layer.frame, point: place, object });
    };
    return point.length ? this.shown.map((layer) => ({ layer, packet: probe(layer) })) : [];
  }

  /**
   * A coordinate, with as many digits as the zoom calls for.
   * @param {number} value
   */
  coordinate(value) {
    return within(value, diagonal(this.about.bounds) / 2e4 / Math.max(1, this.state.zoom));
  }

  /**
   * @param {number} axis
   * @param {number} at
   */
  movePlane(axis, at) {
    if (!this.saved) this.state.at = this.state.at.with(axis, clamp(at, this.about.bounds[axis]));
  }

  /**
   * Puts the planes through a point, brings it into view, and shows what is there.
   * @param {number[]} point
   * @param {number[]} [object] The layer and the number of the object that is meant.
   */
  goTo(point, object = []) {
    for (const [axis, at] of point.entries()) this.movePlane(axis, at);
    if (this.state.zoom > 1) this.state.centre = point;
    if (this.state.closeness > 1) this.state.target = point;
    Object.assign(this.state, { picked: point, object });
    this.pickedValues.clear();
  }

  resetCameras() {
    const { centre, zoom, target, closeness, turn } = this.start;
    Object.assign(this.state, { centre, zoom, target, closeness, turn });
  }

  /**
   * @param {Query} query
   * @param {string} name
   */
  async download(query, name) {
    if (!(this.source instanceof Server)) return;
    this.downloads++;
    this.fault = null;
    try {
      offer(await (await this.source.fetch(query)).blob(), name);
    } catch (error) {
      this.fault = /** @type {Error} */ (error);
    }
    this.downloads--;
    this.redraw();
  }

  get error() {
    return this.fault ?? this.queue.wanted.find((slot) => slot.error)?.error;
  }

  fillAlert() {
    const retry = () => {
      this.fault = null;
      for (const slot of this.queue.slots.values()) slot.failed = null;
    };
    this.alerts = new Controls(() => this.redraw());
    const make = (/** @type {Controls} */ own) => {
      const { error } = this;
      const action =
        error instanceof Refusal && error.wantsReload
          ? own.button("Reload", () => location.reload())
          : own.button(this.fault ? "Close" : "Try again", retry);
      return error ? [element("p", {}, error.message), action] : [];
    };
    this.alerts.changing(() => this.error?.message, make, byId("alert"));
  }

  /** Draws at the next chance. */
  redraw() {
    byId("status").dataset.state = "busy";
    this.frame ||= requestAnimationFrame(() => this.draw());
  }

  draw() {
    cancelAnimationFrame(this.frame);
    this.frame = 0;
    this.queue.drawing++;
    this.controls.update();
    byId("panes").className = this.layout === "all" ? "all" : "";
    for (const pane of this.panes) pane.element.hidden = this.layout !== "all" && this.layout !== pane.name;
    const panes = this.panes.filter((pane) => !pane.element.hidden);
    // The flat views ask first, since they are the quickest to fill.
    for (const pane of panes.toReversed()) pane.compose();
    this.queue.advance();
    const [{ canvas }, stage] = [this.renderer.gl, byId("stage").getBoundingClientRect()];
    const pixels = (/** @type {number} */ length) => Math.round(length * devicePixelRatio);
    const [width, height] = [stage.width, stage.height].map(pixels);
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    for (const [n, pane] of panes.entries()) {
      const { left, bottom, width, height } = pane.element.getBoundingClientRect();
      this.renderer.draw(
        [left - stage.left, stage.bottom - bottom, width, height].map(pixels),
        pane.camera,
        pane.scene.items,
        !pane.isFlat,
      );
      drawOverlay(pane, n === 0);
    }
    this.report();
    clearTimeout(this.addressTimer);
    this.addressTimer = setTimeout(() => this.writeAddress(), ADDRESS_DELAY);
  }

  /** Says what is going on, below the panes. */
  report() {
    this.alerts?.update();
    const isBusy = this.queue.waiting.length > 0 || this.downloads > 0;
    Object.assign(byId("status"), {
      textContent: this.downloads ? "Saving…" : isBusy ? "Loading…" : "Ready",
      className: isBusy ? "busy" : "",
    });
    byId("status").dataset.state = isBusy ? "busy" : "ready";
    const solids = this.panes[0].element.hidden
      ? []
      : this.panes[0].scene.items.filter((item) => item.layer && item.drawable.solid);
    const isEmpty =
      this.shown.some((layer) => layer.isosurfaces.length) &&
      !isBusy &&
      solids.length &&
      solids.every((item) => !item.drawable.solid?.runs.length);
    const drawn = new Set(
      this.panes.flatMap((pane) => (pane.element.hidden ? [] : pane.scene.items.map((item) => item.drawable))),
    );
    const notes = this.queue.wanted.flatMap(
      ({ held }) => (held && drawn.has(held.value) && held.packets[0].reduced) || [],
    );
    let note = "Drag to move, scroll to zoom, and click to see what is there.";
    if (!this.shown.length) note = "No file is shown. Tick one in the panel.";
    else if (!this.isAtTop && this.shown.some((layer) => layer.about.flat))
      note = "Maps lie on the top. Move the z plane there to see them flat.";
    else if (isEmpty) note = "No surface has this isovalue.";
    else if (this.saved?.reductions.length)
      note = "This saved page has less detail than its files. The panel says how.";
    else if (notes.length) note = `To stay quick, ${notes.at(-1)}.`;
    byId("note").textContent = note;
  }

  writeAddress() {
    const address = toAddress(this.state, this.start);
    // A page inside a notebook has no address of its own.
    if (location.protocol !== "about:" && address !== location.hash.slice(1))
      history.replaceState(null, "", `#${address}`);
  }
}
