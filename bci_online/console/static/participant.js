// The arrow keys, which choose what the simulated participant imagines. Otherwise they rest,
// or answer the board's questions for an option that they were told to want.

import { $, html, render } from "./dom.js";
import { icon } from "./icons.js";
import { send } from "./link.js";

const KEYS = { ArrowUp: "forward", ArrowLeft: "left", ArrowRight: "right", ArrowDown: "backward" };

let tasks = new Map(); // by arrow
const held = new Map(); // arrows, by the key or the button that holds each. The newest counts.

let answering = "rest";
export let wanted = null; // an option's name
export let sentence = null; // that they were told to write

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
  [wanted, sentence] = [name, null];
  if (name === null) answer("rest");
}

export const write = (text) => (sentence = text);

/** The longest option that continues `text` as the sentence does. */
function nextStep(text, options) {
  const whole = `${sentence.toLowerCase().replace(/[.,!]/g, "").trim()} `;
  const fitting = options.map(([name]) => name).filter((name) => name[0] === "+" && whole.startsWith(text + name.slice(1)));
  return text === whole ? "say" : (fitting.sort((a, b) => b.length - a.length)[0] ?? "back");
}

/** Gives the wanted option's answer, and first wakes the board if need be. `text` is the writer's. */
export function follow(options, answerOf, asleep, over, text) {
  if (sentence && typeof text === "string") wanted = nextStep(text, options);
  if (wanted === null) return;
  if (over || !(asleep || options.some(([name]) => name === wanted))) return want(null);
  answer(answerOf(asleep ? "wake" : wanted)?.task ?? "rest");
}

export const arrowOf = (task) => [...tasks].find(([, each]) => each === task)?.[0];

/** A listener that lets a finger or a mouse hold an arrow key, from pointerdown to any other event. */
export const holdListener = (arrow) => (event) => {
  if (event.type === "pointerdown") return press(arrow, arrow);
  event.preventDefault(); // a long press opens no menu
  release(arrow);
};

// It is no tab stop, as the arrow keys are its keyboard.
function keyButton([arrow, task], imagining) {
  const hold = holdListener(arrow);
  return html`<button data-task=${task} tabindex="-1" aria-pressed=${task === imagining} .style="grid-area: ${arrow}"
    @pointerdown=${hold} @pointerup=${hold} @pointerleave=${hold} @contextmenu=${hold}>${icon(arrow)}${task}</button>`;
}

export function draw(frame) {
  tasks = new Map();
  for (const task of frame.simulated ? frame.tasks : []) {
    const free = Object.values(KEYS).filter((arrow) => !tasks.has(arrow));
    tasks.set(free.includes(frame.commands[task]) ? frame.commands[task] : free[0], task);
  }
  $("participant").hidden = !tasks.size;
  const card = html`
    <h2>Simulated participant</h2>
    <p class="muted">Hold an arrow key to choose what they imagine.</p>
    <div id="keypad">${[...tasks].map((each) => keyButton(each, frame.imagining))}</div>`;
  render(card, $("participant"));
}

addEventListener("keydown", (event) => {
  if ($("status").hidden) return; // after a try, the keys scroll the result
  if (!taskOf(KEYS[event.key]) || ["range", "text"].includes(event.target.type) || event.altKey) return;
  event.preventDefault();
  press(event.key, KEYS[event.key]);
});
addEventListener("keyup", (event) => release(event.key));
addEventListener("blur", () => [...held.keys()].forEach(release));
