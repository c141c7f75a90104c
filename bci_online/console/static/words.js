// The home page's question of a person's writing: their words, and a neural model.

import { $, clearIfChanged, html, nothing, paragraph, render } from "./dom.js";
import { send } from "./link.js";
import { askToErase } from "./question.js";

const ask = (action, value = "") => () => send("words", { action, value });

const lines = (texts, action, name) => html`<ul class="lines" aria-label=${name} tabindex="0" ?hidden=${!texts.length}>
  ${texts.map((text) => html`<li><bdi>${text}</bdi><button aria-label="Erase ${text}" @click=${ask(action, text)}>Erase</button></li>`)}
</ul>`;

function neural({ model, megabytes, install, progress }) {
  if (progress !== null)
    return html`<label>Fetching the model: ${Math.round(progress * megabytes)} of ${megabytes} MB <progress value=${progress}></progress></label>`;
  if (model) return html`<p>In use: ${model}. <button @click=${ask("model")}>Do without it</button></p>`;
  return html`<p>A neural model guesses English better, so that writing takes about a third less time. It is fetched once, and then works offline. No text leaves this computer. It needs about 1.5 GB of memory.</p>
    ${install ? paragraph(`First have this run in a terminal: \`${install}\``) : nothing}
    <p><button ?disabled=${install} @click=${ask("model", "on")}>Fetch it (${megabytes} MB)</button></p>`;
}

export function drawWords(offers, chooseText) {
  const { count, sentences, phrases, trouble } = offers;
  clearIfChanged($("words"), [count, phrases]);
  const view = html`
    <h2>Their words</h2>
    <p>The writer has learned from ${count} sentences, which are kept in sentences.txt in their folder. Letters, a diary or banked messages of theirs teach it more.</p>
    <div class="actions"><button @click=${chooseText}>Bring in a text…</button>
      <button ?disabled=${!count && !trouble} @click=${() => askToErase(ask("erase"))}>Erase all sentences</button></div>
    ${lines(sentences, "erase", "The newest sentences")}
    <h2 ?hidden=${!phrases.length}>Kept as phrases</h2>${lines(phrases, "drop", "Phrases")}
    <h2>Quicker writing</h2>${neural(offers)}<p class="bad" role="alert">${trouble || ""}</p>`;
  render(view, $("words"));
}
