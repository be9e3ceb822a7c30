// Elements and controls. Text enters the page only as text nodes and properties, never as markup.

import { numbersIn } from "./format.js";

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string | null | false)[]} children
 */
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child !== null && child !== false));
  return /** @type {HTMLElementTagNameMap[Tag]} */ (made);
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @type {(...children: (Node | string | null | false)[]) => HTMLElement} */
export const row = (...children) => element("div", { className: "row" }, ...children);

/** @type {(...children: (Node | string | null | false)[]) => HTMLElement} */
export const stack = (...children) => element("div", { className: "stack" }, ...children);

/** @type {(name: string, ...children: (Node | null | false)[]) => HTMLElement} */
export const named = (name, ...children) => row(element("span", { className: "name" }, name), ...children);

/** @type {(text: string) => HTMLElement} */
export const hint = (text) => element("p", { className: "hint" }, text);

/** @type {(facts: string[][]) => HTMLElement} */
export const table = (facts) =>
  element("dl", {}, ...facts.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]));

/**
 * Offers a file for download.
 * @param {Blob} blob
 * @param {string} download Its name.
 */
export function offer(blob, download) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Makes controls that write to the view when they are used, and read from it at each drawing. */
export class Controls {
  /** @type {(() => void)[]} */
  updates = [];

  /** @param {() => void} redraw */
  constructor(redraw) {
    this.redraw = redraw;
  }

  update() {
    for (const update of this.updates) update();
  }

  /**
   * @template {HTMLElement} T
   * @param {T} control
   * @param {string} event
   * @param {() => unknown} write
   * @param {() => unknown} [read]
   */
  bind(control, event, write, read) {
    control.addEventListener(event, () => {
      write();
      this.redraw();
    });
    if (read) this.updates.push(read);
    return control;
  }

  /**
   * Shows a node only while a condition holds.
   * @param {() => unknown} condition
   * @param {HTMLElement} node
   */
  when(condition, node) {
    this.updates.push(() => node.toggleAttribute("hidden", !condition()));
    return node;
  }

  /**
   * A node whose children are made anew whenever a key changes. They get controls of their own.
   * @param {() => unknown} key
   * @param {(controls: Controls) => (Node | string | null | false)[]} make
   */
  changing(key, make, node = stack()) {
    let [last, inner] = ["", new Controls(this.redraw)];
    this.updates.push(() => {
      const now = `=${JSON.stringify(key())}`;
      if (now !== last) {
        [last, inner] = [now, new Controls(this.redraw)];
        node.replaceChildren(...make(inner).filter((child) => child !== null && child !== false));
        node.hidden = !node.firstChild;
      }
      inner.update();
    });
    return node;
  }

  /**
   * @param {string} text
   * @param {() => unknown} act
   * @param {Partial<HTMLButtonElement>} [properties]
   */
  button(text, act, properties = {}) {
    return this.bind(element("button", { type: "button", ...properties }, text), "click", act);
  }

  /**
   * @param {string} text
   * @param {() => boolean} get
   * @param {(isOn: boolean) => unknown} set
   */
  check(text, get, set, ariaLabel = text) {
    const box = element("input", { type: "checkbox", ariaLabel });
    this.bind(
      box,
      "change",
      () => set(box.checked),
      () => Object.assign(box, { checked: get() }),
    );
    return element("label", { className: "check" }, box, text);
  }

  /**
   * @param {string} ariaLabel
   * @param {string[]} options
   * @param {() => number} get
   * @param {(place: number) => unknown} set
   */
  select(ariaLabel, options, get, set) {
    const list = element("select", { ariaLabel });
    for (const option of options) list.append(element("option", {}, option));
    return this.bind(
      list,
      "change",
      () => set(list.selectedIndex),
      () => list.selectedIndex === get() || Object.assign(list, { selectedIndex: get() }),
    );
  }

  /**
   * @param {string} ariaLabel
   * @param {number[]} range
   * @param {() => number} get
   * @param {(value: number) => unknown} set
   */
  slider(ariaLabel, [low, high], get, set, steps = 400) {
    const input = element("input", { type: "range", min: "0", max: String(steps), ariaLabel });
    const write = () => set(input.valueAsNumber === steps ? high : low + ((high - low) * input.valueAsNumber) / steps);
    const read = () =>
      Object.assign(input, { value: String((steps * (get() - low)) / (high - low)), ariaValueText: String(get()) });
    return this.bind(input, "input", write, read);
  }

  /**
   * A box for one number. Anything else, or what `set` returns false for, is marked until the box is left.
   * @param {string} ariaLabel
   * @param {() => string} get
   * @param {(value: number) => unknown} set
   */
  number(ariaLabel, get, set, className = "short") {
    const input = element("input", { type: "text", inputMode: "decimal", className, ariaLabel });
    let shown = "";
    const write = () => {
      const numbers = numbersIn(input.value);
      input.ariaInvalid = String(numbers.length !== 1 || set(numbers[0]) === false);
      if (input.ariaInvalid === "false") shown = "";
    };
    const read = () => {
      if (get() !== shown) Object.assign(input, { value: get(), ariaInvalid: "false" });
      shown = get();
    };
    input.addEventListener("blur", () => Object.assign(input, { value: get(), ariaInvalid: "false" }));
    return this.bind(input, "change", write, read);
  }
}
