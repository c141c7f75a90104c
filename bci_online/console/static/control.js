// The Control view: a row for each class, the sensitivity, and the timing.

import { blank, colours, disc, line } from "./canvas.js";
import { $, capital, element, fill, fixed, write, writeFigures } from "./dom.js";
import { icon } from "./icons.js";
import { send } from "./link.js";
import { fresh } from "./status.js";

const SECONDS = 15;
const TIMING_SECONDS = 0.5; // between updates of figures that would otherwise flicker
const MARGIN = 5;

const slider = $("sensitivity");
let history = [];
let rows = [];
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

function makeRow(name, command, gauge) {
  const reading = (display) => {
    const value = element("span", "value");
    return { display, value, cell: element("div", "reading", display, value) };
  };
  const plot = (about) => {
    const canvas = Object.assign(element("canvas"), {
      role: "img",
      ariaLabel: about,
      title: about,
    });
    return { canvas, ...reading(element("div", "plot", canvas)) };
  };
  const probability = reading(
    Object.assign(element("progress"), { ariaLabel: `Probability of ${name}` }),
  );
  const plots =
    name === "rest"
      ? []
      : [plot(`Evidence for ${name}`), plot(`Fractal dimension: ${gauge ?? name}`)];
  const words = element(
    "span",
    "",
    element("b", "", capital(name)),
    element("small", "", name === command ? "" : command),
  );
  const cells = [probability, ...plots].map(({ cell }) => cell);
  const node = element(
    "div",
    plots.length ? "row" : "row rest",
    element("div", "name", icon(command), words),
    ...cells,
  );
  return { name, node, probability, plots };
}

/** The last seconds of one value, between `low` and `high`, and the present one in figures. */
function drawPlot({ canvas, value }, values, [low, high], colour, threshold) {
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
    line(
      pen,
      [
        [0, y(0)],
        [width, y(0)],
      ],
      colours.line,
    );
    line(
      pen,
      [
        [0, y(threshold)],
        [width, y(threshold)],
      ],
      colours.muted,
      1,
      [4, 5],
    );
  }
  line(pen, points, colour, threshold ? 2 : 1.4);
  if (points.at(-1)[1]) disc(pen, ...points.at(-1), 3.5, colour);
  write(value, fixed(values.at(-1), threshold ? 2 : 3));
}

function drawTiming(time) {
  if (time < timedAt + TIMING_SECONDS) return;
  timedAt = time;
  const recent = history.filter((each) => each.latency !== null && each.time > time - 2);
  const median = recent.map(({ latency }) => latency).sort((a, b) => a - b)[recent.length >> 1];
  const [first, last] = [recent[0], recent.at(-1)];
  const pace = recent.length > 8 ? (last.seq - first.seq) / (last.time - first.time) : NaN;
  writeFigures($("timing"), [
    ["Latency", fixed(1000 * median, 1, " ms")],
    ["Decisions", fixed(pace, 0, " / s")],
  ]);
}

export function draw(frame) {
  const { tasks, commands, gauges, threshold, sensitivity } = frame;
  const message = fresh(frame);
  fill($("classes"), [tasks, commands], () => {
    rows = [...tasks, "rest"].map((name, index) => makeRow(name, commands[name], gauges[index]));
    return rows.map(({ node }) => node);
  });
  rows.forEach(({ name, node, probability, plots }, index) => {
    const chance = message?.probabilities?.[name];
    probability.display.value = chance ?? 0;
    write(probability.value, fixed(100 * chance, 0, "%"));
    if (!plots.length) return;
    node.classList.toggle("held", message?.intent === name);
    drawPlot(
      plots[0],
      history.map((each) => each.evidence[index]),
      [0, 1],
      colours.accent,
      threshold,
    );
    const dimensions = history.map((each) => each.dimensions[index]);
    const known = dimensions.filter(Number.isFinite);
    drawPlot(
      plots[1],
      dimensions,
      [Math.min(...known) - 0.001, Math.max(...known) + 0.001],
      colours.muted,
    );
  });
  write($("threshold"), `threshold ${fixed(threshold, 2)}, dashed`);
  write($("sensitivity-value"), (sensitivity > 0 ? "+" : "") + fixed(sensitivity, 1));
  if (performance.now() > slidAt + 1000) slider.value = sensitivity; // another tab may have set it
  drawTiming(frame.time);
}

slider.oninput = () => {
  slidAt = performance.now();
  send("sensitivity", { value: slider.valueAsNumber });
};
slider.onpointerup = () => slider.blur(); // hands the arrow keys back
