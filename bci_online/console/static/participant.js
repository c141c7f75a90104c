// The arrow keys, which choose what the simulated participant imagines.

import { $, element, fill } from "./dom.js";
import { icon } from "./icons.js";
import { send } from "./link.js";

const KEYS = { ArrowLeft: "left", ArrowRight: "right", ArrowUp: "forward", ArrowDown: "backward" };

let tasks = new Map(); // by command
let held = null; // a command
let suggested = null; // a task
let visitorSteers = false;

/** Have the participant follow a game's targets, until the visitor takes over. */
export function suggest(task) {
  suggested = task;
  tell();
}

export function handBack() {
  visitorSteers = false;
  suggest(null);
}

function tell() {
  if (tasks.size)
    send("imagine", { label: tasks.get(held) ?? ((!visitorSteers && suggested) || "rest") });
}

function press(command) {
  if (held === command || !tasks.has(command)) return;
  [held, visitorSteers] = [command, true];
  tell();
}

function release(command) {
  if (!held || held !== command) return;
  held = null;
  tell();
}

function key([command, task]) {
  const button = element("button", "", icon(command), task);
  button.style.gridArea = command;
  button.dataset.task = task;
  button.tabIndex = -1; // the arrow keys are its keyboard
  button.onpointerdown = () => press(command);
  button.onpointerup =
    button.onpointerleave =
    button.oncontextmenu =
      () => (release(command), false);
  return button;
}

export function draw(frame) {
  const pairs = frame.simulated ? frame.tasks.map((task) => [frame.commands[task], task]) : [];
  tasks = new Map(pairs.filter(([command]) => Object.values(KEYS).includes(command)));
  $("participant").hidden = !tasks.size;
  fill($("keypad"), [...tasks], (each) => each.map(key));
  for (const button of $("keypad").children) {
    button.setAttribute("aria-pressed", button.dataset.task === frame.imagining);
  }
}

addEventListener("keydown", (event) => {
  if (!tasks.has(KEYS[event.key]) || event.target.type === "range" || event.altKey) return;
  event.preventDefault();
  press(KEYS[event.key]);
});
addEventListener("keyup", (event) => release(KEYS[event.key]));
addEventListener("blur", () => release(held));
