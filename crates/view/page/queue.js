// Decides which request runs next. Each drawing of the page says what it wants of some slots. One
// request runs at a time: quick ones first, and slow ones only while nothing else is waiting.

/** @import { Packet, Query, Saved, Server } from "./source.js" */

/** A request that takes longer, in milliseconds, counts as slow. */
const QUICK = 120;

/** A slow request starts once it has been wanted for this long. */
const SETTLE = 60;

/**
 * A place for the latest answer to a question that keeps changing.
 * @template T
 */
export class Slot {
  /** @type {Query[]} */
  queries = [];
  key = "";
  /** @type {(packets: Packet[], queries: Query[]) => T} */
  build;
  /** Whether a request may be cancelled, once it has proved slow. */
  yields = false;
  isSlow = true;
  /** When its question last changed, and since when it has been without the answer. */
  changed = 0;
  waiting = 0;
  /** The last drawing that wanted it. */
  drawing = -1;
  /** @type {{key: string, value: T, queries: Query[], packets: Packet[], time: number} | null} */
  held = null;
  /** @type {{key: string, error: Error} | null} */
  failed = null;

  /** @param {(packets: Packet[], queries: Query[]) => T} build */
  constructor(build) {
    this.build = build;
  }

  get isFresh() {
    return this.held?.key === this.key;
  }

  get error() {
    return this.failed?.key === this.key ? this.failed.error : null;
  }
}

export class Queue {
  /** @type {Map<string, Slot<any>>} */
  slots = new Map();
  drawing = 0;
  /** @type {{slot: Slot<any>, key: string, control: AbortController} | null} */
  running = null;
  timer = 0;

  /**
   * @param {Server | Saved} source
   * @param {() => void} redraw
   */
  constructor(source, redraw) {
    this.source = source;
    this.redraw = redraw;
  }

  /**
   * @template T
   * @param {string} name
   * @param {(packets: Packet[], queries: Query[]) => T} build Makes what is drawn from the answers.
   * @returns {Slot<T>}
   */
  slot(name, build) {
    const slot = this.slots.get(name) ?? new Slot(build);
    this.slots.set(name, slot);
    return slot;
  }

  /**
   * Says what a slot should hold, during a drawing.
   * @template T
   * @param {Slot<T>} slot
   * @param {Query[]} queries
   */
  want(slot, queries, yields = false) {
    const key = JSON.stringify(queries);
    if (key !== slot.key) {
      slot.changed = performance.now();
      if (slot.isFresh) slot.waiting = slot.changed;
    }
    return Object.assign(slot, { queries, key, yields, drawing: this.drawing });
  }

  /** The slots that the last drawing wanted. */
  get wanted() {
    return [...this.slots.values()].filter((slot) => slot.drawing === this.drawing);
  }

  get waiting() {
    return this.wanted.filter((slot) => !slot.isFresh && !slot.error);
  }

  /** Starts the most pressing request, or cancels a slow one that is in the way. */
  advance() {
    const isLast = (/** @type {Slot<any>} */ slot) => Number(slot.yields && slot.isSlow);
    const waiting = this.waiting.sort((a, b) => isLast(a) - isLast(b) || a.waiting - b.waiting);
    const [next] = waiting;
    clearTimeout(this.timer);
    if (this.running) {
      const { slot, key, control } = this.running;
      if (isLast(slot) && (key !== slot.key || !waiting.includes(slot) || !isLast(next))) control.abort();
    } else if (next && isLast(next) && performance.now() < next.changed + SETTLE) {
      this.timer = setTimeout(() => this.advance(), SETTLE);
    } else if (next) {
      this.run(next);
    }
  }

  /** @param {Slot<any>} slot */
  async run(slot) {
    const { key, queries, held } = slot;
    const [control, started] = [new AbortController(), performance.now()];
    this.running = { slot, key, control };
    const watch = setTimeout(() => {
      slot.isSlow = true;
      if (slot.yields) this.redraw();
    }, QUICK);
    try {
      const packets = [];
      for (const [n, query] of queries.entries()) {
        const isKnown = held && JSON.stringify(held.queries[n]) === JSON.stringify(query);
        packets.push(isKnown ? held.packets[n] : await this.source.ask(query, control.signal));
      }
      const time = performance.now();
      slot.isSlow = time - started > QUICK;
      slot.held = { key, value: slot.build(packets, queries), queries, packets, time };
      held?.value?.dispose?.();
      slot.waiting = time;
    } catch (error) {
      if (!control.signal.aborted) slot.failed = { key, error: /** @type {Error} */ (error) };
    }
    clearTimeout(watch);
    this.running = null;
    this.redraw();
    // The next request need not wait for the drawing, unless that may make it needless.
    if (!this.waiting.some((other) => other.yields && other.isSlow && other !== slot)) this.advance();
  }
}
