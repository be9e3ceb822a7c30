// The buttons at the top: the layout, saving, and help.

import { byId, element, offer, row, stack, table } from "./dom.js";
import { GESTURES } from "./gestures.js";
import { toAddress } from "./state.js";

/** @import { App } from "./app.js" */
/** @import { Controls } from "./dom.js" */

const LAYOUTS = { all: "All", "3d": "3D", x: "x", y: "y", z: "z" };

/**
 * The panes with all that is drawn over them, and any seismograms below.
 * @param {App} app
 */
function picture(app) {
  app.draw();
  const main = /** @type {HTMLElement} */ (byId("stage").parentElement);
  const whole = main.getBoundingClientRect();
  const canvas = element("canvas", { width: whole.width * devicePixelRatio, height: whole.height * devicePixelRatio });
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  context.fillStyle = "#fff";
  context.fillRect(0, 0, canvas.width, canvas.height);
  for (const part of main.querySelectorAll("canvas")) {
    const { left, top, width } = part.getBoundingClientRect();
    if (width)
      context.drawImage(
        part,
        Math.round((left - whole.left) * devicePixelRatio),
        Math.round((top - whole.top) * devicePixelRatio),
      );
  }
  return canvas;
}

/**
 * @param {Controls} controls
 * @param {App} app
 */
export function fillToolbar(controls, app) {
  const layouts = Object.entries(LAYOUTS).map(([layout, text]) => {
    const title =
      layout.length === 1
        ? `Only the plane across ${layout}`
        : `${text === "All" ? "All four views" : "Only the 3D view"}`;
    const button = controls.button(text, () => Object.assign(app.state, { layout }), { title });
    controls.updates.push(() => Object.assign(button, { ariaPressed: String(app.layout === layout) }));
    return button;
  });
  const name = app.layers[0].about.name.split(".")[0] || "view";
  const savePicture = () => picture(app).toBlob((blob) => blob && offer(blob, `${name}.png`));
  const savePage = () => {
    const chosen = app.layers.map((layer) => [layer.field, layer.isosurfaces.map((own) => own.value)]);
    app.download({ ask: "page", chosen, point: app.state.at, state: toAddress(app.state, app.start) }, `${name}.html`);
  };
  const help = element("dialog", { ariaLabel: "Help" });
  help.append(
    stack(element("h2", {}, "Mouse and keys"), table(GESTURES), row(controls.button("Close", () => help.close()))),
  );
  const buttons = [
    !app.isFlat && element("div", { className: "group", role: "group", ariaLabel: "Layout" }, ...layouts),
    controls.button("Reset view", () => app.resetCameras()),
    controls.button("Save PNG", savePicture),
    !app.saved && controls.button("Save page", savePage, { title: "One file with this view, which needs no server" }),
    controls.button("Help", () => help.showModal()),
  ];
  byId("toolbar").replaceChildren(...buttons.filter((button) => button !== false), help);
}
