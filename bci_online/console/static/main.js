// Chooses the view, and draws each frame once. Nothing moves except by a new frame.

import * as banners from "./banners.js";
import * as board from "./board.js";
import * as chair from "./chair.js";
import * as control from "./control.js";
import * as cue from "./cue.js";
import * as cursor from "./cursor.js";
import { $, html, nothing, render } from "./dom.js";
import * as history from "./history.js";
import * as home from "./home.js";
import { icon } from "./icons.js";
import { connect, proceedTo, send } from "./link.js";
import * as ownInput from "./own_input.js";
import * as participant from "./participant.js";
import { withdrawQuestion } from "./question.js";
import * as result from "./result.js";
import * as setup from "./setup.js";
import * as signal from "./signal.js";
import * as speech from "./speech.js";
import * as status from "./status.js";
import * as steering from "./steering.js";
import { followSwitches } from "./tones.js";
import { followWords, forCarer, t } from "./wording.js";

const VIEWS = { home, signal, cue, result, control, cursor, chair, history };
const BOARD = "board"; // a view too, but it is drawn beside the others as well
const TABS = Object.entries({
  home: "People",
  signal: "Signal",
  cue: "Cue",
  result: "Result",
  control: "Control",
  cursor: "Cursor",
  chair: "Wheelchair",
  board: "Board",
  writer: "Writer", // the demo's, on the board
  history: "History",
});
// Each phase's views, the one to open first; and for how many ms a frame may be missing.
const PHASES = {
  home: { views: ["home"], timeout: 15000 },
  check: { views: ["signal"], timeout: 1500 },
  markers: { views: ["signal"], timeout: 1500 },
  cues: { views: ["cue", "signal"], timeout: 1000 },
  working: { views: ["result"], timeout: 15000 },
  verdict: { views: ["result", "history"], timeout: 15000 },
  failed: { views: ["result"], timeout: 15000 },
  live: { views: ["control", "signal", "cursor", "chair", BOARD, "history", "home"], timeout: 600 },
};
const [BOARD_MS, ASLEEP_MS] = [70, 160]; // between its frames
const RESTARTED =
  "bci-online has been started again, at a new address. Open the one that it printed, and close this tab.";

let phase, view, timer, schemeKey, latest;

function tab([name, words]) {
  const hasContent = { home: latest.home, [BOARD]: latest.page || latest.demo };
  const isView = PHASES[phase].views.includes(name) && (!(name in hasContent) || hasContent[name]);
  const isOffered = name === "writer" ? latest.demo : isView;
  const choose = () => {
    if (name === "writer") board.showOff("write");
    if (name === BOARD && !latest.page) board.showOff("phrases");
    else if (isView || latest.page) open(isView ? name : BOARD);
  };
  return html`<button data-view=${name} aria-current=${name === view} @click=${choose}
    ?hidden=${phase === "home" || !isOffered}>${words}</button>`;
}

function drawHeader() {
  const { source, trying } = latest;
  const about = source && `${source.name} · ${source.channels.length} channels · ${source.rate} Hz`;
  const header = html`
    <span id="whose">${latest.home?.user?.name}</span>
    <nav aria-label="Views">${TABS.map(tab)}</nav>
    <span id="source" class="muted">${about}</span>
    <button id="back" ?hidden=${!trying} @click=${proceedTo("result")}>Back to the result</button>
    ${home.homeButton(latest)} ${home.quitButton(latest)}`;
  render(header, document.querySelector("header"));
}

function open(name) {
  if (name !== view) VIEWS[view]?.leave?.();
  view = document.body.dataset.shows = name;
  drawHeader();
  for (const each in VIEWS) $(each).hidden = each !== view;
  $(BOARD).hidden = !latest.page || ["history", "home"].includes(view);
  $("status").hidden = phase !== "live";
  $("steering").hidden ||= phase !== "live";
  $("setup").hidden = phase === "live" || view !== "signal";
}

function leaveBoard() {
  open(latest.choices.includes("forward") ? "chair" : "control");
  document.querySelector("nav [aria-current=true]").focus();
}

