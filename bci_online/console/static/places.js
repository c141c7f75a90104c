// Asks, on the head map, where the electrode of each input is. Nothing is sent before Done.

import { $, html, render } from "./dom.js";
import { send } from "./link.js";

const UNUSED = "unused";

let inputs = []; // their numbers on the board
let names = []; // a place for each input, or null while it is to be asked for
let past = []; // `names` before each change
let open = false;
let again = false;
let key; // of the session

function change(index, name) {
  if (index < 0 || names[index] === name) return;
  past.push([...names]);
  names[index] = name;
  keep();
}

// For a reload of this tab. Another session has another key.
const keep = () => sessionStorage.setItem(key, JSON.stringify(names));

const choose = (name) => change(names.indexOf(null), name);

function undo() {
  if (open) names = past.pop() ?? names;
  keep();
  again = true;
}

function answer(chosen) {
  send("place", { names: chosen });
  again = false;
}

function placeAgain(index) {
  change(index, null);
  again = true;
}

function question(next, enough) {
  if (next < 0) return enough ? "Is every input in its place?" : "At least two inputs must be in use.";
  const all = inputs.at(-1) === inputs.length && inputs[next] === next + 1;
  return `Where is the electrode of input ${inputs[next]}${all ? ` of ${inputs.length}` : ""}?`;
}

/** Takes a frame, and says whether the question is open. The head then shows no electrodes. */
export function followPlaces(frame) {
  inputs = frame.inputs ?? [];
  open = inputs.length > 0 && (frame.unplaced || again);
  const isNew = key !== (key = `places ${frame.run} ${inputs}`);
  if (isNew) past = [];
  if (!open || isNew) names = frame.placed ?? (open && JSON.parse(sessionStorage.getItem(key)));
  names ||= inputs.map(() => null);
  document.body.classList.toggle("placing", open);
  return open;
}

export function placeQuestion() {
  const next = names.indexOf(null);
  const enough = names.filter((name) => name !== UNUSED).length > 1;
  return html`<div id="placing" ?hidden=${!open}>
    <p id="place-question" role="status">${question(next, enough)}</p>
    <p id="place-help" class="muted">Click its place on the head, seen from above with the nose up. To move an input, click it in the list.</p>
    <div class="actions">
      <button id="place-unused" class="repeats" ?disabled=${next < 0} @click=${() => choose(UNUSED)}>Not in use</button>
      <button id="place-undo" class="repeats" title="Backspace, or Ctrl+Z" aria-keyshortcuts="Backspace Control+Z"
        ?disabled=${!past.length} @click=${undo}>Undo</button>
      <button id="place-done" class="primary" ?disabled=${next >= 0 || !enough} @click=${() => answer(names)}>Done</button>
    </div>
    <button id="place-keep" @click=${() => answer(null)}>Keep the source's names</button>
  </div>`;
}

function inputButton(number, index) {
  const place = names[index] === UNUSED ? "not in use" : (names[index] ?? "?");
  return html`<button title="Place input ${number} again" aria-current=${index === names.indexOf(null)}
    @click=${() => placeAgain(index)}><b>${number}</b> <span>${place}</span></button>`;
}

export const inputList = ({ placed }) => html`
  <div id="inputs" role="group" aria-label="Each input's place"
    ?hidden=${!open && !(inputs.length && placed)}>${inputs.map(inputButton)}</div>
  <button id="place-again" ?hidden=${open || !inputs.length} @click=${() => (again = true)}>Change the places</button>`;

/** `at` gives the pixels of a place on the head. */
export function drawSlots({ offered }, at) {
  const slots = offered.map(([name, place]) => {
    const [left, top] = at(place);
    return html`<button data-input=${inputs[names.indexOf(name)]} .style="left: ${left}px; top: ${top}px"
      ?disabled=${names.includes(name) || !names.includes(null)} @click=${() => choose(name)}>${name}</button>`;
  });
  render(slots, $("slots"));
}

addEventListener("keydown", ({ key: pressed, ctrlKey, metaKey }) => {
  const wanted = pressed === "Backspace" || (pressed === "z" && (ctrlKey || metaKey));
  if (wanted && inputs.length && !$("signal").hidden) undo();
});
