// The Cue view. It tells the calibration when each step reached the screen.

import { $, clearIfChanged, exitFullScreen, html, render, toggleFullScreen } from "./dom.js";
import { cueIcon, icon } from "./icons.js";
import { proceedTo, send, whenShown } from "./link.js";
import { meter } from "./meters.js";
import { askToFinish, askToResume } from "./question.js";
import * as speech from "./speech.js";
import { isOn, play, toneSwitch } from "./tones.js";
import { forCarer, language, t } from "./wording.js";

const SOUND = "cue-sound"; // the id of its switch

let number, sounded, latest;

function appearance({ step, held, paused }) {
  if (!step && paused) return ["paused", "paused", t("cue_paused"), t("cue_paused_help")];
  if (!step) return held ? ["trouble", "fair", t("cue_waiting"), forCarer(held)] : ["relax", "dot", "", ""];
  const { kind, label, name, instruction, seconds_left: left } = step;
  return {
    settle: [kind, "waiting", String(Math.ceil(left)), instruction],
    relax: [kind, "dot", "", ""],
    ready: [kind, "cross", "", ""],
    task: [kind, cueIcon(label), name, instruction],
    rest: [kind, "rest", name, instruction],
    break: [kind, "paused", t("cue_break"), t("cue_break_help", Math.max(1, Math.ceil(left)))],
  }[kind];
}

function meters({ step, feedback }) {
  if (!feedback || step.kind !== "task") return [];
  const rhythms = feedback.rhythms?.map(([area, level]) => [t("rhythm", area), level]);
  return rhythms ?? [[t("evidence"), feedback.evidence, feedback.mark]];
}

const outlook = ({ advice, offered_task: task }) => html`
  <div id="cue-outlook" class="card" ?hidden=${!advice}>
    <div id="cue-outlook-text" role="status">${forCarer(advice?.text)}</div>
    <button id="cue-enough" class="primary" ?hidden=${!advice?.finish} @click=${proceedTo("training")}>${t("enough_button")}</button>
    <button id="cue-next" @click=${proceedTo("next run")}>${t("next_button")}</button>
    <button id="cue-single" class="primary" ?hidden=${!advice?.single} @click=${proceedTo("one task")}
      >${t(advice?.tries ? "try_button" : "alone_button", task)}</button>
  </div>`;

function footer({ step, trials, done, repeated, paused, seconds_left: left }) {
  const count = [t("trials", done, trials), t("minutes_left", Math.round(left / 60) || 1)];
  if (repeated) count.push(t("repeated", repeated));
  const finish = () => {
    pause(); // or cues that only wait for the signal would go on behind the question
    askToFinish(`You have done ${done} of ${trials} trials.`);
  };
  return html`<footer>
    <progress id="cue-progress" aria-label="Trials done" max=${trials} value=${done}></progress>
    <span id="cue-count" class="muted">${count.join(" · ")}</span>
    <div class="actions">
      <button id="cue-finish" ?disabled=${step} @click=${finish}>${t("finish_button")}</button>
      <button id="cue-pause" @click=${paused ? askToResume : pause}>${t(paused ? "resume_button" : "pause_button")}</button>
      ${toneSwitch(SOUND, t("sound_button"))}
      <button id="cue-screen" @click=${toggleFullScreen}>${t("screen_button")}</button>
    </div>
  </footer>`;
}

function show(frame, [kind, sign, word, help], feedback) {
  const mayAccept = frame.faulty && !frame.step && !frame.paused && !frame.silence;
  const view = html`
    <div class="stage">
      <div id="cue-sign">${sign && icon(sign)}</div>
      <div class="words">
        <div aria-live="assertive"><div id="cue-word"></div><div id="cue-help" dir="auto">${help}</div></div>
        <div id="cue-feedback">${feedback.map(meter)}</div>
        <button id="cue-accept" ?hidden=${!mayAccept} @click=${proceedTo("cues")}>${t("anyway_button")}</button>
      </div>
    </div>
    ${outlook(frame)} ${footer(frame)}`;
  [$("cue").dataset.kind, $("cue").lang] = [kind, language];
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
