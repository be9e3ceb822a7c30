// Draws pictures and solids with WebGL 2, and finds what lies under a pixel.

import { add, Camera, dot } from "./camera.js";
import { PALETTE_WIDTH, PICTURE, SOLID } from "./shaders.js";

/** @import { Packet } from "./source.js" */

/**
 * @typedef {object} Drawable What the GPU holds of one answer.
 * @property {Record<string, WebGLTexture>} [textures] Those of a picture.
 * @property {{array: WebGLVertexArrayObject, runs: [number, WebGLBuffer, number][]}} [solid] Each run's kind, indices and their count.
 * @property {() => void} dispose
 *
 * @typedef {object} Item One thing to draw.
 * @property {Drawable} drawable
 * @property {number[]} origin The world point that its positions count from.
 * @property {Record<string, any>} uniforms
 * @property {boolean} [isOneSided] Whether triangles that face away are left out.
 * @property {boolean} [isOverlay] Whether it lies on a picture that is already drawn.
 *
 * @typedef {{program: WebGLProgram, uniforms: [string, number, WebGLUniformLocation | null][]}} Program
 */

/** The attributes in the order of their locations, with their sizes. */
const ATTRIBUTES = Object.entries({ positions: 3, normals: 4, values: 1, moves: 3, squares: 2 });

export const BACKGROUND = [247, 248, 250];

export class Renderer {
  /** @type {Map<string, Program>} */
  programs = new Map();

