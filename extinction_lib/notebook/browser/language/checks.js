/** What is checked when a model is made. */

import { errorAt, LIMITS, ModelError, printed, suggestion } from "./errors.js";
import { asText, CONSTANTS, evaluate, factors, names, precedence, product } from "./expression.js";
import { TIME_IS_T } from "./grammar.js";

/** @import {Line} from "./errors.js" */
/** @import {Tree} from "./expression.js" */
/** @import {Definition, Numbers, Reaction} from "./statements.js" */

/** Every count, and the time. */
const PROBES = [
  [1, 1],
  [2, 0],
  [7, 0.3],
  [100, 12.7],
  [10_000, 1000.1],
];

/** @param {Reaction[]} reactions */
export function speciesOf(reactions) {
  if (!reactions.length) {
    throw new ModelError('The model has no reaction. Add a line such as "X -> 0 : 0.1 * X".');
  }
  /** @type {Set<string>} */
  const found = new Set();
  for (const { left, right, line } of reactions) {
    for (const name of [...left.keys(), ...right.keys()]) found.add(name);
    if (found.size > LIMITS.SPECIES) {
      const message = `The model is past the limit of ${LIMITS.SPECIES} species. Merge some of them.`;
      throw errorAt(line, message);
    }
  }
  if (!found.size) {
    throw errorAt(reactions[0].line, "No reaction has a species. Name one on either side.");
  }
  return [...found];
}

/** @param {Definition[]} definitions */
export function byName(definitions) {
  /** @type {Map<string, Definition>} */
  const table = new Map();
  for (const definition of definitions) {
    const first = table.get(definition.name);
    if (first) {
      throw errorAt(
        definition.line,
        `${first.name} is already set on line ${first.line.number}. Keep one of the two, and ` +
          "use with_parameters to change a value.",
      );
    }
    table.set(definition.name, definition);
  }
  return table;
}

/** @param {Definition[]} definitions @param {Reaction[]} reactions @param {string[]} species */
export function checkNames(definitions, reactions, species) {
  const known = new Set([...definitions.map(({ name }) => name), ...species, ...CONSTANTS, "t"]);

  /** @param {Tree} tree @param {Line} line */
  function requireKnown(tree, line) {
    const name = names(tree).find((read) => !known.has(read));
    if (!name) return;
    const remedy = `${suggestion(name, [...known].sort())} To define it, add a line "${name} = ...".`;
    const advice = name.toLowerCase() === "time" ? TIME_IS_T : remedy;
    throw errorAt(line, `"${name}" is neither a species nor a parameter.${advice}`);
  }

  for (const { name, value, line } of definitions) {
    if (species.includes(name)) {
      throw errorAt(
        line,
        `${name} is a species, so it cannot be a parameter too. ` +
          `Its first count belongs in the start: {"${name}": ...}.`,
      );
    }
    requireKnown(value, line);
  }
  for (const { rate, line } of reactions) requireKnown(rate, line);
}

/** The definitions, each one after those that it reads. @param {Map<string, Definition>} table */
export function inOrderOfUse(table) {
  /** @type {[Set<Definition>, string[]]} */
  const [ordered, trail] = [new Set(), []];

  /** @param {string} name */
  function visit(name) {
    const definition = table.get(name);
    if (!definition || ordered.has(definition)) return;
    if (trail.includes(name)) {
      const circle = [...trail.slice(trail.indexOf(name)), name].join(" needs ");
      const message = `These parameters are defined in a circle: ${circle}. Give one of them a number.`;
      throw errorAt(definition.line, message);
    }
    trail.push(name);
    for (const read of names(definition.value)) visit(read);
    trail.pop();
    ordered.add(definition);
  }

  for (const name of table.keys()) visit(name);
  return [...ordered];
}

/** @param {number} value @param {string} what @param {Line} line */
export function finite(value, what, line) {
  if (Number.isFinite(value)) return value;
  throw errorAt(
    line,
    `${what} comes to ${printed(value)}. Look for a division by zero, an overflow past 1e308, ` +
      "or the root or logarithm of a negative number.",
  );
}

/**
 * Refuses a rate that overflows, or is plainly positive with nothing left to consume.
 * @param {Reaction} reaction @param {Set<string>} species @param {Numbers} values
 */
export function checkRate(reaction, species, values) {
  const { rate, line } = reaction;
  /** @param {Tree} tree */
  const varies = (tree) => names(tree).some((name) => species.has(name) || name === "t");
  /** @param {Tree} tree */
  function checkConstants(tree) {
    if (typeof tree !== "object") return;
    if (varies(tree)) tree.parts.forEach(checkConstants);
    else
      finite(
        evaluate(tree, (name) => values.get(name)),
        `"${asText(tree)}"`,
        line,
      );
  }
  checkConstants(product(factors(rate).filter(([, factor]) => !varies(factor))));
  for (const [, factor] of factors(rate)) if (varies(factor)) checkConstants(factor);

  /** The rate at each probe, with one count held. @param {string} held @param {number} count */
  const probe = (held, count) =>
    PROBES.map(([others, t]) =>
      evaluate(rate, (name) => {
        if (species.has(name)) return name === held ? count : others;
        return name === "t" ? t : values.get(name);
      }),
    );
  for (const [name, change] of reaction.change) {
    for (const count of new Set([0, 1, -change - 1])) {
      const found = count >= 0 && count < -change && probe(name, count).find((value) => value > 0);
      if (found) {
        const cause = `The rate is ${printed(found)} when ${name} = ${count}, so ${name} would go negative.`;
        throw errorAt(line, `${cause} ${remedy(reaction, name, -change, probe)}`);
      }
    }
  }
}

/**
 * Mass action in every reactant that the rate does not grow with, or else a guard.
 * @param {Reaction} reaction @param {string} name @param {number} needed
 * @param {(held: string, count: number) => number[]} probe
 */
function remedy({ rate, left }, name, needed, probe) {
  const text = precedence(rate) < 2 ? `(${asText(rate)})` : asText(rate);
  /** @param {string} x */
  const ways = (x) => [x, `(${x} - 1)`, `(${x} - 2)`].slice(0, left.get(x)).join(" * ");
  const missing = [...left.keys()].filter((x) => {
    const none = probe(x, 0);
    return !probe(x, 1e4).some((many, i) => many > none[i]);
  });
  if (Math.max(...left.values()) <= 3 && missing.includes(name)) {
    return `A rate is the total rate: did you mean "${text} * ${missing.map(ways).join(" * ")}"?`;
  }
  if (needed > 1 && Number(left.get(name)) <= 3) {
    return `Count the ways to pick ${left.get(name)} with "${ways(name)}", not with a power.`;
  }
  return `Make it vanish there, as in "${text} * (${name} >= ${needed})".`;
}
