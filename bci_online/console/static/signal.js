// The Signal view.

import { $, element, fill, write } from "./dom.js";
import { drawHead } from "./head.js";
import { icon } from "./icons.js";
import { asking, drawSlots } from "./places.js";
import { Traces } from "./traces.js";

const ALL_WELL = "Blink, then clench your jaw: the traces should show both, and calm down again.";

let traces;

export function draw(frame) {
  const { source, signal, silence, message, unplaced } = frame;
  const placing = asking(frame);
  const { electrodes = [], advice = [], places = [] } = signal ?? {};
  const names = unplaced ? frame.inputs.map((number) => `In ${number}`) : (source?.channels ?? []);
  const grades = names.map((_, index) => electrodes[index]?.[1]);
  if (signal) {
    if (!traces?.fits(names, signal.rate)) traces = new Traces(names, signal.rate);
    traces.add(signal);
    const scale = traces.draw(
      $("traces"),
      grades,
      electrodes.map((electrode) => electrode[3]),
    );
    write($("trace-scale"), `1–35 Hz, rows ${scale} µV apart`);
  }
  const at = drawHead($("head"), placing ? [] : names, places, grades);
  if (placing) drawSlots(frame, at);

  const good = grades.filter((grade) => grade === "good").length;
  write($("contact-summary"), electrodes.length && !placing ? `${good} of ${names.length} good` : "");
  const items = [...advice];
  if (!electrodes.length) items.push(["waiting", "No signal", silence ?? message?.reason ?? ""]);
  else if (!items.length) items.push(["good", "All electrodes look good", ALL_WELL]);
  if (places.some(([x]) => x === null)) {
    items.push(["other", "Some have no known place", "Name them with --names, as in C3,Cz,C4."]);
  }
  fill($("advice"), items, () =>
    items.map(([grade, title, text]) =>
      element("li", "", icon(grade, grade), element("span", "", element("b", "", title), text)),
    ),
  );
}
