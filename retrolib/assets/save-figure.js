// Plotly's camera saves in one format only, so each button sets the format and then presses the camera.
if (!window.retrolibSavesFigures) {
  window.retrolibSavesFigures = true;
  document.addEventListener("click", (event) => {
    const button = event.target.closest("button.save-figure");
    const plot = button?.closest('figure, [class*="st-key-figure"]')?.querySelector(".js-plotly-plot");
    if (!plot) return;
    const { format, name } = button.dataset;
    plot._context.toImageButtonOptions = { format, filename: name, scale: format === "png" ? 2 : 1 };
    plot.querySelector('.modebar-btn[data-title^="Download plot"]').click();
  });
}
