// The arrow keys, which choose what the simulated participant imagines. Otherwise they rest,
// or answer the board's questions for an option that they were told to want.

import { $, element, fill } from "./dom.js";
import { icon } from "./icons.js";
import { send } from "./link.js";

const KEYS = { ArrowUp: "forward", ArrowLeft: "left", ArrowRight: "right", ArrowDown: "backward" };

let tasks = new Map(); // by arrow
const held = new Map(); // arrows, by the key or the button that holds each. The newest counts.

let answering = "rest";
export let wanted = null; // an option's name

const taskOf = (arrow) => (arrow && tasks.size === 1 ? [...tasks.values()][0] : tasks.get(arrow));

function press(holder, arrow) {
  if (held.has(holder) || !taskOf(arrow)) return;
  want(null);
  held.set(holder, arrow);
  send("imagine", { label: taskOf(arrow) });
}

function release(holder) {
  if (held.delete(holder)) send("imagine", { label: taskOf([...held.values()].at(-1)) ?? "rest" });
}

function answer(task) {
  if (task !== answering) send("imagine", { label: task });
  answering = task;
}

export function want(name) {
  wanted = name;
  if (name === null) answer("rest");
}

/** Gives the wanted option's answer, and first wakes the board if need be. */
export function follow(options, answerOf, asleep, over) {
  if (wanted === null) return;
  if (over || !(asleep || options.some(([name]) => name === wanted))) return want(null);
  answer(answerOf(asleep ? "wake" : wanted)?.task ?? "rest");
}

export const arrowOf = (task) => [...tasks].find(([, each]) => each === task)?.[0];

/** Makes `node` stand for an arrow key, for a finger or a mouse. */
export function holdable(node, arrow) {
  node.onpointerdown = () => press(arrow, arrow);
  node.onpointerup = node.onpointerleave = node.oncontextmenu = () => (release(arrow), false);
  return node;
}

function key([arrow, task]) {
  const button = element("button", "", icon(arrow), task);
  button.style.gridArea = arrow;
  button.dataset.task = task;
  button.tabIndex = -1; // the arrow keys are its keyboard
  return holdable(button, arrow);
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
  press(event.key, KEYS[event.key]);
});
addEventListener("keyup", (event) => release(event.key));
addEventListener("blur", () => [...held.keys()].forEach(release));
