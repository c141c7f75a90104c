// The Result view: training, then its verdict.

import { $, dataRow, definitions, headerRow, html, nothing, paragraph, picture, render } from "./dom.js";
import { icon } from "./icons.js";
import { proceedTo } from "./link.js";

function heading({ phase, title, good }) {
  if (phase === "working") return ["waiting", `${title}…`];
  if (phase === "failed") return ["bad", "No model could be trained"];
  return [good ? "good" : "fair", title];
}

const ranked = ([header, ...rows], note) => html`
  <h2>The tasks, best first</h2>
  <table>${headerRow(header)}${rows.map(dataRow)}</table>
  <p class="muted">${note}</p>`;

const task = ([name, sentence, warnings], number) => html`
  <h3>${name}</h3>
  <p>${sentence}</p>
  ${warnings.map((text) => html`<p class="fair">${text}</p>`)}
  ${picture(number, `Spectrum and map of ${name}`)}`;

const explained = (tasks, howToRead) => html`
  <h2>Where each task shows</h2>
  <p class="muted">${howToRead}</p>
  ${tasks.map(task)}`;

export function draw(frame) {
  const { phase, share, good, home, step } = frame;
  const { sentences = [], figures = [], files = [], ranking = [], tasks = [] } = frame;
  const [sign, title] = heading(frame);
  // The home page has a button for the next step, and its users no terminal.
  const text = step && !home ? [...sentences, step] : sentences;
  const view = html`<div class="card">
    <h1><span id="result-sign">${icon(sign, sign)}</span><span id="result-title" role="status">${title}</span></h1>
    <progress id="result-progress" aria-label="Progress" value=${share ?? 0} ?hidden=${!Number.isFinite(share)}></progress>
    <div id="result-text">${text.map(paragraph)}</div>
    <div class="actions" ?hidden=${phase === "working"}>
      <button id="result-practise" class=${good && !home ? "primary" : ""} ?hidden=${phase !== "verdict"}
        @click=${proceedTo("practice")}>Try it out</button>
      <button id="result-end" class=${home ? "primary" : ""} @click=${proceedTo("end")}>${home ? "Next" : "Finish"}</button>
    </div>
    <dl id="result-figures" class="figures">${definitions(figures)}</dl>
    <div id="result-ranking">${ranking.length ? ranked(ranking, frame.ranking_note) : nothing}</div>
    <div id="result-tasks">${tasks.length ? explained(tasks, frame.how_to_read) : nothing}</div>
    <dl id="result-files" class="files">${definitions(files)}</dl>
  </div>`;
  render(view, $("result"));
}
