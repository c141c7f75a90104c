// Resuming and finishing early take two presses in two places, so that no key and no stray tap
// undoes a stop or ends a recording.

import { $, write } from "./dom.js";
import { send } from "./link.js";

const ARMED_MS = 600; // longer than a double tap

const dialog = $("confirm");
let arming, agreed;

function ask(title, text, yes, action) {
  write($("confirm-title"), title);
  write($("confirm-text"), text);
  write($("confirm-yes"), yes);
  agreed = action;
  $("confirm-yes").disabled = true;
  dialog.showModal();
  clearTimeout(arming);
  arming = setTimeout(() => ($("confirm-yes").disabled = false), ARMED_MS);
}

export const askToResume = () =>
  ask(
    "Resume now?",
    "Check first that the person is ready, and that whatever they steer is free to move.",
    "Yes, resume",
    () => send("give", { order: "resume" }),
  );

export const askToFinish = (progress) =>
  ask(
    "Finish now?",
    `${progress} The recording ends for good, and too few trials give a poor model or none.`,
    "Yes, finish",
    () => send("proceed", { to: "training" }),
  );

/** What the question was about has ended, or a stop has been given anew. */
export const withdrawQuestion = () => dialog.close();

// A click beside the question leaves the keyboard on "Not yet".
dialog.onmousedown = (event) => event.target === dialog && event.preventDefault();
$("confirm-no").onclick = withdrawQuestion;
$("confirm-yes").onclick = () => {
  agreed();
  withdrawQuestion();
};
