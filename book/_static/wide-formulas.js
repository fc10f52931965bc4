// A formula is a stop for the Tab key only if it is too wide, so that the arrow keys can scroll it.

addEventListener("load", async () => {
  await Reflect.get(window, "MathJax")?.startup?.promise;
  const resized = new ResizeObserver((entries) => {
    for (const { target } of entries) {
      const scrolls =
        /auto|scroll/.test(getComputedStyle(target).overflow) &&
        (target.scrollWidth > target.clientWidth || target.scrollHeight > target.clientHeight);
      target.setAttribute("tabindex", scrolls ? "0" : "-1");
    }
  });
  for (const box of document.querySelectorAll("div.math, mjx-container[display]"))
    resized.observe(box);
});
