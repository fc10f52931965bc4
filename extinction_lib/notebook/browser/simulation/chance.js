/**
 * The chance that the end has come, against time. The runs that happen to finish are the short ones,
 * so every run that was begun is counted, and only up to a time that all of them have reached.
 */

import { RUNS } from "./estimate.js";
import { Run } from "./run.js";

/** @import {Estimate} from "./estimate.js" */

/** Where the timing runs gave no mean, new runs make them up to this many. */
const ENOUGH = 400;
/** Milliseconds of computing. */
const PATIENCE = 3000;
/** The factor by which the time that all runs have reached grows in each round. */
const GROWTH = 1.1;
const LATEST = 1e300;

/** Wilson's 95% interval, which has a width even if no run has ended. @param {number} share @param {number} runs */
function interval(share, runs) {
  const pull = 1.96 ** 2 / runs;
  const half = Math.sqrt(pull * share * (1 - share) + pull ** 2 / 4);
  const [low, high] = [-half, half].map((side) => (share + pull / 2 + side) / (1 + pull));
  return { low: share > 0 ? low : 0, high: share < 1 ? high : 1 };
}

export class Chance {
  /** The fate of every run is known up to this time. */
  reached = 0;
  /** The first of the runs still going that has not reached the horizon. */
  waiting = 0;
  spent = 0;
  /** @type {Run | null} A run that came to rest short of the end. */
  rested = null;

  /** Takes over the timing runs, with the one that was cut off. @param {Estimate} estimate */
  constructor({ process, lifetimes, run, sound }) {
    this.process = process;
    this.ended = [...lifetimes.ended];
    this.going = this.ended.length < RUNS ? [run] : [];
    while (!sound && this.ended.length + this.going.length < ENOUGH) {
      this.going.push(new Run(process));
    }
    this.runs = this.ended.length + this.going.length;
    const total = process.total(process.firstState(), new Float64Array(process.rates.length));
    /** The time to which the runs are being brought: at first, about that of one event. */
    this.horizon = total > 1 / LATEST ? 1 / total : 1e-6;
    this.sortOut();
  }

  get done() {
    return !this.going.length || this.spent >= PATIENCE || this.reached >= LATEST;
  }

  /** @param {number} deadline */
  advance(deadline) {
    for (let now = performance.now(); now < deadline && !this.done; ) {
      const run = this.going[this.waiting];
      run.advance(this.process, this.horizon);
      if (run.ended || run.t >= this.horizon) this.waiting++;
      if (this.waiting === this.going.length) {
        this.reached = this.horizon;
        this.horizon *= GROWTH;
        this.sortOut();
      }
      this.spent += performance.now() - now;
      now = performance.now();
    }
  }

  /** Puts aside the runs that are over, before a new round. */
  sortOut() {
    for (const run of this.going) {
      if (run.ended) this.ended.push(run.t);
      else if (run.stuck) this.rested ??= run;
    }
    this.going = this.going.filter((run) => !run.ended && !run.stuck);
    this.waiting = 0;
  }

  /** The latest time for which the chance is known. */
  get known() {
    return this.going.length ? this.reached : Infinity;
  }

  /** The share of all runs that have ended by a known time, with its interval. @param {number} time */
  by(time) {
    const share = this.ended.filter((end) => end <= time).length / this.runs;
    return { share, ...interval(share, this.runs) };
  }
}
