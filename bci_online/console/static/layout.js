// Sizes a list of tiles, and their labels, to its room.

const LARGEST = 72; // px
const LETTER = 0.62; // its width, as a share of the font's size
const PICTURE = 44; // px, at least

/** The size at which most of `texts` would fit into one of `columns` columns. */
function sizeWith(list, texts, columns) {
  const typical = (lengths) => lengths.sort((a, b) => a - b)[Math.floor(0.9 * lengths.length)];
  const word = typical(texts.map((text) => Math.max(...text.split(/\s/).map((w) => w.length))));
  const whole = typical(texts.map((text) => text.length));
  const width = list.clientWidth / columns - 22;
  const pictured = list.querySelectorAll("img").length / texts.length;
  const height = (list.clientHeight / Math.ceil(texts.length / columns) - 18) * (1 - 0.75 * pictured ** 0.25);
  const onLines = (lines) => {
    const letters = Math.max(word, lines > 1 ? (1.2 * whole) / lines : whole);
    return Math.min(width / (LETTER * letters + 1.5), height / (1.15 * lines + 0.2));
  };
  return Math.max(...[1, 2, 3, 4, 6].map(onLines));
}

function spills(label) {
  const room = label.closest(".tile").clientHeight - 6 - (label.previousElementSibling?.src ? PICTURE : 0);
  return label.scrollWidth > label.clientWidth || label.scrollHeight > room;
}

/** A label that is longer than the rest shrinks alone. At the last, its words break. Says whether all fit. */
export function shrinkSpilling(list, smallest) {
  let size = parseFloat(list.style.fontSize);
  let labels = [...list.querySelectorAll(".label")];
  for (const label of labels) label.style.cssText = "";
  while ((labels = labels.filter(spills)).length && size > smallest) {
    size = Math.max(smallest, 0.92 * size);
    for (const label of labels) label.style.fontSize = `${size}px`;
  }
  for (const label of labels) label.style.overflowWrap = "anywhere";
  return !labels.some((label) => spills(label) && !label.closest("[data-name=undo]")); // whose end may be cut
}

/** Finds the columns for tiles with these `texts`, and says whether they fit at `smallest` pixels or more. */
export function arrange(list, texts, smallest) {
  const fitsInto = (columns) => {
    list.style.setProperty("--columns", columns);
    list.style.fontSize = `${Math.max(smallest, Math.min(LARGEST, sizeWith(list, texts, columns)))}px`;
    return shrinkSpilling(list, smallest);
  };
  const filled = (columns) => texts.length / (columns * Math.ceil(texts.length / columns));
  const worth = (columns) => Math.min(LARGEST, sizeWith(list, texts, columns)) * Math.sqrt(filled(columns));
  const ways = texts.map((_, index) => texts.length - index).sort((a, b) => worth(b) - worth(a));
  list.classList.remove("crowded");
  const fits = ways.slice(0, 8).some(fitsInto);
  if (!fits) fitsInto(ways[0]);
  list.classList.toggle("crowded", !fits); // its rows grow, and it scrolls
  return fits;
}

/** The writer's rows: the words, the characters, and the other options. */
export function arrangeWriter(list, smallest) {
  const count = (kind) => list.querySelectorAll(`.${kind}`).length;
  const isTall = list.clientWidth < 1.4 * list.clientHeight;
  const columns = Math.ceil(Math.sqrt(count("letter") * (isTall ? 1.8 : 2.6)));
  const rows = 2 + Math.ceil(count("letter") / columns);
  const [height, width] = [list.clientHeight / rows, list.clientWidth / columns];
  const tracks = { letter: columns, word: count("word"), other: count("other") };
  for (const [kind, across] of Object.entries(tracks)) list.style.setProperty(`--${kind}s`, across);
  list.style.setProperty("--rows", rows);
  list.style.setProperty("--spare", (rows - 2) * columns - count("letter") + 1);
  list.classList.toggle("tall", isTall); // each mark stands above its label
  list.style.fontSize = `${Math.max(smallest, Math.min(LARGEST, (isTall ? 0.33 : 0.5) * height, (isTall ? 0.6 : 0.3) * width))}px`;
  shrinkSpilling(list, smallest);
}
