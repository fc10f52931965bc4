/** The tree of an expression, its value and its text. */

import { printed } from "./errors.js";

/** @typedef {{operator: string, parts: Tree[]}} Apply "neg" is the minus sign of -x. */
/** @typedef {number | string | Apply} Tree A string is a name. */

export const FUNCTIONS = [
  "exp",
  "log",
  "log10",
  "sqrt",
  "sin",
  "cos",
  "tanh",
  "abs",
  "floor",
  "mod",
  "min",
  "max",
];
export const COMPARISONS = ["<", "<=", ">", ">="];
export const CONSTANTS = ["pi", "π"];

/** A sum in which terms that cancel to rounding cancel exactly. @param {number} a @param {number} b */
export const add = (a, b) => (Math.abs(a + b) < 4e-16 * Math.abs(a) ? 0 : a + b);

/** The remainder with the sign of b, where % gives that of a. @param {number} a @param {number} b */
function mod(a, b) {
  const rest = a % b;
  return Math.sign(rest) === -Math.sign(b) ? rest + b : rest;
}

/** @type {Record<string, (...values: number[]) => number>} */
export const OPERATIONS = {
  "+": add,
  "-": (a, b) => add(a, -b),
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "^": (a, b) => (a === 1 ? 1 : a ** b),
  neg: (a) => -a,
  "<": (a, b) => +(a < b),
  "<=": (a, b) => +(a <= b),
  ">": (a, b) => +(a > b),
  ">=": (a, b) => +(a >= b),
  exp: Math.exp,
  log: Math.log,
  log10: Math.log10,
  sqrt: Math.sqrt,
  sin: Math.sin,
  cos: Math.cos,
  tanh: Math.tanh,
  abs: Math.abs,
  floor: Math.floor,
  mod,
  min: Math.min,
  max: Math.max,
};

/** @param {string} operator @param {Tree[]} parts @returns {Apply} */
export const apply = (operator, ...parts) => ({ operator, parts });

/** The names that a tree reads, in order. @param {Tree} tree @returns {string[]} */
export function names(tree) {
  if (typeof tree === "object") return [...new Set(tree.parts.flatMap(names))];
  return typeof tree === "string" ? [tree] : [];
}

/** Its numbers, names and operators. The count stops once it is past `most`. @param {Tree} tree */
export function size(tree, most = Infinity) {
  let count = 0;
  for (const waiting = [tree]; waiting.length && count <= most; count++) {
    const node = waiting.pop();
    if (typeof node === "object") waiting.push(...node.parts);
  }
  return count;
}

/** @param {Tree} tree @param {Map<string, Tree>} meanings @returns {Tree} */
export function substitute(tree, meanings) {
  if (typeof tree === "number") return tree;
  if (typeof tree === "string") return meanings.get(tree) ?? tree;
  return apply(tree.operator, ...tree.parts.map((part) => substitute(part, meanings)));
}

/**
 * The value. A name that has none is one of the constants.
 * @param {Tree} tree @param {(name: string) => number | undefined} valueFor @returns {number}
 */
export function evaluate(tree, valueFor) {
  if (typeof tree === "number") return tree;
  if (typeof tree === "string") return valueFor(tree) ?? Math.PI;
  return OPERATIONS[tree.operator](...tree.parts.map((part) => evaluate(part, valueFor)));
}

/**
 * The factors of the outermost product, each with its * or /.
 * @param {Tree} tree @returns {[string, Tree][]}
 */
export function factors(tree) {
  if (typeof tree !== "object" || !["*", "/"].includes(tree.operator)) return [["*", tree]];
  return [...factors(tree.parts[0]), [tree.operator, tree.parts[1]]];
}

/** @param {[string, Tree][]} terms */
export function product(terms) {
  /** @type {Tree} */
  let tree = 1;
  for (const [sign, term] of terms)
    tree = sign === "*" && tree === 1 ? term : apply(sign, tree, term);
  return tree;
}

const LEVELS = [COMPARISONS, ["+", "-"], ["*", "/"], ["neg"], ["^"], FUNCTIONS];

/** @param {Tree} tree */
export function precedence(tree) {
  if (typeof tree === "object") return LEVELS.findIndex((level) => level.includes(tree.operator));
  return typeof tree === "number" && tree < 0 ? 3 : 5;
}

/** Text that parses to the same tree. @param {Tree} tree @returns {string} */
export function asText(tree) {
  if (typeof tree !== "object") return typeof tree === "number" ? printed(tree, true) : tree;
  const { operator, parts } = tree;
  if (FUNCTIONS.includes(operator)) return `${operator}(${parts.map(asText).join(", ")})`;
  const outer = precedence(tree);
  const texts = parts.map((part, i) => {
    const inner = precedence(part);
    const regroups = (i === parts.length - 1) !== ["^", "neg"].includes(operator);
    const bracketed = inner === outer ? outer === 0 || regroups : inner < outer;
    return bracketed ? `(${asText(part)})` : asText(part);
  });
  return operator === "neg" ? `-${texts[0]}` : texts.join(operator === "^" ? "^" : ` ${operator} `);
}
