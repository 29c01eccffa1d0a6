// Marks the page once a run has lasted long enough to notice. A delay in CSS would cost every quick run some frames.
if (!window.retrolibWatchesRuns) {
  window.retrolibWatchesRuns = true;
  const app = document.querySelector('[data-testid="stApp"]');
  let timer;
  new MutationObserver(() => {
    if (app.dataset.testScriptState === "notRunning") {
      timer = clearTimeout(timer);
      document.body.classList.remove("slow-run");
    } else {
      timer ??= setTimeout(() => document.body.classList.add("slow-run"), 600);
    }
  }).observe(app, { attributeFilter: ["data-test-script-state"] });
}
