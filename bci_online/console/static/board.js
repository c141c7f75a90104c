// The board: what a person sees and hears while choosing. It is a view, and stands beside others.

import { answerFor, answersOf, mark } from "./answers.js";
import { restingField } from "./banners.js";
import { $, classes, clearIfChanged, html, nothing, render, toggleFullScreen } from "./dom.js";
import { homeButton } from "./home.js";
import { icon } from "./icons.js";
import { send } from "./link.js";
import * as participant from "./participant.js";
import * as speech from "./speech.js";
import { fresh } from "./status.js";
import { drawTiles, list as tiles } from "./tiles.js";
import { flip, isOn, play, toneSwitch } from "./tones.js";

const FIRST_TONE = 392; // Hz. Each further offer is a third higher, for three octaves.
const OLD_SECONDS = 10; // without a frame, after which a pick may be long past
const STOPS = {
  emergency: "Emergency stop. Press Resume to go on.",
  person: "Paused. Press Resume to go on.",
  start: "Press Resume to begin.",
  fault: "Stopped, because the signal was lost. Check the cap, then press Resume.",
  clench: "Paused. Clench your jaw twice to go on.",
};
const TROUBLES = {
  warming_up: "One moment.",
  bad_signal: "The signal is disturbed. Keep still. If this lasts, check the cap.",
  no_signal: "There is no signal. Check that the headset is on.",
};
const FAINT =
  "The answers are too faint to get anywhere. Have a rest, check the electrodes, or do a round of practice.";
const DEMO_MENUS = Object.entries({ phrases: "Phrases", write: "Writer", wheelchair: "Moves" });
const SAMPLE = "I want to go home";
const RIGHT_TO_LEFT = /^(ar|fa|he|ps|ur|yi)\b/;
const [SPEECH, TONES] = ["board-speak", "offer-sound"]; // the ids of their switches

let last; // the frame before
let asked, spoken; // questions
let isSampleDue; // once the writer is on show

function toGo({ size, unit, ends_by_task: endsByTask }) {
  const how = endsByTask ? "To end it, do any task, or press Stop." : "To end it, press Stop.";
  return `${size.toFixed(unit === "degrees" ? 0 : 1)} ${unit} to go. ${how}`;
}

function notice(message, { settling, remainder }) {
  if (!message || (message.state === "no_signal" && !message.sample)) return "Waiting for the signal.";
  if (message.state === "paused") return STOPS[message.paused_by];
  if (message.state !== "ok") return TROUBLES[message.state] ?? "Ended.";
  if (remainder && !message.held) return toGo(remainder);
  return settling ? `Rest for ${settling} more seconds, while it gets used to you.` : "";
}

function age(seconds) {
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60)];
  return hours ? `${hours} h ago` : minutes ? `${minutes} min ago` : "";
}

function legendItem({ simulated, imagining }, answer) {
  const arrow = simulated && participant.arrowOf(answer.task);
  const hold = arrow ? participant.holdListener(arrow) : nothing;
  const key = arrow ? html`<kbd>${icon(arrow)}</kbd>` : nothing;
  return html`<li class=${classes({ given: simulated && answer.task === imagining })} data-colour=${answer.colour}
    @pointerdown=${hold} @pointerup=${hold} @pointerleave=${hold} @contextmenu=${hold}
    >${mark(answer)}${answer.words}${key}</li>`;
}

function howToAnswer(scheme, asleep) {
  if (asleep) return "To wake it, keep doing what the mark says:";
  return scheme === "scan" ? "Say yes while what you want is lit:" : "Do what the mark on your choice says:";
}

/** Shows that a question is new, and tells it to those who listen. Gives a screen reader's text. */
function announce(frame, message, answers, question) {
  const labels = new Map(frame.page.labels);
  const sentences = answers
    .filter(({ names }) => names?.length)
    .map(({ words, names }) => {
      const options = names.map((name) => labels.get(name)).join(", ");
      return frame.scheme === "scan" ? options : `${words}: ${options}.`;
    });
  const text = question ? sentences.join(" ") || "Rest." : "";
  if (question !== asked) {
    speech.hush();
    if (question) tiles.dataset.turn = tiles.dataset.turn === "a" ? "b" : "a";
    const place = [...labels.keys()].indexOf(message?.offer);
    if (question && isOn(TONES)) play(FIRST_TONE * 2 ** ((Math.max(0, place) % 9) / 3));
    [asked, spoken] = [question, undefined];
  }
  if (!isOn(SPEECH)) speech.hush();
  else if (question && !spoken) spoken = speech.ask(text);
  return isOn(SPEECH) ? "" : text;
}

/** Has the demo change to a bundled `menu`, or with null back. In the writer, a sentence is written. */
export function showOff(menu) {
  send("show", { menu });
  participant.want(null);
  isSampleDue = menu === "write";
}

