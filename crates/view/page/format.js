// Numbers as people read and type them.

/**
 * A number to so many significant digits.
 * @param {number} value
 */
export function short(value, digits = 5) {
  const size = Math.abs(value);
  const rounded = Number(value.toPrecision(digits));
  return size !== 0 && (size < 1e-4 || size >= 1e9) ? rounded.toExponential() : String(rounded);
}

/**
 * A number to within about `precision`.
 * @param {number} value
 * @param {number} precision
 */
export function within(value, precision) {
  const digits = Math.ceil(Math.log10(Math.abs(value) / precision));
  return digits < 0 ? "0" : short(value, Math.min(16, Math.max(1, digits || 1)));
}

/**
 * The greatest of 1, 2 and 5 times a power of ten that is at most `length`.
 * @param {number} length
 */
export function roundBelow(length) {
  const power = 10 ** Math.floor(Math.log10(length));
  return power * ([5, 2].find((digit) => digit * power <= length) ?? 1);
}

/**
 * Round values in a range, at most about `count`, with their labels.
 * @param {number} low
 * @param {number} high
 * @param {number} count
 * @returns {[number, string][]}
 */
export function ticks(low, high, count) {
  const step = roundBelow((2.4 * (high - low)) / Math.max(count, 1));
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.min(50, Math.floor(high / step + 1e-9) - first + 1) || 0;
  return Array.from({ length }, (_, n) => [(first + n) * step, within((first + n) * step, step / 20)]);
}

/**
 * A length with its unit. Long ones in metres become kilometres.
 * @param {number} length
 * @param {string | null} units
 */
export function lengthText(length, units) {
  if (units === "m" && length >= 1000) return `${short(length / 1000)} km`;
  return `${short(length)} ${units ?? ""}`.trim();
}

/**
 * The numbers in a text such as "(1, 2.5, −3)". It is empty if there is anything else.
 * @param {string} text
 */
export function numbersIn(text) {
  const words = text.replaceAll("−", "-").split(/[\s,;()[\]]+/);
  const numbers = words.filter(Boolean).map(Number);
  return numbers.every(Number.isFinite) ? numbers : [];
}

/**
 * @param {number} value
 * @param {number[]} range
 */
export function clamp(value, [low, high]) {
  return Math.min(high, Math.max(low, value));
}

/**
 * The red, green and blue of a colour such as "#ff8000", from 0 to 1.
 * @param {string} colour
 */
export function channels(colour) {
  return [1, 3, 5].map((start) => Number.parseInt(colour.slice(start, start + 2), 16) / 255);
}
