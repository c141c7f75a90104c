// Resuming and finishing early take two presses in two places, so that no key and no stray tap
// undoes a stop or ends a recording.

import { $, html, render } from "./dom.js";
import { proceedTo, send } from "./link.js";

const ARMED_MS = 600; // longer than a double tap

const dialog = $("confirm");
const RESUME = "Resume now?";
let arming, asked;

function ask(title, text, yes, action) {
  const agree = () => {
    action();
    withdrawQuestion();
  };
  const question = (isArmed) => html`
    <h2 id="confirm-title">${title}</h2>
    <p id="confirm-text">${text}</p>
    <div class="actions">
      <button id="confirm-no" autofocus @click=${withdrawQuestion}>Not yet</button>
      <button id="confirm-yes" class="primary" ?disabled=${!isArmed} @click=${agree}>${yes}</button>
    </div>`;
  asked = title;
  render(question(false), dialog);
  dialog.showModal();
  clearTimeout(arming);
  arming = setTimeout(() => render(question(true), dialog), ARMED_MS);
}

export const askToResume = () =>
  ask(
    RESUME,
    "Check first that the person is ready, and that whatever they steer is free to move.",
    "Yes, resume",
    () => send("give", { order: "resume" }),
  );

export const askToFinish = (progress) =>
  ask(
    "Finish now?",
    `${progress} The recording ends for good, and too few trials give a poor model or none.`,
    "Yes, finish",
    proceedTo("training"),
  );

export const askToLeave = (phase, leave) =>
  ask(
    "Go to the home page?",
    phase === "live" ? "The person's control ends." : "This step ends here. What has been recorded is kept.",
    "Yes, go home",
    leave,
  );

export const askToReplace = (name, begin) =>
  ask(
    "Set up afresh?",
    `${name} gets a new model, which knows nothing of earlier practice. The old one is kept, and you can go back to it.`,
    "Yes, set up",
    begin,
  );

export const askToErase = (erase) =>
  ask("Erase all sentences?", "That cannot be undone. Kept phrases stay.", "Yes, erase", erase);

export const askToQuit = () =>
  ask("Quit bci-online?", "Everything has been saved.", "Yes, quit", () => send("quit"));

/** What the question was about has ended, or a stop has been given anew. */
export const withdrawQuestion = () => dialog.close();

/** There is no longer anything to resume. */
export const withdrawResume = () => asked === RESUME && dialog.close();

// A click beside the question leaves the keyboard on "Not yet".
dialog.onmousedown = (event) => event.target === dialog && event.preventDefault();
