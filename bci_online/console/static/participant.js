// The arrow keys, which choose what the simulated participant imagines. Otherwise they rest.

import { $, element, fill } from "./dom.js";
import { icon } from "./icons.js";
import { send } from "./link.js";

const KEYS = { ArrowUp: "forward", ArrowLeft: "left", ArrowRight: "right", ArrowDown: "backward" };

let tasks = new Map(); // by arrow
let held = null; // an arrow

const taskOf = (arrow) => (arrow && tasks.size === 1 ? [...tasks.values()][0] : tasks.get(arrow));

function press(arrow) {
  if (held === arrow || !taskOf(arrow)) return;
  held = arrow;
  send("imagine", { label: taskOf(arrow) });
}

function release(arrow) {
  if (!held || held !== arrow) return;
  held = null;
  send("imagine", { label: "rest" });
}

function key([arrow, task]) {
  const button = element("button", "", icon(arrow), task);
  button.style.gridArea = arrow;
  button.dataset.task = task;
  button.tabIndex = -1; // the arrow keys are its keyboard
  button.onpointerdown = () => press(arrow);
  button.onpointerup =
    button.onpointerleave =
    button.oncontextmenu =
      () => (release(arrow), false);
  return button;
}

export function draw(frame) {
  tasks = new Map();
  for (const task of frame.simulated ? frame.tasks : []) {
    const free = Object.values(KEYS).filter((arrow) => !tasks.has(arrow));
    tasks.set(free.includes(frame.commands[task]) ? frame.commands[task] : free[0], task);
  }
  $("participant").hidden = !tasks.size;
  fill($("keypad"), [...tasks], (each) => each.map(key));
  for (const button of $("keypad").children) {
    button.setAttribute("aria-pressed", button.dataset.task === frame.imagining);
  }
}

addEventListener("keydown", (event) => {
  if ($("status").hidden) return; // after a try, the keys scroll the result
  if (!taskOf(KEYS[event.key]) || event.target.type === "range" || event.altKey) return;
  event.preventDefault();
  press(KEYS[event.key]);
});
addEventListener("keyup", (event) => release(KEYS[event.key]));
addEventListener("blur", () => release(held));
