// How a question looks: each answer has a colour, a shape and a few plain words.

import { capital } from "./dom.js";
import { icon } from "./icons.js";

const WORDS = new Map(
  Object.entries({
    left: "left hand",
    right: "right hand",
    hands: "both hands",
    switch: "your task",
    words: "think of words",
    subtraction: "subtract",
    eyes: "close your eyes",
  }),
);
const SHAPES = ["square", "plus", "diamond", "star"]; // as in the terminal, and none like a direction

function plain(task) {
  const name = task.replace(/^real_/, "");
  return `${name === task ? "" : "move: "}${WORDS.get(name) ?? name}`;
}

/** The answers, with rest last. Each has the `names` of the options that it stands for now. */
export function answersOf({ scheme, tasks, joined }, message) {
  const words = (task) => capital((joined?.length ? joined : [task]).map(plain).join(" or "));
  const scans = scheme === "scan"; // any task says yes
  const answers = (scans ? tasks.slice(0, 1) : tasks).map((task, colour) => {
    const shape = SHAPES[colour];
    if (!scans) return { task, colour, shape, words: words(task), names: message?.question?.[task] };
    const names = message?.offer ? [message.offer] : undefined;
    return { task, colour, shape, words: tasks.length > 1 ? "Any task" : words(task), names };
  });
  return [...answers, { task: "rest", colour: "rest", shape: "rest", words: "Rest" }];
}

/** An option that a question leaves out is answered by resting. */
export const answerFor = (answers, name) =>
  answers.find(({ names }) => names?.includes(name)) ?? answers.at(-1);

export const mark = ({ shape }) => icon(shape, shape === "rest" ? "" : "solid");
