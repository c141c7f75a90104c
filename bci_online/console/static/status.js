// The side panel of a running service: its state, its command, and the stop button.

import { $, capital, html, nothing, render } from "./dom.js";
import { icon } from "./icons.js";
import { send } from "./link.js";
import { askToResume, withdrawQuestion, withdrawResume } from "./question.js";
import { t } from "./wording.js";

const STATES = {
  ok: ["good", "good", "Running"],
  warming_up: ["waiting", "muted", "Warming up"],
  bad_signal: ["fair", "fair", "Bad signal"],
  no_signal: ["bad", "bad", "No signal"],
  paused: ["paused", "fair", "Paused"],
  closed: ["paused", "muted", "Ended"],
  unknown: ["bad", "bad", "State unknown"],
};
const CAUTIONS = {
  not_live: "Not live EEG",
  model_at_chance: "Model at chance",
  no_rest_class: "No rest class",
  auto_resume: "Resumes by itself after a fault",
  false_commands: "Gives some commands at rest",
  electrode_lost: "Electrode lost",
  maybe_late: "May be late",
  wrong_rate: "Wrong rate",
};

/** The frame's message, unless it has expired: like any receiver, the page then stops. */
export const fresh = ({ message, time }) =>
  message && time - message.time <= message.ttl ? message : null;

let stops; // how many the service has been given

export function draw(frame) {
  if (frame.stops !== stops) withdrawQuestion();
  stops = frame.stops;
  for (const id of ["pause", "resume"]) render(t(`${id}_button`), $(id));
  render(html`${t("stop_button")} <small id="stop-key" ?hidden=${!frame.has_machine}>${t("space_bar")}</small>`, $("stop"));
  const message = fresh(frame);
  if (message?.state === "ok" && frame.settling)
    show({ ...message, reason: `Getting used to today's signal: ${frame.settling} s` });
  else if (message) show(message);
  else if (frame.message)
    show({ state: "unknown", command: "stop", reason: "The last message has expired." });
  else show({ state: "warming_up", command: "stop", reason: "Starting." });
}

export function unknown(ended) {
  show({ state: ended ? "closed" : "unknown" });
}

export const stop = () => send("give", { order: "emergency_stop" });

function show({ state, command, reason, ignored = [], cautions: all = [] }) {
  const cautions = all.filter((name) => name !== "auto_resume" || state !== "paused");
  if (state !== "paused") withdrawResume();
  const [sign, tone, words] = STATES[state];
  const moving = state === "ok" && command !== "stop" ? "moving" : "";
  const card = html`
    <p id="state" class=${tone} role="status">${icon(sign)}${words}</p>
    <div id="command" class=${moving}>${command ? [icon(command), capital(command)] : nothing}</div>
    <p id="reason">${reason}</p>
    <p id="ignored" class="fair">${ignored.length ? `Going on without ${ignored.join(", ")}.` : ""}</p>
    <ul id="cautions">${cautions.map((name) => html`<li>${CAUTIONS[name] ?? name}</li>`)}</ul>`;
  render(card, $("now"));
  // Each button keeps its place, so that a second tap on Stop can never land on Resume.
  $("pause").disabled = state === "paused";
  $("resume").disabled = state !== "paused";
}

$("stop").onpointerdown = $("stop").onclick = stop;
$("pause").onclick = () => send("give", { order: "pause" });
$("resume").onclick = askToResume;
