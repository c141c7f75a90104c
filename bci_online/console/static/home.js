// The home page: the people, each with their next step.

import { drawCalls } from "./calls.js";
import { $, clearIfChanged, exitFullScreen, html, nothing, option, paragraph, render } from "./dom.js";
import { icon } from "./icons.js";
import { send } from "./link.js";
import { askToLeave, askToQuit, askToReplace } from "./question.js";
import { drawHeadsets, drawUses } from "./wizard.js";
import { drawWords } from "./words.js";

// Each step's button as the next one, and among the others.
const STEPS = {
  headset: ["Set up", "Change the headset"],
  screening: ["Set up", "Set up afresh"],
  training: ["Finish the set-up", "Learn from the last recording"],
  practice: ["Practise", "Practise"],
  purpose: ["Choose what to control", "Control something else"],
  use: ["Use", "Use"],
  calls: ["Where calls go", "Where calls go"],
  words: ["Writing", "Writing"],
};

let page, refusal;

function stepButton({ key, name }, step, isNext) {
  const words = STEPS[step][isNext ? 0 : 1];
  const go = () => send("go", { person: key, step });
  const replaces = !isNext && ["screening", "training"].includes(step);
  return html`<button class=${isNext ? "primary" : ""} aria-label="${words}: ${name}"
    @click=${replaces ? () => askToReplace(name, go) : go}>${words}</button>`;
}

async function upload(key, files) {
  refusal = "";
  // The model goes last, so that it is never there without its recordings.
  for (const file of [...files].sort((a, b) => /\.bci$/i.test(a.name) - /\.bci$/i.test(b.name))) {
    const query = new URLSearchParams({ person: key, name: file.name });
    try {
      const answer = await fetch(`files${location.search}&${query}`, { method: "POST", body: file });
      if (!answer.ok) refusal = await answer.text();
    } catch {
      refusal = `${file.name} could not be read or sent. Try again.`;
    }
  }
}

/** A listener that asks for files of the kinds that it should `accept`, and sends them. */
const chooseFiles = (key, accept = "") => () => {
  Object.assign($("home-files"), { value: "", accept, onchange: ({ target }) => upload(key, target.files) });
  $("home-files").click();
};

const importButton = ({ key, name }) =>
  html`<button aria-label="Bring in a model: ${name}" @click=${chooseFiles(key)}>Bring in a model…</button>`;

function earlierModels({ key, name, earlier }) {
  const restore = ({ target }) =>
    send("restore", { person: key, model: target.previousElementSibling.value });
  return html`<div class="actions earlier">
    <select aria-label="Earlier models: ${name}">${earlier.map(option)}</select>
    <button aria-label="Go back to this model: ${name}" @click=${restore}>Go back to this model</button>
  </div>`;
}

function card(person, hasNamesake, inUse) {
  const { name, folder, is_damaged: isDamaged } = person;
  const [state, steps] = inUse ? ["In use now.", []] : [person.state, person.steps];
  const [next, ...others] = steps.map(([step], index) => stepButton(person, step, !index));
  const earlier = person.earlier.length && !inUse ? earlierModels(person) : nothing;
  const commands = steps
    .filter(([, line]) => line)
    .map(([step, line]) => html`<dt>${STEPS[step][1]}</dt><dd><code>${line}</code></dd>`);
  const which = hasNamesake ? ` (${folder.split(/[\\/]/).at(-1)})` : "";
  return html`<li class="card">
    <h2><bdi>${name}</bdi>${which}</h2><p>${state}</p>
    ${next} ${isDamaged ? earlier : nothing}
    <details>
      <summary>More</summary>
      <div class="actions">${others} ${next && importButton(person)}</div>
      ${isDamaged ? nothing : earlier}
      <p class="muted">Everything is kept in ${folder}.${commands.length ? " In a terminal:" : ""}</p>
      <dl>${commands}</dl>
    </details>
  </li>`;
}

function drawPeople({ people, folder, user }) {
  // A new recording's name holds the time, which must not redraw the list under someone's hand.
  const shown = people.map(({ steps, ...rest }) => [rest, steps.map(([step]) => step)]);
  const hasNamesake = ({ name }) => people.filter((other) => other.name === name).length > 1;
  if (clearIfChanged($("people"), [shown, user?.key]))
    render(people.map((each) => card(each, hasNamesake(each), each.key === user?.key)), $("people"));
  $("add-go").className = people.length ? "" : "primary";
  render(`People are kept in ${folder}. Back that folder up.`, $("home-folder"));
}

export function draw({ home }) {
  const { question: step, person, people, news, offers } = home;
  const titles = {
    headset: `Which headset does ${person?.name} wear?`,
    purpose: `What will ${person?.name} control?`,
    calls: `Where do ${person?.name}'s calls go?`,
    words: `How does ${person?.name} write?`,
  };
  render(titles[step] ?? (people.length ? "Who is here today?" : "Welcome"), $("home-title"));
  for (const part of document.querySelectorAll("[data-step]"))
    part.hidden = part.dataset.step !== (step ?? "");
  if (!step) drawPeople(home);
  else if (step === "headset") drawHeadsets(offers);
  else if (step === "calls") drawCalls(offers);
  else if (step === "words") drawWords(offers, chooseFiles(person.key, ".txt"));
  else drawUses(offers);
  $("home-welcome").hidden = Boolean(step || people.length);
  if (page !== (page = `${step} ${person?.key}`)) {
    refusal = "";
    for (const form of $("home").querySelectorAll("form")) form.reset(); // each person begins afresh
    exitFullScreen();
    (step || people.length ? $("home-title") : $("add-name")).focus();
  }
  const error = refusal || home.error;
  render(error ? [icon("bad", "bad"), paragraph(error)] : nothing, $("home-error"));
  render(error ? "" : news, $("home-news"));
}

export const leave = () => (page = undefined);

/** Whether a session or a question of a set-up has taken the place of the list of people. */
const isAway = (home) => Boolean(home?.question || home?.user);

export function homeButton({ home, phase }) {
  const go = () => send("home");
  const endsWork = ["cues", "live", "working"].includes(phase) && !home?.question;
  return html`<button class="way-home" ?hidden=${!isAway(home)}
    @click=${endsWork ? () => askToLeave(phase, go) : go}>Home</button>`;
}

export const quitButton = ({ home }) =>
  html`<button id="quit" ?hidden=${!home || isAway(home)} @click=${askToQuit}>Quit</button>`;

$("add").onsubmit = (event) => {
  event.preventDefault();
  refusal = "";
  send("add", { name: $("add-name").value });
};
