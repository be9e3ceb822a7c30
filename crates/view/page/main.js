// Starts the page, or says why it cannot start.

import { App } from "./app.js";
import { byId, element } from "./dom.js";
import { Saved, Server } from "./source.js";

/**
 * Covers the panes with a message.
 * @param {string} heading
 * @param {string} text
 */
function cover(heading, text) {
  const reload = element("button", { type: "button", onclick: () => location.reload() }, "Reload");
  Object.assign(byId("cover"), { hidden: false, role: "alert" }).replaceChildren(
    element("h2", {}, heading),
    element("p", {}, text),
    reload,
  );
}

async function start() {
  const contents = JSON.parse(byId("saved").textContent ?? "null");
  const source = contents ? new Saved(contents) : new Server();
  const about = await source.ask({ ask: "describe" });
  byId("title").textContent = about.title;
  document.title = `${about.title} · octweave`;
  const canvas = /** @type {HTMLCanvasElement} */ (byId("canvas"));
  const gl = canvas.getContext("webgl2");
  if (!gl) {
    const advice =
      "Turn on graphics acceleration in its settings, or use a current Firefox, Chrome, Edge or Safari. octweave plot draws slices without a browser.";
    return cover("This browser has no WebGL 2", advice);
  }
  canvas.addEventListener("webglcontextlost", () =>
    cover("The graphics card has stopped drawing", "It may have run out of memory. The address holds your view."),
  );
  new App(source, about, gl).draw();
  byId("cover").hidden = true;
}

const fail = (/** @type {{message: string}} */ error) => cover("The view cannot be shown", error.message);
addEventListener("error", fail);
start().catch(fail);
