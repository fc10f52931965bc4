// A chapter has many links. These buttons show only to a keyboard, and take it straight to a widget.

addEventListener("DOMContentLoaded", () => {
  const widgets = [...document.querySelectorAll("article :is(extinction-live, .explore)")];
  const buttons = widgets.map((widget, k) => {
    const heading = widget.closest("section")?.querySelector("h1, h2, h3");
    const where = heading?.textContent?.replace(/#$|\\[()]|\\/g, "") ?? "this page";
    const button = document.createElement("button");
    button.className = "skip-to-widget";
    button.textContent = `Skip to widget ${k + 1} of ${widgets.length}, in “${where}”`;
    button.addEventListener("click", async () => {
      if (widget.localName === "extinction-live")
        await customElements.whenDefined(widget.localName);
      const control = widget.querySelector("textarea, input, button");
      if (control instanceof HTMLElement) control.focus({ preventScroll: true });
      control?.scrollIntoView({ behavior: "instant", block: "center" });
    });
    return button;
  });
  document.querySelector("#pst-skip-link")?.append(...buttons);
});
