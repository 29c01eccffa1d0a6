// A chart that is updated in place. Streamlit's own is built anew for each change, which is most of a redraw's time.
const SECONDS_TO_LOAD = 60;
const FRAME_MILLISECONDS = 1100;

function build(parent) {
  const root = document.createElement("div");
  root.className = "live-chart";
  root.innerHTML =
    '<div class="plot" role="figure"></div>' +
    '<div class="player"><button type="button"></button><span aria-live="polite"></span></div>';
  parent.append(root);
  const [plot, button, caption] = [".plot", "button", "span"].map((selector) => root.querySelector(selector));
  const chart = { plot, button, caption, timer: null };
  button.onclick = () => (chart.timer ? stop(chart) : play(chart, 0));
  new ResizeObserver(() => chart.width !== plot.clientWidth && chart.spec && draw(chart)).observe(plot);
  return chart;
}

// Plotly builds a marker and a label for every point of a line, seen or not. One trace of the ends alone is quicker.
function withEndsApart(traces) {
  const runs = traces.filter((trace) => trace.mode === "lines+markers+text" && trace.opacity);
  const ends = {
    ...{ type: "scatter", mode: "markers+text", showlegend: false, hoverinfo: "skip", cliponaxis: false },
    ...{ x: runs.map((run) => run.x.at(-1)), y: runs.map((run) => run.y.at(-1)) },
    ...{ text: runs.map((run) => run.text.at(-1) || " "), textposition: runs.map((run) => run.textposition) },
    marker: { size: 11, color: runs.map((run) => run.marker.color), opacity: 1, line: { width: 0 } },
  };
  const lines = traces.map(({ marker, text, ...line }) => ({ ...line, mode: "lines" }));
  return [...lines, ends];
}

function draw(chart, hidden = []) {
  const { data, layout, config } = chart.spec;
  if (!window.Plotly || !chart.plot.clientWidth) return;
  chart.width = chart.plot.clientWidth;
  // Hidden by opacity, so that the axes and the key stand still.
  const shown = data.map((trace, i) => ({ ...trace, opacity: hidden.includes(i) ? 0 : 1 }));
  const traces = chart.spec.frames.length ? withEndsApart(shown) : data;
  // Plotly reads the traces' values again only if the revision changes, and each frame has its own ends.
  const datarevision = `${layout.datarevision} ${hidden}`;
  window.Plotly.react(chart.plot, traces, structuredClone({ ...layout, datarevision, width: chart.width }), config);
}

function play(chart, number) {
  const frame = chart.spec.frames[number];
  draw(chart, frame.hidden);
  chart.caption.textContent = frame.caption;
  const isLast = number === chart.spec.frames.length - 1;
  chart.timer = isLast ? null : setTimeout(() => play(chart, number + 1), FRAME_MILLISECONDS);
  chart.button.textContent = isLast ? "▶ Play" : "■ Stop";
}

function stop(chart) {
  chart.timer = clearTimeout(chart.timer);
  chart.button.textContent = "▶ Play";
  chart.caption.textContent = "";
  draw(chart);
}

// The page holds an unseen chart of Streamlit's, which makes the browser load Plotly.
function onceLoaded(chart, waited = 0) {
  if (window.Plotly) draw(chart);
  else if (waited < SECONDS_TO_LOAD * 1000) setTimeout(() => onceLoaded(chart, waited + 20), 20);
  else chart.caption.textContent = "The chart cannot be drawn, as Plotly did not load. Reload the page.";
}

export default function ({ data, parentElement }) {
  const chart = (parentElement.retrolibChart ??= build(parentElement));
  if (chart.text === data.spec) return;
  const before = chart.spec;
  chart.text = data.spec;
  chart.spec = JSON.parse(data.spec);
  chart.plot.style.height = `${chart.spec.layout.height}px`;
  chart.plot.setAttribute("aria-label", chart.spec.name);
  chart.button.hidden = !chart.spec.frames.length;
  // An interval that arrives during the animation must not end it.
  if (chart.timer && before.frames.at(-1).caption === chart.spec.frames.at(-1).caption) return;
  stop(chart);
  if (!window.Plotly) onceLoaded(chart);
}
