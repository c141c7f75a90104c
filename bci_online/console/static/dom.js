// Building the page. Text only ever becomes text nodes, so no name can become markup.

export const $ = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

const contents = new WeakMap();

/** Refill `parent` only if `data` changed, which spares the layout and screen readers. */
export function fill(parent, data, build) {
  const key = JSON.stringify(data);
  if (contents.get(parent) === key) return;
  contents.set(parent, key);
  parent.replaceChildren(...build(data));
}

export function write(parent, text) {
  if (parent.textContent !== text) parent.textContent = text;
}

export function writeFigures(list, figures) {
  fill(list, figures, () =>
    figures.map(([name, value]) =>
      element("div", "", element("dt", "", name), element("dd", "", value)),
    ),
  );
}

/** Makes a button a switch. Returns a function that reads it. */
export function toggle(button) {
  const on = () => button.getAttribute("aria-pressed") === "true";
  button.addEventListener("click", () => button.setAttribute("aria-pressed", !on()));
  return on;
}

export const fixed = (value, digits, unit = "") =>
  Number.isFinite(value) ? value.toFixed(digits) + unit : "–";

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** What stands between backticks is a command to type. */
export const paragraph = (text) =>
  element("p", "", ...text.split("`").map((part, odd) => (odd % 2 ? element("code", "", part) : part)));
