// The home page: the people, each with their next step.

import { $, element, fill, paragraph, write } from "./dom.js";
import { icon } from "./icons.js";
import { send } from "./link.js";
import { askToLeave, askToQuit, askToReplace } from "./question.js";
import { drawHeadsets, drawUses } from "./wizard.js";

// Each step's button as the next one, and among the others.
const STEPS = {
  headset: ["Set up", "Change the headset"],
  screening: ["Set up", "Set up afresh"],
  training: ["Finish the set-up", "Learn from the last recording"],
  practice: ["Practise", "Practise"],
  purpose: ["Choose what to control", "Control something else"],
  use: ["Use", "Use"],
};

let page, latest, refusal;

function stepButton({ key, name }, step, isNext) {
  const words = STEPS[step][isNext ? 0 : 1];
  const button = element("button", isNext ? "primary" : "", words);
  const go = () => send("go", { person: key, step });
  button.ariaLabel = `${words}: ${name}`;
  const replaces = !isNext && ["screening", "training"].includes(step);
  button.onclick = replaces ? () => askToReplace(name, go) : go;
  return button;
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

function bringButton({ key, name }) {
  const button = element("button", "", "Bring in a model…");
  button.ariaLabel = `Bring in a model: ${name}`;
  button.onclick = () => {
    $("home-files").value = "";
    $("home-files").onchange = ({ target }) => upload(key, target.files);
    $("home-files").click();
  };
  return button;
}

function card(person, isTwin) {
  const { key, name, state, steps, folder } = person;
  const [next, ...others] = steps.map(([step], index) => stepButton(person, step, !index));
  const commands = steps.flatMap(([step, line]) =>
    line ? [element("dt", "", STEPS[step][1]), element("dd", "", element("code", "", line))] : [],
  );
  const more = element(
    "details",
    "",
    element("summary", "", "More"),
    element("div", "actions", ...others, ...(next ? [bringButton(person)] : [])),
    element("p", "muted", `Everything is kept in ${folder}.`, commands.length ? " In a terminal:" : ""),
    element("dl", "", ...commands),
  );
  const title = element("h2", "", element("bdi", "", name), isTwin ? ` (${key})` : "");
  return element("li", "card", title, element("p", "", state), next ?? "", more);
}

function drawPeople({ people, folder }) {
  // A new recording's name holds the time, which must not redraw the list under someone's hand.
  const shown = people.map(({ steps, ...rest }) => [rest, steps.map(([step]) => step)]);
  const isTwin = ({ name }) => people.filter((other) => other.name === name).length > 1;
  fill($("people"), shown, () => people.map((person) => card(person, isTwin(person))));
  $("add-go").className = people.length ? "" : "primary";
  write($("home-folder"), `People are kept in ${folder}. Back that folder up.`);
}

export function draw({ desk }) {
  const { step, person, people, news } = desk;
  const titles = {
    headset: `Which headset does ${person?.name} wear?`,
    purpose: `What will ${person?.name} control?`,
  };
  write($("home-title"), titles[step] ?? (people.length ? "Who is here today?" : "Welcome"));
  for (const part of document.querySelectorAll("[data-step]"))
    part.hidden = part.dataset.step !== (step ?? "");
  if (!step) drawPeople(desk);
  else if (step === "headset") drawHeadsets(desk);
  else drawUses(desk);
  $("home-welcome").hidden = Boolean(step || people.length);
  if (page !== (page = `${step} ${person?.key}`)) {
    refusal = "";
    $("add").reset();
    $("purpose").reset(); // or one person's chair would be offered to the next
    if (document.fullscreenElement) document.exitFullscreen();
    (step || people.length ? $("home-title") : $("add-name")).focus();
  }
  const error = refusal || desk.error;
  fill($("home-error"), error, () => (error ? [icon("bad", "bad"), paragraph(error)] : []));
  write($("home-news"), error ? "" : news);
}

export function leave() {
  page = undefined;
}

/** What every view shows of the home page: whose turn it is, and the way back. */
export function drawWayHome(frame) {
  const { desk, phase } = (latest = frame);
  for (const button of document.querySelectorAll(".way-home"))
    button.hidden = !desk?.step || phase === "working";
  $("quit").hidden = !desk || Boolean(desk.step);
  write($("whose"), phase === "home" ? "" : (desk?.person?.name ?? ""));
}

for (const button of document.querySelectorAll(".way-home")) {
  const go = () => send("home");
  button.onclick = () => (["cues", "live"].includes(latest.phase) ? askToLeave(latest.phase, go) : go());
}
$("quit").onclick = askToQuit;
$("add").onsubmit = (event) => {
  event.preventDefault();
  refusal = "";
  send("add", { name: $("add-name").value });
};
