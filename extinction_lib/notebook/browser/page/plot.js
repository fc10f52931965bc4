/** Axes and lines on a canvas. */

import { element, rounded } from "./elements.js";

/** @typedef {Record<string, string>} Theme The book's colours by name, and `ink` for the text's. */
/** @typedef {{label: string, low: number, high: number, log?: boolean}} Axis */
/** @typedef {{color: string, width?: number, alpha?: number, dash?: number[]}} Pen A colour's name. */

export const DASHED = [6, 4];
export const DOTTED = [1.5, 3.5];

/** The least of 1, 2, 5, 10, ... that is no smaller. @param {number} value */
export function nice(value, steps = [1, 2, 5, 10]) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * (steps.find((step) => step * power >= value * (1 - 1e-9)) ?? 10);
}

/** A logarithmic axis has room for a count of 0. @param {Axis} axis @param {number} value */
function fraction({ low, high, log }, value) {
  return log ? Math.log1p(2 * value) / Math.log1p(2 * high) : (value - low) / (high - low);
}

/** @param {Axis} axis @param {number} most */
function ticks({ low, high, log }, most) {
  const found = [];
  if (log) {
    for (let tick = 1; tick <= high; tick *= high > 10 ** (most + 1) ? 100 : 10) found.push(tick);
    return [0, ...found];
  }
  const step = nice((high - low) / most);
  const first = Math.ceil(low / step - 1e-9);
  for (let k = 0; k <= most && (first + k) * step <= high + step * 1e-9; k++)
    found.push((first + k) * step + 0);
  return found;
}

export class Plot {
  key = element("div", { class: "live-key" });
  canvas = element("canvas", { role: "img" });
  context = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext("2d"));
  /** @type {Theme} */
  theme = {};
  /** @type {(value: number) => number} From a value to a pixel. */
  x = Number;
  /** @type {(value: number) => number} */
  y = Number;

  /** @param {string} kind @param {string} description */
  constructor(kind, description) {
    this.canvas.setAttribute("aria-label", description);
    this.element = element("div", { class: `live-${kind}` }, this.key, this.canvas);
  }

  /** Wipes the canvas, fits it to the page, and returns its size. @param {Theme} theme */
  clear(theme) {
    const { canvas, context } = this;
    const size = [canvas.clientWidth || 600, canvas.clientHeight || 200];
    const scale = Math.max(devicePixelRatio, Number(theme.sharpness));
    [canvas.width, canvas.height] = size.map((length) => Math.round(length * scale));
    context.scale(scale, scale);
    this.theme = theme;
    return size;
  }

  /** Begins a picture, and keeps what follows inside the axes. @param {Theme} theme @param {Axis} across @param {Axis} up */
  frame(theme, across, up) {
    const [width, height] = this.clear(theme);
    const { context: c } = this;
    const [left, right, top, bottom] = [62, width - 14, 8, height - (across.label ? 38 : 8)];
    this.x = (value) => left + (right - left) * fraction(across, value);
    this.y = (value) => bottom + (top - bottom) * fraction(up, value);
    Object.assign(c, {
      font: `12.5px ${theme.font}`,
      fillStyle: theme.ink,
      strokeStyle: theme.ink,
    });
    Object.assign(c, { textAlign: "right", textBaseline: "middle", lineJoin: "round" });
    c.beginPath();
    for (const tick of ticks(up, (bottom - top) / 32)) {
      const text = tick >= 1e5 ? tick.toExponential(2).replace(/\.?0*e\+/, "e") : rounded(tick, 6);
      c.fillText(text, left - 6, this.y(tick));
      c.moveTo(left - 3, this.y(tick));
      c.lineTo(left, this.y(tick));
    }
    c.textAlign = "center";
    for (const tick of ticks(across, (right - left) / (across.high >= 1e4 ? 75 : 45))) {
      const text = rounded(tick, 9);
      const fits = this.x(tick) + c.measureText(text).width / 2 <= width;
      if (across.label && fits) c.fillText(text, this.x(tick), bottom + 12);
      c.moveTo(this.x(tick), bottom);
      c.lineTo(this.x(tick), bottom + 3);
    }
    c.moveTo(left, top);
    c.lineTo(left, bottom);
    c.lineTo(right, bottom);
    c.stroke();
    c.fillText(across.label, (left + right) / 2, height - 9, width - left);
    c.save();
    c.rotate(-Math.PI / 2);
    c.fillText(up.label, -(top + bottom) / 2, 8, height);
    c.restore();
    c.beginPath();
    c.rect(left, 0, width - left, bottom + 6);
    c.clip();
  }

  /** @param {Pen} pen */
  take({ color, width = 1.5, alpha = 1, dash = [] }) {
    const style = this.theme[color];
    Object.assign(this.context, {
      strokeStyle: style,
      fillStyle: style,
      lineWidth: width,
      globalAlpha: alpha,
    });
    this.context.setLineDash(dash);
    this.context.beginPath();
    return this.context;
  }

  /** NaN breaks the line. @param {ArrayLike<number>} xs @param {ArrayLike<number>} ys @param {Pen} pen */
  line(xs, ys, pen) {
    const c = this.take(pen);
    for (let i = 0, joined = false; i < xs.length; i++) {
      const known = Number.isFinite(xs[i] + ys[i]);
      if (known) c[joined ? "lineTo" : "moveTo"](this.x(xs[i]), this.y(ys[i]));
      joined = known;
    }
    c.stroke();
  }

  /** Fills the space between two lines. @param {number[]} xs @param {number[]} lows @param {number[]} highs @param {Pen} pen */
  band(xs, lows, highs, pen) {
    const c = this.take(pen);
    for (let i = 0; i < xs.length; i++) c.lineTo(this.x(xs[i]), this.y(lows[i]));
    for (let i = xs.length - 1; i >= 0; i--) c.lineTo(this.x(xs[i]), this.y(highs[i]));
    c.fill();
  }

  /** @param {number} x @param {number} y @param {Pen} pen */
  dot(x, y, pen) {
    const c = this.take(pen);
    c.arc(this.x(x), this.y(y), 3.5, 0, 2 * Math.PI);
    c.fill();
  }

  /** @param {number} x @param {number} y @param {Pen} pen */
  cross(x, y, pen) {
    const c = this.take(pen);
    for (const side of [-4, 4]) {
      c.moveTo(this.x(x) - 4, this.y(y) - side);
      c.lineTo(this.x(x) + 4, this.y(y) + side);
    }
    c.stroke();
  }

  /** @param {number} from @param {number} to @param {number} height @param {Pen} pen */
  bar(from, to, height, pen) {
    const [x, y] = [this.x(from), this.y(height)];
    this.take(pen).fillRect(x + 0.5, y, this.x(to) - x - 1, this.y(0) - y);
  }

  /** Says what each pen draws. @param {[string, Pen][]} entries */
  legend(entries) {
    const summary = JSON.stringify([entries, this.theme.ink]);
    if (this.key.dataset.shown === summary) return;
    this.key.dataset.shown = summary;
    const items = entries.map(([text, { color, width = 2, dash, alpha = 1 }]) => {
      const sample = element("i");
      const style = dash === DOTTED ? "dotted" : dash ? "dashed" : "solid";
      sample.style.borderTop = `${Math.max(2, width)}px ${style} ${this.theme[color]}`;
      sample.style.opacity = String(Math.max(0.5, alpha));
      return element("span", {}, sample, text);
    });
    this.key.replaceChildren(...items);
  }
}
