/** Boxes for a model that the reader types, or that came in the page's address. */

import { LIMITS, printed } from "../language/errors.js";
import { Model } from "../language/model.js";
import { splitLines } from "../language/text.js";
import { Chance } from "../simulation/chance.js";
import { Estimate, FEWEST } from "../simulation/estimate.js";
import { ChancePlot, curveOf, sentence } from "./chance_plot.js";
import { button, element, rounded, withError, write } from "./elements.js";
import { Reactions } from "./reactions.js";

/** @import {Process} from "../simulation/process.js" */
/** @import {Run} from "../simulation/run.js" */
/** @import {Curve} from "./chance_plot.js" */
/** @import {Player} from "./player.js" */
/** @typedef {{model: string, start: string, end: string}} Spec */

/**
 * Only what was parsed is written out: a stranger's comment could close the quotes.
 * @param {Process} process @param {string} text The model, with the sliders' values in it.
 * @param {number | undefined} date For the chance by a date, once the runs have suggested one.
 * @param {boolean} uncertain Whether a run has missed the end for good, so that there is no mean.
 */
function python({ model, start, end }, text, date = undefined, uncertain = false) {
  const lines = String(new Model(text)).split("\n");
  const counts = model.species.map((name, i) => `"${name}": ${start[i]}`).join(", ");
  const question = `model, start, ${end?.python}`;
  return [
    "from extinction_lib import Model, extinction_probability, extinction_time\n",
    `model = Model("""\n    ${lines.join("\n    ")}\n""")`,
    `start = {${counts}}`,
    // The chance by a date comes first, since it has an answer even where the mean has none.
    ...(date ? [`print(extinction_probability(${question}, by=${printed(date, true)}))`] : []),
    `print(${uncertain ? "extinction_probability" : "extinction_time"}(${question}))`,
  ].join("\n");
}

/** @param {Process} process @param {Run} run */
const notCertain = (process, run) =>
  "The end is not certain, so it has no mean time: a run came to rest at " +
  `${process.counts(run.x)}. The library's extinction_probability gives its chance.`;

/** @param {Estimate} estimate */
function verdict({ process, run, lifetimes: { count, mean, error }, done, sound }) {
  if (run.stuck) return notCertain(process, run);
  if (!done) return `Timing runs: ${rounded(count, 6)} so far…`;
  if (sound)
    return `Mean time to the end: ${withError(mean, error)}, from ${rounded(count, 6)} runs.`;
  const few = count < FEWEST ? "only " : "";
  return (
    `Too long to wait for: ${count ? `${few}${count} ended, and the next` : "the first run"} was ` +
    `still going at the time ${rounded(run.t, 2)}. The lines of Python below take over.`
  );
}

