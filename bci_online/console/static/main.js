// Chooses the view, and draws each frame once. Nothing moves except by a new frame.

import * as chair from "./chair.js";
import * as control from "./control.js";
import * as cue from "./cue.js";
import * as cursor from "./cursor.js";
import { $, element, fill, write } from "./dom.js";
import * as history from "./history.js";
import { icon } from "./icons.js";
import { connect, send } from "./link.js";
import * as participant from "./participant.js";
import { withdrawQuestion } from "./question.js";
import * as result from "./result.js";
import * as setup from "./setup.js";
import * as signal from "./signal.js";
import * as status from "./status.js";
import * as steering from "./steering.js";

const VIEWS = { signal, cue, result, control, cursor, chair, history };
// Each phase's views, the one to open first; and for how many ms a frame may be missing.
const PHASES = {
  check: { views: ["signal"], patience: 1500 },
  markers: { views: ["signal"], patience: 1500 },
  cues: { views: ["cue", "signal"], patience: 1000 },
  working: { views: ["result"], patience: 15000 },
  verdict: { views: ["result", "history"], patience: 15000 },
  failed: { views: ["result"], patience: 15000 },
  live: { views: ["control", "signal", "cursor", "chair", "history"], patience: 600 },
};

const tabs = [...document.querySelectorAll("nav button")];
let phase, view, timer;

function open(name) {
  if (name !== view) VIEWS[view]?.leave?.();
  view = name;
  for (const tab of tabs) {
    tab.hidden = !PHASES[phase].views.includes(tab.dataset.view);
    tab.setAttribute("aria-current", tab.dataset.view === view);
    $(tab.dataset.view).hidden = tab.dataset.view !== view;
  }
  $("status").hidden = phase !== "live";
  $("steering").hidden ||= phase !== "live";
  $("setup").hidden = phase === "live" || view !== "signal";
}

function draw(frame) {
  if (frame.phase !== phase) {
    const steers = frame.phase === "live" && (phase ? "cursor" : frame.simulated && "chair");
    phase = frame.phase;
    withdrawQuestion();
    cursor.reset(); // each try starts afresh
    chair.reset();
    open(steers || PHASES[phase].views[0]);
  }
  send("next", { view });
  warn(null);
  timer = setTimeout(warn, PHASES[phase].patience, "bci-online does not answer.");

  const { source, notes } = frame;
  write(
    $("source"),
    source ? `${source.name} · ${source.channels.length} channels · ${source.rate} Hz` : "",
  );
  fill($("notes"), notes, () => notes.map((text) => element("li", "", icon("fair", "fair"), text)));
  $("back").hidden = !frame.trying;
  if (phase === "live") {
    status.draw(frame);
    participant.draw(frame);
    steering.draw(frame, view);
    control.remember(frame);
  } else if (view === "signal") {
    setup.draw(frame);
  }
  VIEWS[view].draw(frame);
}

function warn(trouble, ended = false) {
  clearTimeout(timer);
  document.body.classList.toggle("stale", Boolean(trouble));
  $("link").hidden = !trouble;
  if (!trouble) return;
  const stop =
    phase === "live" && !ended
      ? " Stop may not work here: use the terminal or the hardware stop."
      : "";
  write($("link"), ended ? trouble : `${trouble} This page is not live.${stop}`);
  $("link").className = ended ? "ended" : "";
  fill($("notes"), [], () => []);
  status.unknown(ended);
  cue.blank();
  withdrawQuestion();
}

let pending;
connect({
  open: () => send("next", { view }),
  frame(frame) {
    pending = requestAnimationFrame(() => draw(frame));
  },
  close(ended) {
    cancelAnimationFrame(pending);
    VIEWS[view]?.leave?.();
    cursor.end(); // its recording has ended with the connection
    warn(
      ended ? "bci-online has ended. You can close this tab." : "The connection is lost.",
      ended,
    );
  },
});

for (const tab of tabs) tab.onclick = () => open(tab.dataset.view);
$("back").onclick = () => send("proceed", { to: "result" });
setup.onReturn(() => open("cue"));
document.addEventListener("visibilitychange", () => document.hidden && VIEWS[view]?.leave?.());

// A double click counts once: its second half would press whatever the first has put there.
addEventListener(
  "click",
  (event) => event.detail > 1 && !event.target.closest(".repeats") && event.stopPropagation(),
  { capture: true },
);

// The space bar never presses the focused button, which might be Resume.
for (const type of ["keydown", "keyup"]) {
  addEventListener(type, (event) => {
    if (event.key !== " " || !["live", "cues"].includes(phase)) return;
    event.preventDefault();
    if (type === "keyup" || event.repeat) return;
    withdrawQuestion();
    phase === "live" ? status.stop() : cue.pause();
  });
}
