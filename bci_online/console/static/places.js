// Asks, on the head map, where the electrode of each input is. Nothing is sent before Done.

import { $, element, fill, write } from "./dom.js";
import { send } from "./link.js";

const UNUSED = "unused";

let inputs = []; // their numbers on the board
let names = []; // a place for each input, or null while it is to be asked for
let past = []; // `names` before each change
let open = false;
let again = false;

function change(index, name) {
  if (index < 0 || names[index] === name) return;
  past.push([...names]);
  names[index] = name;
}

const choose = (name) => change(names.indexOf(null), name);

function undo() {
  if (open) names = past.pop() ?? names;
  again = true;
}

function answer(chosen) {
  send("place", { names: chosen });
  again = false;
}

const slot = ([name]) => Object.assign(element("button", "", name), { onclick: () => choose(name) });

function entry(number, index) {
  const button = element("button", "", element("b", "", number), " ", element("span"));
  button.title = `Place input ${number} again`;
  button.onclick = () => {
    change(index, null);
    again = true;
  };
  return button;
}

function question(next, enough) {
  if (next < 0) return enough ? "Is every input in its place?" : "At least two inputs must be in use.";
  const all = inputs.at(-1) === inputs.length && inputs[next] === next + 1;
  return `Where is the electrode of input ${inputs[next]}${all ? ` of ${inputs.length}` : ""}?`;
}

/** Whether the question is open, in which case the head shows no electrodes of its own. */
export function asking(frame) {
  inputs = frame.inputs ?? [];
  open = inputs.length > 0 && (frame.unplaced || again);
  if (names.length !== inputs.length) past = [];
  if (!open || names.length !== inputs.length) names = frame.placed ?? inputs.map(() => null);
  const next = names.indexOf(null);
  const enough = names.filter((name) => name !== UNUSED).length > 1;

  document.body.classList.toggle("placing", open);
  $("placing").hidden = $("slots").hidden = !open;
  $("advice").hidden = open;
  $("place-again").hidden = open || !inputs.length;
  $("inputs").hidden = !open && !(inputs.length && frame.placed);
  fill($("inputs"), inputs, () => inputs.map(entry));
  names.forEach((name, index) => {
    const button = $("inputs").children[index];
    write(button.lastChild, name === UNUSED ? "not in use" : (name ?? "?"));
    button.ariaCurrent = index === next;
  });
  write($("place-question"), question(next, enough));
  $("place-unused").disabled = next < 0;
  $("place-undo").disabled = !past.length;
  $("place-done").disabled = next >= 0 || !enough;
  return open;
}

/** `at` gives the pixels of a place on the head. */
export function drawSlots({ offered }, at) {
  fill($("slots"), offered, () => offered.map(slot));
  offered.forEach(([name, place], index) => {
    const button = $("slots").children[index];
    const [left, top] = at(place).map((pixels) => `${pixels}px`);
    Object.assign(button.style, { left, top });
    button.dataset.input = inputs[names.indexOf(name)] ?? "";
    button.disabled = names.includes(name) || !names.includes(null);
  });
}

$("place-unused").onclick = () => choose(UNUSED);
$("place-undo").onclick = undo;
$("place-done").onclick = () => answer(names);
$("place-keep").onclick = () => answer(null);
$("place-again").onclick = () => (again = true);

addEventListener("keydown", ({ key, ctrlKey, metaKey }) => {
  const wanted = key === "Backspace" || (key === "z" && (ctrlKey || metaKey));
  if (wanted && inputs.length && !$("signal").hidden) undo();
});
