// The searchable list of a layer's labels or objects.

import { add } from "./camera.js";
import { element, hint, row } from "./dom.js";

/** @import { Controls } from "./dom.js" */
/** @import { Layer } from "./layer.js" */
/** @import { Packet } from "./source.js" */

/** The most rows at once. */
const ROWS = 200;

/**
 * Shows or hides some labels. The address lists whichever of the two sorts are fewer.
 * @param {Layer} layer
 * @param {string[]} ids All labels.
 * @param {number[]} places Those to change.
 * @param {boolean} isShown
 */
function show(layer, ids, places, isShown) {
  const flags = ids.map(layer.shows);
  for (const place of places) flags[place] = isShown;
  const all = 2 * flags.filter(Boolean).length >= flags.length;
  Object.assign(layer.state, { all, except: ids.filter((_, place) => flags[place] !== all) });
}

/**
 * The labels in view, as ranges such as "1-116,200".
 * @param {Layer} layer
 * @param {string[]} ids
 */
export function selection(layer, ids) {
  const flags = ids.map(layer.shows);
  const piece = (/** @type {string} */ id, /** @type {number} */ n) =>
    !flags[n] ? "" : !flags[n - 1] ? `,${id}` : flags[n + 1] ? "" : `-${id}`;
  return ids.map(piece).join("").slice(1);
}

/**
 * @param {Controls} controls
 * @param {Layer} layer
 * @param {Packet} labels
 */
export function labelList(controls, layer, { ids, names, counts, colours, positions, origin }) {
  const noun = layer.about.kind === "objects" ? "objects" : "labels";
  if (!ids.length) return [hint("There are no labels: every sample is 0.")];
  // Objects in a plane come as one picture, so they cannot be hidden singly.
  const canHide = !(noun === "objects" && layer.about.flat);
  /** @type {string[]} */
  const texts = ids.map((/** @type {string} */ id, /** @type {number} */ place) => `${id} ${names[place]}`.trim());
  const search = element("input", {
    type: "search",
    placeholder: `Search ${ids.length.toLocaleString("en")} ${noun}`,
    ariaLabel: `Search ${noun}`,
  });
  controls.bind(search, "input", () => {});
  const matches = () => {
    const words = search.value.toLowerCase().split(/\s+/);
    return [...texts.keys()].filter((place) => words.every((word) => texts[place].toLowerCase().includes(word)));
  };
  let shows = layer.shows;
  controls.updates.push(() => {
    shows = layer.shows;
  });
  const item = (/** @type {Controls} */ own, /** @type {number} */ place) => {
    const swatch = element("span", { className: "swatch" });
    swatch.style.background = `rgb(${colours.subarray(3 * place, 3 * place + 3).join()})`;
    const size = counts
      ? `, ${counts[place].toLocaleString("en")} ${layer.about.kind === "mesh" ? "elements" : "voxels"}`
      : "";
    const go = own.button(
      texts[place],
      () => layer.app.goTo(add(origin, positions.subarray(3 * place)), counts ? [] : [layer.number, place]),
      {
        title: `Go to ${texts[place]}${size}`,
      },
    );
    const box =
      canHide &&
      own.check(
        "",
        () => shows(ids[place]),
        (isOn) => show(layer, ids, [place], isOn),
        `Show ${texts[place]}`,
      );
    return element("li", { className: "row" }, box, swatch, go);
  };
  const list = controls.changing(
    () => search.value,
    (own) => {
      const found = matches();
      const more =
        found.length > ROWS && hint(`${(found.length - ROWS).toLocaleString("en")} more: search to find them.`);
      return [
        element("ul", { className: "labels" }, ...found.slice(0, ROWS).map((place) => item(own, place))),
        more,
        !found.length && hint("Nothing matches."),
      ];
    },
  );
  const only = () => {
    show(layer, ids, [...texts.keys()], false);
    show(layer, ids, matches(), true);
  };
  const buttons =
    canHide &&
    row(
      controls.button("Show", () => show(layer, ids, matches(), true), { title: "Show all that match" }),
      controls.button("Hide", () => show(layer, ids, matches(), false), { title: "Hide all that match" }),
      controls.button("Only these", only, { title: "Show only those that match" }),
    );
  return [row(search), list, buttons];
}
