// Line icons on a 24 by 24 grid. Every state has a shape, so none rests on colour alone.

import { html } from "./dom.js";

const RING = "M12 2.5a9.5 9.5 0 1 0 .01 0Z";

export const PATHS = new Map(
  Object.entries({
    left: "M20 12H4m7-7-7 7 7 7",
    right: "M4 12h16m-7-7 7 7-7 7",
    forward: "M12 20V4m-7 7 7-7 7 7",
    backward: "M12 4v16m-7-7 7 7 7-7",
    stop: "M8 6h8a2 2 0 0 1 2 2v8a2 2 0 0 1-2 2H8a2 2 0 0 1-2-2V8a2 2 0 0 1 2-2Z",
    other: "M12 3l9 9-9 9-9-9Z",
    cross: "M12 4v16M4 12h16",
    dot: "M12 11.3a.7.7 0 1 0 .01 0Z",
    rest: "M12 5a7 7 0 1 0 .01 0Z",
    diamond: "M12 2l10 10-10 10L2 12Z",
    star: "M12 2l2.7 7.3 7.8.3-6.1 4.8 2.1 7.6-6.5-4.4L5.5 22l2.1-7.6L1.5 9.6l7.8-.3Z",
    square: "M4 4h16v16H4Z",
    plus: "M9 3h6v6h6v6h-6v6H9v-6H3V9h6Z",
    subtraction: "M7 12h10M4 4h16v16H4Z",
    words: "M4 19 9 5l5 14M6 14h6m4-2h4m-4 4h4",
    eyes: "M3 10c5 6 13 6 18 0M6 13l-2 3m8-1.5v3.5m6-5 2 3",
    good: `${RING}M8 12.5l3 3 5-6.5`,
    fair: "M12 3 22 20.5H2ZM12 10v4.5m0 3v.01",
    bad: `${RING}M9 9l6 6m0-6-6 6`,
    paused: `${RING}M9.5 9v6m5-6v6`,
    waiting: `${RING}M12 7v5l3 2`,
  }),
);

const CUES = new Map([
  ["feet", "forward"],
  ["hands", "backward"],
  ["tongue", "backward"],
]);

export function icon(name, tone = "") {
  const path = PATHS.get(name) ?? PATHS.get("other");
  return html`<svg viewBox="0 0 24 24" class="icon ${tone}" aria-hidden="true"><path d=${path} /></svg>`;
}

/** An item of a list of advice. */
export const adviceItem = (sign, title, text) =>
  html`<li>${sign}<span><b>${title}</b>${text}</span></li>`;

/** The icon of a task. That of a movement is the way in which it steers by default. */
export function cueIcon(label) {
  const task = label.replace(/^real_/, "");
  return CUES.get(task) ?? (["left", "right", "subtraction", "words", "eyes", "rest"].includes(task) ? task : "other");
}
