/** One run, event by event: Gillespie's direct method, with thinning where rates read the time. */

import { grouped, LIMITS, ModelError } from "../language/errors.js";
import { choose, exponential, normal } from "./random.js";

/** @import {Process} from "./process.js" */

export class Run {
  t = 0;
  events = 0;
  /** Nothing can happen any more, at this setting. */
  stuck = false;
  /** The next event comes when the total rate, integrated over time, has burnt this fuse. */
  fuse = exponential();
  /** How far ahead the rates are bounded, if they read the time. */
  window = 1e-6;

  /** @param {Process} process */
  constructor(process) {
    this.x = process.firstState();
    this.rates = new Float64Array(process.rates.length);
    this.ended = process.hasEnded(this.x);
    this.nextWeather = process.slice;
  }

  /**
   * Goes on to the time `until` or the run's end, or stops early after some work. The process may
   * differ from that of the last call: this is how a slider acts in the middle of a run.
   * @param {Process} process @param {number} until
   */
  advance(process, until) {
    const { x, rates } = this;
    for (let work = 0; work < 1e5 && this.t < until && !this.ended; work += process.cost) {
      if (this.t >= this.nextWeather) this.changeWeather(process);
      let stop = Math.min(until, this.nextWeather);
      let total = process.total(x, rates);
      this.stuck = total === 0 && process.staysAtRest(x);
      if (process.bounds && !this.stuck) [stop, total] = this.lookAhead(process, stop);
      if (total === Infinity) throw new ModelError("The rates overflow. Change the units.");

      const burnt = total && total * (stop - this.t);
      const fires = burnt > this.fuse;
      this.t = fires ? this.t + this.fuse / total : stop;
      this.fuse = fires ? exponential() : this.fuse - burnt;
      x[process.clock] = this.t;
      if (!fires) continue;
      const actual = process.bounds ? process.total(x, rates) : total;
      if (actual === total || Math.random() * total < actual)
        this.fire(process, choose(rates, actual));
    }
  }

  /** A stretch that holds a few events, and a bound on its rate. @param {Process} process @param {number} stop */
  lookAhead(process, stop) {
    for (this.window = Math.min(2 * this.window, 1e300); ; this.window /= 2) {
      const until = Math.min(stop, this.t + this.window);
      const most = process.ceiling(this.x, until);
      if (most * (until - this.t) <= 4) return [until, most];
      if (!(this.t + this.window / 2 > this.t)) {
        const where = process.describe(this.x);
        throw new ModelError(`The rates have no bound at ${where}. Look for a division by zero.`);
      }
    }
  }

  /** The weather is drawn exactly, and held for a short slice of time. @param {Process} process */
  changeWeather(process) {
    for (const [k, { tau }] of process.weather.entries()) {
      const [slot, kept] = [process.clock + 1 + k, Math.exp(-process.slice / tau)];
      this.x[slot] = kept * this.x[slot] + Math.sqrt(1 - kept * kept) * normal();
    }
    process.follow(this.x);
    this.nextWeather = this.t + process.slice;
  }

  /** @param {Process} process @param {number} reaction */
  fire(process, reaction) {
    const [x, change] = [this.x, process.changes[reaction]];
    for (let k = 0; k < change.length; k += 2) {
      const count = x[change[k]] + change[k + 1];
      if (count < 0) throw process.fault(reaction, x);
      if (count > LIMITS.COUNT) {
        throw new ModelError(`A count has grown past ${grouped(LIMITS.COUNT)}. Give it a limit.`);
      }
    }
    for (let k = 0; k < change.length; k += 2) x[change[k]] += change[k + 1];
    this.events++;
    this.ended = process.hasEnded(x);
  }
}
