// How a question looks: each answer has a colour, a shape and a few plain words.

import { icon } from "./icons.js";

const SHAPES = ["square", "plus", "diamond", "star"]; // as in the terminal, and none like a direction

/** The answers, with rest last. Each has the `names` of the options that it stands for now. */
export function answersOf({ scheme, tasks, message: { answers: words } }, message) {
  const scans = scheme === "scan"; // any task says yes
  const offered = message?.offer ? [message.offer] : undefined;
  const answers = (scans ? tasks.slice(0, 1) : tasks).map((task, colour) => {
    const names = scans ? offered : message?.question?.[task];
    return { task, colour, shape: SHAPES[colour], words: words[task], names };
  });
  return [...answers, { task: "rest", colour: "rest", shape: "rest", words: words.rest }];
}

/** An option that a question leaves out is answered by resting. */
export const answerFor = (answers, name) =>
  answers.find(({ names }) => names?.includes(name)) ?? answers.at(-1);

export const mark = ({ shape }) => icon(shape, shape === "rest" ? "" : "solid");
