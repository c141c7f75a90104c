// What a person watches while steering: the scan's offer, the evidence, and the clench.

import { $, capital, element, fill } from "./dom.js";
import { icon } from "./icons.js";
import { drawMeters } from "./meters.js";
import { fresh } from "./status.js";
import { tones } from "./tones.js";

const FIRST_TONE = 392; // Hz. Each further offer is a third higher.

const play = tones($("offer-sound"));
let offered;

/** One line on how to give a command. */
export function howTo({ scheme, simulated, tasks, settling }) {
  const keys = tasks.length > 1 && scheme !== "scan" ? "the arrow keys" : "an arrow key";
  const doing = simulated ? `hold ${keys}` : `imagine ${tasks.length > 1 ? "a" : "your"} task`;
  // A decoder that has seen no rest yet soon takes the task for rest.
  const act = settling ? `Rest for ${settling} s, then ${doing}` : capital(doing);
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
  const { scheme, choices, shares, tasks, bars, mark, clench } = frame;
  const message = fresh(frame);
  const offers = scheme === "scan" ? choices : [];
  const meters = offers.map((name) => [`Evidence for ${name}`, shares[name] * mark, mark]);
  if (!offers.length && (view === "cursor" || view === "chair"))
    meters.push(...tasks.map((task, index) => [capital(task), message ? bars[index] : 0, mark]));
  drawMeters($("clench"), clench === null ? [] : [["Jaw clench", clench, mark]]);
  drawMeters($("evidence"), meters);
  drawOffers(offers, message ?? {});
  $("offers").hidden = $("offer-sound").hidden = !offers.length;
  $("steering").hidden = view === "history" || (!meters.length && clench === null);
}