function help({ simulated, demo, message }) {
  const show = (menu) => () => showOff(menu);
  const writes = simulated && typeof message?.text === "string";
  const menuButton = ([menu, words]) =>
    html`<button data-menu=${menu} aria-current=${menu === demo?.menu} @click=${show(menu)}>${words}</button>`;
  return html`<div id="board-help">
    <p id="board-hint" ?hidden=${!simulated || writes}>Click an option, and the simulated person answers for it. Or answer yourself: hold the arrow keys, or their buttons above.</p>
    <label ?hidden=${!writes}>The simulated person wants to say <input id="board-sentence" type="text" dir="auto" autocomplete="off"
      .value=${participant.sentence ?? ""} @input=${({ target }) => participant.write(target.value)}></label>
    <div id="board-demo" role="group" aria-label="Menus to try" ?hidden=${!demo}>
      ${DEMO_MENUS.map(menuButton)}
      <button id="board-back" ?hidden=${!demo?.menu} @click=${show(null)}>Back to steering</button>
    </div>
  </div>`;
}

function tools(frame, showOtherViews) {
  const hasVoice = speech.canSpeak();
  const silent = speech.isAllowed() || frame.plays ? "" : "Tap once to allow speech.";
  return html`<div id="board-tools">
    ${homeButton(frame)}
    <button id="board-leave" @click=${showOtherViews}>Other views</button>
    <button id=${SPEECH} aria-pressed=${isOn(SPEECH)} ?disabled=${!hasVoice} @click=${() => flip(SPEECH)}>Speak questions</button>
    ${toneSwitch(TONES, "Tones")}
    <button id="board-screen" @click=${toggleFullScreen}>Full screen</button>
    ${restingField(frame)}
    <p id="board-voice" class="muted">${hasVoice ? silent : "No voice is installed."}</p>
  </div>`;
}

export function draw(frame, showOtherViews) {
  const { page, scheme } = frame;
  const message = fresh(frame);
  const before = last?.message;
  const picks = before?.run === frame.message?.run && frame.message?.move_seq > before?.move_seq;
  const isNews = picks && frame.time - last.time < OLD_SECONDS;
  last = frame;
  if (!page) return leave();

  const answers = answersOf(frame, message);
  const question = message?.question ? `#${message.question_seq}` : (message?.offer ?? null);
  const asleep = Boolean(frame.message?.asleep);
  const moving = Boolean(message) && message.command !== "stop";
  const answerOf = (name) => (question ? answerFor(answers, name) : undefined);
  const stopped = message?.state === "paused";
  const { label: picked, said, done } = page.outcome ?? {};
  const words = said ? !frame.is_spoken && said : isOn(SPEECH) && picked;
  speech.follow(frame);
  if (isNews && words) speech.say(words);
  const writes = typeof frame.message?.text === "string";
  if (writes && isSampleDue) participant.write(SAMPLE);
  isSampleDue &&= !writes;
  participant.follow(page.labels, answerOf, asleep, picks || stopped, frame.message?.text);

  const direction = (tiles.dir = RIGHT_TO_LEFT.test(frame.language) ? "rtl" : "ltr");
  const big = (moving && (said ?? picked)) || "";
  const size = Math.min(16, 68 / Math.sqrt(big.length)).toFixed(1);
  const questionText = announce(frame, message, answers, question);
  const view = html`
    <div id="board-top">
      <bdi id="board-whose" class="muted">${frame.whose}</bdi>
      <h1 id="board-title" dir="auto" aria-live="polite">${asleep ? "Asleep" : page.title || "What do you want?"}</h1>
      <p id="board-written" dir=${direction} lang=${frame.language}><span>${page.written}</span></p>
      <div id="board-picked" class=${classes({ undone: !done })} role="status" aria-label="Picked"></div>
      <p id="board-age" class="muted">${picked ? age(frame.picked_ago) : ""}</p>
    </div>
    <div id="board-key">
      <p id="board-how">${howToAnswer(scheme, asleep)}</p>
      <ul id="legend" aria-label="The answers">${answers.map((answer) => legendItem(frame, answer))}</ul>
    </div>
    <p id="board-notice" role="status" aria-live=${frame.remainder ? "off" : "polite"}>${notice(message, frame)}</p>
    ${tiles}
    <p id="board-faint" role="status">${frame.faint ? FAINT : ""}</p>
    <p id="board-pick" dir="auto" class=${classes({ undone: !done })} aria-hidden="true" .style="font-size: ${size}vmin">${big}</p>
    <p id="board-question" class="unseen" aria-live="polite">${questionText}</p>
    ${help(frame)} ${tools(frame, showOtherViews)}`;
  $("board").className = classes({ asleep, writes, blank: !page.written, halted: message?.state !== "ok", stopped });
  render(view, $("board"));
  drawTiles(frame, answerOf, moving && done && message.picked);
  // The same pick made twice is shown and announced twice.
  if (clearIfChanged($("board-picked"), [picked, frame.message?.move_seq]) && picked)
    render(html`<p>${done ? icon("good") : nothing}<span dir="auto">${picked}</span></p>`, $("board-picked"));
}

/** With no frames to go by, no question holds. */
export function leave() {
  speech.hush();
  participant.want(null);
}
