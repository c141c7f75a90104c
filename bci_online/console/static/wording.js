// The words that the person reads, in their language. Each frame of cues or of use brings them.

import { html, nothing } from "./dom.js";

const RIGHT_TO_LEFT = /^(ar|fa|he|ps|ur|yi)\b/;

let words = {};
export let language = "en";

export function followWords(frame) {
  if (frame.words) ({ words, language } = frame);
}

/** The words of `key`, with each {} filled in. */
export const t = (key, ...values) => words[key]?.replace(/\{\}/g, () => values.shift() ?? "") ?? "";

export const direction = () => (RIGHT_TO_LEFT.test(language) ? "rtl" : "ltr");

/** English that is meant for the carer. In the sight of someone with another language it is folded away. */
export function forCarer(text) {
  const isFolded = t("details") && ["board", "cue"].includes(document.body.dataset.shows);
  if (!text) return nothing;
  return isFolded ? html`<details class="carer"><summary>${t("details")}</summary><span lang="en">${text}</span></details>` : text;
}
