// One file in the view: its fields, their colours, and its labels.

import { diagonal } from "./camera.js";
import { roundBelow } from "./format.js";
import { MODES } from "./shaders.js";

/** @import { App } from "./app.js" */
/** @import { Packet, Query } from "./source.js" */
/** @import { Isosurface, LayerState } from "./state.js" */

/** @typedef {{name: string, units: string | null, kind: keyof typeof MODES}} Field */

export const SURFACE_COLOURS = ["#e3cdb0", "#d9534f", "#4f8fd9", "#5cb87a", "#e8b23a", "#9b6fcf", "#45bfc9", "#9aa2ad"];

/**
 * @param {Packet} about
 * @param {boolean} isOnTop Whether it may cover another layer.
 * @returns {LayerState}
 */
export function startOf(about, isOnTop) {
  return {
    ...{ visible: true, field: about.fields[about.field].name, map: "", range: [], log: false },
    ...{ opacity: isOnTop && about.kind === "volume" ? 0.6 : 1, surfaces: [], chosen: false, all: true, except: [] },
    parts: [about.flat && about.count > 1 && about.count <= 20000 && !isOnTop, false, true, about.count > 1],
    ...{ deform: -1, frame: 0, station: -1, velocity: true },
  };
}

export class Layer {
  /** @type {Map<number, number[]>} The range of each field's values so far. */
  seen = new Map();
  /** @type {number[] | undefined} A volume's range without its outliers. */
  usual = undefined;
  /** The greatest displacement so far. */
  largestMove = 0;
  /** @type {{key: string, texture: WebGLTexture} | null} */
  painted = null;

  /**
   * @param {App} app
   * @param {number} number
   */
  constructor(app, number) {
    this.app = app;
    this.number = number;
    /** @type {Packet} */
    this.about = app.about.layers[number];
    /** @type {Field[]} */
    this.fields = this.about.fields;
    /** The places of the fields that can be shown. */
    this.choices = [...this.fields.keys()].filter((field) => this.saved({ ask: "slice", field })?.length !== 0);
  }

  get state() {
    return this.app.state.layers[this.number];
  }

  /** The place of the field in view. */
  get field() {
    return this.choices.find((place) => this.fields[place].name === this.state.field) ?? this.choices[0];
  }

  get kind() {
    return this.fields[this.field].kind;
  }

  get hasLabels() {
    return this.kind === "labels" || this.kind === "part";
  }

  get hasIsosurfaces() {
    return (this.about.kind === "model" || this.about.kind === "volume") && !this.hasLabels && !this.about.thin;
  }

  /**
   * The questions of a kind that a saved page has answers to. With a server there is no such list.
   * @param {Query} query
   */
  saved(query) {
    return this.app.saved?.matching({ layer: this.number, ...query }).map(([key]) => key);
  }

  /**
   * The answer to a small question, once it has come.
   * @param {Query} query
   */
  fetch(query) {
    if (this.saved(query)?.length === 0) return null;
    const slot = this.app.queue.slot(`${this.number} ${query.ask}`, ([packet]) => packet);
    return this.app.queue.want(slot, [{ layer: this.number, ...query }]).isFresh ? slot.held?.value : null;
  }

  get histogram() {
    const histogram = this.fetch({ ask: "histogram", field: this.field });
    this.note(this.field, histogram?.range);
    this.usual ??= histogram?.usual;
    return histogram;
  }

  get labels() {
    return this.fetch({ ask: "labels", field: this.kind === "part" ? this.about.field : this.field });
  }

  /** @returns {Isosurface[]} */
  get isosurfaces() {
    if (!this.hasIsosurfaces) return [];
    const held = this.saved({ ask: "surface", field: this.field })?.map((key) => key.values[0]);
    if (this.state.chosen) return this.state.surfaces.filter(({ value }) => held?.includes(value) ?? true);
    const usual = this.about.kind === "volume" ? this.histogram?.threshold : null;
    const given = this.field === this.about.field ? this.app.about.values : null;
    /** @type {number[]} */
    const values = held ?? given ?? (usual == null ? [] : [usual]);
    // The least value is usually the outermost surface.
    const opacity = (/** @type {number} */ value) => (value < Math.max(...values) ? 0.35 : 1);
    return values.map((value, n) => ({ value, colour: SURFACE_COLOURS[n], opacity: opacity(value) }));
  }

