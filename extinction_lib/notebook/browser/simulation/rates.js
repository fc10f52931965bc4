/** A rate as a nest of closures over the state. No text becomes code. */

import {
  add,
  COMPARISONS,
  evaluate,
  factors,
  names,
  OPERATIONS,
  product,
} from "../language/expression.js";

/** @import {Tree} from "../language/expression.js" */
/** @import {Numbers} from "../language/statements.js" */
/** @typedef {(x: Float64Array) => number} Rate */

// These notice the last digit: 49 / 49 is 1, but (1 / 49) * 49 is below it.
const JUMPS = [...COMPARISONS, "floor", "mod"];

/**
 * @param {Tree} tree
 * @param {Numbers} slots Where in the state each varying name stands.
 * @param {Numbers} values The other names.
 * @param {boolean} asWritten Whether factors must keep their order, since a jump depends on them.
 * @returns {Rate}
 */
export function compile(tree, slots, values, asWritten = false) {
  /** @param {Tree} part */
  const varies = (part) => names(part).some((name) => slots.has(name));
  /** @param {Tree} part */
  const fixed = (part) => evaluate(part, (name) => values.get(name));
  /** @param {Tree} part */
  const slot = (part) => Number(slots.get(String(part)));

  if (!varies(tree)) {
    const value = fixed(tree);
    return () => value;
  }
  if (typeof tree !== "object") {
    const i = slot(tree);
    return (x) => x[i];
  }
  if (!asWritten && (tree.operator === "*" || tree.operator === "/")) {
    // Most rates are a constant times a count or two, and calls cost more than arithmetic.
    const all = factors(tree);
    const c = fixed(product(all.filter(([, part]) => !varies(part))));
    const rest = all.filter(([, part]) => varies(part));
    if (
      rest.length <= 2 &&
      rest.every(([sign, part]) => sign === "*" && typeof part === "string")
    ) {
      const [i, j] = rest.map(([, part]) => slot(part));
      return rest.length === 1 ? (x) => c * x[i] : (x) => c * x[i] * x[j];
    }
    const terms = rest.map(([, part]) => compile(part, slots, values));
    const divides = rest.map(([sign]) => sign === "/");
    return (x) => {
      let result = c;
      for (let k = 0; k < terms.length; k++) {
        result = divides[k] ? result / terms[k](x) : result * terms[k](x);
      }
      return result;
    };
  }
  const beneathAJump = asWritten || JUMPS.includes(tree.operator);
  const parts = tree.parts.map((part) => compile(part, slots, values, beneathAJump));
  const [[a, b], operation] = [parts, OPERATIONS[tree.operator]];
  if (tree.operator === "+") return (x) => add(a(x), b(x));
  if (tree.operator === "-") return (x) => add(a(x), -b(x));
  if (tree.operator === "^" && tree.parts[1] === 2) return (x) => a(x) ** 2;
  if (parts.length === 1) return (x) => operation(a(x));
  if (parts.length === 2) return (x) => operation(a(x), b(x));
  return (x) => operation(...parts.map((part) => part(x)));
}
