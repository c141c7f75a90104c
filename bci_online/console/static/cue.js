// The Cue view. It tells the calibration when each step reached the screen.

import { $, capital, clearIfChanged, exitFullScreen, html, render, toggleFullScreen } from "./dom.js";
import { cueIcon, icon } from "./icons.js";
import { proceedTo, send, whenShown } from "./link.js";
import { meter } from "./meters.js";
import { askToFinish, askToResume } from "./question.js";
import * as speech from "./speech.js";
import { isOn, play, toneSwitch } from "./tones.js";

const SOUND = "cue-sound"; // the id of its switch

let number, sounded, latest;

function appearance({ step, held, paused }) {
  if (!step && paused) return ["paused", "paused", "Paused", "Choose Resume to go on."];
  if (!step) return held ? ["trouble", "fair", "Waiting", held] : ["relax", "dot", "", ""];
  const { kind, label, instruction, seconds_left: left } = step;
  const soon = left > 0 ? `in ${Math.ceil(left)} s` : "shortly";
  return {
    settle: [kind, "waiting", String(Math.ceil(left)), instruction],
    relax: [kind, "dot", "", ""],
    ready: [kind, "cross", "", ""],
    task: [kind, cueIcon(label), capital(label), instruction],
    rest: [kind, "rest", "Rest", instruction],
    break: [kind, "paused", "Break", `Move and blink as you like. It goes on ${soon}.`],
  }[kind];
}

function meters({ step, feedback }) {
  if (!feedback || step.kind !== "task") return [];
  const rhythms = feedback.rhythms?.map(([area, level]) => [`${area}: its rhythm`, level]);
  return rhythms ?? [["Evidence", feedback.evidence, feedback.mark]];
}

const outlook = (advice) => html`
  <div id="cue-outlook" class="card" ?hidden=${!advice}>
    <p id="cue-outlook-text" role="status">${advice?.text}</p>
    <button id="cue-enough" class="primary" ?hidden=${!advice?.finish} @click=${proceedTo("training")}>Finish here</button>
    <button id="cue-next" @click=${proceedTo("next run")}>Start the next run</button>
    <button id="cue-single" class="primary" ?hidden=${!advice?.single} @click=${proceedTo("one task")}
      >${advice?.tries ? `Try ${advice.single}` : `Go on with ${advice?.single} alone`}</button>
  </div>`;

function footer({ step, trials, done, repeated, paused, seconds_left: left }) {
  const progress = `${done} of ${trials} trials`;
  const count = [progress, `${Math.round(left / 60) || 1} min left`];
  if (repeated) count.push(`${repeated} repeated`);
  const finish = () => {
    pause(); // or cues that only wait for the signal would go on behind the question
    askToFinish(`You have done ${progress}.`);
  };
  return html`<footer>
    <progress id="cue-progress" aria-label="Trials done" max=${trials} value=${done}></progress>
    <span id="cue-count" class="muted">${count.join(" · ")}</span>
    <div class="actions">
      <button id="cue-finish" ?disabled=${step} @click=${finish}>Finish now and train</button>
      <button id="cue-pause" @click=${paused ? askToResume : pause}>${paused ? "Resume" : "Pause"}</button>
      ${toneSwitch(SOUND, "Sound")}
      <button id="cue-screen" @click=${toggleFullScreen}>Full screen</button>
    </div>
  </footer>`;
}

function show(frame, [kind, sign, word, help], feedback) {
  const mayAccept = frame.faulty && !frame.step && !frame.paused && !frame.silence;
  const view = html`
    <div class="stage">
      <div id="cue-sign">${sign && icon(sign)}</div>
      <div class="words">
        <div aria-live="assertive"><div id="cue-word"></div><p id="cue-help">${help}</p></div>
        <div id="cue-feedback">${feedback.map(meter)}</div>
        <button id="cue-accept" ?hidden=${!mayAccept} @click=${proceedTo("cues")}>Go on anyway</button>
      </div>
    </div>
    ${outlook(frame.advice)} ${footer(frame)}`;
  $("cue").dataset.kind = kind;
  render(view, $("cue"));
  // Each word is a new element, for which a browser can tell when it was first painted.
  if (clearIfChanged($("cue-word"), word)) render(html`<h1>${word}</h1>`, $("cue-word"));
}

/** For a session that has no loudspeaker of its own. */
function sound(frame) {
  const { hertz, words, always } = frame.sound;
  speech.follow(frame);
  speech.hush();
  if (hertz && (always || isOn(SOUND))) play(hertz);
  if (words && isOn(SOUND)) speech.ask(words);
}

export function draw(frame) {
  const { step } = (latest = frame);
  show(frame, appearance(frame), meters(frame));
  if (sounded !== (sounded = frame.sound.number) && !frame.plays) sound(frame);
  if (step && step.number !== number) {
    number = step.number;
    whenShown((time) => send("shown", { number: step.number, time }));
  }
  document.body.classList.toggle("calm", Boolean(step));
}

/** A cue must not outstay a connection that is lost. */
export const blank = () => latest && show(latest, ["relax", null, "", ""], []);

export function leave() {
  number = undefined;
  document.body.classList.remove("calm");
  exitFullScreen();
}

export const pause = () => send("give", { order: "pause" });
