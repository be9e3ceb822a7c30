// The view, and its form in the page's address. The address lists only what differs from the start.

/**
 * @typedef {{value: number, colour: string, opacity: number}} Isosurface
 *
 * @typedef {object} LayerState
 * @property {boolean} visible
 * @property {string} field
 * @property {string} map The colour map. Empty means the field's usual one.
 * @property {number[]} range Empty means that of the values.
 * @property {boolean} log
 * @property {number} opacity
 * @property {Isosurface[]} surfaces
 * @property {boolean} chosen Whether `surfaces` is the user's choice, and not the start's.
 * @property {boolean} all Whether labels are shown, but for those in `except`.
 * @property {string[]} except
 * @property {boolean[]} parts
 * @property {number} deform The factor on displacements. A negative one means the usual.
 * @property {number} frame
 * @property {number} station
 * @property {boolean} velocity Whether seismograms show that, or the displacement.
 *
 * @typedef {object} State
 * @property {string} layout "all", or the name of one pane.
 * @property {number[]} at Where the three planes cross.
 * @property {boolean[]} planes Which of them are drawn in 3D.
 * @property {number[]} centre The middle of the flat views, and their `zoom`.
 * @property {number} zoom
 * @property {number[]} target The middle of the 3D view, and its `closeness`.
 * @property {number} closeness
 * @property {number[]} turn The azimuth and elevation of the eye, in degrees.
 * @property {boolean} surface
 * @property {boolean} cutaway
 * @property {boolean} edges
 * @property {boolean} hanging
 * @property {boolean} flip Whether y runs down in the plane across z, as in an image.
 * @property {number[]} picked The point that was clicked, if any.
 * @property {number[]} object The layer and the number of an object that was chosen by name, if any.
 * @property {LayerState[]} layers
 */

/** An item of each list whose length varies, and the lengths that it may have. */
const LISTS = {
  range: { item: 0, fits: (/** @type {any[]} */ all) => all.length === 0 || (all.length === 2 && all[0] < all[1]) },
  picked: { item: 0, fits: (/** @type {any[]} */ all) => all.length === 3 },
  object: {
    item: 0,
    fits: (/** @type {any[]} */ all) => all.length === 2 && all.every(Number.isInteger) && all[1] >= 0,
  },
  except: { item: "", fits: () => true },
  surfaces: { item: { value: 0, colour: "", opacity: 0 }, fits: (/** @type {any[]} */ all) => all.length <= 8 },
};

/**
 * Whether a value has the form of a model.
 * @param {any} value
 * @param {any} model
 * @returns {boolean}
 */
function isLike(value, model) {
  if (typeof model !== "object")
    return typeof value === typeof model && (typeof value !== "number" || Number.isFinite(value));
  const isSameKind = value && Array.isArray(value) === Array.isArray(model) && value.length === model.length;
  return isSameKind && Object.keys(model).every((key) => isLike(value[key], model[key]));
}

/**
 * Each setting's name in the address, with the object that holds it and its key there.
 * @param {State} state
 * @returns {[string, Record<string, any>, string][]}
 */
function settings(state) {
  const holders = [state, ...state.layers];
  const keys = (/** @type {object} */ holder) => Object.keys(holder).filter((key) => key !== "layers");
  return holders.flatMap((holder, n) =>
    keys(holder).map((key) => /** @type {[string, object, string]} */ ([n ? `${key}${n}` : key, holder, key])),
  );
}

/**
 * @param {State} state
 * @param {State} start
 */
export function toAddress(state, start) {
  const usual = settings(start).map(([, holder, key]) => JSON.stringify(holder[key]));
  const texts = settings(state).map(([name, holder, key]) => [name, JSON.stringify(holder[key])]);
  const changed = texts.filter(([, text], n) => text !== usual[n]);
  return changed
    .map(([name, text]) => `${name}=${encodeURIComponent(text).replace(/%2C|%5B|%5D|%3A/g, decodeURIComponent)}`)
    .join("&");
}

/**
 * The view in an address. A setting of the wrong form keeps its value at the start.
 * @param {string} address
 * @param {State} start
 */
export function fromAddress(address, start) {
  const [state, given] = [structuredClone(start), new URLSearchParams(address)];
  for (const [name, holder, key] of settings(state)) {
    let value;
    try {
      value = JSON.parse(given.get(name) ?? "null");
    } catch {
      continue;
    }
    const list = LISTS[/** @type {keyof typeof LISTS} */ (key)];
    const fits = list
      ? Array.isArray(value) && list.fits(value) && value.every((item) => isLike(item, list.item))
      : isLike(value, holder[key]);
    if (fits) holder[key] = value;
  }
  return state;
}
