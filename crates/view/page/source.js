// Where answers come from: the server, or the page itself. Their form is in api/src/view.

/**
 * @typedef {{ask: string, [member: string]: any}} Query
 * @typedef {Record<string, any>} Packet The header's members, and each array by its name.
 */

/** A request that has failed, with the server's words. */
export class Refusal extends Error {
  /**
   * @param {string} message
   * @param {boolean} wantsReload Whether loading the page again may help.
   */
  constructor(message, wantsReload) {
    super(message);
    this.wantsReload = wantsReload;
  }
}

const ARRAYS = { u8: Uint8Array, i8: Int8Array, u32: Uint32Array, f32: Float32Array };

/**
 * @param {ArrayBuffer} buffer
 * @returns {Packet}
 */
function unpack(buffer) {
  let offset = 4 + new DataView(buffer).getUint32(0, true);
  const packet = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, offset - 4)));
  for (const [name, type, bytes] of packet.arrays) {
    const Kind = ARRAYS[/** @type {keyof typeof ARRAYS} */ (type)];
    packet[name] = new Kind(buffer, offset, bytes / Kind.BYTES_PER_ELEMENT);
    offset += 4 * Math.ceil(bytes / 4);
  }
  return packet;
}

export class Server {
  /**
   * @param {Query} query
   * @param {AbortSignal} [signal]
   */
  async fetch(query, signal) {
    const response = await fetch(`data?${encodeURIComponent(JSON.stringify(query))}`, { signal }).catch(() => {
      throw new Refusal(
        "The viewer has stopped. Start octweave view again, and open the address that it prints.",
        false,
      );
    });
    if (!response.ok) throw new Refusal(await response.text(), response.status === 409);
    return response;
  }

  /**
   * @param {Query} query
   * @param {AbortSignal} [signal]
   */
  async ask(query, signal) {
    return unpack(await (await this.fetch(query, signal)).arrayBuffer());
  }
}

/** The answers in a saved page. */
export class Saved {
  /** @param {{entries: [Query, string][], reductions: string[], state: string}} contents */
  constructor({ entries, reductions, state }) {
    this.entries = entries;
    this.reductions = reductions;
    this.state = state;
  }

  /**
   * The entries that agree with a query in all members that both have.
   * @param {Partial<Query>} query
   */
  matching(query) {
    const given = Object.entries(query).map(([name, value]) => [name, JSON.stringify(value)]);
    return this.entries.filter(([key]) =>
      given.every(([name, text]) => !(name in key) || JSON.stringify(key[name]) === text),
    );
  }

  /** @param {Query} query */
  async ask(query) {
    const [entry] = this.matching(query);
    if (!entry) throw new Refusal("This saved page does not hold that.", false);
    const text = atob(entry[1]);
    const bytes = new Uint8Array(text.length).map((_, n) => text.charCodeAt(n));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
    return unpack(await new Response(stream).arrayBuffer());
  }
}
