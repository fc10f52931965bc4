/** The least and the most that a rate can be over a stretch of time, by interval arithmetic. */

import { COMPARISONS, names, OPERATIONS } from "../language/expression.js";
import { compile } from "./rates.js";

/** @import {Tree} from "../language/expression.js" */
/** @import {Numbers} from "../language/statements.js" */
/** @typedef {(x: Float64Array, until: number) => number[]} Bounds From the state's own time. */

/**
 * @param {Tree} tree @param {Numbers} slots @param {Numbers} values @returns {Bounds}
 */
export function compileBounds(tree, slots, values) {
  if (typeof tree === "object" && names(tree).includes("t")) {
    const parts = tree.parts.map((part) => compileBounds(part, slots, values));
    return (x, until) =>
      range(
        tree.operator,
        parts.map((part) => part(x, until)),
      );
  }
  const now = compile(tree, slots, values, true);
  return tree === "t" ? (x, until) => [now(x), until] : (x) => [now(x), now(x)];
}

/** @param {string} operator @param {number[][]} parts */
function range(operator, parts) {
  const f = OPERATIONS[operator];
  if (operator === "min" || operator === "max") {
    return [0, 1].map((end) => f(...parts.map((part) => part[end])));
  }
  const [[low, b], [c, d] = []] = parts;
  if (operator === "mod") return remainder(low, b, c, d);
  // The range of t - floor(t) reaches below 0 although its value never does, so it has a root.
  const isRoot = operator === "sqrt" || (operator === "^" && c === d && !Number.isInteger(c));
  const a = isRoot || operator === "log" || operator === "log10" ? Math.max(0, low) : low;
  if (operator === "/" && c <= 0 && d >= 0) return [-Infinity, Infinity];
  // Each operation takes its extremes at the corners, or at the turning points added below.
  const found = parts.length === 1 ? [f(a), f(b)] : [f(a, c), f(a, d), f(b, c), f(b, d)];
  if ((operator === "abs" || operator === "^") && a < 0 && b > 0) found.push(f(0, c), f(0, d));
  if (operator === "sin" || operator === "cos") {
    const shift = operator === "sin" ? 0.5 : 0;
    const first = Math.ceil(a / Math.PI - shift);
    for (const k of [first, first + 1]) if ((k + shift) * Math.PI <= b) found.push(k % 2 ? -1 : 1);
  }
  if (COMPARISONS.includes(operator) && parts.flat().some(Number.isNaN)) return [0, 1];
  return [Math.min(...found), Math.max(...found)];
}

/**
 * The range of mod(x, y) for x from a to b, and y from c to d. It rises with x between two jumps.
 * Across one it takes any value from 0 to y.
 * @param {number} a @param {number} b @param {number} c @param {number} d
 */
function remainder(a, b, c, d) {
  const [low, high] = [OPERATIONS.mod(a, c), OPERATIONS.mod(b, c)];
  const noJump = c === d && Math.floor(a / c) === Math.floor(b / c) && b - a < Math.abs(c);
  return noJump && low <= high ? [low, high] : [Math.min(c, 0), Math.max(d, 0)];
}
