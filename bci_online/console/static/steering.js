// What a person watches while steering: the scan's offer, the evidence, and the clench.

import { $, capital, element, fill } from "./dom.js";
import { icon } from "./icons.js";
import { drawMeters } from "./meters.js";
import { fresh } from "./status.js";
import { tones } from "./tones.js";

const FIRST_TONE = 392; // Hz. Each further offer is a third higher.

const play = tones($("offer-sound"));
let offered;

/** The commands that the person can give. */
export const choices = ({ offers, commands, tasks }) =>
  offers.length ? offers : tasks.map((task) => commands[task]);

/** One line on how to give a command. */
export function howTo({ scheme, simulated, tasks }) {
  const keys = tasks.length > 1 && scheme !== "scan" ? "the arrow keys" : "an arrow key";
  const act = simulated ? `Hold ${keys}` : `Imagine ${tasks.length > 1 ? "a" : "your"} task`;
  if (scheme === "scan") return `${act} while the command that you want is offered.`;
  return scheme === "step" ? `${act} for a step, and let go before the next.` : `${act} to move.`;
}

function drawOffers(offers, { offer = null, command }) {
  fill($("offers"), [offers, offer, command], () =>
    offers.map((name) => {
      const kind = name === offer ? "offered" : name === command ? "chosen" : "";
      return element("li", kind, icon(name), element("span", "", capital(name)));
    }),
  );
  if (offer && offer !== offered) play(FIRST_TONE * 2 ** (offers.indexOf(offer) / 3));
  offered = offer;
}

export function draw(frame, view) {
  const { offers, tasks, bars, mark, clench } = frame;
  const message = fresh(frame);
  const playing = view === "cursor" || view === "chair";
  const meters = tasks.map((task, index) => [capital(task), message ? bars[index] : 0, mark]);
  if (!playing) meters.length = 0;
  if (clench !== null) meters.push(["Jaw clench", clench * mark, mark]);
  drawMeters($("evidence"), meters);
  drawOffers(offers, message ?? {});
  $("scan").hidden = !offers.length;
  $("steering").hidden = view === "history" || !(offers.length || meters.length);
}
