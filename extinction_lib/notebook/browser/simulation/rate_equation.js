/** The rate equation, by Heun's method with a step that adapts. */

/** @import {Process} from "./process.js" */

/** @param {Process} process @param {Float64Array} x */
function velocity(process, x) {
  const v = new Float64Array(x.length);
  v[process.clock] = 1;
  for (const [j, change] of process.changes.entries()) {
    const rate = Math.max(0, process.rates[j](x) || 0); // I * (I - 1) dips between the counts
    for (let k = 0; k < change.length; k += 2) v[change[k]] += change[k + 1] * rate;
  }
  return v;
}

export class RateEquation {
  step = Infinity;

  /** @param {Process} process */
  constructor(process) {
    this.x = process.firstState();
  }

  /**
   * Follows a run to its present time, under its weather. If that takes too many steps, as it does
   * when the equation is stiff or blows up, the state becomes NaN and is no longer drawn.
   * @param {Process} process @param {Float64Array} run
   */
  integrate(process, run) {
    const { clock } = process;
    this.x.set(run.subarray(clock + 1), clock + 1);
    for (let work = 0; this.x[clock] < run[clock]; work += process.cost) {
      const h = Math.min(this.step, run[clock] - this.x[clock]);
      const before = velocity(process, this.x);
      const guess = this.x.map((value, i) => value + h * before[i]);
      const after = velocity(process, guess);
      const next = this.x.map((value, i) => value + (h * (before[i] + after[i])) / 2);
      const miss = Math.max(
        ...next.map((value, i) => Math.abs(value - guess[i]) / (1e-6 + Math.abs(value))),
      );
      if (miss <= 1e-3) this.x = next;
      this.step =
        h * (miss < Infinity ? Math.min(4, Math.max(0.1, 0.8 * Math.sqrt(1e-3 / miss))) : 0.1);
      if (work > 3e5) this.x.fill(NaN);
    }
  }
}
