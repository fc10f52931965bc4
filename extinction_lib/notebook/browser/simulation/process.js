/** A model at one setting of its parameters, ready to be run. */

import { errorAt, printed } from "../language/errors.js";
import { names, size } from "../language/expression.js";
import { parseEnd, parseStart } from "../language/question.js";
import { compileBounds } from "./bounds.js";
import { normal } from "./random.js";
import { compile } from "./rates.js";

/** @import {Comparison} from "../language/conditions.js" */
/** @import {Model} from "../language/model.js" */
/** @import {Numbers} from "../language/statements.js" */
/**
 * @typedef {object} Weather An Ornstein-Uhlenbeck process.
 * @property {string} name
 * @property {number} tau
 * @property {number} steps
 * @property {number | "stationary"} start
 */

/** @param {Comparison[]} comparisons @param {Float64Array} x */
function allHold(comparisons, x) {
  for (const { weights, bound } of comparisons) {
    let sum = 0;
    for (let i = 0; i < weights.length; i++) sum += weights[i] * x[i];
    if (sum > bound) return false;
  }
  return true;
}

/** A state holds the counts, then the time, then the parameters that follow the weather. */
export class Process {
  /**
   * @param {Model} model @param {string} start @param {string} end
   * @param {Numbers} set @param {Weather[]} weather
   */
  constructor(model, start, end, set = new Map(), weather = []) {
    const { species, reactions } = model;
    const values = model.values(set);
    const slots = new Map([...species, "t", ...weather.map((w) => w.name)].map((x, i) => [x, i]));
    /** The parameters that are defined from the weather, each after those that it reads. */
    this.following = model.parameters.flatMap(({ name, value }) => {
      if (slots.has(name) || set.has(name) || !names(value).some((x) => slots.has(x))) return [];
      slots.set(name, slots.size);
      return [{ slot: slots.size - 1, value: compile(value, slots, values, true) }];
    });
    this.model = model;
    this.values = values;
    this.slots = slots;
    this.clock = species.length;
    this.weather = weather;
    this.slice = Math.min(...weather.map(({ tau, steps }) => tau / steps));
    this.start = parseStart(start, model, values);
    this.end = parseEnd(end, model, values);
    this.rates = reactions.map(({ rate }) => compile(rate, slots, values));
    this.bounds = reactions.some(({ rate }) => names(rate).includes("t"))
      ? reactions.map(({ rate }) => compileBounds(rate, slots, values))
      : null;
    /** For each reaction: a species, its change, the next species, and so on. */
    this.changes = reactions.map(({ change }) =>
      Int32Array.from([...change].flatMap(([name, step]) => [species.indexOf(name), step])),
    );
    /** Roughly the operations in one event. */
    this.cost = reactions.reduce(
      (sum, { line, rate }) => sum + Math.max(line.text.length / 4, size(rate) / 2),
      species.length,
    );
    this.cost += ((this.end?.ways.flat().length ?? 0) * species.length) / 4;
    if (this.bounds) this.cost *= 20;
  }

  firstState() {
    const x = new Float64Array(this.slots.size);
    x.set(this.start);
    for (const [k, { start }] of this.weather.entries()) {
      x[this.clock + 1 + k] = start === "stationary" ? normal() : start;
    }
    this.follow(x);
    return x;
  }

  /** @param {Float64Array} x */
  follow(x) {
    for (const { slot, value } of this.following) x[slot] = value(x);
  }

  /** @param {Float64Array} x */
  hasEnded(x) {
    if (!this.end) return false;
    for (const way of this.end.ways) if (allHold(way, x)) return true;
    return false;
  }

  /** Whether rates that are all 0 in this state will stay so for ever. @param {Float64Array} x */
  staysAtRest(x) {
    return !this.weather.length && (!this.bounds || this.ceiling(x, 1e300) === 0);
  }

  /** Fills in the rates, and returns their sum. @param {Float64Array} x @param {Float64Array} out */
  total(x, out) {
    let sum = 0;
    for (let j = 0; j < out.length; j++) {
      let rate = this.rates[j](x);
      if (!(rate >= 0 && rate < Infinity)) {
        // S * I / (S + I) is 0/0 with nobody left. Without reactants nothing happens.
        if (!(Number.isNaN(rate) && this.lacksReactants(j, x))) throw this.fault(j, x);
        rate = 0;
      }
      out[j] = rate;
      sum += rate;
    }
    return sum;
  }

  /** The most that the total rate can be from now until then. @param {Float64Array} x @param {number} until */
  ceiling(x, until) {
    let sum = 0;
    for (const [j, bounds] of (this.bounds ?? []).entries()) {
      const most = bounds(x, until)[1];
      if (most < Infinity || !this.lacksReactants(j, x)) sum += Math.max(0, most);
    }
    return sum;
  }

  /** @param {number} j @param {Float64Array} x */
  lacksReactants(j, x) {
    return [...this.model.reactions[j].left].some(
      ([name, n]) => x[Number(this.slots.get(name))] < n,
    );
  }

  /** @param {Float64Array} x */
  counts(x) {
    return this.model.species.map((name, i) => `${name} = ${x[i]}`).join(", ");
  }

  /** @param {Float64Array} x */
  describe(x) {
    const counts = this.counts(x);
    return this.bounds ? `${counts} and t = ${printed(x[this.clock])}` : counts;
  }

  /** The error for a state in which this reaction's rate is faulty. @param {number} j @param {Float64Array} x */
  fault(j, x) {
    const rate = this.rates[j](x);
    let remedy = "and a rate must be finite. Look for a division by zero, a root or overflow.";
    if (rate > 0 && rate < Infinity)
      remedy = "so a count would go negative. Make the rate vanish there.";
    if (rate < 0 && rate > -Infinity) {
      remedy = "and a rate cannot be negative. Write max(0, ...), or check the start.";
    }
    const message = `The rate is ${printed(rate)} at ${this.describe(x)}, ${remedy}`;
    return errorAt(this.model.reactions[j].line, message);
  }
}
