// The side panel of a calibration, beside the Signal view.

import { $, capital, enterFullScreen, html, render } from "./dom.js";
import { adviceItem, cueIcon, icon } from "./icons.js";
import { send } from "./link.js";
import { askToFinish } from "./question.js";

function state({ phase, silence, faulty, steady, unplaced }) {
  if (silence) return ["waiting", "muted", "Waiting for the signal."];
  if (unplaced) return ["fair", "fair", "First say where the electrodes are."];
  if (faulty) return ["bad", "bad", "Some electrodes need attention."];
  if (phase === "check" && !steady) return ["waiting", "muted", "Checking the signal. Keep still."];
  return ["good", "good", phase === "markers" ? "Recording." : "The signal is good enough."];
}

function plan({ phase, trials, done, seconds_left: left }) {
  if (phase === "markers") return `Another program shows the cues. ${done} have come so far.`;
  if (phase === "cues") return `Paused while you look here, with ${done} of ${trials} trials done.`;
  return `${trials} trials, about ${Math.round(left / 60) || 1} min. Do each task until its cue goes. Only feel a movement, unless it says "really".`;
}

export function draw(frame, returnToCues) {
  const { phase, faulty, silence, steady, unplaced } = frame;
  const arrived = frame.arrived?.map(([n, task, marker]) => [task, capital(task), `Cue ${n}, marker ${marker}`]);
  const tasks = frame.instructions ?? arrived?.reverse() ?? [];
  const items = tasks.map(([task, name, text]) => adviceItem(icon(cueIcon(task)), name, text));
  const [sign, tone, words] = state(frame);
  const start = faulty ? "Start anyway" : "Start";
  const action = { check: start, cues: "Back to the cues", markers: "Finish and train" }[phase];
  const mustWait = phase === "check" && (silence || unplaced || !(steady || faulty));
  const go = () => {
    if (phase === "markers") return askToFinish("Check that the other program has shown all its cues.");
    enterFullScreen();
    phase === "check" ? send("proceed", { to: "cues" }) : returnToCues();
  };
  const panel = html`
    <div class="card" tabindex="0">
      <h2>What comes next</h2>
      <p id="setup-plan">${plan(frame)}</p>
      <ul id="setup-tasks" class="advice">${items}</ul>
    </div>
    <div class="card launch">
      <p id="setup-state" class=${tone} role="status">${icon(sign)}${words}</p>
      <button id="setup-go" class="primary" ?disabled=${mustWait} @click=${go}>${action}</button>
    </div>`;
  render(panel, $("setup"));
}
