// Wheelchair practice.

import { blank, box, colours, disc, label, line, stamp } from "./canvas.js";
import { $, definitions, fixed, html, render } from "./dom.js";
import { ChairGame, DIRECTIONS, REACH, ROOM, ROUTE, WALLS } from "./games.js";
import { PATHS } from "./icons.js";
import { fresh } from "./status.js";
import { howTo, STEERING_OPTIONS } from "./steering.js";

const ARROW = [[0.58, -0.13], [0.71, 0], [0.58, 0.13]]; // in metres, ahead of the chair

export let game;
let steered; // whether the commands are a person's

export const leave = () => game?.wait();
export const reset = () => (game = steered = undefined);

function help(frame) {
  if (game.over) return game.arrived ? "You have arrived." : "Out of time.";
  const remedy = frame.page ? STEERING_OPTIONS : "--scheme scan";
  const aim = game.guided
    ? `The chair finds the way itself; with ${remedy}, you do.`
    : "Reach the checkpoints in order.";
  return `${howTo(frame, game.choices)} ${aim}`;
}

export function draw(frame) {
  const message = fresh(frame);
  game ??= new ChairGame(Object.keys(DIRECTIONS).filter((way) => frame.choices.includes(way)));
  // The simulated participant follows a script until a page opens, and its last move lingers.
  // Under `choose`, rest is an answer too.
  steered ||= !frame.simulated || frame.scheme === "choose" || frame.tasks.includes(frame.imagining);
  if (message && steered) game.take({ ...message, rolled: frame.rolled });
  const scores = [
    ["Checkpoints", `${game.next - 1} of ${ROUTE.length - 1}`],
    ["Time", fixed(game.seconds, 0, " s")],
    ["Bumps", String(game.bumps)],
    ["Useful commands", `${game.useful} of ${game.commands}`],
    ["Transfer rate", fixed(game.rate, 1, " bit/min")],
  ];
  const view = html`
    <div class="bar">
      <button id="chair-start" @click=${reset}>Start again</button>
      <span id="chair-help" role="status">${help(frame)}</span>
    </div>
    <div class="plot"><canvas role="img" aria-label="A wheelchair on a course"></canvas></div>
    <dl id="chair-scores" class="figures">${definitions(scores)}</dl>`;
  render(view, $("chair"));
  paint();
}

function paint() {
  const { pen, width, height } = blank($("chair").querySelector("canvas"));
  const metre = Math.min((width - 10) / ROOM[0], (height - 10) / ROOM[1]);
  const at = ([x, y]) => [
    width / 2 + metre * (x - ROOM[0] / 2),
    height / 2 - metre * (y - ROOM[1] / 2),
  ];
  box(pen, ...at([0, ROOM[1]]), metre * ROOM[0], metre * ROOM[1], 0, colours.page);
  if (!game.arrived) disc(pen, ...at(ROUTE[game.next]), metre * REACH, colours.wash);
  line(pen, ROUTE.map(at), colours.muted, 2, [0.1, 9]);
  line(pen, game.trail.map(at), colours.accent, 2);
  ROUTE.forEach((place, index) => {
    if (!index) return;
    const [x, y] = at(place);
    const next = index === game.next;
    disc(pen, x, y, 16, next ? colours.accent : index < game.next ? colours.page : colours.line);
    if (index < game.next) stamp(pen, PATHS.get("good"), x, y, 30, colours.good);
    else
      label(pen, index, x, y + 1, next ? colours.card : colours.muted, { size: 15, weight: 700 });
  });
  for (const wall of WALLS) line(pen, wall.map(at), colours.muted, 6);

  pen.translate(...at(game.position));
  pen.rotate(-game.heading);
  pen.scale(metre, metre);
  const body = game.touching ? colours.bad : colours.accent;
  for (const side of [-1, 1]) box(pen, -0.36, 0.3 * side - 0.05, 0.52, 0.1, 0.05, colours.ink);
  box(pen, -0.34, -0.22, 0.62, 0.44, 0.09, body);
  box(pen, 0.31, -0.15, 0.11, 0.3, 0.04, colours.ink);
  disc(pen, -0.1, 0, 0.13, colours.card);
  line(pen, ARROW, body, 0.05);
}
