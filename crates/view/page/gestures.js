// The mouse, fingers and keys on a pane.

import { add } from "./camera.js";

/** @import { Pane } from "./pane.js" */

export const GESTURES = [
  ["Drag, or arrow keys", "Turn the 3D view; move a flat one"],
  ["With Shift, or the right button", "Move the 3D view"],
  ["Wheel, pinch, + and −", "Zoom"],
  ["Drag a handle or a coloured line", "Move that plane"],
  ["Shift and wheel, Page Up and Page Down", "Move a flat view's own plane"],
  ["Click, or Enter for the middle", "Show what is there, or a station's seismograms"],
  ["Double click", "Put all planes through that point"],
  ["Escape", "Forget the clicked point"],
  ["Home", "Show the whole again"],
  ["Tab", "Go to the next view or setting"],
];

/** @type {Record<string, number[]>} */
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/**
 * Returns whether the key means anything.
 * @param {Pane} pane
 * @param {KeyboardEvent} event
 */
function press(pane, { key, shiftKey }) {
  const { app, camera } = pane;
  const centre = camera.size.map((pixels) => pixels / 2);
  if (key in ARROWS) pane[pane.isFlat || shiftKey ? "pan" : "orbit"](ARROWS[key].map((step) => 25 * step));
  else if ("+=-_".includes(key)) {
    pane.focusOn(centre);
    pane.zoom("+=".includes(key) ? 1.5 : 1 / 1.5, centre);
  } else if (key.startsWith("Page") && pane.isFlat) pane.stepPlane(key === "PageUp" ? 1 : -1);
  else if (key === "Enter") pane.pick(centre);
  else if (key === "Escape") app.state.picked = [];
  else if (key === "Home") app.resetCameras();
  else return false;
  return true;
}

/** @param {Pane} pane */
export function listen(pane) {
  const { app, element } = pane;
  /** @type {Map<number, number[]>} Where each finger or button that is down was last seen. */
  const pointers = new Map();
  /** @type {number[]} */
  let planes = [];
  let [travel, lastWheel] = [0, -Infinity];
  const placeOf = (/** @type {MouseEvent} */ event) => {
    const { left, top } = element.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  element.addEventListener("pointerdown", (event) => {
    element.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, placeOf(event));
    planes = event.button === 0 && pointers.size === 1 ? pane.planesAt(placeOf(event)) : [];
    travel = pointers.size > 1 ? Infinity : 0;
  });
  element.addEventListener("pointermove", (event) => {
    const [place, last] = [placeOf(event), pointers.get(event.pointerId)];
    if (!last) {
      element.style.cursor = pane.planesAt(place).length ? "move" : "";
      return;
    }
    const move = add(place, last, -1);
    // A hand that shakes a little still clicks.
    travel = Math.max(travel, Math.hypot(...move));
    if (travel < 3) return;
    pointers.set(event.pointerId, place);
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    if (other) {
      pane.pan(move.map((pixels) => pixels / 2));
      const [before, after] = [last, place].map((own) => Math.max(1, Math.hypot(...add(own, other, -1))));
      pane.zoom(
        after / before,
        add(place, other).map((pixels) => pixels / 2),
      );
    } else if (planes.length) for (const axis of planes) pane.dragPlane(axis, move);
    else pane[pane.isFlat || event.shiftKey || event.buttons > 1 ? "pan" : "orbit"](move);
    app.redraw();
  });
  element.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travel < 3 && event.button === 0) pane.pick(placeOf(event));
    app.redraw();
  });
  element.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  element.addEventListener("contextmenu", (event) => event.preventDefault());
  element.addEventListener("dblclick", (event) => {
    for (const [axis, at] of pane.pointAt(placeOf(event))?.entries() ?? []) app.movePlane(axis, at);
    app.redraw();
  });
  const turnWheel = (/** @type {WheelEvent} */ event) => {
    event.preventDefault();
    // Some browsers turn a shifted wheel sideways, and some count in lines.
    const pixels = (event.deltaY || event.deltaX) * (event.deltaMode ? 30 : 1);
    if (event.shiftKey && pane.isFlat) pane.stepPlane(-pixels / 100);
    else {
      if (event.timeStamp > lastWheel + 300) pane.focusOn(placeOf(event));
      pane.zoom(2 ** (-pixels / (event.ctrlKey ? 100 : 300)), placeOf(event));
    }
    lastWheel = event.timeStamp;
    app.redraw();
  };
  element.addEventListener("wheel", turnWheel, { passive: false });
  element.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !press(pane, event)) return;
    event.preventDefault();
    app.redraw();
  });
}
