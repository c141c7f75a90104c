// Asks, on the head map, where the electrode of each input is.

import { $, element, fill, write } from "./dom.js";
import { send } from "./link.js";

const UNUSED = "unused";

let inputs = [];
let names = []; // of the inputs so far
let again = false;

const used = () => names.filter((name) => name !== UNUSED);

function choose(name) {
  names.push(name);
  if (names.length < inputs.length) return;
  if (used().length < 2) names.pop();
  else answer(names);
}

function answer(chosen) {
  send("place", { names: chosen });
  [names, again] = [[], false];
}

const slot = ([name]) => Object.assign(element("button", "", name), { onclick: () => choose(name) });

/** Whether the question is open, in which case the head shows no electrodes of its own. */
export function asking(frame) {
  inputs = frame.inputs ?? [];
  const open = inputs.length > 0 && (frame.unplaced || again);
  $("signal").classList.toggle("placing", open);
  $("placing").hidden = $("slots").hidden = !open;
  $("advice").hidden = open;
  $("place-again").hidden = open || !inputs.length;
  return open;
}

/** `at` gives the pixels of a place on the head. */
export function drawSlots({ offered }, at) {
  fill($("slots"), offered, () => offered.map(slot));
  offered.forEach(([name, place], index) => {
    const button = $("slots").children[index];
    const [left, top] = at(place).map((pixels) => `${pixels}px`);
    Object.assign(button.style, { left, top });
    button.disabled = names.includes(name);
  });
  write($("place-question"), `Where is the electrode of input ${names.length + 1} of ${inputs.length}?`);
  $("place-back").disabled = !names.length;
}

$("place-unused").onclick = () => choose(UNUSED);
$("place-back").onclick = () => names.pop();
$("place-keep").onclick = () => answer(null);
$("place-again").onclick = () => (again = true);
