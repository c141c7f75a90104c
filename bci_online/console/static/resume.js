// Resuming takes two presses in two places, so that no key and no stray tap undoes a stop.

import { $ } from "./dom.js";
import { send } from "./link.js";

const ARMED_MS = 600; // longer than a double tap

const dialog = $("confirm");
let arming;

export function askToResume() {
  $("confirm-yes").disabled = true;
  dialog.showModal();
  clearTimeout(arming);
  arming = setTimeout(() => ($("confirm-yes").disabled = false), ARMED_MS);
}

/** The question was about a stop that has since ended, or been given anew. */
export const withdrawQuestion = () => dialog.close();

$("confirm-no").onclick = withdrawQuestion;
$("confirm-yes").onclick = () => {
  send("give", { order: "resume" });
  withdrawQuestion();
};
