// In Present mode the keys of a clicker step through the pages, and Esc leaves.
if (!window.retrolibPresents) {
  window.retrolibPresents = true;
  const STEPS = { ArrowRight: 1, PageDown: 1, ArrowLeft: -1, PageUp: -1 };
  document.addEventListener("keydown", (event) => {
    if (!getComputedStyle(document.documentElement).getPropertyValue("--presenting")) return;
    if (event.key === "Escape") return document.querySelector(".st-key-present button")?.click();
    const needsArrows = event.target.closest?.('input, textarea, [role="slider"]') && event.key.startsWith("Arrow");
    if (!(event.key in STEPS) || needsArrows || event.altKey || event.metaKey) return;
    const links = [...document.querySelectorAll(".st-key-navigation a")];
    const here = links.findIndex((link) => document.title.startsWith(`${link.textContent.trim()} ·`));
    event.preventDefault();
    event.stopPropagation();
    links[here + STEPS[event.key]]?.click();
  }, true);
}
