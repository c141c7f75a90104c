// The History view: each task's hits from round to round, and how each day's choosing went.

import { blank, colours, disc, label, line } from "./canvas.js";
import { $, capital, dataRow, headerRow, html, render } from "./dom.js";

const WAITING = { rounds: [], table: [], trend: ["The history is being worked out…"] };
const SHOWN_DAYS = 31;
const LINES = [
  ["accent", []],
  ["fair", [7, 6]],
  ["good", [1, 6]],
  ["bad", [12, 5, 1, 5]],
];
const [LEFT, RIGHT, TOP, BOTTOM] = [48, 24, 40, 26];

export function draw({ history }) {
  const { rounds, table, trend, table_of_days: [dayHeader, ...days] = [] } = history ?? WAITING;
  const [header, ...rows] = table;
  const view = html`
    <h2>Hits, round by round <span class="muted">the share of attempts that gave their command</span></h2>
    <div id="history-trend">${trend.map((text) => html`<p>${text}</p>`)}</div>
    <div class="plot"><canvas role="img" aria-label="Each task's hits in each round"></canvas></div>
    <div class="rounds" tabindex="0">
      <table id="history-days" ?hidden=${!days.length}>
        <thead>${dayHeader && headerRow(dayHeader)}</thead>
        <tbody>${days.slice(-SHOWN_DAYS).map(dataRow).reverse()}</tbody>
      </table>
      <table id="history-rounds">
        <thead>${header && headerRow(["Number", ...header])}</thead>
        <tbody>${rows.map((cells, index) => dataRow([index + 1, ...cells])).reverse()}</tbody>
      </table>
    </div>`;
  render(view, $("history"));
  paint(rounds);
}

function paint(rounds) {
  const { pen, width, height } = blank($("history").querySelector("canvas"));
  const x = (index) => LEFT + ((width - LEFT - RIGHT) * (index + 0.5)) / rounds.length;
  const y = (hits) => TOP + (height - TOP - BOTTOM) * (1 - hits);
  for (const hits of [0, 0.25, 0.5, 0.75, 1]) {
    const ends = [LEFT, width - RIGHT].map((across) => [across, y(hits)]);
    line(pen, ends, colours.line);
    label(pen, `${100 * hits}%`, LEFT - 8, y(hits), colours.muted, { align: "right" });
  }
  const every = Math.ceil(rounds.length / 15);
  for (let index = 0; index < rounds.length; index += every)
    label(pen, index + 1, x(index), height - 10, colours.muted);

  const tasks = [...new Set(rounds.flatMap((round) => Object.keys(round.task_hits)))];
  tasks.slice(0, LINES.length).forEach((task, number) => {
    const [colour, dash] = [colours[LINES[number][0]], LINES[number][1]];
    const apart = 9 * (number - (tasks.length - 1) / 2); // or equal scores would hide each other
    const points = rounds.map((round, index) => [x(index) + apart, y(round.task_hits[task])]);
    line(pen, points, colour, 2.5, dash);
    for (const point of points.filter(([, down]) => down >= 0)) disc(pen, ...point, 4.5, colour);
    const key = [0, 30].map((across) => [LEFT + 130 * number + across, 12]);
    line(pen, key, colour, 2.5, dash);
    label(pen, capital(task), key[1][0] + 8, 12, colours.ink, { align: "left", size: 14, room: 84 });
  });
}
