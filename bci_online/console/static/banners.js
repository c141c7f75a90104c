// What a carer must see in every view: a call, words that were not heard, and lasting warnings.

import { $, html, nothing, render } from "./dom.js";
import { send } from "./link.js";
import { forCarer, t } from "./wording.js";

const BLANKS = "The screen may go dark, and the computer to sleep. Switch both off in its power settings.";

let lock; // that keeps the screen on: a promise, and false once it has been refused

function keepScreenOn() {
  if (lock !== undefined || document.hidden) return;
  lock = navigator.wakeLock?.request("screen").then(
    (held) => (held.onrelease = () => (lock = undefined)),
    () => (lock = false),
  );
  lock ??= false;
}

document.addEventListener("visibilitychange", () => (lock ||= undefined));

/** `words` are the person's, and `details` the carer's. */
const banner = (kind, words, details, button, request) =>
  words || details
    ? html`<div class=${kind} id="banner-${kind}"><div dir="auto">${words || nothing} ${forCarer(details)}</div>${button ? html`<button @click=${request}>${button}</button>` : nothing}</div>`
    : nothing;

export function draw(frame) {
  const { message, call, causes, home, warning, unspoken, troubles = [] } = frame;
  const answer = () => send("give", { order: "answer" });
  const dismiss = (what) => () => send("dismiss", { what });
  const ringing = message?.calling === "person" ? t("ringing") : (call ?? home?.call);
  if (["cues", "live"].includes(frame.phase)) keepScreenOn();
  const view = html`
    ${banner("call", ringing, causes, t("coming_button") || "I am coming", answer)}
    ${banner("coming", !ringing && frame.is_answered && t("coming"))}
    ${banner("unspoken", unspoken, "", t("read_button"), dismiss("words"))}
    ${banner("warning", "", warning, t("read_button"), dismiss("warning"))}
    ${banner("trouble", "", [...troubles, frame.may_sleep && lock === false ? BLANKS : ""].join(" ").trim())}`;
  render(view, $("banners"));
}

/** Lets a carer keep faults from ringing until a time of day. */
export function restingField({ resting_for: seconds }) {
  if (seconds === null) return nothing;
  const set = ({ target }) => {
    const [now, [hours, minutes]] = [new Date(), target.value.split(":").map(Number)];
    const until = new Date(now).setHours(hours, minutes, 0, 0);
    const left = (until - now) / 1000; // the minute that has begun is now, and not tomorrow
    send("rest", { seconds: target.value ? Math.max(0, left > -60 ? left : left + 86400) : 0 });
  };
  const until = new Date(Date.now() + 1000 * seconds + 30000).toTimeString().slice(0, 5);
  const length = seconds ? ` (${seconds < 3570 ? `${Math.ceil(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`})` : "";
  return html`<label id="board-rest">${t("resting_until")} <input type="time" .value=${seconds ? until : ""} @change=${set}>${length}</label>`;
}
