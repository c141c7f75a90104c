// What the views' templates share. lit-html makes each value a text node or an attribute's value,
// so no name can become markup. Bind `.style`: the security policy forbids the attribute.

import { html, nothing, render } from "./vendor/lit-html.js";

export { html, nothing, render };

export const $ = (id) => document.getElementById(id);

const keys = new WeakMap();

/** Empties `parent` if `data` has changed, and says whether it has. lit-html reuses nodes by their
 * position, so one item's focus, press or open details would otherwise pass to another. */
export function clearIfChanged(parent, data) {
  const key = JSON.stringify(data);
  if (keys.get(parent) === key) return false;
  keys.set(parent, key);
  render(nothing, parent);
  return true;
}

/** A class attribute, of the names whose values are true. */
export const classes = (flags) => Object.keys(flags).filter((name) => flags[name]).join(" ");

/** The content of a <dl>, from [name, value] pairs. */
export const definitions = (pairs) =>
  pairs.map(([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`);

export const headerRow = (cells) => html`<tr>${cells.map((cell) => html`<th>${cell}</th>`)}</tr>`;
export const dataRow = (cells) => html`<tr>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>`;
export const option = ([value, words]) => html`<option value=${value}>${words}</option>`;

/** Of a <select>, from names by their codes. `usual` is what no language of its own means. */
export const languageOptions = (names, chosen, usual) =>
  Object.entries({ "": usual, [chosen]: chosen || usual, ...names }).map(
    ([code, name]) => html`<option value=${code} lang=${code || nothing} ?selected=${code === chosen}>${name}</option>`,
  );

export const picture = (name, alt = "") => html`<img alt=${alt} src="pictures/${name}${location.search}">`;

/** What stands between backticks is a command to type. */
export const paragraph = (text) =>
  html`<p>${text.split("`").map((part, n) => (n % 2 ? html`<code>${part}</code>` : part))}</p>`;

export const fixed = (value, digits, unit = "") =>
  Number.isFinite(value) ? value.toFixed(digits) + unit : "–";

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

// A browser may refuse, and the view then fills the window.
export const enterFullScreen = () => document.documentElement.requestFullscreen?.().catch(() => {});
export const exitFullScreen = () => document.fullscreenElement && document.exitFullscreen();
export const toggleFullScreen = () => exitFullScreen() || enterFullScreen();
