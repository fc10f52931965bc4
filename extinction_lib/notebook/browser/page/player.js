/** Play, pause, speed and reset for a show, which works only while it can be seen. */

import { ModelError } from "../language/errors.js";
import { button, element, slider, write } from "./elements.js";

/** @import {Theme} from "./plot.js" */
/**
 * @typedef {object} Show
 * @property {() => void} reset
 * @property {(seconds: number, deadline: number) => boolean} advance Whether it kept up.
 * @property {(theme: Theme) => string} draw Returns a line of status.
 */

/** Milliseconds of each frame that may go to simulating. */
export const EFFORT = 9;
/** At the speed 1 a show fills its picture in this many seconds. */
export const SPAN = 12;

export class Player {
  playing = !matchMedia("(prefers-reduced-motion: reduce)").matches;
  visible = false;
  printing = false;
  frame = 0;
  before = 0;
  /** Seconds shown since the reset, and the share of recent frames that could not keep up. */
  shown = 0;
  lag = 0;
  /** @type {Show | null} */
  show = null;
  /** @type {(deadline: number) => boolean} Other work for each frame. Says if there is more. */
  chore = () => false;
  /** @type {(theme: Theme) => void} Draws what the chore has found. */
  drawChore = () => {};
  status = element("div", { class: "live-status" });
  mistake = element("div", { class: "live-mistake", role: "alert" });
  toggle = button("", () => this.play(!this.playing));

  /** @param {HTMLElement} host @param {Theme} colors @param {number} speed */
  constructor(host, colors, speed) {
    this.host = host;
    this.colors = colors;
    this.speed = speed;
    const range = {
      name: "",
      label: "speed",
      low: 0.1,
      high: Math.max(1000, speed),
      value: speed,
      step: 0,
      log: true,
    };
    const dial = slider(range, (value) => Object.assign(this, { speed: value }), "×");
    const reset = button("Reset", () => this.change(() => this.reset()));
    this.bar = element("div", { class: "live-bar" }, this.toggle, reset, dial);
    this.play(this.playing);

    const redraw = () => this.wake();
    new IntersectionObserver((entries) => {
      this.visible = entries[entries.length - 1].isIntersecting;
      this.wake();
    }).observe(host);
    new ResizeObserver(redraw).observe(host);
    const themes = new MutationObserver(redraw);
    for (const root of [document.documentElement, document.body])
      themes.observe(root, { attributes: true });
    matchMedia("print").addEventListener("change", ({ matches }) => this.print(matches));
    addEventListener("beforeprint", () => this.print(true));
    addEventListener("afterprint", () => this.print(false));
  }

  /** @param {boolean} playing */
  play(playing) {
    this.playing = playing;
    write(this.toggle, playing ? "Pause" : "Play");
    this.wake();
  }

  reset() {
    this.shown = 0;
    this.show?.reset();
  }

  /** Does what the reader asked. A mistake in the model stops the show, and is told. @param {() => void} work */
  change(work) {
    write(this.mistake, "");
    this.guard(work);
    this.wake();
  }

  /** @param {() => void} work */
  guard(work) {
    try {
      work();
    } catch (error) {
      if (!(error instanceof ModelError)) throw error;
      write(this.mistake, error.message);
    }
  }

  /** Opens a show. If it is not to move, it opens on a still. @param {Show} show */
  open(show) {
    this.show = show;
    this.reset();
    if (!this.playing) this.fill(100);
  }

  /** Runs ahead until there is a picture. @param {number} effort Milliseconds. */
  fill(effort) {
    if (this.shown >= SPAN / 2 || this.mistake.textContent) return;
    this.show?.advance(SPAN * this.speed, performance.now() + effort);
    this.shown = SPAN;
  }

  wake() {
    if (this.frame || !this.visible) return;
    this.before = performance.now();
    this.frame = requestAnimationFrame(() => this.step());
  }

  step() {
    const now = performance.now();
    const seconds = Math.min(0.1, (now - this.before) / 1000);
    let busy = false;
    this.guard(() => {
      if (this.mistake.textContent) return;
      const more = this.chore(now + EFFORT);
      if (this.playing && this.show) {
        const keptUp = this.show.advance(
          seconds * this.speed,
          performance.now() + (more ? 3 : EFFORT),
        );
        this.lag += 0.05 * (+!keptUp - this.lag);
        this.shown += seconds;
      }
      busy = more || this.playing;
    });
    this.draw();
    this.before = now;
    this.frame = busy && this.visible ? requestAnimationFrame(() => this.step()) : 0;
  }

  draw() {
    const { color, fontFamily } = getComputedStyle(this.host);
    const ink = this.printing ? this.colors.black : color;
    // On a dark ground the text is pale, and the book's blue too dim.
    const dark = !this.printing && Number(color.match(/[\d.]+/g)?.[1]) > 140;
    const pale = dark && { blue: this.colors.sky, sky: this.colors.blue, gray: "#A0A0A0" };
    const theme = {
      ...this.colors,
      ...pale,
      ink,
      font: fontFamily,
      sharpness: this.printing ? "3" : "1",
    };
    this.guard(() => {
      const slowed =
        this.playing && !this.printing && this.lag > 0.5 ? " · as fast as this machine can" : "";
      write(this.status, this.show ? this.show.draw(theme) + slowed : "");
      this.drawChore(theme);
    });
  }

  /** @param {boolean} printing */
  print(printing) {
    this.printing = printing;
    if (printing) {
      this.guard(() => {
        this.fill(1500);
        if (!this.mistake.textContent) this.chore(performance.now() + 1500);
      });
    }
    this.draw();
  }
}