  /** The isosurfaces, as a list that may be changed. */
  chooseIsosurfaces() {
    return Object.assign(this.state, { surfaces: this.isosurfaces, chosen: true }).surfaces;
  }

  /** The snapshots that can be shown. */
  get frames() {
    return this.saved({ ask: "slice", field: this.field })?.map((key) => key.number) ?? [...this.about.times.keys()];
  }

  get frame() {
    return this.kind === "movie" ? (this.frames.findLast((number) => number <= this.state.frame) ?? 0) : 0;
  }

  /** The factor that makes the greatest displacement a twentieth of the body. */
  get usualDeform() {
    return this.largestMove ? roundBelow(diagonal(this.about.bounds) / 20 / this.largestMove) : 1;
  }

  get deform() {
    if (!this.about.deformed) return 0;
    return this.state.deform < 0 ? this.usualDeform : this.state.deform;
  }

  /** The name of the colour map. */
  get map() {
    if (this.app.about.colormaps.includes(this.state.map)) return this.state.map;
    if (this.about.kind === "waves") return /^v[xyz]$/.test(this.state.field) ? "red-blue" : "magma";
    return this.about.kind === "volume" ? "grey" : "viridis";
  }

  /**
   * Takes in the range of an answer's values.
   * @param {number} field
   * @param {number[] | null} [range]
   */
  note(field, range) {
    const [low, high] = this.seen.get(field) ?? range ?? [];
    if (range) this.seen.set(field, [Math.min(low, range[0]), Math.max(high, range[1])]);
  }

  /** The values at the ends of the colour bar, and whether it is logarithmic. */
  scale(field = this.field) {
    const isChosen = field === this.field && this.state.range.length > 0;
    let [low, high] = isChosen ? this.state.range : (this.usual ?? this.seen.get(field) ?? [0, 1]);
    const isLog = this.state.log && high > 0;
    if (isLog && low <= 0) low = high / 1e4;
    if (!isChosen && this.map === "red-blue" && low < 0 && high > 0)
      [low, high] = [Math.min(low, -high), Math.max(high, -low)];
    // The GPU tells the ends apart in single precision.
    const least = Math.abs(low) * 1e-5;
    if (high - low <= least) [low, high] = [low - (least * 1e4 || 1), high + (least * 1e4 || 1)];
    return { range: [low, high], isLog };
  }

  /** The range of all values so far. It is empty if there is only one. */
  get wholeRange() {
    const [low, high] = this.seen.get(this.field) ?? [0, 0];
    return low < high ? [low, high] : [];
  }

  /** The range of the values in its pictures that are on the screen. It is empty if they have only one. */
  get rangeInView() {
    const own = this.app.queue.wanted.filter((slot) => slot.isFresh && slot.queries[0].layer === this.number);
    const ends = own.flatMap((slot) => slot.held?.packets[0].shown ?? []);
    return Math.min(...ends) < Math.max(...ends) ? [Math.min(...ends), Math.max(...ends)] : [];
  }

  /** Tells whether a label is shown, by its id. */
  get shows() {
    const [except, { all }] = [new Set(this.state.except), this.state];
    return (/** @type {string} */ id) => except.has(id) !== all;
  }

  /**
   * The uniforms that colour a field's values, once all that they need has come.
   * @param {number} field
   * @param {keyof typeof MODES} kind
   * @returns {Record<string, any> | null}
   */
  colours(field, kind = this.fields[field].kind) {
    if (kind !== "labels" && this.about.kind === "volume" && !this.hasLabels && !this.histogram) return null;
    if (kind !== "labels")
      return { mode: MODES[kind], mapRow: this.app.about.colormaps.indexOf(this.map), ...this.scale(field) };
    const [labels, { renderer }] = [this.hasLabels ? this.labels : null, this.app];
    if (!labels) return null;
    const key = JSON.stringify([this.state.all, this.state.except]);
    if (this.painted?.key !== key) {
      const { shows } = this;
      renderer.gl.deleteTexture(this.painted?.texture ?? null);
      this.painted = { key, texture: renderer.palette(labels.colours, (place) => shows(labels.ids[place])) };
    }
    return { mode: MODES.labels, palette: this.painted.texture };
  }
}
