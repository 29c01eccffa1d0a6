// In Present mode the keys of a clicker step through the views, or through the tour while it is on. Esc leaves.
if (!window.retrolibPresents) {
  window.retrolibPresents = true;
  const STEPS = { ArrowRight: "next", PageDown: "next", ArrowLeft: "previous", PageUp: "previous" };
  document.addEventListener("keydown", (event) => {
    const isPresenting = getComputedStyle(document.documentElement).getPropertyValue("--presenting");
    const isTouring = document.querySelector(".st-key-tour");
    if (!isPresenting && !(isTouring && event.key.startsWith("Page"))) return;
    // An open list or box has the keys, and Esc closes it first.
    if (document.querySelector('[role="listbox"], [data-testid="stPopoverBody"]')) return;
    const warnings = document.querySelector(".in-view details[open]");
    if (event.key === "Escape" && warnings) return void (warnings.open = false);
    if (event.key === "Escape") return document.querySelector(".st-key-present button")?.click();
    const needsArrows = event.target.closest?.('input:not([role="combobox"], [type="checkbox"]), textarea, [role="slider"]');
    if (!(event.key in STEPS) || (needsArrows && event.key.startsWith("Arrow")) || event.altKey || event.metaKey) return;
    event.preventDefault();
    event.stopPropagation();
    const step = STEPS[event.key];
    document.querySelector(isTouring ? `.st-key-tour-${step} button` : `.st-key-${step}-view a`)?.click();
  }, true);
}
