// The home page: the people, each with their next step.

import { drawCalls } from "./calls.js";
import { $, clearIfChanged, exitFullScreen, html, languageOptions, nothing, option, paragraph, render } from "./dom.js";
import { drawEditor, leaveEditor } from "./editor.js";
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
  board: ["Edit the board", "Edit the board"],
  calls: ["Where calls go", "Where calls go"],
  words: ["Writing", "Writing"],
};

let page, refusal, drawn;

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

function particulars({ key: person, name, language, record_gigabytes: limit, recorded_gigabytes: size }, languages) {
  const manage = (fields) => send("manage", { person, ...fields });
  const rename = (event) => {
    event.preventDefault();
    manage({ name: event.target.elements[0].value, language: event.target.elements[1].value });
  };
  return html`<form class="actions particulars" @submit=${rename}>
    <input aria-label="Name: ${name}" dir="auto" maxlength="60" autocomplete="off" required .value=${name}>
    <select aria-label="Language: ${name}">${languageOptions(languages, language, "The board's language")}</select>
    <button aria-label="Save name and language: ${name}">Save</button>
    <button type="button" aria-label="Put away: ${name}" @click=${() => manage({ away: true })}>Put away</button>
  </form>
  <label class="field"><span>Record their use, with all that they say. Practice then learns from it too. It takes up to 0.3 GB an hour, and has taken ${size} GB.</span>
    <select @change=${({ target }) => manage({ record_gigabytes: Number(target.value) })}>
      ${[...new Set([0, 1, 5, 20, 100, limit])].map((each) => html`<option value=${each} ?selected=${each === limit}>${each ? `Until the recordings take ${each} GB` : "No"}</option>`)}
    </select></label>`;
}

const putAway = (people) => html`<details><summary>Put away</summary>
  <ul class="lines">${people.map(({ key, name }) => html`<li><bdi>${name}</bdi>
    <button aria-label="Bring back: ${name}" @click=${() => send("manage", { person: key, away: false })}>Bring back</button></li>`)}</ul>
</details>`;

function card(person, hasNamesake, inUse, languages) {
  const { name, folder, is_damaged: isDamaged } = person;
  const [state, steps] = inUse ? ["In use now.", [["board"]]] : [person.state, person.steps];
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
      <div class="actions">${others} ${next && !inUse ? importButton(person) : nothing}</div>
      ${next && !inUse ? particulars(person, languages) : nothing}
      ${isDamaged ? nothing : earlier}
      <p class="muted">Everything is kept in ${folder}.${commands.length ? " In a terminal:" : ""}</p>
      <dl>${commands}</dl>
    </details>
  </li>`;
}

function drawPeople({ people, folder, user, languages }) {
  // A new recording's name holds the time, which must not redraw the list under someone's hand.
  const shown = people.map(({ steps, ...rest }) => [rest, steps.map(([step]) => step)]);
  const hasNamesake = ({ name }) => people.filter((other) => other.name === name).length > 1;
  const present = people.filter((each) => !each.is_away);
  clearIfChanged($("people"), [people.map(({ key, name, is_away: isAway, steps }) => [key, name, isAway, steps[0]?.[0]]), user?.key]);
  if (drawn !== (drawn = JSON.stringify([shown, user?.key])))
    render(present.map((each) => card(each, hasNamesake(each), each.key === user?.key, languages)), $("people"));
  render(present.length < people.length ? putAway(people.filter((each) => each.is_away)) : nothing, $("away"));
  $("add-go").className = people.length ? "" : "primary";
  render(`People are kept in ${folder}. Back that folder up.`, $("home-folder"));
}

export function draw({ home }) {
  const { question: step, person, people, news, offers } = home;
  const titles = {
    headset: `Which headset does ${person?.name} wear?`,
    purpose: `What will ${person?.name} control?`,
    calls: `Where do ${person?.name}'s calls go?`,
    board: `${person?.name}'s board`,
    words: `How does ${person?.name} write?`,
  };
  render(titles[step] ?? (people.length ? "Who is here today?" : "Welcome"), $("home-title"));
  for (const part of document.querySelectorAll("[data-step]"))
    part.hidden = part.dataset.step !== (step ?? "");
  if (!step) drawPeople(home);
  else if (step === "headset") drawHeadsets(offers);
  else if (step === "calls") drawCalls(offers);
  else if (step === "words") drawWords(offers, chooseFiles(person.key, ".txt"));
  else if (step === "board") drawEditor(offers, home.languages, (accept) => chooseFiles(person.key, accept));
  else drawUses(offers);
  if (step !== "board") leaveEditor();
  $("home-welcome").hidden = Boolean(step || people.length);
  if (page !== (page = `${step} ${person?.key}`)) {
    refusal = "";
    for (const form of $("home").querySelectorAll("form[data-step]")) form.reset(); // each person begins afresh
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

export function homeButton({ home, phase }, words = "Home") {
  const showsQuestion = home?.question && document.body.dataset.shows === "home";
  const go = () => send("home", { of_session: !showsQuestion });
  const endsWork = ["cues", "live", "working"].includes(phase) && !showsQuestion;
  return html`<button class="way-home" ?hidden=${!isAway(home)}
    @click=${endsWork ? () => askToLeave(phase, go) : go}>${words}</button>`;
}

export const quitButton = ({ home }) =>
  html`<button id="quit" ?hidden=${!home || isAway(home)} @click=${askToQuit}>Quit</button>`;

$("add").onsubmit = (event) => {
  event.preventDefault();
  refusal = "";
  send("add", { name: $("add-name").value });
};
