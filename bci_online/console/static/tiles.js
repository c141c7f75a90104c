// The options as tiles. Their places depend on the labels and the room, never on the question.

import { mark } from "./answers.js";
import { classes, clearIfChanged, html, nothing, render } from "./dom.js";
import * as participant from "./participant.js";

const [SMALLEST, LARGEST] = [12, 72]; // px
const LETTER = 0.62; // its width, as a share of the font's size

export const list = Object.assign(document.createElement("ul"), { id: "offers", ariaLabel: "The options" });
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
  const size = Math.max(SMALLEST, Math.min(LARGEST, sizeWith(columns)));
  list.style.setProperty("--columns", columns);
  list.style.fontSize = `${size}px`;
  return shrinkSpilling(size);
}

/** A label that is longer than the rest shrinks alone. At the last, its words break. */
function shrinkSpilling(size) {
  const spills = (label) =>
    label.scrollWidth > label.clientWidth || label.offsetHeight > label.parentNode.clientHeight - 6;
  let labels = [...list.querySelectorAll(".label")];
  for (const label of labels) label.style.cssText = "";
  while ((labels = labels.filter(spills)).length && size > SMALLEST) {
    size = Math.max(SMALLEST, 0.92 * size);
    for (const label of labels) label.style.fontSize = `${size}px`;
  }
  for (const label of labels) label.style.overflowWrap = "anywhere";
  return !labels.some(spills);
}

/** The writer's rows: the words, the characters, and the other options. */
function arrangeWriter() {
  const count = (kind) => list.querySelectorAll(`.${kind}`).length;
  const wide = list.clientWidth > list.clientHeight;
  const columns = Math.ceil(Math.sqrt(count("letter") * (wide ? 2.6 : 1.2)));
  const rows = 2 + Math.ceil(count("letter") / columns);
  const [height, width] = [list.clientHeight / rows, list.clientWidth / columns];
  const tracks = { letter: columns, word: count("word"), other: count("other") };
  for (const [kind, across] of Object.entries(tracks)) list.style.setProperty(`--${kind}s`, across);
  list.style.setProperty("--rows", rows);
  list.style.setProperty("--spare", (rows - 2) * columns - count("letter") + 1);
  list.style.fontSize = `${Math.min(LARGEST, 0.5 * height, 0.33 * width)}px`;
  shrinkSpilling(parseFloat(list.style.fontSize));
}

function arrange() {
  if (!list.clientWidth || !texts.length) return;
  if (list.classList.contains("writer")) return arrangeWriter();
  const filled = (columns) => texts.length / (columns * Math.ceil(texts.length / columns));
  const worth = (columns) => Math.min(LARGEST, sizeWith(columns)) * Math.sqrt(filled(columns));
  const ways = texts.map((_, index) => texts.length - index).sort((a, b) => worth(b) - worth(a));
  list.classList.remove("crowded");
  if (ways.slice(0, 8).some(fitsInto)) return;
  fitsInto(ways[0]);
  list.classList.add("crowded"); // its rows grow, and it scrolls
}

new ResizeObserver(arrange).observe(list, { box: "border-box" });

function face(name, label, answer, simulated) {
  const parts = html`<span class="sign" role=${answer ? "img" : nothing}
    aria-label=${answer ? `${answer.words}:` : nothing}>${answer && mark(answer)}</span
    ><span class="label" dir="auto">${label}</span>`;
  return simulated
    ? html`<button class="tile repeats" @click=${() => participant.want(name)}>${parts}</button>`
    : html`<div class="tile repeats">${parts}</div>`;
}

/** `answerOf` gives an option's answer, or nothing between two questions. */
export function drawTiles({ page, shares, simulated }, answerOf, chosen) {
  const writes = page.slots.length > 0;
  const kindOf = (name) => (page.slots.includes(name) ? "word" : name[0] === "+" ? "letter" : "other");
  const ofKind = (kind) => page.labels.filter(([name]) => kindOf(name) === kind);
  const words = page.slots.map((name) => [name, new Map(page.labels).get(name)]);
  const shown = writes ? [...words, ...ofKind("letter"), ...ofKind("other")] : page.labels;
  const lastLetter = writes && ofKind("letter").at(-1)[0];
  const tiles = shown.map(([name, label]) => {
    if (!name) return html`<li class="word empty" aria-hidden="true"></li>`;
    const [answer, share] = [answerOf(name), (shares[name] ?? 0).toFixed(2)];
    const offered = answer && answer.task !== "rest";
    const states = classes({ offered, chosen: name === chosen, wanted: name === participant.wanted, [kindOf(name)]: writes, last: name === lastLetter });
    const near = html`<span class="near" role="meter" aria-label="How near ${label} is"
      aria-valuemax="1" aria-valuenow=${share} .style="--near: ${share}"></span>`;
    return html`<li class=${states} data-name=${name} data-colour=${answer?.colour}
      >${face(name, label, answer, simulated)}${near}</li>`;
  });
  // The label of undo changes with each pick, and must move no other.
  const steady = (writes ? ofKind("letter") : page.labels).map(([name, label]) => [name, name === "undo" ? label.split(":")[0] : label]);
  const isNewPage = clearIfChanged(list, [steady, simulated]);
  const before = list.textContent;
  render(tiles, list);
  texts = steady.map(([, label]) => label);
  list.classList.toggle("writer", writes);
  if (isNewPage || (writes && list.textContent !== before)) arrange();
  else if (list.textContent !== before) fitsInto(Number(list.style.getPropertyValue("--columns")));
}
