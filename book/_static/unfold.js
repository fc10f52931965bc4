// An equation or a figure may stand in a folded solution. A link to it unfolds that solution.

/** Unfolds whatever hides it. The search uses this too. @param {Element | null} target */
function unfold(target) {
  for (let box = target; box; box = box.parentElement) {
    if (box instanceof HTMLDetailsElement) box.open = true;
    const button = box.matches(".toggle-hidden") && box.querySelector("button.toggle-button");
    if (button instanceof HTMLElement) button.click();
  }
}

for (const event of ["load", "hashchange"]) {
  addEventListener(event, () => {
    const target = document.getElementById(location.hash.slice(1));
    if (!target?.parentElement?.closest(".toggle-hidden, details:not([open])")) return;
    unfold(target);
    target.scrollIntoView({ behavior: "instant", block: "center" });
  });
}
