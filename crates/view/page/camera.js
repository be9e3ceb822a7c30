// Parallel projections. Each pane has one, so a scale bar holds in 3D too. All is in double precision
// here, and the GPU gets only positions from a nearby origin.

/** The world's axes that run to the right and upward in the picture of a plane across x, y or z. */
export const AXES = [
  [1, 2],
  [0, 2],
  [0, 1],
];

/** @type {(a: number[], b: number[]) => number} */
export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

/** @type {(a: number[], b: number[], factor?: number) => number[]} */
export const add = (a, b, factor = 1) => a.map((x, n) => x + factor * b[n]);

/** @type {(axis: number, length?: number) => number[]} */
export const along = (axis, length = 1) => [0, 1, 2].map((n) => (n === axis ? length : 0));

/** @type {(bounds: number[][]) => number} */
export const diagonal = (bounds) => Math.hypot(...bounds.map(([low, high]) => high - low));

/** @type {(bounds: number[][]) => number[]} */
export const middle = (bounds) => bounds.map(([low, high]) => (low + high) / 2);

/**
 * The right, up and toward-the-eye vectors of an eye at an azimuth and an elevation, with z up.
 * @param {number[]} turn
 */
export function basisOf(turn) {
  const [azimuth, elevation] = turn.map((degrees) => (degrees * Math.PI) / 180);
  const [c, s, flat, rise] = [Math.cos(azimuth), Math.sin(azimuth), Math.cos(elevation), Math.sin(elevation)];
  return [
    [-s, c, 0],
    [-c * rise, -s * rise, flat],
    [c * flat, s * flat, rise],
  ];
}

export class Camera {
  /**
   * @param {number[][]} basis
   * @param {number[]} centre The world point in the middle of the pane.
   * @param {number} pixel The world's length in one CSS pixel.
   * @param {number[]} size The pane's CSS pixels.
   * @param {number} depth How far before and behind the centre things are drawn.
   */
  constructor(basis, centre, pixel, size, depth) {
    this.right = basis[0];
    this.up = basis[1];
    this.toward = basis[2];
    this.centre = centre;
    this.pixel = pixel;
    this.size = size;
    this.depth = depth;
  }

  /** The distance from the centre to a corner of the pane. */
  get reach() {
    return (this.pixel * Math.hypot(...this.size)) / 2;
  }

  /**
   * A world point's pixel, from the top left corner.
   * @param {number[]} point
   */
  project(point) {
    const offset = add(point, this.centre, -1);
    return [
      this.size[0] / 2 + dot(offset, this.right) / this.pixel,
      this.size[1] / 2 - dot(offset, this.up) / this.pixel,
    ];
  }

  /**
   * The world point at a pixel, at the centre's depth.
   * @param {number[]} place
   */
  unproject([x, y]) {
    const across = add(this.centre, this.right, (x - this.size[0] / 2) * this.pixel);
    return add(across, this.up, (this.size[1] / 2 - y) * this.pixel);
  }

  /**
   * The matrix from positions that count from `origin` to clip space, by columns.
   * @param {number[]} origin
   */
  matrix(origin) {
    const scales = [2 / (this.pixel * this.size[0]), 2 / (this.pixel * this.size[1]), -1 / this.depth];
    const rows = [this.right, this.up, this.toward].map((row, n) => row.map((x) => x * scales[n]));
    const shift = rows.map((row) => dot(row, add(origin, this.centre, -1)));
    return [...[0, 1, 2].flatMap((n) => [rows[0][n], rows[1][n], rows[2][n], 0]), ...shift, 1];
  }
}
