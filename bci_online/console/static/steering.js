// What a person watches while steering: the offers or the question, the evidence, and the clench.

import { $, capital, element, fill } from "./dom.js";
import { cueIcon, icon } from "./icons.js";
import { drawMeters } from "./meters.js";
import { fresh } from "./status.js";
import { tones } from "./tones.js";

const FIRST_TONE = 392; // Hz. Each further offer is a third higher.

const answerIcon = (answer) => (answer === "rest" ? answer : cueIcon(answer));
const play = tones($("offer-sound"));
let offered;

/** One line on how to give a command. */
export function howTo({ scheme, simulated, tasks, settling }) {
  const keys = tasks.length > 1 && scheme !== "scan" ? "the arrow keys" : "an arrow key";
  const doing = simulated ? `hold ${keys}` : `imagine ${tasks.length > 1 ? "a" : "your"} task`;
  // A decoder that has seen no rest yet soon takes the task for rest.
  const act = settling ? `Rest for ${settling} s, then ${doing}` : capital(doing);
  if (scheme === "choose") return `${act} as it says under what you want, again and again.`;
  if (scheme === "scan") return `${act} while the command that you want is offered.`;
  return scheme === "step" ? `${act} for a step, and let go before the next.` : `${act} to move.`;
}

/** Whether the commands are offered, and are not those of the tasks. */
export const isOffering = (scheme) => scheme === "scan" || scheme === "choose";

function drawOffers(offers, { offer = null, command, question = null }) {
  const answers = Object.entries(question ?? {});
  fill($("offers"), [offers, offer, command, question], () =>
    offers.map((name) => {
      const [answer] = answers.find(([, names]) => names.includes(name)) ?? [];
      const lit = name === offer || (answer && answer !== "rest");
      const how = answer ? [element("small", "", icon(answerIcon(answer)), capital(answer))] : [];
      const kind = lit ? "offered" : name === command ? "chosen" : "";
      return element("li", kind, icon(name), element("span", "", capital(name)), ...how);
    }),
  );
  if (offer && offer !== offered) play(FIRST_TONE * 2 ** (offers.indexOf(offer) / 3));
  offered = offer;
}

export function draw(frame, view) {
  const { scheme, choices, shares, tasks, bars, mark, clench } = frame;
  const message = fresh(frame);
  const offers = "wake" in shares && scheme === "choose" ? ["wake"] : isOffering(scheme) ? choices : [];
  const meters = offers.map((name) => [`Evidence for ${name}`, shares[name] * mark, mark]);
  if (!offers.length && (view === "cursor" || view === "chair"))
    meters.push(...tasks.map((task, index) => [capital(task), message ? bars[index] : 0, mark]));
  drawMeters($("clench"), clench === null ? [] : [["Jaw clench", clench, mark]]);
  drawMeters($("evidence"), meters);
  drawOffers(offers, message ?? {});
  $("offers").hidden = $("offer-sound").hidden = !offers.length;
  $("steering").hidden = view === "history" || (!meters.length && clench === null);
}