/** The scheme is known only from the first message on, and the demo or an edit can change it. */
function followScheme({ scheme, choices, page }) {
  if (schemeKey === (schemeKey = `${scheme} ${choices}`) || view === "home") return;
  cursor.end();
  cursor.reset();
  chair.reset();
  speech.hush();
  open(scheme === "choose" ? BOARD : view === BOARD && !page ? "chair" : view);
}

function draw(frame) {
  followWords(frame);
  banners.draw(frame);
  const isBetweenSteps = frame.phase === "home" && frame.home.user;
  const isStuck = frame.stalled && frame.phase === phase && phase !== "working";
  if (isBetweenSteps || isStuck) {
    if (isStuck && $("link").hidden) warn("The session does not answer. Home ends it.");
    return send("next", { view });
  }
  latest = frame;
  if (frame.phase !== phase) {
    const steers = frame.phase === "live" && (phase ? "cursor" : frame.simulated && "chair");
    [phase, schemeKey] = [frame.phase, undefined];
    withdrawQuestion();
    cursor.reset(); // each try starts afresh
    chair.reset();
    open(steers || PHASES[phase].views[0]);
  }
  if (phase === "live") followScheme(frame);
  // The board changes seldom, and may stand open all day.
  if (view === BOARD) setTimeout(() => send("next", { view }), frame.message?.asleep ? ASLEEP_MS : BOARD_MS);
  else send("next", { view });
  warn(null);
  timer = setTimeout(warn, PHASES[phase].timeout, "bci-online does not answer.");

  const notes = phase === "home" ? [] : frame.notes;
  drawHeader();
  followSwitches(frame);
  ownInput.follow(frame);
  render(notes.map((text) => html`<li>${icon("fair", "fair")}${text}</li>`), $("notes"));
  const held = frame.message?.held && html`${t("cannot_move")} ${forCarer(frame.message.held)}`;
  render(frame.waiting ? forCarer(`${frame.waiting} It goes on by itself.`) : held, $("waiting"));
  if (phase === "live") {
    status.draw(frame);
    participant.draw(frame);
    steering.draw(frame, view);
    board.draw(frame, leaveBoard);
    control.remember(frame);
    // With no real machine, the moves that are picked on the board are those of the console's chair.
    const rolls = view === BOARD && frame.choices.includes("forward") && !frame.has_machine;
    document.body.classList.toggle("rolls", rolls);
    $("chair").hidden = !(rolls || view === "chair");
    if (rolls) chair.draw(frame);
  } else if (view === "signal") {
    setup.draw(frame, () => open("cue"));
  }
  VIEWS[view]?.draw(frame);
}

function warn(trouble, ended = false) {
  clearTimeout(timer);
  document.body.classList.toggle("stale", Boolean(trouble));
  $("link").hidden = !trouble;
  if (!trouble) return;
  const mayMove = phase === "live" && !ended;
  const stop = mayMove ? " Stop may not work here: use the terminal or the hardware stop." : "";
  render(ended ? trouble : `${trouble} This page is not live.${stop}`, $("link"));
  $("link").className = ended ? "ended" : "";
  render(nothing, $("notes"));
  render(nothing, $("waiting"));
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
  close(ended, wasRestarted) {
    cancelAnimationFrame(pending);
    VIEWS[view]?.leave?.();
    board.leave();
    cursor.end(); // its recording has ended with the connection
    const again = latest?.home ? " Start it again, and this page goes on by itself." : "";
    if (wasRestarted) warn(RESTARTED, true);
    else if (ended) warn(`bci-online has ended.${again || " You can close this tab."}`, true);
    else warn(`The connection is lost.${again}`);
  },
});

document.addEventListener("visibilitychange", () => {
  if (document.hidden) for (const each of [VIEWS[view], board]) each?.leave?.();
});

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
    if (event.target.matches("#home :is(input, select), #board-sentence")) return; // words are being typed
    event.preventDefault();
    if (type === "keyup" || event.repeat || (phase === "live" && !latest.has_machine)) return;
    withdrawQuestion();
    phase === "live" ? status.stop() : cue.pause();
  });
}
