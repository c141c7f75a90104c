// The Control view: a row for each class, the sensitivity, and the timing.

import { blank, colours, disc, line, rule } from "./canvas.js";
import { $, capital, definitions, fixed, html, nothing, render } from "./dom.js";
import { icon } from "./icons.js";
import { send } from "./link.js";
import { fresh } from "./status.js";

const SECONDS = 15;
const TIMING_SECONDS = 0.5; // between updates of figures that would otherwise flicker
const MARGIN = 5;

let history = [];
let timing = [];
let slidAt = -Infinity;
let timedAt = -Infinity;

export function remember(frame) {
  const message = fresh(frame);
  const decided = Boolean(message?.probabilities);
  history = history.filter(({ time }) => time > frame.time - SECONDS);
  history.push({
    time: frame.time,
    evidence: decided ? frame.evidence : [],
    dimensions: decided && message.state !== "bad_signal" ? frame.dimensions : [],
    latency: decided ? message.time - message.sample_time : null,
    seq: message?.seq,
  });
}

const reading = (display, value) =>
  html`<div class="reading">${display}<span class="value">${value}</span></div>`;

const plot = (about, value) =>
  reading(html`<div class="plot"><canvas role="img" aria-label=${about} title=${about}></canvas></div>`, value);

function row({ commands, gauges }, message, name, index) {
  const [command, chance] = [commands[name], message?.probabilities?.[name]];
  const { evidence, dimensions } = history.at(-1);
  const bar = html`<progress aria-label="Probability of ${name}" value=${chance ?? 0}></progress>`;
  const plots = [
    plot(`Evidence for ${name}`, fixed(evidence[index], 2)),
    plot(`Fractal dimension: ${gauges[index] ?? name}`, fixed(dimensions[index], 3)),
  ];
  const held = message?.intent === name ? "held" : "";
  return html`<div class="row ${name === "rest" ? "rest" : held}">
    <div class="name">
      ${icon(command)}<span><b>${capital(name)}</b><small>${name === command ? "" : command}</small></span>
    </div>
    ${reading(bar, fixed(100 * chance, 0, "%"))} ${name === "rest" ? nothing : plots}
  </div>`;
}

/** The last seconds of one value, between `low` and `high`. */
function drawPlot(canvas, values, [low, high], colour, threshold) {
  const { pen, width, height } = blank(canvas);
  const y = (level) => MARGIN + (height - 2 * MARGIN) * (1 - (level - low) / (high - low));
  const x = ({ time }) => (width - MARGIN) * (1 - (history.at(-1).time - time) / SECONDS);
  const points = values.map((level, index) => [x(history[index]), y(level ?? NaN)]);
  if (threshold) {
    pen.beginPath();
    pen.moveTo(points[0][0], y(0));
    for (const [across, down] of [...points, [points.at(-1)[0], y(0)]])
      pen.lineTo(across, down || y(0));
    Object.assign(pen, { fillStyle: colour, globalAlpha: 0.15 });
    pen.fill();
    pen.globalAlpha = 1;
    rule(pen, [0, y(0)], [width, y(0)], colours.line);
    rule(pen, [0, y(threshold)], [width, y(threshold)], colours.muted, [4, 5]);
  }
  line(pen, points, colour, threshold ? 2 : 1.4);
  if (points.at(-1)[1]) disc(pen, ...points.at(-1), 3.5, colour);
}

function updateTiming(time) {
  if (time < timedAt + TIMING_SECONDS) return;
  timedAt = time;
  const recent = history.filter((each) => each.latency !== null && each.time > time - 2);
  const median = recent.map(({ latency }) => latency).sort((a, b) => a - b)[recent.length >> 1];
  const [first, last] = [recent[0], recent.at(-1)];
  const pace = recent.length > 8 ? (last.seq - first.seq) / (last.time - first.time) : NaN;
  timing = [
    ["Latency", fixed(1000 * median, 1, " ms")],
    ["Decisions", fixed(pace, 0, " / s")],
  ];
}

function slide({ target }) {
  slidAt = performance.now();
  send("sensitivity", { value: target.valueAsNumber });
}

export function draw(frame) {
  const { tasks, threshold, sensitivity, bound } = frame;
  const rows = [...tasks, "rest"].map((name, index) => row(frame, fresh(frame), name, index));
  const freeArrowKeys = ({ target }) => target.blur();
  updateTiming(frame.time);
  const view = html`
    <div class="card classes">
      <div class="row heads">
        <h2>Task</h2>
        <h2>Probability</h2>
        <h2>Evidence <span id="threshold" class="muted">threshold ${fixed(threshold, 2)}, dashed</span></h2>
        <h2>Fractal dimension</h2>
      </div>
      <div id="classes">${rows}</div>
    </div>
    <div class="card tuning">
      <label>
        <span>Sensitivity <output id="sensitivity-value">${sensitivity > 0 ? "+" : ""}${fixed(sensitivity, 1)}</output></span>
        <input id="sensitivity" aria-label="Sensitivity" type="range" min="-3" max="3" step="0.1"
          @input=${slide} @pointerup=${freeArrowKeys}>
        <span class="ends muted"><span>Fewer false commands</span><span>Easier commands</span></span>
        <span id="bound" class="muted">${bound ? `At most ${Number(bound.toPrecision(2))} unwanted an hour` : ""}</span>
      </label>
      <dl id="timing" class="figures">${definitions(timing)}</dl>
    </div>`;
  render(view, $("control"));
  if (performance.now() > slidAt + 1000) $("sensitivity").value = sensitivity; // another tab may have set it

  const canvases = $("classes").querySelectorAll("canvas");
  tasks.forEach((_, index) => {
    const evidence = history.map((each) => each.evidence[index]);
    const dimensions = history.map((each) => each.dimensions[index]);
    const known = dimensions.filter(Number.isFinite);
    const range = [Math.min(...known) - 0.001, Math.max(...known) + 0.001];
    drawPlot(canvases[2 * index], evidence, [0, 1], colours.accent, threshold);
    drawPlot(canvases[2 * index + 1], dimensions, range, colours.muted);
  });
}
