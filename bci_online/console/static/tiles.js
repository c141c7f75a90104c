// The options as tiles. Their places depend on the labels and the room, never on the question.

import { mark } from "./answers.js";
import { $, element, fill } from "./dom.js";
import * as participant from "./participant.js";

const [SMALLEST, LARGEST] = [12, 72]; // px
const LETTER = 0.62; // its width, as a share of the font's size

const list = $("offers");
let texts = [];

/** The size at which most labels would fit into one of `columns` columns. */
function sizeWith(columns) {
  const typical = (lengths) => lengths.sort((a, b) => a - b)[Math.floor(0.9 * lengths.length)];
  const word = typical(texts.map((text) => Math.max(...text.split(/\s/).map((w) => w.length))));
  const whole = typical(texts.map((text) => text.length));
  const width = list.clientWidth / columns - 22;
  const height = list.clientHeight / Math.ceil(texts.length / columns) - 18;
  const onLines = (lines) => {
    const letters = Math.max(word, lines > 1 ? (1.2 * whole) / lines : whole);
    return Math.min(width / (LETTER * letters + 1.5), height / (1.15 * lines + 0.2));
  };
  return Math.max(...[1, 2, 3, 4, 6].map(onLines));
}

/** Lays the tiles out in `columns` columns, and says whether every label fits. */
function fitsInto(columns) {
  let size = Math.max(SMALLEST, Math.min(LARGEST, sizeWith(columns)));
  list.style.setProperty("--columns", columns);
  list.style.fontSize = `${size}px`;
  const spills = (label) =>
    label.scrollWidth > label.clientWidth || label.offsetHeight > label.parentNode.clientHeight - 6;
  let labels = [...list.querySelectorAll(".label")];
  for (const label of labels) label.style.cssText = "";
  // A label that is longer than the rest shrinks alone. At the last, its words break.
  while ((labels = labels.filter(spills)).length && size > SMALLEST) {
    size = Math.max(SMALLEST, 0.92 * size);
    for (const label of labels) label.style.fontSize = `${size}px`;
  }
  for (const label of labels) label.style.overflowWrap = "anywhere";
  return !labels.some(spills);
}

function arrange() {
  if (!list.clientWidth || !texts.length) return;
  const filled = (columns) => texts.length / (columns * Math.ceil(texts.length / columns));
  const worth = (columns) => Math.min(LARGEST, sizeWith(columns)) * Math.sqrt(filled(columns));
  const ways = texts.map((_, index) => texts.length - index).sort((a, b) => worth(b) - worth(a));
  list.classList.remove("crowded");
  if (ways.slice(0, 8).some(fitsInto)) return;
  fitsInto(ways[0]);
  list.classList.add("crowded"); // its rows grow, and it scrolls
}

new ResizeObserver(arrange).observe(list, { box: "border-box" });

function tile([name, label], simulated) {
  const near = element("span", "near");
  Object.assign(near, { role: "meter", ariaLabel: `How near ${label} is`, ariaValueMax: 1 });
  const parts = [element("span", "sign"), element("span", "label", label)];
  const face = element(simulated ? "button" : "div", "tile repeats", ...parts);
  if (simulated) face.onclick = () => participant.want(name);
  const item = element("li", "", face, near);
  item.dataset.name = name;
  return item;
}

/** `answerOf` gives an option's answer, or nothing between two questions. */
export function drawTiles({ page, shares, simulated }, answerOf, chosen) {
  const options = page.labels;
  let rebuilt = false;
  fill(list, [options, simulated], () => {
    [texts, rebuilt] = [options.map(([, label]) => label), true];
    return options.map((option) => tile(option, simulated));
  });
  if (rebuilt) arrange();
  options.forEach(([name], index) => {
    const [item, answer] = [list.children[index], answerOf(name)];
    const [face, near] = item.children;
    fill(face.firstChild, [answer?.shape, answer?.words], () => {
      item.dataset.colour = answer?.colour ?? "";
      face.firstChild.role = answer ? "img" : null;
      face.firstChild.ariaLabel = answer ? `${answer.words}:` : null;
      return answer ? [mark(answer)] : [];
    });
    item.classList.toggle("offered", Boolean(answer) && answer.task !== "rest");
    item.classList.toggle("chosen", name === chosen);
    item.classList.toggle("wanted", name === participant.wanted);
    const share = (shares[name] ?? 0).toFixed(2);
    if (near.ariaValueNow !== share) near.style.setProperty("--near", (near.ariaValueNow = share));
  });
}
