// The options as tiles. Their places depend on the labels and the room, never on the question.

import { mark } from "./answers.js";
import { classes, clearIfChanged, html, nothing, picture, render } from "./dom.js";
import { arrange, arrangeWriter, shrinkSpilling } from "./layout.js";
import { send } from "./link.js";
import * as participant from "./participant.js";

const [LEGIBLE, SMALLEST] = [18, 12]; // px: on the Board view; beside another, or where no split can help
const KEPT = 0.85; // the share of the options that is tried next, when a page is split

export const list = Object.assign(document.createElement("ul"), { id: "offers", className: "tiles", ariaLabel: "The options" });
let texts = [];
let page, smallest;
let hasNewRoom = true;

function layOut() {
  if (!list.clientWidth || !texts.length) return;
  const isView = document.body.dataset.shows === "board";
  smallest = isView ? LEGIBLE : SMALLEST;
  if (isView && hasNewRoom) send("fit"); // pages that were split for less room may fit now
  hasNewRoom &&= !isView;
  if (page.slots.length) return arrangeWriter(list, smallest);
  if (arrange(list, texts, smallest) || !isView) return;
  if (page.can_split) send("fit", { title: page.title, room: Math.floor(KEPT * texts.length) });
  arrange(list, texts, (smallest = SMALLEST));
}

new ResizeObserver(layOut).observe(list, { box: "border-box" });
addEventListener("resize", () => (hasNewRoom = true));

/** The inside of a tile. */
export function face(label, image, answer) {
  const words = html`<span class="label" dir="auto">${label}</span>`;
  return html`<span class="sign" role=${answer ? "img" : nothing} aria-label=${answer ? `${answer.words}:` : nothing}
    >${answer && mark(answer)}</span>${image ? html`<span class="pictured">${picture(image)}${words}</span>` : words}`;
}

/** `answerOf` gives an option's answer, or nothing between two questions. */
export function drawTiles({ page: now, shares, simulated }, answerOf, chosen) {
  page = now;
  const writes = page.slots.length > 0;
  const kindOf = (name) => (page.slots.includes(name) ? "word" : name[0] === "+" ? "letter" : "other");
  const ofKind = (kind) => page.labels.filter(([name]) => kindOf(name) === kind);
  const words = page.slots.map((name) => [name, new Map(page.labels).get(name)]);
  const shown = writes ? [...words, ...ofKind("letter"), ...ofKind("other")] : page.labels;
  const lastLetter = writes && ofKind("letter").at(-1)[0];
  const [images, nearness] = [page.images, shares].map((each) => new Map(Object.entries(each)));
  const tiles = shown.map(([name, label]) => {
    if (!name) return html`<li class="word empty" aria-hidden="true"></li>`;
    const [answer, share] = [answerOf(name), (nearness.get(name) ?? 0).toFixed(2)];
    const offered = answer && answer.task !== "rest";
    const states = classes({ offered, chosen: name === chosen, wanted: name === participant.wanted, [kindOf(name)]: writes, last: name === lastLetter });
    const inside = face(label, images.get(name), answer);
    const tile = simulated
      ? html`<button class="tile repeats" @click=${() => participant.want(name)}>${inside}</button>`
      : html`<div class="tile repeats">${inside}</div>`;
    const near = html`<span class="near" role="meter" aria-label=${label}
      aria-valuemax="1" aria-valuenow=${share} .style="--near: ${share}"></span>`;
    return html`<li class=${states} data-name=${name} data-colour=${answer?.colour}>${tile}${near}</li>`;
  });
  // The label of undo changes with each pick, and must move no other.
  const steady = (writes ? ofKind("letter") : page.labels).map(([name, label]) => [name, name === "undo" ? label.split(":")[0] : label]);
  const isNewPage = clearIfChanged(list, [steady, page.images, simulated]);
  const before = list.textContent;
  render(tiles, list);
  texts = steady.map(([, label]) => label);
  list.classList.toggle("writer", writes);
  if (isNewPage) layOut();
  else if (list.textContent !== before && smallest) shrinkSpilling(list, smallest);
}
