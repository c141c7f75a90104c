// What a carer must see in every view: a call, words that were not heard, and lasting warnings.

import { $, html, nothing, render } from "./dom.js";
import { send } from "./link.js";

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

const banner = (kind, words, button, request) =>
  words
    ? html`<p class=${kind} id="banner-${kind}"><span>${words}</span>${button ? html`<button @click=${request}>${button}</button>` : nothing}</p>`
    : nothing;

export function draw(frame) {
  const { message, call, home, warning, unspoken, troubles = [] } = frame;
  const answer = () => send("give", { order: "answer" });
  const ringing = message?.calling === "person" ? "Your call is ringing." : (call ?? home?.call);
  if (["cues", "live"].includes(frame.phase)) keepScreenOn();
  const view = html`
    ${banner("call", ringing, "I am coming", answer)}
    ${banner("coming", !ringing && frame.is_answered && "Someone is coming.")}
    ${banner("unspoken", unspoken, "I have read it", () => send("dismiss", { what: "words" }))}
    ${banner("warning", warning, "Dismiss", () => send("dismiss", { what: "warning" }))}
    ${banner("trouble", [...troubles, frame.may_sleep && lock === false ? BLANKS : ""].join(" ").trim())}`;
  render(view, $("banners"));
}

/** Lets a carer keep faults from ringing until a time of day. */
export function restingField({ resting_for: seconds }) {
  if (seconds === null) return nothing;
  const set = ({ target }) => {
    const [now, [hours, minutes]] = [new Date(), target.value.split(":").map(Number)];
    const until = new Date(now).setHours(hours, minutes, 0, 0);
    send("rest", { seconds: target.value ? ((until - now) / 1000 + 86400) % 86400 : 0 });
  };
  const until = new Date(Date.now() + 1000 * seconds + 30000).toTimeString().slice(0, 5);
  return html`<label id="board-rest">Resting until <input type="time" .value=${seconds ? until : ""} @change=${set}></label>`;
}
