// Bars from 0 to 1, each of which may have a mark to reach.

import { element, fill } from "./dom.js";

function meter(name) {
  const track = element("div", "track", element("div", "level"), element("div", "mark"));
  Object.assign(track, { role: "meter", ariaLabel: name, ariaValueMin: 0, ariaValueMax: 1 });
  return element("div", "meter", element("span", "", name), track);
}

/** Each of `meters` is [name, level, mark]. */
export function drawMeters(parent, meters) {
  const names = meters.map(([name]) => name);
  fill(parent, names, () => names.map(meter));
  meters.forEach(([, level, mark], index) => {
    const track = parent.children[index].lastChild;
    track.ariaValueNow = (level ?? 0).toFixed(2);
    track.classList.toggle("reached", level >= mark);
    track.firstChild.style.width = `${100 * Math.min(1, level)}%`;
    track.lastChild.style.left = `${100 * mark}%`;
    track.lastChild.hidden = mark === undefined;
  });
}
