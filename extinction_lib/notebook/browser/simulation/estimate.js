/** The mean time to the end, by waiting for one run after another. */

import { Lifetimes } from "./lifetimes.js";
import { Run } from "./run.js";

/** @import {Process} from "./process.js" */

export const RUNS = 2000;
/** Milliseconds of computing. */
const PATIENCE = 5000;
/** With fewer runs the error bar is itself unreliable. */
export const FEWEST = 30;

export class Estimate {
  lifetimes = new Lifetimes();
  spent = 0;

  /** @param {Process} process */
  constructor(process) {
    this.process = process;
    this.run = new Run(process);
  }

  get done() {
    return this.run.stuck || this.lifetimes.count >= RUNS || this.spent >= PATIENCE;
  }

  /**
   * Whether the mean can be trusted. A run that is cut off after much of the effort may be one of a
   * few very long ones, and those would decide the mean.
   */
  get sound() {
    const { count, mean, error } = this.lifetimes;
    return count >= FEWEST && !this.run.stuck && this.run.t <= count * Math.max(error, mean / 100);
  }

  /** @param {number} deadline */
  advance(deadline) {
    for (let now = performance.now(); now < deadline && !this.done; ) {
      this.run.advance(this.process, Number.MAX_VALUE);
      if (this.run.ended) {
        this.lifetimes.finish(this.lifetimes.begin(), this.run.t);
        this.run = new Run(this.process);
      }
      this.spent += performance.now() - now;
      now = performance.now();
    }
  }
}