  /**
   * @param {WebGL2RenderingContext} gl
   * @param {Uint8Array} colormaps Rows of 256 colours.
   */
  constructor(gl, colormaps) {
    this.gl = gl;
    gl.pixelStorei(gl.UNPACK_ALIGNMENT, 1);
    const maps = this.texture([gl.RGB8, gl.RGB, gl.UNSIGNED_BYTE], [256, colormaps.length / 768], colormaps);
    const levels = this.texture([gl.R8UI, gl.RED_INTEGER, gl.UNSIGNED_BYTE], [1, 1], new Uint8Array(1));
    /** @type {Record<string, any>} What a uniform is when an item does not say. All others are zero. */
    this.defaults = { maps, levels, palette: maps, values: maps, opacity: 1, shade: 1 };
    this.picker = gl.createFramebuffer();
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.picker);
    for (const [format, attachment] of [
      [gl.RGBA32UI, gl.COLOR_ATTACHMENT0],
      [gl.DEPTH_COMPONENT24, gl.DEPTH_ATTACHMENT],
    ]) {
      const buffer = gl.createRenderbuffer();
      gl.bindRenderbuffer(gl.RENDERBUFFER, buffer);
      gl.renderbufferStorage(gl.RENDERBUFFER, format, 1, 1);
      gl.framebufferRenderbuffer(gl.FRAMEBUFFER, attachment, gl.RENDERBUFFER, buffer);
    }
  }

  /**
   * @param {number[]} formats The internal format, the format and the type.
   * @param {number[]} size
   * @param {ArrayBufferView} data
   * @param {number} [filter]
   */
  texture([inner, format, type], [width, height], data, filter = this.gl.NEAREST) {
    const { gl } = this;
    const texture = gl.createTexture();
    gl.bindTexture(gl.TEXTURE_2D, texture);
    gl.texImage2D(gl.TEXTURE_2D, 0, inner, width, height, 0, format, type, data);
    for (const name of [gl.TEXTURE_MIN_FILTER, gl.TEXTURE_MAG_FILTER]) gl.texParameteri(gl.TEXTURE_2D, name, filter);
    for (const name of [gl.TEXTURE_WRAP_S, gl.TEXTURE_WRAP_T]) gl.texParameteri(gl.TEXTURE_2D, name, gl.CLAMP_TO_EDGE);
    return texture;
  }

  /**
   * The colours of labels. Those that are not shown are clear.
   * @param {Uint8Array} colours
   * @param {(place: number) => boolean} isShown
   */
  palette(colours, isShown) {
    const { gl } = this;
    const rows = Math.floor(colours.length / 3 / PALETTE_WIDTH) + 1;
    const data = new Uint8Array(4 * PALETTE_WIDTH * rows);
    for (let place = 0; 3 * place < colours.length; place++) {
      if (isShown(place)) data.set([...colours.subarray(3 * place, 3 * place + 3), 255], 4 * place);
    }
    return this.texture([gl.RGBA8, gl.RGBA, gl.UNSIGNED_BYTE], [PALETTE_WIDTH, rows], data);
  }

  /**
   * @param {Packet} packet
   * @returns {Drawable}
   */
  picture({ size, values, colours, levels }) {
    const { gl } = this;
    /** @type {Record<string, WebGLTexture>} */
    const textures = {
      values: colours
        ? this.texture([gl.RGBA8, gl.RGBA, gl.UNSIGNED_BYTE], size, colours, gl.LINEAR)
        : this.texture([gl.R32F, gl.RED, gl.FLOAT], size, values),
    };
    if (colours) {
      // A saved picture may have more pixels than the pane, and its thin lines must not drop out.
      gl.generateMipmap(gl.TEXTURE_2D);
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR_MIPMAP_LINEAR);
    }
    if (levels) textures.levels = this.texture([gl.R8UI, gl.RED_INTEGER, gl.UNSIGNED_BYTE], size, levels);
    const dispose = () => {
      for (const texture of Object.values(textures)) gl.deleteTexture(texture);
    };
    return { textures, dispose };
  }

  /**
   * @param {Packet} arrays Any of the attributes, and `triangles`, `lines` and `dots`.
   * @returns {Drawable}
   */
  solid(arrays) {
    const { gl } = this;
    /** @type {WebGLBuffer[]} */
    const buffers = [];
    const upload = (/** @type {number} */ target, /** @type {ArrayBufferView} */ data) => {
      const buffer = gl.createBuffer();
      gl.bindBuffer(target, buffer);
      gl.bufferData(target, data, gl.STATIC_DRAW);
      buffers.push(buffer);
      return buffer;
    };
    const array = gl.createVertexArray();
    gl.bindVertexArray(array);
    for (const [location, [name, size]] of ATTRIBUTES.entries()) {
      if (!arrays[name]?.length) continue;
      upload(gl.ARRAY_BUFFER, arrays[name]);
      gl.enableVertexAttribArray(location);
      gl.vertexAttribPointer(location, size, name === "normals" ? gl.BYTE : gl.FLOAT, true, 0, 0);
    }
    const kinds = Object.entries({ triangles: gl.TRIANGLES, lines: gl.LINES, dots: gl.POINTS });
    /** @type {[number, WebGLBuffer, number][]} */
    const runs = kinds
      .filter(([name]) => arrays[name]?.length)
      .map(([name, kind]) => [kind, upload(gl.ELEMENT_ARRAY_BUFFER, arrays[name]), arrays[name].length]);
    gl.bindVertexArray(null);
    const dispose = () => {
      gl.deleteVertexArray(array);
      for (const buffer of buffers) gl.deleteBuffer(buffer);
    };
    return { solid: { array, runs }, dispose };
  }

  /**
   * @param {boolean} isSolid
   * @param {boolean} picks
   */
  program(isSolid, picks) {
    const [{ gl }, key] = [this, `${isSolid} ${picks}`];
    const known = this.programs.get(key);
    if (known) return known;
    const program = gl.createProgram();
    const head = `#version 300 es\n${picks ? "#define PICK\n" : ""}precision highp float;\nprecision highp int;\n`;
    const logs = (isSolid ? SOLID : PICTURE).map((code, n) => {
      const shader = /** @type {WebGLShader} */ (gl.createShader(n ? gl.FRAGMENT_SHADER : gl.VERTEX_SHADER));
      gl.shaderSource(shader, head + code);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
      return gl.getShaderInfoLog(shader);
    });
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS))
      throw new Error(`${logs.join("")}${gl.getProgramInfoLog(program)}`);
    /** @type {Program["uniforms"]} */
    const uniforms = Array.from({ length: gl.getProgramParameter(program, gl.ACTIVE_UNIFORMS) }, (_, n) => {
      const { name, type } = /** @type {WebGLActiveInfo} */ (gl.getActiveUniform(program, n));
      return [name, type, gl.getUniformLocation(program, name)];
    });
    this.programs.set(key, { program, uniforms });
    return { program, uniforms };
  }

  /**
   * Chooses a program, and sets every one of its uniforms.
   * @param {Program} chosen
   * @param {Record<string, any>} values
   */
  use({ program, uniforms }, values) {
    const { gl } = this;
    let unit = 0;
    gl.useProgram(program);
    for (const [name, type, location] of uniforms) {
      const value = values[name] ?? this.defaults[name];
      if (type === gl.FLOAT) gl.uniform1f(location, value ?? 0);
      else if (type === gl.FLOAT_VEC2) gl.uniform2fv(location, value ?? [0, 1]);
      else if (type === gl.FLOAT_VEC3) gl.uniform3fv(location, value ?? [0, 0, 0]);
      else if (type === gl.UNSIGNED_INT_VEC3) gl.uniform3uiv(location, value ?? [0, 0, 0]);
      else if (type === gl.FLOAT_MAT4) gl.uniformMatrix4fv(location, false, value);
      else if (type === gl.INT || type === gl.BOOL) gl.uniform1i(location, Number(value ?? 0));
      else {
        gl.activeTexture(gl.TEXTURE0 + unit);
        gl.bindTexture(gl.TEXTURE_2D, value);
        gl.uniform1i(location, unit++);
      }
    }
  }

  /**
   * @param {Item} item
   * @param {Camera} camera
   */
  drawItem({ drawable, origin, uniforms, isOneSided, isOverlay }, camera, picks = false) {
    const [{ gl }, { toward, up, right }] = [this, camera];
    const slanted = add(add(toward, up, 0.7), right, -0.45);
    const light = slanted.map((x) => x / Math.sqrt(dot(slanted, slanted)));
    const view = { matrix: camera.matrix(origin), fromCentre: add(origin, camera.centre, -1), toward, light };
    const all = { ...view, dotSize: 7 * devicePixelRatio, ...drawable.textures, ...uniforms };
    const program = this.program(Boolean(drawable.solid), picks);
    // Lines and dots come a few pixels forward, so that those on a surface show.
    const lift = (3 * camera.pixel) / camera.depth;
    gl[isOneSided ? "enable" : "disable"](gl.CULL_FACE);
    // Pictures lie a little behind, so that overlays in their plane show.
    gl.polygonOffset(isOverlay ? 0.5 : 1, isOverlay ? 1 : 8);
    gl.bindVertexArray(drawable.solid?.array ?? null);
    if (!drawable.solid) {
      this.use(program, all);
      gl.drawArrays(gl.TRIANGLE_STRIP, 0, 4);
    }
    for (const [kind, buffer, count] of drawable.solid?.runs ?? []) {
      this.use(program, { isLit: kind === gl.TRIANGLES, lift: kind === gl.TRIANGLES ? 0 : lift, ...all });
      gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, buffer);
      gl.drawElements(kind, count, gl.UNSIGNED_INT, 0);
    }
  }

  /**
   * @param {WebGLFramebuffer | null} target
   * @param {number[]} rectangle
   * @param {boolean} hasDepth
   */
  begin(target, [x, y, width, height], hasDepth) {
    const { gl } = this;
    gl.bindFramebuffer(gl.FRAMEBUFFER, target);
    gl.viewport(x, y, width, height);
    gl.scissor(x, y, width, height);
    for (const feature of [gl.SCISSOR_TEST, gl.POLYGON_OFFSET_FILL]) gl.enable(feature);
    gl[hasDepth ? "enable" : "disable"](gl.DEPTH_TEST);
    gl[target ? "disable" : "enable"](gl.BLEND);
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
    gl.depthFunc(gl.LEQUAL);
    gl.clear(gl.DEPTH_BUFFER_BIT);
  }

  /**
   * Draws a pane.
   * @param {number[]} rectangle Its device pixels: left, bottom, width and height.
   * @param {Camera} camera
   * @param {Item[]} items
   * @param {boolean} hasDepth
   */
  draw(rectangle, camera, items, hasDepth) {
    const { gl } = this;
    this.begin(null, rectangle, hasDepth);
    gl.clearBufferfv(gl.COLOR, 0, [...BACKGROUND.map((byte) => byte / 255), 1]);
    const opacity = (/** @type {Item} */ item) => (item.drawable.solid ? (item.uniforms.opacity ?? 1) : 1);
    // A clear surface shows only its nearest sheet, like glass, so its triangles need no sorting.
    for (const item of items.toSorted((a, b) => opacity(b) - opacity(a))) {
      if (opacity(item) < 1) {
        gl.colorMask(false, false, false, false);
        this.drawItem(item, camera);
        gl.colorMask(true, true, true, true);
      }
      this.drawItem(item, camera);
    }
  }

  /**
   * The nearest point under a pixel, and the value there.
   * @param {Camera} camera
   * @param {Item[]} items
   * @param {number[]} place
   */
  pick(camera, items, place) {
    const [{ gl }, nothing] = [this, 0xffffffff];
    const { right, up, toward, pixel, depth } = camera;
    const narrow = new Camera([right, up, toward], camera.unproject(place), pixel, [1, 1], depth);
    this.begin(this.picker, [0, 0, 1, 1], true);
    const words = new Uint32Array(4).fill(nothing);
    gl.clearBufferuiv(gl.COLOR, 0, words);
    for (const item of items) this.drawItem(item, narrow, true);
    gl.readPixels(0, 0, 1, 1, gl.RGBA_INTEGER, gl.UNSIGNED_INT, words);
    const [x, y, z, value] = new Float32Array(words.buffer);
    return words[0] === nothing ? null : { point: add(narrow.centre, [x, y, z]), value };
  }
}