/** @param {Spec} spec @param {Player} player */
export function playground(spec, player) {
  const plain = { spellcheck: "false", autocapitalize: "off", autocomplete: "off" };
  const boxes = {
    model: element("textarea", { rows: "7", wrap: "off", ...plain }),
    start: element("input", plain),
    end: element("input", plain),
  };
  const keys = /** @type {(keyof Spec)[]} */ (Object.keys(boxes));
  const [stage, sliders, code] = [
    element("div"),
    element("div"),
    element("pre", { tabindex: "0" }),
  ];
  const answer = element("div", { class: "live-answer" });
  const [byDate, plot] = [element("div", { class: "live-date" }), new ChancePlot()];
  const outlook = element("div", { hidden: "" }, byDate, plot.element);
  const lines = element("details", {}, element("summary", {}, "The same question in Python"), code);
  const link = element("span", { role: "status" });
  // In a notebook the address belongs to the notebook's server.
  const hasAddress = window === top && !player.host.closest(".jp-OutputArea");
  /** @type {Reactions | null} */
  let show = null;
  /** @type {Estimate | null} */
  let estimate = null;
  /** @type {Chance | null} */
  let chance = null;
  /** @type {Curve | null} */
  let curve = null;
  let timer = 0;

  function remember() {
    const query = new URLSearchParams(keys.map((key) => [key, boxes[key].value]));
    if (hasAddress) history.replaceState(history.state, "", `#${query}`);
  }

  /** Browsers allow only a few changes of the address in a second. @param {() => void} work */
  function soon(work) {
    write(link, "");
    clearTimeout(timer);
    timer = setTimeout(work, 350);
  }

  function clearAnswer() {
    estimate = chance = curve = null;
    write(answer, "");
    write(byDate, "");
    lines.hidden = true;
  }

  /** A slider rewrites its line, so the text is always the model. @param {string} name @param {number} value */
  function rewrite(name, value) {
    const rows = splitLines(boxes.model.value);
    const at = Number(show?.model.definitions.get(name)?.line.number) - 1;
    const comment = rows[at].indexOf("#");
    const text = `${name} = ${printed(value, true)}`;
    rows[at] = comment < 0 ? text : `${text.padEnd(comment - 1)} ${rows[at].slice(comment)}`;
    boxes.model.value = rows.join("\n");
    clearAnswer();
    soon(remember);
  }

  function read() {
    clearAnswer();
    show = player.show = null;
    outlook.classList.add("live-stale");
    stage.classList.add("live-stale");
    sliders.replaceChildren();
    sliders.inert = false;
    const [text, start, end] = keys.map((key) => boxes[key].value);
    const rest = { weather: [], controls: null, views: [], labels: [], runs: 10, duration: 0 };
    show = new Reactions({ text, start, end, ...rest }, player);
    show.onSlide = rewrite;
    stage.classList.remove("live-stale");
    outlook.classList.remove("live-stale");
    outlook.hidden = !show.process.end;
    stage.replaceChildren(show.pictures);
    sliders.replaceChildren(show.sliders);
    player.open(show);
  }

  player.chore = (deadline) => {
    if (!show) return false;
    const { process } = show;
    if (!process.end) {
      write(answer, "For a mean time, say who must die out, or give a condition such as X < 5.");
      return false;
    }
    if (estimate?.process !== process) {
      clearAnswer();
      estimate = new Estimate(process);
      write(code, python(process, boxes.model.value));
      lines.hidden = false;
    }
    if (!chance) {
      estimate.advance(deadline);
      write(answer, verdict(estimate));
      answer.setAttribute("aria-busy", String(!estimate.done));
      if (!estimate.done) return true;
      if (!estimate.sound && !estimate.run.stuck) lines.open = true;
      chance = new Chance(estimate);
      write(byDate, "Following the runs side by side, for the chance by a date…");
    } else if (chance.done) return false;
    chance.advance(deadline);
    if (chance.done) conclude(chance);
    return !chance.done;
  };
  player.drawChore = (theme) => {
    if (!outlook.hidden) plot.draw(theme, curve);
  };

  /** @param {Chance} finished */
  function conclude(finished) {
    const { process, rested } = finished;
    curve = curveOf(finished);
    write(byDate, curve ? sentence(curve) : "The runs are too slow to give a chance by any date.");
    if (rested) write(answer, notCertain(process, rested));
    write(code, python(process, boxes.model.value, curve?.date, Boolean(rested)));
  }

  /** @param {boolean} first */
  function load(first) {
    const query = new URLSearchParams(hasAddress ? location.hash.slice(1) : "");
    const linked = query.has("model");
    if (!linked && !first) return;
    // A sign may take two places in a string. Anything longer is past the limit either way.
    for (const key of keys) {
      boxes[key].value = linked
        ? (query.get(key) ?? "").slice(0, 2 * LIMITS.TEXT_LENGTH + 1)
        : spec[key];
    }
    player.change(read);
    // The typeset formulas above it move it down.
    const typeset = Reflect.get(window, "MathJax")?.startup?.promise;
    if (linked)
      Promise.resolve(typeset).then(() =>
        answer.scrollIntoView({ behavior: "instant", block: "center" }),
      );
  }

  async function copy() {
    remember();
    try {
      await navigator.clipboard.writeText(location.href);
      write(link, " Copied.");
    } catch {
      write(link, " The page's address is the link: copy it from there.");
    }
  }

  for (const key of keys) {
    boxes[key].addEventListener("input", () => {
      sliders.inert = true; // they belong to the lines as they were
      soon(() => {
        remember();
        player.change(read);
      });
    });
  }
  addEventListener("hashchange", () => load(false));
  queueMicrotask(() => load(true));
  for (const told of [answer, byDate]) told.setAttribute("aria-live", "polite");
  const form = element(
    "div",
    { class: "live-form" },
    element("label", {}, "Parameters and reactions", boxes.model),
    element("label", {}, "Start", boxes.start),
    element("label", {}, "End: who dies out, or a condition", boxes.end),
  );
  const sharing = element(
    "div",
    { class: "live-share" },
    ...(hasAddress ? [button("Copy a link to this model", copy), link] : []),
  );
  return [
    form,
    player.mistake,
    answer,
    outlook,
    stage,
    player.status,
    sliders,
    player.bar,
    lines,
    sharing,
  ];
}
