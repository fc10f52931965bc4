/** Mistakes in a model, worded as the Python library words them. */

export class ModelError extends Error {}

/** The limits of `extinction_lib.limits` that bear on a model's text. */
export const LIMITS = {
  TEXT_LENGTH: 200_000,
  NESTING: 40,
  EXPRESSION_LENGTH: 500,
  WAYS: 64,
  SPECIES: 200,
  REACTIONS: 1_000,
  PARAMETERS: 2_000,
  COEFFICIENT: 1_000_000,
  COUNT: 1e15,
};

/** @typedef {{number: number, text: string}} Line Number 0 is not a line of the model. */

/** @param {Line} line @param {string} message */
export function errorAt(line, message) {
  const signs = [...line.text];
  const text = signs.length < 200 ? line.text : `${signs.slice(0, 200).join("")}...`;
  return new ModelError(`${line.number ? `line ${line.number}: ` : ""}"${text}"\n${message}`);
}

/**
 * Does the work, and blames the line for any mistake that it finds.
 * @template T @param {Line} line @param {() => T} work
 */
export function onLine(line, work) {
  try {
    return work();
  } catch (error) {
    throw error instanceof ModelError ? errorAt(line, error.message) : error;
  }
}

/** @param {number} count */
export const grouped = (count) => count.toLocaleString("en-US");

/** A number as Python prints it: to six digits, or to all that it has. @param {number} value */
export function printed(value, inFull = false) {
  if (!Number.isFinite(value)) return String(value).replace("Infinity", "inf").toLowerCase();
  const [mantissa, exponent] = value.toExponential(inFull ? undefined : 5).split("e");
  const power = Number(exponent);
  if (power >= -4 && power < (inFull ? 16 : 6)) return String(Number(`${mantissa}e${power}`));
  const digits = mantissa.includes(".") ? mantissa.replace(/\.?0+$/, "") : mantissa;
  return `${digits}e${exponent[0]}${exponent.slice(1).padStart(2, "0")}`;
}

/**
 * The letters in the longest common stretch, and in those to its left and right.
 * @param {string[]} a @param {string[]} b @returns {number}
 */
function shared(a, b) {
  let [at, to, size] = [0, 0, 0];
  for (let i = 0; i < a.length; i++) {
    for (let j = 0; j < b.length; j++) {
      let k = 0;
      while (i + k < a.length && a[i + k] === b[j + k]) k++;
      if (k > size) [at, to, size] = [i, j, k];
    }
  }
  if (!size) return 0;
  const left = shared(a.slice(0, at), b.slice(0, to));
  return left + size + shared(a.slice(at + size), b.slice(to + size));
}

/** Offers the known name nearest to a mistyped one. @param {string} name @param {string[]} known */
export function suggestion(name, known) {
  const typed = [...name.toLowerCase()];
  const byCase = new Map(known.map((candidate) => [candidate.toLowerCase(), candidate]));
  let [best, score] = ["", 0.7];
  for (const key of [...byCase.keys()].sort()) {
    const letters = [...key];
    const total = letters.length + typed.length;
    const likeness = total > 60 ? 0 : (2 * shared(letters, typed)) / total; // the work is cubic
    if (likeness >= score) [best, score] = [key, likeness];
  }
  return best ? ` Did you mean "${byCase.get(best)}"?` : "";
}
