// Turns the compact faces of a mesh's skin into vertices.

import { dot } from "./camera.js";
import { NO_VALUE } from "./shaders.js";

/** @import { Packet } from "./source.js" */

/**
 * @typedef {object} Lattice A mesh's grid of ticks. A tick is the side of the finest possible cell.
 * @property {number[]} origin
 * @property {number[][]} steps The world vector of a tick along each of its axes.
 * @property {number[][]} duals Their dual: dot products with these count ticks.
 * @property {number[]} ends The ticks along each axis.
 * @property {number} level That of a cell of one tick.
 */

const CORNERS = [
  [0, 0],
  [1, 0],
  [1, 1],
  [0, 1],
];

/**
 * @param {Lattice} lattice
 * @param {Packet} surface Its faces, and perhaps the displacement at their corners.
 * @param {Float32Array} painted A value for each face, or for each corner.
 * @param {number[]} origin
 * @returns {Packet}
 */
export function skinArrays(lattice, { faces, moves }, painted, origin) {
  const [count, { steps, duals, ends }] = [faces.length / 4, lattice];
  const [positions, squares] = [new Float32Array(12 * count), new Float32Array(8 * count)];
  const [normals, triangles] = [new Int8Array(16 * count), new Uint32Array(6 * count)];
  const values = new Float32Array(4 * count);
  const outward = duals.map((dual) => dual.map((x) => (127 * x) / Math.hypot(...dual)));
  const cross = [0, 1, 2].map(
    (n) => steps[0][(n + 1) % 3] * steps[1][(n + 2) % 3] - steps[0][(n + 2) % 3] * steps[1][(n + 1) % 3],
  );
  const [isMirrored, ticks] = [dot(cross, steps[2]) < 0, [0, 0, 0]];
  for (let face = 0; face < count; face++) {
    const word = faces[4 * face + 3];
    const [height, axis, isUpper] = [word & 255, (word >> 9) & 3, (word >> 8) & 1];
    // A face beside a small void is only a part of its element's.
    const [size, parts] = [2 ** height, 2 ** Math.max(0, lattice.level - height - (word >> 16))];
    for (let corner = 0; corner < 4; corner++) {
      const vertex = 4 * face + corner;
      for (let n = 0; n < 3; n++) {
        const [own, step] = [(axis + n) % 3, n ? CORNERS[corner][n - 1] : isUpper];
        ticks[own] = Math.min((faces[4 * face + own] + step) * size, ends[own]);
        if (n) squares[2 * vertex + n - 1] = ((faces[4 * face + own] % parts) + step) / parts;
      }
      for (let n = 0; n < 3; n++) {
        const offset = ticks[0] * steps[0][n] + ticks[1] * steps[1][n] + ticks[2] * steps[2][n];
        positions[3 * vertex + n] = lattice.origin[n] - origin[n] + offset;
        normals[4 * vertex + n] = isUpper ? outward[axis][n] : -outward[axis][n];
      }
      const value = painted[painted.length === count ? face : vertex];
      values[vertex] = Number.isNaN(value) ? NO_VALUE : value;
    }
    const order = Boolean(isUpper) === isMirrored ? [0, 2, 1, 0, 3, 2] : [0, 1, 2, 0, 2, 3];
    for (let n = 0; n < 6; n++) triangles[6 * face + n] = 4 * face + order[n];
  }
  return { positions, normals, values, squares, triangles, moves };
}
