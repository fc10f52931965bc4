// Sphinx finds the pages that hold a query's words. This finds the best passage in such a page,
// shows it as the result's snippet, and opens the page there with the words marked.

{
  // @ts-expect-error These come from Sphinx's own scripts, which are loaded after this one.
  const sphinx = () => ({ Search, stemmer: new Stemmer(), stopwords });
  const WORD = /[\p{L}\p{N}_]+/gu;
  const PROSE = "p, h1, h2, h3, h4, dt, td, th";
  const NOT_TEXT = "script, style, .math, .headerlink, extinction-live";
  /** Words of a snippet, before the first match and in all. */
  const [LEAD, LENGTH] = [12, 45];

  /** @type {(word: string) => string} As the index has it: "" for a word such as "the". */
  let stem = (word) => word;

  /** @param {string} text */
  const stems = (text) => (text.match(WORD) ?? []).map(stem).filter(Boolean);

  /** @param {Element} passage */
  function textNodes(passage) {
    const walker = passage.ownerDocument.createTreeWalker(passage, NodeFilter.SHOW_TEXT);
    const found = [];
    while (walker.nextNode()) found.push(/** @type {Text} */ (walker.currentNode));
    return found.filter((node) => !node.parentElement?.closest(NOT_TEXT));
  }

  /**
   * The first passage with the most of the words, and if possible with all of them in a row.
   * Prose goes before code.
   * @param {Document} page @param {string} anchor @param {string[]} wanted
   */
  function bestPassage(page, anchor, wanted) {
    const part = page.getElementById(anchor.slice(1)) ?? page.querySelector("article.bd-article");
    /** @type {[Element | null, number]} */
    let [best, most] = [null, 0];
    for (const selector of [PROSE, "pre"]) {
      for (const passage of part?.querySelectorAll(selector) ?? []) {
        const words = textNodes(passage).flatMap((node) => stems(node.data));
        const inARow = ` ${words.join(" ")} `.includes(` ${wanted.join(" ")} `);
        const score = wanted.filter((word) => words.includes(word)).length + Number(inARow);
        if (score > most) [best, most] = [passage, score];
      }
    }
    return best;
  }

  /** @param {Element} passage @param {string[]} wanted */
  function mark(passage, wanted) {
    for (const node of textNodes(passage)) {
      for (const match of [...node.data.matchAll(WORD)].reverse()) {
        if (!wanted.includes(stem(match[0]))) continue;
        const range = new Range();
        range.setStart(node, match.index);
        range.setEnd(node, match.index + match[0].length);
        range.surroundContents(document.createElement("mark"));
      }
    }
  }

  /** @type {Promise<any> | undefined} */
  let mathjax;

  /** The page of results has no formulas of its own, so it comes without MathJax. @param {Element} snippet */
  async function typeset(snippet) {
    mathjax ??= new Promise((resolve) => {
      const startup = { typeset: false, pageReady: () => resolve(Reflect.get(window, "MathJax")) };
      const options = { menuOptions: { settings: { inTabOrder: false } } };
      Object.assign(window, { MathJax: { startup, options } });
      const src = `${document.documentElement.dataset.content_root}_static/mathjax/tex-chtml.js`;
      document.head.append(Object.assign(document.createElement("script"), { src }));
    });
    await (await mathjax).typesetPromise([snippet]);
  }

  /** @param {string} markup A whole page. @param {string} anchor @param {string[]} wanted */
  function snippet(markup, anchor, wanted) {
    const shown = Object.assign(document.createElement("p"), { className: "context" });
    const page = new DOMParser().parseFromString(markup, "text/html");
    let passage = bestPassage(page, anchor, wanted);
    if (passage?.matches("h1, h2, h3, h4"))
      passage = passage.closest("section")?.querySelector("p") ?? null;
    // A formula counts as one word, so that none is cut in two.
    const words = passage?.textContent?.match(/(?:\\\(.*?\\\)|\S)+/gs) ?? [];
    const found = words.findIndex((word) => stems(word).some((each) => wanted.includes(each)));
    const first = Math.max(0, found - LEAD);
    const kept = words.slice(first, first + LENGTH).join(" ");
    const text = `${first ? "… " : ""}${kept}${first + LENGTH < words.length ? " …" : ""}`;
    for (const [k, piece] of text.split(/(\\\(.*?\\\))/s).entries()) {
      const className = k % 2 ? "math" : "";
      shown.append(
        Object.assign(document.createElement("span"), { className, textContent: piece }),
      );
    }
    mark(shown, wanted);
    if (shown.querySelector(".math")) queueMicrotask(() => typeset(shown));
    return shown;
  }

  /** @param {Element} results @param {string} query @param {string[]} wanted */
  function improveResults(results, query, wanted) {
    /** @param {string} markup @param {unknown} _ @param {string} anchor */
    sphinx().Search.makeSearchSummary = (markup, _, anchor) => snippet(markup, anchor, wanted);
    new MutationObserver(() => {
      for (const link of results.querySelectorAll("a"))
        if (!link.search) link.search = String(new URLSearchParams({ found: query }));
    }).observe(results, { childList: true, subtree: true });
  }

  /** @param {string[]} wanted */
  async function openAtThePassage(wanted) {
    const passage = bestPassage(document, location.hash, wanted);
    if (!passage) return;
    mark(passage, wanted);
    await Reflect.get(window, "MathJax")?.startup?.promise; // formulas move what is below them
    unfold(passage);
    passage.querySelector("mark")?.scrollIntoView({ behavior: "instant", block: "center" });
  }

  addEventListener("DOMContentLoaded", () => {
    const results = document.getElementById("search-results");
    const query = new URLSearchParams(location.search).get(results ? "q" : "found");
    if (!query) return;
    const { stemmer, stopwords } = sphinx();
    const known = new Map(stopwords.map((/** @type {string} */ word) => [word, ""]));
    stem = (word) => {
      const lower = word.toLowerCase();
      if (!known.has(lower)) known.set(lower, stemmer.stemWord(lower));
      return known.get(lower);
    };
    const wanted = stems(query);
    if (results) improveResults(results, query, wanted);
    else addEventListener("load", () => openAtThePassage(wanted));
  });
}
