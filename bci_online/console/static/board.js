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
import { direction, forCarer, language, t } from "./wording.js";

const FIRST_TONE = 392; // Hz. Each further offer is a third higher, for three octaves.
const OLD_SECONDS = 10; // without a frame, after which a pick may be long past
const DEMO_MENUS = Object.entries({ phrases: "Phrases", write: "Writer", wheelchair: "Moves" });
const HINT = "Click an option, and the simulated person answers for it. Or answer yourself: hold the arrow keys, or their buttons above.";
const SAMPLE = "I want to go home";
const [SPEECH, TONES] = ["board-speak", "offer-sound"]; // the ids of their switches

let last; // the frame before
let asked, spoken; // questions
let isSampleDue; // once the writer is on show

function notice(message, { settling, remainder: left }) {
  if (!message || (message.state === "no_signal" && !message.sample)) return t("waiting");
  if (message.state !== "ok") return t(message.paused_by ? `paused_${message.paused_by}` : message.state);
  if (!left || message.held) return settling ? t("settling", settling) : "";
  const size = left.size.toFixed(left.unit === "degrees" ? 0 : 1);
  return `${t(left.unit, size)} ${t(left.ends_by_task ? "end_by_task" : "end_by_stop")}`;
}

function age(seconds) {
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60)];
  return hours ? t("hours_ago", hours) : minutes ? t("minutes_ago", minutes) : "";
}

function legendItem({ simulated, imagining }, answer) {
  const arrow = simulated && participant.arrowOf(answer.task);
  const hold = arrow ? participant.holdListener(arrow) : nothing;
  const key = arrow ? html`<kbd>${icon(arrow)}</kbd>` : nothing;
  return html`<li class=${classes({ given: simulated && answer.task === imagining })} data-colour=${answer.colour}
    @pointerdown=${hold} @pointerup=${hold} @pointerleave=${hold} @contextmenu=${hold}
    >${mark(answer)}${answer.words}${key}</li>`;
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
  const text = question ? sentences.join(" ") || `${t("task_rest")}.` : "";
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
    <div id="board-hint" ?hidden=${!simulated || writes}>${forCarer(HINT)}</div>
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
  const silent = speech.isAllowed() || frame.plays ? "" : t("tap_for_speech");
  return html`<div id="board-tools">
    ${homeButton(frame, t("home_button"))}
    <button id="board-leave" @click=${showOtherViews}>${t("views_button")}</button>
    <button id=${SPEECH} aria-pressed=${isOn(SPEECH)} ?disabled=${!hasVoice} @click=${() => flip(SPEECH)}>${t("speech_button")}</button>
    ${toneSwitch(TONES, t("tones_button"))}
    <button id="board-screen" @click=${toggleFullScreen}>${t("screen_button")}</button>
    ${restingField(frame)}
    <p id="board-voice" class="muted">${hasVoice ? silent : t("no_voice")}</p>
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

  [tiles.dir, $("board").lang] = [direction(), language];
  const big = (moving && (said ?? picked)) || "";
  const size = Math.min(16, 68 / Math.sqrt(big.length)).toFixed(1);
  const questionText = announce(frame, message, answers, question);
  const view = html`
    <div id="board-top">
      <bdi id="board-whose" class="muted">${frame.whose}</bdi>
      <h1 id="board-title" dir="auto" aria-live="polite">${asleep ? t("asleep") : page.title || t("ask")}</h1>
      <p id="board-written" dir=${direction()}><span>${page.written}</span></p>
      <div id="board-picked" class=${classes({ undone: !done })} role="status" aria-label="Picked"></div>
      <p id="board-age" class="muted">${picked ? age(frame.picked_ago) : ""}</p>
    </div>
    <div id="board-key">
      <p id="board-how" dir="auto">${t(asleep ? "how_wake" : `how_${scheme}`)}</p>
      <ul id="legend" aria-label="The answers">${answers.map((answer) => legendItem(frame, answer))}</ul>
    </div>
    <p id="board-notice" dir="auto" role="status" aria-live=${frame.remainder ? "off" : "polite"}>${notice(message, frame)}</p>
    ${tiles}
    <p id="board-faint" role="status">${frame.faint ? t("faint") : ""}</p>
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
