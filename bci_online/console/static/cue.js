// The Cue view. It tells the calibration when each step reached the screen.

import { $, capital, element, fill, toggle, write } from "./dom.js";
import { cueIcon, icon } from "./icons.js";
import { send, whenShown } from "./link.js";
import { askToResume } from "./resume.js";

const TONES = { ready: 660, rest: 440, break: 330 }; // Hz. A task has none: EEG would show the sound.

const soundIsOn = toggle($("cue-sound"));
let audio, number, paused;

function appearance({ step, held }) {
  if (!step && paused) return ["paused", "paused", "Paused", "Choose Resume to go on."];
  if (!step) return held ? ["trouble", "fair", "Waiting", held] : ["relax", "dot", "", ""];
  const { kind, label, instruction, seconds_left: left } = step;
  return {
    relax: [kind, "dot", "", ""],
    ready: [kind, "cross", "", ""],
    task: [kind, cueIcon(label), capital(label), instruction],
    rest: [kind, "rest", "Rest", instruction],
    break: [
      kind,
      "paused",
      "Break",
      `Move and blink as you like. It goes on in ${Math.ceil(left)} s.`,
    ],
  }[kind];
}

function show(kind, sign, word, help) {
  $("cue").dataset.kind = kind;
  fill($("cue-sign"), sign, () => (sign ? [icon(sign)] : []));
  fill($("cue-word"), word, () => [element("h1", "", word)]);
  write($("cue-help"), help);
}

export function draw(frame) {
  const { step, trials, done, repeated } = frame;
  paused = frame.paused;
  show(...appearance(frame));
  if (step && step.number !== number) {
    number = step.number;
    whenShown((time) => send("shown", { number: step.number, time }));
    if (soundIsOn() && TONES[step.kind]) beep(TONES[step.kind]);
  }
  document.body.classList.toggle("calm", Boolean(step));
  Object.assign($("cue-progress"), { max: trials, value: done });
  const parts = [
    `${done} of ${trials} trials`,
    `${Math.round(frame.seconds_left / 60) || 1} min left`,
  ];
  write($("cue-count"), [...parts, ...(repeated ? [`${repeated} repeated`] : [])].join(" · "));
  write($("cue-pause"), paused ? "Resume" : "Pause");
  $("cue-accept").hidden = Boolean(step) || paused || !frame.faulty || Boolean(frame.silence);
  $("cue-finish").hidden = Boolean(step);
}

/** A cue must not outstay a connection that is lost. */
export function blank() {
  show("relax", null, "", "");
}

export function leave() {
  number = undefined;
  document.body.classList.remove("calm");
  if (document.fullscreenElement) document.exitFullscreen();
}

export const pause = () => send("give", { order: "pause" });

// A browser may refuse, and the cues then fill the window.
export const fullScreen = () => document.documentElement.requestFullscreen?.().catch(() => {});

function beep(frequency) {
  const tone = new OscillatorNode(audio, { frequency });
  const volume = new GainNode(audio, { gain: 0.15 });
  volume.gain.setTargetAtTime(0, audio.currentTime + 0.06, 0.03);
  tone.connect(volume).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + 0.3);
}

$("cue-sound").addEventListener("click", () => {
  audio ??= new AudioContext();
  if (soundIsOn()) beep(TONES.ready);
});
$("cue-pause").onclick = () => (paused ? askToResume() : pause());
$("cue-accept").onclick = () => send("proceed", { to: "cues" });
$("cue-finish").onclick = () => send("proceed", { to: "training" });
$("cue-screen").onclick = () =>
  document.fullscreenElement ? document.exitFullscreen() : fullScreen();
